"""Facies from lidar, through the real command-line tool and the desktop's registry."""

import numpy as np
import pytest
import scenes
from qgis.core import QgsProcessingException

from substrate_mapper import core


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    core.demo_data(folder, settings=core.DemoSettings(50))
    return folder


def test_the_chain_maps_facies_whose_cobble_share_follows_the_true_size(qgis_process, demo, tmp_path):
    rasters = {name.upper(): demo / f"{name}.tif" for name in ("dem", "depth", "green", "nir", "vegetation")}
    pebbles = {
        "INPUT": demo / "pebbles.gpkg",
        "PLOT_FIELD": "plot",
        "SIZE_FIELD": "size_mm",
        "FACIES": 3,
        "PLOT_SIZE": 2,
    }
    outputs = {
        "map:Map": tmp_path / "m.tif",
        "shares:Shares": tmp_path / "s.tif",
        "facies:Facies table": tmp_path / "t.csv",
    }
    qgis_process.run("pebblestofacies", **rasters, **pebbles, **outputs)
    cobble = scenes.read_raster(tmp_path / "s.tif")[-1]
    truth = scenes.read_raster(demo / "true_d50.tif")[3::6, 3::6]
    cobble = cobble[: truth.shape[0], : truth.shape[1]]
    assert np.nanmean(cobble[truth > 128]) > 0.6
    assert np.nanmean(cobble[truth < 16]) < 0.15


def test_predictors_pass_as_a_list_and_a_lost_one_is_noticed(run, demo, tmp_path):
    terrain = run("terrainpredictors", DEM=demo / "dem.tif", DEPTH=demo / "depth.tif", OUTPUT="TEMPORARY_OUTPUT")[
        "OUTPUT"
    ]
    predictors = [terrain, str(demo / "green.tif")]
    inputs = {"ANNOTATIONS": demo / "annotations.gpkg", "CLASS_FIELD": "substrate", "OUTPUT": "TEMPORARY_OUTPUT"}
    samples = run("trainingsamples", PREDICTORS=predictors, **inputs)["OUTPUT"]
    model = run("train", SAMPLES=samples, MODEL=tmp_path / "m.smodel", TREES=15, SELECT_FEATURES=False)
    assert model["SPATIAL_ACCURACY"] > 0.5
    run("classify", PREDICTORS=predictors[::-1], MODEL=model["MODEL"], OUTPUT=tmp_path / "m.tif")
    with pytest.raises(QgsProcessingException, match="'green' is missing"):
        run("classify", PREDICTORS=[terrain], MODEL=model["MODEL"], OUTPUT=tmp_path / "m.tif")
    with pytest.raises(QgsProcessingException):
        run("trainingsamples", PREDICTORS=[terrain, str(tmp_path / "lost.tif")], **inputs)
