"""Smoothing, the smallest patch, unfamiliar blocks and suggestions."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import scenes
from scenes import metres, read_raster, read_rows, write_raster
from scipy import ndimage

from substrate_mapper import core
from substrate_mapper.core.assessment.estimators import StratifiedSample, estimate
from substrate_mapper.core.assessment.validation_design import allocate, size_for_margin
from substrate_mapper.core.blocks import measured_blocks
from substrate_mapper.core.learning.evaluation.calibration import Calibration
from substrate_mapper.core.learning.model.model_file import load_model, save_model


@pytest.fixture
def speckled(tmp_path):
    """Cobble specks of 1 and 4 blocks in the sand, and a hole."""
    rgb = scenes.scene()
    valid = np.ones((scenes.HEIGHT, scenes.WIDTH), bool)
    rgb[:, 60:80, 60:80], rgb[:, 200:240, 80:120] = rgb[:, 60:80, 260:280], rgb[:, 200:240, 280:320]
    valid[100:180, 160:240] = False
    return write_raster(tmp_path / "o.tif", scenes.with_alpha(rgb, valid))


def classified(photo, site, folder, smoothing=0, min_patch=0):
    paths = {"confidence": folder / "c.tif", "probabilities": folder / "p.tif"}
    core.classify(photo, site.model, folder / "m.tif", cleaning=core.CleaningSettings(smoothing, min_patch), **paths)
    return [read_raster(folder / name) for name in ("m.tif", "c.tif", "p.tif")]


def test_smoothing_is_a_gaussian_mean_of_real_blocks_without_seams(speckled, site, tmp_path, monkeypatch):
    model = load_model(site.model)
    plain = SimpleNamespace(model=tmp_path / "plain.smodel")
    save_model(replace(model, calibration=Calibration()), plain.model)
    codes, _, raw = classified(speckled, plain, tmp_path)
    monkeypatch.setattr(measured_blocks, "TILE", 16)
    smooth_codes, _, smooth = classified(speckled, site, tmp_path, smoothing=1)
    assert (codes[3, 3], smooth_codes[3, 3]) == (2, 1)
    assert np.array_equal(smooth_codes == 0, codes == 0)
    rows, columns = np.mgrid[:21, :31]
    for row, column in ((4, 7), (15, 16), (0, 30), (9, 12)):
        near = (np.abs(rows - row) <= 3) & (np.abs(columns - column) <= 3) & (codes > 0)
        weights = np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / 2)[near]
        expected = model.calibration.apply(np.average(raw[:, near], 1, weights)[None])[0]
        assert smooth[:, row, column] == pytest.approx(expected, abs=1e-6)
    with pytest.raises(core.SubstrateError, match="at most 20 m"):
        classified(speckled, site, tmp_path, smoothing=100)


def test_only_the_extended_features_are_smoothed_by_default(speckled, site, tmp_path):
    np.testing.assert_array_equal(
        classified(speckled, site, tmp_path, None)[2], classified(speckled, site, tmp_path, 0)[2]
    )
    extended = SimpleNamespace(model=tmp_path / "m.smodel")
    core.map_substrate(
        site.photo, site.annotations, "substrate", tmp_path / "m.tif", model=extended.model, training=scenes.QUICK
    )
    np.testing.assert_array_equal(*(classified(speckled, extended, tmp_path, sigma)[2] for sigma in (None, 1)))


@pytest.mark.parametrize(("least", "patches"), [(1, 3), (4, 2), (4.5, 1)])
def test_small_patches_join_their_neighbour(speckled, site, tmp_path, least, patches):
    codes, confidence, shares = classified(speckled, site, tmp_path, min_patch=least)
    assert ndimage.label(codes == 2)[1] == patches
    assert (codes == 0).sum() == 16
    assert confidence[3, 3] == shares[codes[3, 3] - 1, 3, 3]


@pytest.fixture
def with_stranger(tmp_path):
    rgb = scenes.scene(1)
    rgb[0, 340:400, 320:400] = 250
    return write_raster(tmp_path / "o.tif", rgb)


def test_blocks_unlike_any_in_training_are_marked(with_stranger, site, tmp_path):
    core.classify(with_stranger, site.model, tmp_path / "m.tif", unfamiliar=tmp_path / "u.tif")
    scores = read_raster(tmp_path / "u.tif")[:20, :30]
    assert scores[17:20, 16:20].min() > 2
    assert (scores > 1).sum() < 12 + 0.05 * scores.size


def test_suggestions_are_ranked_spread_out_and_explained(with_stranger, site, tmp_path):
    core.suggest_annotations(
        with_stranger,
        site.model,
        site.annotations,
        "substrate",
        tmp_path / "s.gpkg",
        settings=core.SuggestionSettings(4),
    )
    rows = read_rows(tmp_path / "s.gpkg")
    places = np.array([metres(row["geometry"]) for row in rows])
    assert [row["rank"] for row in rows] == [1, 2, 3, 4]
    assert 15 < places[0, 0] < 21
    assert places[0, 1] > 16
    assert rows[0]["reason"] in ("unfamiliar", "uncertain")
    assert np.sort(np.linalg.norm(places[:, None] - places, axis=2))[:, 1].min() >= 4
    drawn = [row["geometry"] for row in read_rows(site.annotations)]
    assert min(row["geometry"].Distance(polygon) for row in rows for polygon in drawn) > 3


def test_a_class_with_few_polygons_is_suggested(site, tmp_path):
    drawn = scenes.write_layer(tmp_path / "a.gpkg", scenes.polygons()[:7])
    first = core.suggest_annotations(
        site.photo, site.model, drawn, "substrate", settings=core.SuggestionSettings(1)
    ).columns
    assert (first["likely"], first["reason"][0] in ("rare class", "unvisited")) == (["Wet sand"], True)


@pytest.mark.parametrize(("margin", "accuracy"), [(5, 80), (3, 90)])
def test_a_sample_sized_for_a_margin_reaches_it(margin, accuracy):
    counts = {1: 70_000, 2: 28_000, 3: 2_000}
    random = np.random.default_rng(0)
    size = size_for_margin(counts, core.ValidationSettings(margin=margin, expected_accuracy=accuracy))
    strata = np.repeat(np.arange(3), list(allocate(counts, size, 20).values()))
    sample = StratifiedSample(strata, list(counts.values()))
    found = [
        estimate(sample, 0 * strata, (random.random(len(strata)) > accuracy / 100) * 1, 2).overall for _ in range(60)
    ]
    assert np.mean([50 * (one.high - one.low) for one in found]) == pytest.approx(margin, rel=0.04)
