"""Water polygons and a depth raster overrule the screening."""

import numpy as np
import pytest
import scenes
import stones
from scenes import read_raster

from substrate_mapper import core

BUILT_IN = core.GrainPreset.BUILT_IN
SOUTH = [[row >= 2] * 9 for row in range(4)]


@pytest.fixture
def bar(tmp_path):
    return stones.write_bar(tmp_path / "bar.tif", stones.bar()[..., 150:])


def polygons(folder, *box):
    return scenes.write_layer(folder / "water.gpkg", [(scenes.box(*box), "")])


def depths(folder, *by_row):
    values = np.float32(by_row)[:, None].repeat(9, 1)
    return scenes.write_raster(folder / "depth.tif", values, (scenes.WEST, 1, 0, scenes.NORTH, 0, -1), no_data=-9999)


def wet(photo, calibration=BUILT_IN, **options):
    core.grain_size(photo, None, calibration, photo.with_name("d.tif"), flags=photo.with_name("f.tif"), **options)
    assert np.isfinite(read_raster(photo.with_name("d.tif"))).all()
    return (read_raster(photo.with_name("f.tif")) & 8 > 0).tolist()


def test_a_bed_that_looks_dry_is_wet_where_the_user_says_so(bar, tmp_path, log):
    assert not np.any(wet(bar))
    assert wet(bar, water=polygons(tmp_path, 0, 2, 9, 4), feedback=log) == SOUTH
    assert wet(bar, depth=depths(tmp_path, -9999, -0.2, 0.2, 0.4)) == SOUTH
    assert "looks like water" not in log.warned


def test_a_bed_that_looks_wet_is_dry_outside_the_polygons_and_the_user_is_told(tmp_path, log):
    green = (stones.bar()[..., 150:] * np.reshape([0.5, 0.72, 0.6], (3, 1, 1))).astype("u1")
    photo = stones.write_bar(tmp_path / "o.tif", green)
    assert np.all(wet(photo))
    assert wet(photo, water=polygons(tmp_path, 0, 2, 9, 4), feedback=log) == SOUTH
    assert "% of what looks like water is outside" in log.warned
    # Where a depth raster has no value, it says nothing.
    assert np.all(wet(photo, depth=depths(tmp_path, -9999, -9999, 0.2, 0.4)))


@pytest.mark.parametrize("method", core.ZoneMethod)
def test_the_zones_follow_the_water_and_then_the_corrections(bar, tmp_path, method):
    tree = scenes.write_layer(tmp_path / "tree.gpkg", [(scenes.box(0, 3, 1, 4), "vegetation")], ["zone"])
    known = {"water": polygons(tmp_path, 0, 2, 9, 4), "overrides": tree}
    core.channel_zones(bar, tmp_path / "z.tif", **known, settings=core.ZoneSettings(0.5, method=method))
    expected = np.where(SOUTH, 2, 1)
    expected[3, 0] = 4
    assert np.array_equal(read_raster(tmp_path / "z.tif"), expected.repeat(2, 0).repeat(2, 1))


def test_plots_are_wet_where_the_user_says_so(bar, tmp_path):
    rows = [(scenes.point(3 * n + 1.5, y), size) for y in (0.5, 3.5) for n, size in enumerate(stones.STRIPS[1:])]
    plots = scenes.write_layer(tmp_path / "p.gpkg", [(place, float(size)) for place, size in rows], ["d50"])
    options = {
        "water": polygons(tmp_path, 0, 2, 9, 4),
        "settings": core.GrainCalibrationSettings(core.GrainForm.BUILT_IN),
    }
    assert core.calibrate_grain_size(bar, None, plots, "d50", tmp_path / "c.json", **options).calibration.wet_plots == 3


def test_water_that_cannot_serve_is_refused(bar, tmp_path):
    zones = stones.write_zones(tmp_path / "z.tif")
    with pytest.raises(core.SubstrateError, match="Empty WATER or ZONES"):
        core.grain_size(bar, zones, BUILT_IN, tmp_path / "d.tif", water=polygons(tmp_path, 0, 2, 9, 4))
    (tmp_path / "water.gpkg").unlink()
    with pytest.raises(core.SubstrateError, match="No polygon of the water layer overlaps"):
        wet(bar, water=polygons(tmp_path, 100, 2, 109, 4))
    with pytest.raises(core.SubstrateError, match="not elevations"):
        wet(bar, depth=depths(tmp_path, 210, 211, 212, 213))
    assert not (tmp_path / "d.tif").exists()
