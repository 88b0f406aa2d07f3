"""The default feature set: its stone size, its sunlit surroundings, and its edges."""

import json
import zipfile

import faults
import numpy as np
import pytest
import scenes
import stones
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal
from scenes import read_raster

from substrate_mapper import core
from substrate_mapper.core.features.catalogue import feature_names, stored_names, without_predictors
from substrate_mapper.core.features.derived.context import finished_features, measured_names
from substrate_mapper.core.features.derived.planes import COVERAGE, MEANS
from substrate_mapper.core.features.measure import measured_planes
from substrate_mapper.core.gis.tables.layer import new_layer
from substrate_mapper.core.mapping.smoothing import less_sure_at_edges, smoothed, smoothed_along_edges

EXTENDED = core.BlockSettings(feature_set=core.FeatureSet.EXTENDED)


def features(folder, pixels):
    core.block_features(stones.write_bar(folder / "o.tif", pixels), folder / "f.tif")
    return dict(zip(stored_names(core.FeatureSet.READING), read_raster(folder / "f.tif")))


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (0.5, 0), (0.5, 90)])
def test_stone_size_follows_the_stones_and_not_the_light(tmp_path, gain, offset):
    found = features(tmp_path, (stones.bar() * gain + offset).astype("u1"))
    sizes = np.exp(np.median(found["stone_size"][:, 1::3], axis=0))
    assert sizes[0] < 1.2
    assert (np.diff(sizes) > 0).all()
    # A learner needs only the order. The size itself is rough: within one step of the phi scale.
    assert np.abs(np.log2(20 * sizes[1:] / stones.STRIPS[1:])).max() < 1


@pytest.mark.parametrize("gains", [(1, 1, 1), (0.5, 0.5, 0.5), (0.55, 0.75, 0.55)], ids=["plain", "dim", "green"])
def test_bed_size_is_the_size_of_the_stones(tmp_path, gains):
    found = features(tmp_path, faults.tinted(stones.bar(), *gains))
    sizes = np.exp(np.median(found["bed_size"][:, 1::3], axis=0))
    assert sizes[0] < 1.2
    # Near the limit, the chance that the bed is too fine draws the size down.
    assert 30 < 20 * sizes[1] < 1.2 * stones.STRIPS[1]
    assert 20 * sizes[2:] == pytest.approx(stones.STRIPS[2:], rel=0.15)


def test_real_trees_are_not_read_and_a_real_bar_is():
    frames = scenes.shared("data/ste-marguerite/train")
    rgb = read_raster(frames / "27113.jpg")[:, :1947, :3003]
    labels = read_raster(frames / "27113_labels.tif")[16:1947:33, 16:3003:33]
    names = measured_names(["bed_size"])
    was_read = measured_planes(rgb, 33, names, np.ones(rgb.shape[1:], bool))[0][..., names.index("was_read")]
    assert was_read[labels == 3].mean() < 0.1
    assert was_read[12:44, 55:][labels[12:44, 55:] == 2].mean() > 0.9


def test_samples_of_the_last_default_merge_with_todays_and_new_fields_come_last(site, tmp_path, log):
    inputs = (site.photo, site.annotations, "substrate")
    red = [scenes.write_raster(tmp_path / "red.tif", scenes.scene()[0])]
    old = core.training_samples(*inputs, predictors=red, blocks=core.BlockSettings(1, core.FeatureSet.STONES))
    new = core.training_samples(*inputs, predictors=red)
    assert list(new.columns)[: len(old.columns)] == list(old.columns)
    merged = {name: values + old.columns.get(name, [None] * len(old)) for name, values in new.columns.items()}
    model = core.train(new_layer(merged), tmp_path / "m.smodel", settings=scenes.QUICK, feedback=log).model
    assert without_predictors(model.features) == feature_names(core.FeatureSet.STONES)
    assert "an earlier default" in log.warned


def test_a_model_and_a_feature_raster_name_their_weights_and_unknown_ones_are_refused(site, tmp_path):
    model = tmp_path / "m.smodel"
    core.train(core.training_samples(site.photo, site.annotations, "substrate"), model, settings=scenes.QUICK)
    core.block_features(site.photo, tmp_path / "f.tif")
    assert "stones-2" in gdal.Open(str(tmp_path / "f.tif")).GetMetadataItem("SUBSTRATE_WEIGHTS")
    with zipfile.ZipFile(model) as source, zipfile.ZipFile(tmp_path / "newer.smodel", "w") as target:
        assert "stones-2" in json.loads(source.read("manifest.json"))["weights"]
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'"stones-2"', b'"stones-9"'))
    with pytest.raises(core.SubstrateError, match="'stones-9' of a newer Substrate Mapper"):
        core.classify(site.photo, tmp_path / "newer.smodel", tmp_path / "m.tif")


