"""Each release's default steps still run on the files that it stored, and give outputs that only grew."""

import shutil
from types import SimpleNamespace

import interface
import numpy as np
import pytest
import scenes
from make_fixtures import default_inputs
from scenes import read_raster

from substrate_mapper import core

RELEASES = sorted((interface.SNAPSHOTS / "defaults").iterdir())


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    folder = tmp_path_factory.mktemp("today")
    photo, drawn = default_inputs(folder)
    core.block_features(photo, folder / "features.tif")
    core.training_samples(photo, drawn, "substrate", folder / "samples.gpkg")
    core.train(folder / "samples.gpkg", folder / "model.smodel")
    core.map_substrate(photo, drawn, "substrate", folder / "m.tif", model=folder / "in-one.smodel")
    return SimpleNamespace(folder=folder, photo=photo, drawn=drawn)


def mapped(folder, model, photo=None, features=None, **more):
    core.classify(photo, model, folder / "m.tif", features=features, **more)
    return read_raster(folder / "m.tif")


def test_a_stored_model_maps_the_orthophoto_and_either_feature_raster_as_it_did(stored, today, tmp_path):
    model = stored / "model.smodel"
    expected = read_raster(stored / "map.tif")
    np.testing.assert_array_equal(mapped(tmp_path, model, today.photo), expected)
    for folder in (stored, today.folder):
        np.testing.assert_array_equal(mapped(tmp_path, model, features=folder / "features.tif"), expected)


@pytest.mark.parametrize("model", ["model.smodel", "in-one.smodel"])
def test_todays_default_model_takes_a_stored_feature_raster(stored, today, tmp_path, model, log):
    features = stored / "features.tif"
    found = mapped(tmp_path, today.folder / model, features=features, unfamiliar=tmp_path / "u.tif", feedback=log)
    assert (found == scenes.true_codes()[:6]).mean() > 0.95
    assert ("second model" in log.warned) == ("bed_size" not in interface.contents(features))
    corner = scenes.write_layer(tmp_path / "corner.gpkg", [(scenes.box(1, 1, 3, 3), "Dry sand")])
    assert len(core.suggest_annotations(None, today.folder / model, corner, "substrate", features=features))


def test_stored_samples_and_their_selection_train_a_model_for_the_stored_features(stored, tmp_path):
    model = tmp_path / "m.smodel"
    core.train(stored / "samples.gpkg", model, selection=stored / "selection.csv", settings=scenes.QUICK)
    assert (mapped(tmp_path, model, features=stored / "features.tif") == scenes.true_codes()[:6]).mean() > 0.95


def test_the_default_outputs_keep_every_stored_band_and_field_and_its_values(stored, today):
    for name in ("features.tif", "samples.gpkg"):
        assert set(interface.contents(stored / name)) <= set(interface.contents(today.folder / name))
    order = interface.contents(today.folder / "features.tif")
    bands = [order.index(name) for name in interface.contents(stored / "features.tif")]
    now = read_raster(today.folder / "features.tif")[bands]
    np.testing.assert_allclose(now, read_raster(stored / "features.tif"), atol=2e-4)
