"""Every algorithm through the real command-line tool."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scenes
from demo import run_demo
from headless import CHECKOUT, QgisProcess, RunFailed
from local_cluster import LocalCluster
from scenes import read_raster

from substrate_mapper.core.learning.model_file import load_model


def test_the_demo_runs_all_five_stages(qgis_process, tmp_path):
    results = run_demo(qgis_process, tmp_path, SIZE=60)
    assert 0.5 < results["SPATIAL_F1"] < results["RANDOM_F1"]
    assert results["SPATIAL_ACCURACY"] < results["RANDOM_ACCURACY"] < 1
    truth, found = read_raster(tmp_path / "truth.tif")[25::50, 25::50], read_raster(tmp_path / "map.tif")
    agreement = (found[: truth.shape[0], : truth.shape[1]] == truth)[truth > 0].mean()
    assert agreement > 0.65
    assert abs(results["OVERALL_ACCURACY"] - agreement) < 3 * results["OVERALL_SE"]
    assert all((tmp_path / f"{name}.html").stat().st_size > 5000 for name in ("selection", "training", "accuracy"))


def test_one_dialog_and_a_reused_feature_raster_give_the_same_map(qgis_process, site, tmp_path):
    inputs = {"INPUT": site.photo, "ANNOTATIONS": site.annotations, "CLASS_FIELD": "substrate"}
    outputs = {"OUTPUT": "карта 1.tif", "CONFIDENCE": "c.tif", "MODEL": "m.smodel", "REPORT": "r.html"}
    results = qgis_process.run("mapsubstrate", **inputs, **{key: tmp_path / name for key, name in outputs.items()})
    assert {key: results[key] for key in outputs} == {key: str(tmp_path / name) for key, name in outputs.items()}
    # The extended features look at neighbours, so only blocks along a class boundary may be wrong.
    assert set(np.nonzero(read_raster(results["OUTPUT"]) != scenes.true_codes())[1]) <= {9, 10, 19, 20}
    features = qgis_process.run("blockfeatures", INPUT=site.photo, OUTPUT=tmp_path / "f.tif")["OUTPUT"]
    again = qgis_process.run("classify", FEATURES=features, MODEL=results["MODEL"], OUTPUT=tmp_path / "again.tif")
    assert np.array_equal(read_raster(again["OUTPUT"]), read_raster(results["OUTPUT"]))


def test_a_mistake_is_one_message_without_a_traceback(qgis_process, site, tmp_path):
    model = shutil.copy(site.annotations, site.model.with_name("foreign.smodel"))
    with pytest.raises(RunFailed, match="not a Substrate Mapper model") as failure:
        qgis_process.run("classify", INPUT=site.photo, MODEL=model, OUTPUT=tmp_path / "m.tif")
    assert "Traceback" not in str(failure.value)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_typed_table_is_a_sample(qgis_process, site, tmp_path, encoding):
    rows = [f"{row['x']};{row['y']};{row['reference']}".replace(".", ",") for row in scenes.read_rows(site.validation)]
    (tmp_path / "s.csv").write_text("\n".join(["Relevé de mai", "", "X;Y; Reference", *rows]), encoding)
    assert qgis_process.run("accuracy", INPUT=site.map, SAMPLE=tmp_path / "s.csv")["OVERALL_ACCURACY"] == 1


def test_a_cluster_gives_the_local_map(qgis_process, site, tmp_path):
    newest = CHECKOUT / ".venv" / "bin"
    with LocalCluster(tmp_path, newest if newest.exists() else Path("/usr/bin")) as cluster:
        cluster.add_worker()
        settings = {"SCHEDULER": cluster.address, "TILE_SIZE": 100}
        results = qgis_process.run(
            "classify", INPUT=site.photo, MODEL=site.model, OUTPUT=tmp_path / "m.tif", **settings
        )
    assert any("worker threads" in line for line in results["log"])
    assert np.array_equal(read_raster(results["OUTPUT"]), read_raster(site.map))


def test_the_published_method_on_real_frames(qgis_process, tmp_path):
    data = scenes.shared("data/ste-marguerite")
    inputs = {"INPUT": data / "train.vrt", "ANNOTATIONS": data / "annotations.gpkg", "CLASS_FIELD": "substrate"}
    samples = qgis_process.run("trainingsamples", **inputs, FEATURE_SET=0, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    model = qgis_process.run("train", SAMPLES=samples, MODEL=tmp_path / "m.smodel")["MODEL"]
    found = qgis_process.run("classify", INPUT=data / "test.vrt", MODEL=model, OUTPUT=tmp_path / "m.tif")["OUTPUT"]
    labels = read_raster(data / "test_labels.vrt")
    codes = np.uint8([0, *(("water", "sediment", "vegetation").index(name) + 1 for name in load_model(model).classes)])
    pixels = codes[read_raster(found)].repeat(33, axis=0).repeat(33, axis=1)[: labels.shape[0], : labels.shape[1]]
    assert (pixels == labels)[labels > 0].mean() >= 0.965


def test_a_full_disk_is_an_error_and_no_crash(qgis_process, site, tmp_path):
    photo = scenes.write_raster(tmp_path / "o.tif", np.tile(scenes.scene(), (1, 14, 10)))
    outputs = [f"{name}={tmp_path / name}.tif" for name in ("OUTPUT", "CONFIDENCE", "PROBABILITIES")]
    words = ["run", "substrate:classify", "--", f"INPUT={photo}", f"MODEL={site.model}", "THREADS=1", *outputs]
    limited = ["bash", "-c", 'trap "" XFSZ; ulimit -f 300; exec "$@"', "bash", qgis_process.program, *words]
    done = subprocess.run(limited, env=qgis_process.environment, capture_output=True, text=True)
    assert done.returncode == 1
    assert f"Could not write '{tmp_path}/OUTPUT.tif'" in done.stderr


def test_a_library_that_cannot_be_loaded_is_an_error_and_no_crash(site, tmp_path):
    (tmp_path / "libraries").mkdir()
    (tmp_path / "libraries" / "cv2.py").write_text('raise OSError("libGL.so.1: cannot open shared object file")')
    with pytest.raises(RunFailed, match=r"(?s)opencv.*cannot be loaded.*libGL.*install") as failure:
        QgisProcess(tmp_path, tmp_path / "libraries").run("seedpoints", INPUT=site.photo, OUTPUT=tmp_path / "s.gpkg")
    assert "Traceback" not in str(failure.value)


def test_a_value_out_of_range_gives_the_range_and_a_default_may_be_left_out(qgis_process, site, tmp_path):
    inputs = {"INPUT": site.photo, "ANNOTATIONS": site.annotations, "OUTPUT": tmp_path / "s.gpkg"}
    for wrong, message in (({"MIN_COVER": 20}, "from 50 to 100"), ({"FEATURE_SET": 9}, "0 = Published 48")):
        with pytest.raises(RunFailed, match=message):
            qgis_process.run("trainingsamples", **inputs, **wrong)
    assert len(scenes.read_rows(qgis_process.run("trainingsamples", **inputs)["OUTPUT"])) == 108
