"""Predictor rasters on the road from samples to map."""

import shutil

import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal
from scenes import CLASSES, NORTH, QUICK, WEST, read_raster, write_raster
from sklearn.ensemble import RandomForestClassifier

from substrate_mapper import core
from substrate_mapper.core.gis.georeferencing.grid import Window
from substrate_mapper.core.gis.rasters.measurements.kinds import Holds
from substrate_mapper.core.gis.rasters.measurements.measurement_raster import Surface
from substrate_mapper.core.gis.rasters.measurements.overlay import Overlay
from substrate_mapper.core.learning.learners.forest import ForestShape, grow_forest, out_of_bag_accuracy
from substrate_mapper.core.learning.learners.predictor import WeightedRows
from substrate_mapper.core.learning.model.model_file import load_model
from substrate_mapper.core.running.progress import SILENT

TRUTH = scenes.true_codes()[:20, :30]


def surface_of(path):
    return Surface(path, Holds.PREDICTORS, SILENT)


def cells(size):
    return (WEST, size, 0, NORTH, 0, -size)


@pytest.fixture(scope="module")
def rasters(tmp_path_factory):
    """A tilted surface model that is rough on the cobbles, and a wetness in degrees that marks the wet sand."""
    folder = tmp_path_factory.mktemp("predictors")
    rng = np.random.default_rng(0)
    fine = TRUTH.repeat(4, 0).repeat(4, 1)
    heights = 250 + np.arange(80)[:, None] / 5 + rng.normal(0, 1, fine.shape) * np.where(fine == 2, 0.08, 0.01)
    wetness = write_raster(folder / "w.tif", ((TRUTH == 3) + rng.normal(0, 0.02, TRUTH.shape)).astype("f4"), cells(1))
    padded = np.pad(read_raster(wetness), 3, "edge")
    write_raster(wetness, padded, (WEST - 3, 1, 0, NORTH + 3, 0, -1))
    gdal.Warp(str(folder / "Wetness 2026.tif"), str(wetness), dstSRS="EPSG:4326", dstNodata=-9)
    return [write_raster(folder / "dsm.tif", heights.astype("f4"), cells(0.25)), folder / "Wetness 2026.tif"]


@pytest.fixture(scope="module")
def model(rasters, site):
    path = rasters[0].with_name("m.smodel")
    core.train(core.training_samples(None, site.annotations, "substrate", predictors=rasters), path, settings=QUICK)
    return path


def test_a_fine_raster_gives_each_blocks_mean_spread_and_roughness(rasters, site):
    samples = core.training_samples(None, site.annotations, "substrate", predictors=rasters).columns
    column = 4 * samples["block_column"][50]
    row = 4 * samples["block_row"][50]
    block = read_raster(rasters[0])[row : row + 4, column : column + 4].astype(float).ravel()
    residual = np.linalg.lstsq(np.column_stack([np.ones(16), *np.indices((4, 4)).reshape(2, 16)]), block, rcond=None)[1]
    found = [samples[f"predictor_{name}_dsm"][50] for name in ("mean", "sd", "rough")]
    assert found == pytest.approx([block.mean(), block.std(), (residual[0] / 16) ** 0.5], rel=1e-5)
    assert "predictor_mean_wetness_2026" in samples


@given(st.integers(-3, 25), st.integers(-3, 15), st.integers(1, 9), st.sampled_from([0, 1]))
def test_a_block_has_one_value_in_any_window(rasters, left, top, size, which):
    with surface_of(rasters[0]) as base, surface_of(rasters[which]) as surface:
        overlay = Overlay(surface, base.grid.coarsened(3.3), SILENT)
        whole = Window(-3, -3, 40, 30)
        window = Window(left, top, left + size, top + size)
        expected = overlay.summary(whole, [1], True)[(..., *window.within(whole).slices)]
        np.testing.assert_allclose(overlay.summary(window, [1], True), expected, rtol=1e-6, atol=1e-7)


def test_a_coarse_raster_is_interpolated_as_gdal_does(rasters, tmp_path):
    coarse = write_raster(tmp_path / "c.tif", np.random.default_rng(0).random((10, 15)).astype("f4"), cells(2))
    gdal.Warp(str(tmp_path / "g.tif"), str(coarse), xRes=0.25, yRes=0.25, resampleAlg="bilinear")
    with surface_of(rasters[0]) as base, surface_of(coarse) as surface:
        found = Overlay(surface, base.grid, SILENT).read(base.grid.window)
    np.testing.assert_allclose(found, read_raster(tmp_path / "g.tif"), atol=1e-5)


def test_predictors_alone_map_the_scene_in_any_order(rasters, model, tmp_path):
    core.classify(None, model, tmp_path / "a.tif", predictors=rasters)
    core.classify(None, model, tmp_path / "b.tif", predictors=rasters[::-1])
    assert np.array_equal(read_raster(tmp_path / "a.tif"), read_raster(tmp_path / "b.tif"))
    assert (read_raster(tmp_path / "a.tif") == TRUTH).mean() > 0.93