def test_textures_are_pooled_up_to_an_edge_and_not_across_it(tmp_path):
    found = features(tmp_path, np.dstack([stones.rippled_sand(7), stones.bed(8)]))
    alike, around = (found[f"{kind}_grain_2"][1] for kind in ("alike", "around"))
    step = alike[5] - alike[0]
    assert max(abs(alike[2] - alike[1]), abs(alike[3] - alike[4])) < 0.1 * step < 0.5 * (around[2] - around[1])


def test_water_beside_deep_shade_is_no_brighter_than_its_surroundings_and_a_bar_is():
    grey = np.full((70, 70), 100.0)
    grey[:, :33] = 25
    grey[50:53, 50:53] = 150
    planes = {**dict.fromkeys(MEANS, grey), COVERAGE: np.ones(grey.shape)}
    plain, lit = finished_features(planes, ["brightness_near", "lit_brightness_near"])
    assert plain[20, 33] > 0.5
    assert abs(lit[20, 33]) < 0.01
    assert lit[51, 51] == pytest.approx(np.log(151 / 101), abs=0.03)


@given(st.integers(0, 999), st.floats(0.3, 4))
def test_smoothing_keeps_probabilities_and_edge_doubt_keeps_classes(seed, sigma):
    rng = np.random.default_rng(seed)
    known = rng.random((9, 11)) > 0.2
    shares = rng.dirichlet(np.ones(3), (9, 11)).transpose(2, 0, 1) * known
    found = smoothed_along_edges(shares, {"stone_size": rng.normal(size=(9, 11))}, sigma) * known
    np.testing.assert_allclose(found.sum(axis=0), known, atol=1e-6)
    doubted = less_sure_at_edges(found)
    assert np.array_equal(doubted.argmax(axis=0), found.argmax(axis=0))
    assert (doubted.max(axis=0) <= found.max(axis=0) + 1e-6).all()


def test_on_even_ground_smoothing_is_scipys_gaussian():
    first = 0.5 + np.random.default_rng(0).normal(0, 0.01, (15, 15))
    shares = np.array([first, 1 - first])
    found = smoothed_along_edges(shares, {"stone_size": np.zeros((15, 15))}, 1)
    np.testing.assert_allclose(found, smoothed(shares, 1), atol=5e-4)


def test_a_lone_boulder_of_two_blocks_survives(tmp_path):
    pixels = np.dstack([np.tile(stones.bed(d50, 200, 400), (1, 2, 1)) for d50 in (2.5, 16)])
    pixels[:, 250:300, 150:250] = stones.bed(16, 200, 400)[:, 100:150, 100:200]
    rows = [
        (scenes.box(left + x, 0, left + x + 2, 3), name)
        for left, name in ((0, "gravel"), (9, "boulder"))
        for x in (0, 2, 4)
    ]
    inputs = (stones.write_bar(tmp_path / "o.tif", pixels), scenes.write_layer(tmp_path / "a.gpkg", rows), "substrate")
    core.map_substrate(*inputs, tmp_path / "m.tif", training=scenes.QUICK)
    assert np.argwhere(read_raster(tmp_path / "m.tif")[:, :8] == 2).tolist() == [[5, 3], [5, 4]]


def test_what_was_made_with_the_extended_set_works_with_todays_defaults(site, tmp_path, log):
    inputs = (site.photo, site.annotations, "substrate")
    model = tmp_path / "m.smodel"
    old = core.training_samples(*inputs, blocks=EXTENDED)
    new = core.training_samples(*inputs)
    assert core.train(new, model, settings=scenes.QUICK).model.features == feature_names(core.FeatureSet.READING)

    selection = new_layer({"feature": ["blue_wide", "around_grain_2"]})
    assert core.train(new, model, selection=selection, settings=scenes.QUICK).model.features == (
        "blue_wide",
        "around_grain_2",
    )

    merged = {name: values + old.columns.get(name, [None] * len(old)) for name, values in new.columns.items()}
    trained = core.train(new_layer(merged), model, settings=scenes.QUICK, feedback=log).model
    assert trained.features == feature_names(core.FeatureSet.EXTENDED)
    assert "only the extended features" in log.warned

    core.block_features(site.photo, tmp_path / "f.tif")
    from_features = core.classify(None, model, tmp_path / "a.tif", features=tmp_path / "f.tif")
    assert from_features == pytest.approx(core.classify(site.photo, model, tmp_path / "b.tif"))
