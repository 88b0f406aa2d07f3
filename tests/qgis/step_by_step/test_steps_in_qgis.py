import sys
from pathlib import Path

import numpy as np
import pytest
import scenes
from demo import run_demo
from headless import CHECKOUT, newest_libraries
from local_cluster import LocalCluster
from scenes import read_raster

from substrate_mapper.core.learning.model.model_file import load_model


@pytest.mark.once
def test_the_demo_runs_all_five_stages(qgis_process, tmp_path):
    results = run_demo(qgis_process, tmp_path, SIZE=60)
    assert 0.5 < results["SPATIAL_F1"] < results["RANDOM_F1"]
    assert results["SPATIAL_ACCURACY"] < results["RANDOM_ACCURACY"] < 1
    truth = read_raster(tmp_path / "truth.tif")[25::50, 25::50]
    found = read_raster(tmp_path / "map.tif")
    agreement = (found[: truth.shape[0], : truth.shape[1]] == truth)[truth > 0].mean()
    assert agreement > 0.65
    assert abs(results["OVERALL_ACCURACY"] - agreement) < 3 * results["OVERALL_SE"]
    assert all((tmp_path / f"{name}.html").stat().st_size > 5000 for name in ("selection", "training", "accuracy"))


def test_a_cluster_gives_the_local_map(qgis_process, site, tmp_path):
    programs = CHECKOUT / ".venv" / "bin" if newest_libraries() else Path(sys.executable).parent
    with LocalCluster(tmp_path, programs) as cluster:
        cluster.add_worker()
        settings = {"SCHEDULER": cluster.address, "TILE_SIZE": 100}
        results = qgis_process.run(
            "classify", INPUT=site.photo, MODEL=site.model, OUTPUT=tmp_path / "m.tif", **settings
        )
    assert any("worker threads" in line for line in results["log"])
    assert np.array_equal(read_raster(results["OUTPUT"]), read_raster(site.map))


@pytest.mark.once
def test_the_published_method_on_real_frames(run, tmp_path):
    data = scenes.shared("data/ste-marguerite")
    inputs = {"INPUT": data / "train.vrt", "ANNOTATIONS": data / "annotations.gpkg", "CLASS_FIELD": "substrate"}
    samples = run("trainingsamples", **inputs, FEATURE_SET=0, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    model = run("train", SAMPLES=samples, MODEL=tmp_path / "m.smodel")["MODEL"]
    found = run("classify", INPUT=data / "test.vrt", MODEL=model, OUTPUT=tmp_path / "m.tif")["OUTPUT"]
    labels = read_raster(data / "test_labels.vrt")
    codes = np.uint8([0, *(("water", "sediment", "vegetation").index(name) + 1 for name in load_model(model).classes)])
    pixels = codes[read_raster(found)].repeat(33, axis=0).repeat(33, axis=1)[: labels.shape[0], : labels.shape[1]]
    assert (pixels == labels)[labels > 0].mean() >= 0.965
