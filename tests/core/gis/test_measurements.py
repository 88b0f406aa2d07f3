"""Rasters of heights, depths, levels and predictors: what is no data, and what is the wrong raster."""

import numpy as np
import pytest
from lidar import METRES
from osgeo import gdal
from scenes import read_raster, scene, write_raster

from substrate_mapper import core
from substrate_mapper.core.gis.rasters.input_raster import light_named
from substrate_mapper.core.gis.rasters.measurements.kinds import Holds
from substrate_mapper.core.gis.rasters.measurements.measurement_raster import Surface
from substrate_mapper.core.running.progress import Progress

ROWS, COLUMNS = np.mgrid[:60, :80]
OUTSIDE = (ROWS + COLUMNS < 30) | (np.hypot(ROWS - 40, COLUMNS - 50) < 6)
NOISE = np.random.RandomState(0).normal(0, 1, ROWS.shape)


@pytest.fixture
def read(tmp_path, log):
    def values(stored, holds, tile=100, added=(), **file):
        path = write_raster(tmp_path / "r.tif", stored, METRES, **file)
        with Surface(core.RasterSource(path, no_data=added), holds, Progress(log)) as surface:
            found = np.zeros(ROWS.shape)
            for window in surface.grid.window.tiles(tile, tile):
                found[window.slices] = surface.read(window)
        return found

    return values


@pytest.mark.parametrize(
    ("kind", "fill"),
    [
        *(
            ("f4", fill)
            for fill in (
                0,
                -99,
                -999,
                -999.9,
                -9999,
                -9999.9,
                -99999,
                -999999,
                9999,
                -9998,
                1e6,
                1.70141e38,
                -(2.0**63),
            )
        ),
        *(("i2", fill) for fill in (0, -32767, -32768, 32767)),
        *(("u2", fill) for fill in (0, 65535)),
        ("i4", -(2**31)),
    ],
)
def test_undeclared_fill_round_heights_is_no_data(read, kind, fill):
    heights = (400 + ROWS + NOISE).astype(kind)
    np.testing.assert_array_equal(
        read(np.where(OUTSIDE, fill, heights).astype(kind), Holds.HEIGHTS), np.where(OUTSIDE, np.nan, heights)
    )


@pytest.mark.parametrize("value", [-999, -99, 0, 255, 999])
def test_a_mark_that_lies_among_the_data_is_data(read, log, value):
    heights = (value + ROWS - 30).astype("i2")
    assert np.array_equal(read(heights, Holds.HEIGHTS), heights)
    assert log.warnings == []


@pytest.mark.parametrize("holds", [Holds.LEVELS, Holds.PREDICTORS])
@pytest.mark.parametrize("fill", [0, 255])
def test_a_stretched_mosaic_loses_its_background_and_keeps_its_clipped_specks(read, log, holds, fill):
    levels = (128 + 55 * NOISE).clip(0, 255).astype("u1")
    found = read(np.where(OUTSIDE, np.uint8(fill), levels), holds, 7)
    assert np.isnan(found[OUTSIDE]).all()
    assert np.isnan(found[~OUTSIDE]).sum() < 5 < (levels[~OUTSIDE] == fill).sum()
    assert "undeclared fill" in log.warned


@pytest.mark.parametrize("holds", [Holds.DEPTHS, Holds.MASK, Holds.PREDICTORS, Holds.VALUES])
def test_dry_ground_and_masks_keep_their_zeros(read, log, holds):
    for stored in (
        (1 - abs(ROWS - 30) / 15 + 0.01 * NOISE).clip(0).astype("f4"),
        OUTSIDE.astype("u1"),
        OUTSIDE * np.uint8(255),
    ):
        assert np.array_equal(read(stored, holds), stored)
    assert log.warnings == []


def test_zeros_that_could_be_fill_or_data_are_kept_and_said(read, log):
    beach = np.where(OUTSIDE, 0, ROWS / 10 - 1 + 0.1 * NOISE).astype("f4")
    assert np.array_equal(read(beach, Holds.HEIGHTS), beach)
    assert "give 0 as the layer's additional no-data value" in log.warned
    assert np.array_equal(np.isnan(read(beach, Holds.HEIGHTS, added=(core.NoDataRange(0, 0),))), OUTSIDE)


