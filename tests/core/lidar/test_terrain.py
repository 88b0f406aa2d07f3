import lidar
import numpy as np
import pytest
import scenes
from lidar import BANK, FALL, METRES, RADIUS
from osgeo import gdal
from scipy import ndimage

from substrate_mapper import core
from substrate_mapper.core.terrain import neighbourhood


@pytest.fixture(scope="module")
def bend(tmp_path_factory):
    return lidar.bend(tmp_path_factory.mktemp("bend"))


def bands(dem, folder, **options):
    names = core.terrain_predictors(dem, folder / "t.tif", **options)
    return dict(zip(names, scenes.read_raster(folder / "t.tif")))


def test_an_analytic_bend_has_its_known_heights_distances_and_aspects(bend, tmp_path):
    found = bands(bend.dem, tmp_path, depth=bend.depth)
    banks = (np.abs(np.abs(bend.offset) - 40) < 25) & ndimage.minimum_filter(
        np.ones((300, 300), bool), 61, mode="constant"
    )
    fall = FALL * RADIUS / (RADIUS + bend.offset)
    assert found["detrended_elevation"][banks] == pytest.approx(bend.above_water[banks], abs=0.12)
    assert found["longitudinal_aspect"][banks] == pytest.approx((fall / np.hypot(fall, BANK))[banks], abs=0.04)
    assert found["lateral_aspect"][banks] == pytest.approx((BANK / np.hypot(fall, BANK))[banks], abs=0.04)
    assert found["distance_to_water"] == pytest.approx(ndimage.distance_transform_edt(bend.above_water >= 0), abs=1e-4)


def test_relief_is_gdaldems_across_the_tiles_seams(bend, tmp_path):
    rough = bend.heights + np.random.default_rng(0).normal(0, 0.2, (300, 300)).astype("f4")
    rough[100:105, 250:260] = -9999
    dem = scenes.write_raster(tmp_path / "d.tif", rough, METRES, no_data=-9999)
    found = bands(dem, tmp_path, depth=bend.depth, green=dem, nir=bend.depth)
    assert len(found) == 15
    for name, mode in (("slope", "slope"), ("tri", "TRI"), ("tpi", "TPI"), ("roughness", "roughness")):
        gdal.DEMProcessing(str(tmp_path / "g.tif"), str(dem), mode, options=["-alg", "Wilson"] * (name == "tri"))
        expected = scenes.read_raster(tmp_path / "g.tif")
        np.testing.assert_allclose(found[name], np.where(expected == -9999, np.nan, expected), atol=1e-4)
    assert found["green_local_sd"][200, 256] == pytest.approx(rough[199:202, 255:258].std(), rel=1e-3)
    design = np.column_stack([np.ones(9), *np.indices((3, 3)).reshape(2, 9)])
    residual = np.linalg.lstsq(design, rough[255:258, 255:258].astype(float).ravel(), rcond=None)[1][0]
    assert found["variability"][256, 256] == pytest.approx((residual / 9) ** 0.5, rel=1e-4)


def test_flow_direction_and_curvature_of_known_surfaces():
    y, x = np.mgrid[-2:3, -2:3].astype(float)
    assert [neighbourhood.flow_direction(z, 1, -1)[2, 2] for z in (-x, -x - y, x, y, x * x + y * y)] == [
        1,
        2,
        16,
        64,
        0,
    ]
    assert neighbourhood.flow_direction(y, 1, 1)[2, 2] == 4  # rows that run northwards
    assert neighbourhood.curvature(-((2 * x) ** 2) - y * y, 2, 1)[2, 2] == 4


@pytest.mark.parametrize(
    ("crs", "across", "unit", "up"), [(6418, 0.3048006, 0, 0.3048006), (6418, 0.3048006, 1, 1), (32632, 1, 2, 0.3048)]
)
def test_feet_give_the_same_metres(bend, tmp_path, crs, across, unit, up):
    place = (6_500_000, 2_200_000) if crs == 6418 else (scenes.WEST, scenes.NORTH)
    transform = (place[0], 1 / across, 0, place[1], 0, -1 / across)
    dem, depth = (
        scenes.write_raster(tmp_path / f"{n}.tif", scenes.read_raster(path) / np.float32(up), transform, f"EPSG:{crs}")
        for n, path in enumerate((bend.dem, bend.depth))
    )
    found = bands(dem, tmp_path, depth=depth, settings=core.TerrainSettings(unit))
    for name, expected in bands(bend.dem, tmp_path, depth=bend.depth).items():
        assert np.nanmedian(np.abs(found[name] - expected)) < 2e-3, name