@pytest.mark.parametrize("with_photo", [True, False])
def test_one_step_maps_and_reports_with_or_without_imagery(rasters, site, tmp_path, with_photo):
    photo = site.photo if with_photo else None
    files = {"model": tmp_path / "m.smodel", "report": tmp_path / "r.html"}
    core.map_substrate(
        photo, site.annotations, "substrate", tmp_path / "m.tif", predictors=rasters, blocks=scenes.PUBLISHED, **files
    )
    assert (read_raster(tmp_path / "m.tif")[:20, :30] == TRUTH).mean() > 0.9
    assert "The predictor rasters were dsm, wetness_2026" in files["report"].read_text("utf-8")
    assert load_model(files["model"]).uses_imagery == with_photo
    if with_photo:
        core.block_features(photo, tmp_path / "f.tif", blocks=scenes.PUBLISHED)
        core.classify(None, files["model"], tmp_path / "f_map.tif", features=tmp_path / "f.tif", predictors=rasters)
        assert np.array_equal(read_raster(tmp_path / "f_map.tif"), read_raster(tmp_path / "m.tif"))


def test_missing_swapped_coarse_and_distant_predictors_are_errors(rasters, model, site, tmp_path):
    def refused(message, predictors, photo=None):
        with pytest.raises(core.SubstrateError, match=message):
            core.classify(photo, model, tmp_path / "m.tif", predictors=predictors)
        assert not (tmp_path / "m.tif").exists()

    refused("'wetness_2026' is missing", rasters[:1])
    refused("'dsm' is missing", [shutil.copy(rasters[0], tmp_path / "other.tif"), rasters[1]])
    refused("Several predictors", [*rasters, rasters[0]])
    refused("trained without imagery", rasters, site.photo)
    refused("same quantity", [rasters[0], shutil.copy(rasters[0], tmp_path / "wetness_2026.tif")])
    refused("too coarse", [write_raster(tmp_path / "dsm.tif", TRUTH.astype("f4"), cells(1)), rasters[1]])
    far = write_raster(tmp_path / "wetness_2026.tif", TRUTH.astype("f4"), (4e5, 1, 0, 5e6, 0, -1))
    refused("does not overlap", [rasters[0], far])
    with pytest.raises(core.SubstrateError, match="trained without predictors"):
        core.classify(site.photo, site.model, tmp_path / "m.tif", predictors=rasters)


def test_points_with_a_size_are_squares(rasters, tmp_path):
    rows = [(scenes.point(5, 5), "a", 4.0), (scenes.point(15, 5), "b", None), (scenes.point(25.5, 5.5), "c", 0.5)]
    points = scenes.write_layer(tmp_path / "p.gpkg", rows, ("substrate", "side"))
    sampling = core.SamplingSettings(plot_size=2, plot_size_field="side")
    classes = core.training_samples(None, points, "substrate", predictors=rasters, sampling=sampling).columns["class"]
    assert [classes.count(name) for name in "abc"] == [16, 4, 1]


def test_the_lidar_papers_protocol_stands_beside_grouped_folds(rasters, site, tmp_path):
    blocks = core.BlockSettings(predictor_bands=("Wetness 2026",))
    samples = core.training_samples(None, site.annotations, "substrate", predictors=rasters, blocks=blocks)
    settings = core.TrainingSettings(protocol=core.Protocol.REPEATED_TEN_FOLD, protocol_repeats=1)
    result = core.train(samples, tmp_path / "m.smodel", report=tmp_path / "r.html", settings=settings)
    assert (len(result.model.predictor.trees.roots), result.recipe.split_count, result.protocol.tests) == (500, 1, 10)
    assert result.protocol.scores.confusion.sum() == len(result.samples)
    assert result.protocol.scores.f1[CLASSES.index("Wet sand")] == 1
    assert result.spatial.baseline == pytest.approx(1 / 3)
    assert "Grouped by polygon" in (tmp_path / "r.html").read_text("utf-8")


def test_out_of_bag_accuracy_is_scikit_learns():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(150, 4)).astype("f4")
    labels = (values[:, 0] + rng.normal(size=150) > 0).astype(int)
    forest = grow_forest(WeightedRows(values, labels, np.ones(150), 2), ForestShape(41, 7, per_split=3), 1, SILENT)
    known = RandomForestClassifier(41, max_features=3, oob_score=True, random_state=7).fit(values, labels)
    assert out_of_bag_accuracy(forest, values, labels, 7) == pytest.approx(known.oob_score_)


@pytest.mark.parametrize("cell", [0.07, 0.15, 0.3])
def test_a_plane_has_no_roughness_on_any_cells(rasters, tmp_path, cell):
    y, x = np.indices((100, 100)) * cell
    with (
        surface_of(rasters[0]) as base,
        surface_of(write_raster(tmp_path / "p.tif", (0.3 * x + 0.1 * y).astype("f4"), cells(cell))) as plane,
    ):
        assert Overlay(plane, base.grid.coarsened(4), SILENT).summary(Window(0, 0, 6, 6), [1], True)[2].max() < 1e-5


def test_codes_are_not_averaged_and_a_rescaled_predictor_is_said(rasters, model, site, tmp_path, log):
    codes = write_raster(tmp_path / "flow_direction.tif", np.tile(np.float32([1, 128]), (15, 11)), cells(1.4))
    samples = core.training_samples(site.photo, site.annotations, "substrate", predictors=[codes])
    assert set(samples.columns["predictor_mean_flow_direction"]) == {1, 128}
    feet = write_raster(tmp_path / "wetness_2026.tif", np.float32(3.28) * (TRUTH == 3), cells(1))
    core.classify(None, model, tmp_path / "m.tif", predictors=[rasters[0], feet], feedback=log)
    assert "of the predictor 'wetness_2026' is well outside" in log.warned