@pytest.mark.parametrize(("kind", "stored"), [("f4", -88.888885), ("f4", 1234567.9), ("i4", -2147483000)])
def test_a_declared_value_may_be_rounded(read, kind, stored):
    values = np.where(OUTSIDE, stored, 50 + NOISE).astype(kind)
    assert np.array_equal(np.isnan(read(values, Holds.HEIGHTS, no_data=float(f"{stored:.6g}"))), OUTSIDE)


def test_pictures_are_no_heights_but_grey_ones_are_levels(read, tmp_path):
    rgb = scene()[:, :60, :80]
    for stored, holds, message in (
        (rgb, Holds.HEIGHTS, "colour picture"),
        (rgb, Holds.LEVELS, "colour picture"),
        (rgb[[0, 0, 0]], Holds.HEIGHTS, "colour picture"),
        (rgb[0], Holds.HEIGHTS, "hillshade"),
    ):
        with pytest.raises(core.SubstrateError, match=message):
            read(stored, holds)
    assert np.array_equal(read(rgb[[0, 0, 0]], Holds.LEVELS), rgb[0])
    assert np.array_equal(read(rgb, Holds.PREDICTORS), rgb[0])


def test_a_map_is_no_backscatter_and_backscatter_no_map_or_orthophoto(site, tmp_path):
    with pytest.raises(core.SubstrateError, match="map of classes"):
        core.filter_backscatter(site.map, tmp_path / "f.tif")
    with pytest.raises(core.SubstrateError, match="grey picture"):
        core.validation_sample(write_raster(tmp_path / "g.tif", scene()[0]))
    with pytest.raises(core.SubstrateError, match="are negative"):
        core.block_features(write_raster(tmp_path / "d.tif", scene() * np.float32(-0.2)), tmp_path / "f.tif")


def test_a_multispectral_stack_gives_its_named_band_as_intensity(site, tmp_path):
    stack = np.float32([10, 20, 30, 40])[:, None, None] + np.zeros((300, 300), "f4")
    path = write_raster(tmp_path / "s.tif", stack, METRES, roles="---A", descriptions=["Blue", "Green", "Red", "NIR"])
    names = core.terrain_predictors(site.bend.dem, tmp_path / "t.tif", depth=site.bend.depth, green=path, nir=path)
    result = gdal.Open(str(tmp_path / "t.tif"))
    found = [
        result.GetRasterBand(names.index(f"{name}_intensity") + 1).ComputeRasterMinMax() for name in ("green", "nir")
    ]
    assert found == [(20, 20), (40, 40)]


@pytest.mark.parametrize(
    ("light", "descriptions"),
    [
        ("red", ["Red", "band 3 (RED)", "R", "Red-650", "b_668nm", "red_reflectance", "Band R"]),
        ("nir", ["NIR", "Near infra-red", "842 nm", "NIR1"]),
        ("other", ["Red edge", "RedEdge", "Coastal blue"]),
        ("", ["", "Band 1", "B02", "B4", "filtered", "717 nm"]),
    ],
)
def test_band_descriptions_name_their_light(light, descriptions):
    assert {light_named(text) for text in descriptions} == {light}


def test_the_real_zeros_of_a_predictor_stay_and_zero_decibels_do_not(read):
    amounts = (
        (10 + 1.3 * NOISE).astype("f4"),
        (60 + 10 * NOISE).astype("u1"),
        np.where(ROWS > 30, 128, 255).astype("u1"),
    )
    for amount in amounts:
        assert np.array_equal(read(amount * ~OUTSIDE, Holds.PREDICTORS), amount * ~OUTSIDE)
    for fill in (0, -999):
        levels = np.where(OUTSIDE, fill, -26 + 2 * NOISE).astype("f4")
        assert np.array_equal(np.isnan(read(levels, Holds.PREDICTORS, no_data=np.nan)), OUTSIDE)


def test_a_hillshade_is_refused_in_any_type_and_whole_metres_are_not(read, tmp_path):
    dem = write_raster(tmp_path / "d.tif", (100 + 0.1 * ROWS + 0.05 * NOISE).astype("f4"), METRES)
    gdal.DEMProcessing(str(tmp_path / "h.tif"), str(dem), "hillshade", azimuth=0)
    with pytest.raises(core.SubstrateError, match="hillshade"):
        read(read_raster(tmp_path / "h.tif").astype("f4"), Holds.HEIGHTS)
    assert np.array_equal(read((100 + ROWS).astype("i2"), Holds.HEIGHTS), 100 + ROWS)