def test_polygons_serve_for_water_and_masks_leave_cells_out(tmp_path):
    y, x = np.indices((60, 200)) + 0.5
    dem = scenes.write_raster(tmp_path / "d.tif", (50 + x / 100 + np.abs(y - 30).clip(5) / 10).astype("f4"), METRES)
    water = scenes.write_layer(tmp_path / "w.gpkg", [(scenes.box(0, 25, 200, 35), "")])
    corridor = scenes.write_layer(tmp_path / "c.gpkg", [(scenes.box(20, 5, 180, 55), "")])
    trees = scenes.write_raster(tmp_path / "v.tif", (x > 150).astype("u1"), METRES)
    masks = {"corridor": corridor, "vegetation": trees, "settings": core.TerrainSettings(mask_water=True)}
    found = bands(dem, tmp_path, wetted_area=water, **masks)
    kept = (x > 20) & (x < 150) & (np.abs(np.abs(y - 30) - 15) < 10)
    assert np.array_equal(np.isfinite(found["slope"]), kept)
    assert found["detrended_elevation"][kept] == pytest.approx((np.abs(y - 30)[kept] - 5) / 10, abs=0.04)
    assert (found["longitudinal_aspect"][kept] > 0).all()


def test_unusable_inputs_are_refused(bend, tmp_path):
    dry = scenes.write_raster(tmp_path / "dry.tif", -scenes.read_raster(bend.depth), METRES)
    away = scenes.write_raster(tmp_path / "away.tif", bend.heights, (4e5, 1, 0, 5e6, 0, -1))
    for options, message in (
        ({}, "either as a depth"),
        ({"depth": dry}, "no bank"),
        ({"depth": away}, "does not overlap"),
    ):
        with pytest.raises(core.SubstrateError, match=message):
            bands(bend.dem, tmp_path, **options)
    dataset = gdal.Open(str(dry), gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType("fathom")
    del dataset
    with pytest.raises(core.SubstrateError, match="unknown unit"):
        bands(dry, tmp_path, depth=bend.depth)


def test_the_real_reach_agrees_with_its_own_detrending(tmp_path, log):
    reach = scenes.shared("data/lidar-reach")
    bands(reach / "dem.tif", tmp_path, depth=reach / "h001000.tif", feedback=log)
    assert lidar.detrending_error(tmp_path / "t.tif", reach) < 0.2
    assert "HEIGHT_UNIT" in log.warned


def test_a_mask_is_no_depth_and_scattered_plants_are_no_vegetation(bend, tmp_path):
    mask = scenes.write_raster(tmp_path / "m.tif", np.uint8(255) * (bend.above_water < 0), METRES)
    weeds = (np.random.default_rng(0).random((1200, 1200)) < 0.05).astype("u1")
    plants = scenes.write_raster(tmp_path / "v.tif", weeds, (scenes.WEST, 0.25, 0, scenes.NORTH, 0, -0.25))
    found = bands(bend.dem, tmp_path, depth=mask, vegetation=plants)["detrended_elevation"]
    assert np.median(np.abs(found - bend.above_water)) < 0.05
    levels = scenes.write_raster(tmp_path / "l.tif", bend.heights * (bend.above_water < 0), METRES)
    with pytest.raises(core.SubstrateError, match="not elevations of the water"):
        bands(bend.dem, tmp_path, depth=levels)


def test_water_for_only_part_of_the_reach_is_said(tmp_path, log):
    y, x = np.indices((60, 300)) + 0.5
    dem = scenes.write_raster(tmp_path / "d.tif", (x / 100 + np.abs(y - 30) / 10).astype("f4"), METRES)
    bands(
        dem,
        tmp_path,
        wetted_area=scenes.write_layer(tmp_path / "w.gpkg", [(scenes.box(0, 25, 100, 35), "")]),
        feedback=log,
    )
    assert "beyond the ends of the water" in log.warned
