"""The shipped modeller chains, and the promises and docs that are made from the algorithms."""

import generate
import interface
import numpy as np
import pytest
import scenes
from headless import CHECKOUT
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

from substrate_mapper import core
from substrate_mapper.algorithms.framework.chains import CHAIN_FILES
from substrate_mapper.core.learning.learners.recipes import LEARNER_NAMES

MODELS = CHECKOUT / "resources" / "models"


@pytest.mark.parametrize("as_file", [True, False], ids=["file", "toolbox"])
def test_the_chains_run_with_temporary_layers_between_steps(qgis_process, site, tmp_path, as_file):
    def chain(name, **parameters):
        return qgis_process.run(str(MODELS / f"{name}.model3") if as_file else name, **parameters)

    inputs = {"INPUT": site.photo, "ANNOTATIONS": site.annotations}
    outputs = {
        "classify:Map": tmp_path / "m.tif",
        "train:Model": tmp_path / "m.smodel",
        "train:Report": tmp_path / "r.html",
    }
    chain("annotationstomap", **inputs, **outputs)
    assert (scenes.read_raster(tmp_path / "m.tif") == scenes.true_codes()).mean() > 0.95
    assert "repeated inside each fold" in (tmp_path / "r.html").read_text("utf-8")

    chain(
        "maptovalidation",
        INPUT=tmp_path / "m.tif",
        **{"sample:Sample": tmp_path / "v.gpkg", "blind:Waypoints": tmp_path / "w.gpkg"},
    )
    blocks = scenes.read_rows(tmp_path / "v.gpkg")
    points = scenes.read_rows(tmp_path / "w.gpkg")
    assert len(blocks) == len(points) > 140
    assert all(block["geometry"].Contains(point["geometry"]) for block, point in zip(blocks, points))
    assert set(points[0]) == {"sample_id", "name", "x", "y", "geometry"}


@pytest.mark.parametrize("learner", list(LEARNER_NAMES))
def test_a_model_gives_one_map_on_old_and_new_libraries(newest_qgis, site, tmp_path, learner):
    """This process has the distribution's libraries, and the other has PyPI's newest."""
    photo = scenes.write_raster(tmp_path / "o.tif", scenes.scene(3))
    samples = tmp_path / "s.gpkg"
    core.training_samples(site.photo, site.annotations, "substrate", samples)
    core.train(samples, tmp_path / "old.smodel", settings=core.TrainingSettings(learner, 15, None))
    newest_qgis.run(
        "train", SAMPLES=samples, MODEL=tmp_path / "new.smodel", LEARNER=int(learner), TREES=15, SELECT_FEATURES=False
    )
    for model in (tmp_path / "old.smodel", tmp_path / "new.smodel"):
        core.classify(photo, model, tmp_path / "old.tif")
        newest_qgis.run("classify", INPUT=photo, MODEL=model, OUTPUT=tmp_path / "new.tif")
        assert np.array_equal(scenes.read_raster(tmp_path / "old.tif"), scenes.read_raster(tmp_path / "new.tif"))


def test_the_processing_interface_is_the_promised_one(qgis_app):
    provider = QgsApplication.processingRegistry().providerById("substrate")
    assert interface.differences("processing-interface.txt", interface.processing_lines(provider)) == []


def test_the_reference_is_up_to_date(qgis_app):
    assert generate.REFERENCE.read_text("utf-8") == generate.reference(), "run `make generated`"


def test_the_modeller_finds_nothing_wrong_with_any_chain(qgis_app):
    for path in CHAIN_FILES:
        chain = QgsProcessingModelAlgorithm()
        assert chain.fromFile(str(path))
        assert chain.validate() == (True, []), path.name
