"""A network is trained on PyPI's libraries, and maps on the distribution's, which have no PyTorch."""

import shutil
import zipfile
from importlib import util

import numpy as np
import pytest
import scenes
from headless import CHECKOUT, newest_libraries
from qgis.core import QgsProcessingException

TRUTH = np.tile(np.minimum(np.arange(scenes.WIDTH) // 200, 2) + 1, (scenes.HEIGHT, 1)).astype("u1")


@pytest.mark.skipif(not newest_libraries(), reason="training needs PyTorch, which is in .venv")
def test_from_annotations_to_a_pixel_map(qgis_process, site, tmp_path):
    inputs = {"INPUT": site.photo, "ANNOTATIONS": site.annotations, "CLASS_FIELD": "substrate"}
    outputs = {"train:Model": tmp_path / "n.smodel", "refine:Map": tmp_path / "m.tif"}
    qgis_process.run("networktopixels", **inputs, TILE_PIXELS=20, EPOCHS=8, **outputs)
    assert (scenes.read_raster(tmp_path / "m.tif") == TRUTH).mean() > 0.98


def test_from_a_stored_network_to_scored_frames(run, site, tmp_path):
    with (
        zipfile.ZipFile(CHECKOUT / "tests/fixtures/model-2/network.smodel") as model,
        model.open("network_onnx.npy") as stored,
    ):
        (tmp_path / "n.onnx").write_bytes(np.load(stored).tobytes())
    described = {"CLASSES": ", ".join(scenes.CLASSES), "PIXEL_SIZE": 0.05, "SCALING": 2}
    imported = run("importnetwork", INPUT=tmp_path / "n.onnx", **described, MODEL="TEMPORARY_OUTPUT")["MODEL"]
    (tmp_path / "frames").mkdir()
    shutil.copy(site.photo, tmp_path / "frames" / "7.tif")
    done = run("classifyframes", INPUT=tmp_path / "frames", MODEL=imported, REFINE=True, OUTPUT=tmp_path / "maps")
    assert done["FAILED"] == 0
    labels = scenes.write_raster(tmp_path / "7_labels.tif", TRUTH)
    rasters = {"MAPS": [str(tmp_path / "maps" / "7_map.tif")], "REFERENCES": [str(labels)]}
    scores = run("comparemaps", **rasters, REFERENCE_CLASSES=described["CLASSES"], REPORT=tmp_path / "r.html")
    assert scores["MEDIAN_WEIGHTED_F1"] > 0.98


@pytest.mark.skipif(util.find_spec("torch") is not None, reason="the distribution's Python has PyTorch")
def test_training_without_pytorch_says_what_to_install(run, site, tmp_path):
    with pytest.raises(QgsProcessingException, match="needs torch"):
        run("trainnetwork", INPUTS=[str(site.photo)], ANNOTATIONS=site.annotations, MODEL=tmp_path / "n.smodel")
