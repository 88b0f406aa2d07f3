import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from osgeo import osr
from scenes import CRS, read_raster

from substrate_mapper import core

SONAR = core.SonarSettings(210, 30, -100, 60, 80, 1, 1.5, 1480, cell_size=1)
STRENGTH = -25


def tilted_bed(gradient=(0.05, 0.15), heading=30):
    """Rows of x, y, depth, level, range, angle and heading over a uniform Lambertian plane.

    The footprint is measured by casting the rays at the edges of the beam, and not by the formulas under test.
    """
    turn = np.radians(heading)
    normal = np.array([*np.negative(gradient), 1])
    ahead = np.array([np.sin(turn), np.cos(turn), 0])
    starboard = np.array([np.cos(turn), -np.sin(turn), 0])
    travelled, angle = (
        grid.ravel() for grid in np.meshgrid(np.arange(0, 20, 0.4), np.radians(np.arange(-55, 56)), indexing="ij")
    )
    boat = travelled[:, None] * ahead

    def hit(across, along=0.0):
        ray = np.outer(np.sin(across), starboard) + np.outer(np.cos(across), (0, 0, -1)) + along * ahead
        return boat + ray * ((-15 - boat @ normal) / (ray @ normal))[:, None]

    bed = hit(angle)
    tiny = 1e-6
    distance = np.linalg.norm(bed - boat, axis=1)
    area_a_radian = np.linalg.norm(np.cross(hit(angle + tiny) - bed, hit(angle, tiny) - bed), axis=1) / tiny**2
    metres_a_radian = np.abs(np.linalg.norm(hit(angle + tiny) - boat, axis=1) - distance) / tiny
    across = np.minimum(np.radians(1.5), 1480 * 80e-6 / 2 / np.maximum(metres_a_radian, 1e-9))
    facing = (boat - bed) @ normal / distance / np.linalg.norm(normal)
    echo = 10 ** (STRENGTH / 10) * facing**2 * area_a_radian * np.radians(1) * across / distance**4
    level = 210 + 30 - 100 + 10 * np.log10(echo) - 2 * 0.06 * distance
    places = bed[:, :2] + (scenes.WEST, scenes.NORTH)
    return np.column_stack([places, -bed[:, 2], level, distance, np.degrees(angle), np.full(len(bed), heading)])


def corrected(folder, rows, sonar=SONAR, crs=CRS, header="x,y,depth,level,range,angle,heading", **reading):
    np.savetxt(folder / "s.csv", rows, "%.9f", ",", header=header, comments="")
    options = {"bathymetry": folder / "z.tif", "reading": core.SoundingSettings(**reading), "settings": sonar}
    core.correct_backscatter(folder / "s.csv", crs, folder / "b.tif", **options)
    found = read_raster(folder / "b.tif")
    return found[np.isfinite(found)]


@given(st.floats(-0.15, 0.15), st.floats(-0.15, 0.15), st.integers(0, 359))
def test_a_tilted_uniform_bed_comes_out_uniform(tmp_path_factory, east, north, heading):
    found = corrected(tmp_path_factory.mktemp("bed"), tilted_bed((east, north), heading)[:2220])
    assert np.percentile(np.abs(found - STRENGTH), 98) < 0.15


def test_the_slope_matters_and_the_bathymetry_is_the_plane(tmp_path):
    level = core.SonarSettings(210, 30, -100, 60, 80, 1, 1.5, 1480, correct_slope=False, cell_size=1)
    assert np.ptp(corrected(tmp_path, tilted_bed(), level)) > 1.2
    heights = read_raster(tmp_path / "z.tif")
    assert np.nanmedian(np.diff(heights, axis=1)) == pytest.approx(0.05, abs=0.01)
    assert np.nanmedian(-np.diff(heights, axis=0)) == pytest.approx(0.15, abs=0.01)
    assert np.nanmax(heights) < 0


def test_the_surveys_own_angular_response_flattens_any_law(tmp_path):
    rows = tilted_bed((0, 0))
    rows[:, 3] += 12 * np.exp(-((rows[:, 5] / 20) ** 2))
    own = core.SonarSettings(210, 30, -100, 60, 80, 1, 1.5, 1480, core.AngularResponse.FROM_SURVEY, cell_size=1)
    assert corrected(tmp_path, rows, own) == pytest.approx(STRENGTH - 3, abs=0.3)


def test_other_exports_give_the_same_grid(tmp_path):
    rows = tilted_bed()
    expected = corrected(tmp_path, rows)
    shuffled = np.random.default_rng(0).permutation(rows)
    assert corrected(tmp_path, shuffled, heading="heading") == pytest.approx(expected, abs=0.05)
    linear = rows * (1, 1, -1, 1, 1, -1, 1)
    linear[:, 3] = 10 ** (rows[:, 3] / 20)
    assert corrected(tmp_path, linear, depth_is_negative=True, level_unit=1) == pytest.approx(expected, abs=0.02)
    to_degrees = osr.CoordinateTransformation(scenes.reference(CRS), scenes.reference("EPSG:4326"))
    degrees = np.column_stack([np.array(to_degrees.TransformPoints(rows[:, :2].tolist()))[:, :2], rows[:, 2:]])
    assert np.median(corrected(tmp_path, degrees, crs="EPSG:4326")) == pytest.approx(STRENGTH, abs=0.05)

    lines = [";".join(f"{value:.6f}" for value in row[::-1]).replace(".", ",") for row in rows]
    (tmp_path / "s.txt").write_text("\r\n".join(["Survey 12", *lines, ";;;;;;", "1;2;3;NA;5;6;7"]), "utf-16")
    core.correct_backscatter(
        tmp_path / "s.txt", CRS, tmp_path / "b.tif", reading=core.SoundingSettings(*"765432"), settings=SONAR
    )
    assert np.nanmean(read_raster(tmp_path / "b.tif")) == pytest.approx(expected.mean(), abs=0.01)


def test_elevations_above_a_datum_keep_the_bed_upright(tmp_path):
    rows = tilted_bed()
    expected = corrected(tmp_path, rows)
    heights = read_raster(tmp_path / "z.tif")
    rows[:, 2] = 850 - rows[:, 2]
    assert corrected(tmp_path, rows, depth_is_negative=True) == pytest.approx(expected, abs=0.02)
    np.testing.assert_allclose(read_raster(tmp_path / "z.tif"), heights + 850, atol=1e-3)


@pytest.mark.parametrize(("column", "value"), [(2, -9999), (3, -9999), (3, -1000), (4, 9999), (6, -999)])
def test_rows_that_hold_a_mark_for_no_value_are_left_out(tmp_path, column, value):
    rows = tilted_bed()
    expected = corrected(tmp_path, np.delete(rows, np.s_[::173], axis=0), heading="heading")
    rows[::173, column] = value
    assert np.array_equal(corrected(tmp_path, rows, heading="heading"), expected)


def test_mistakes_are_named(tmp_path):
    rows = tilted_bed()
    linear = rows.copy()
    stray = rows.copy()
    linear[:, 3] = 10 ** (rows[:, 3] / 10)
    stray[7, :2] = 0
    for table, options, message in (
        (linear, {}, "linear values and not decibels"),
        (rows * (1, 1, -1, 1, 1, 1, 1), {}, "depths are negative"),
        (rows, {"depth_is_negative": True}, "depths are positive"),
        (rows * (1, 1, -1, 1, 1, 1, 1) + (0, 0, 30, 0, 0, 0, 0), {}, "or elevations"),
        (rows * (1, 1, 1, 1, 1, np.pi / 180, 1), {}, "radians"),
        (np.column_stack([rows[:, :5], 90 - np.abs(rows[:, 5]), rows[:, 6]]), {}, "from the horizontal"),
        (rows * (1, 1, 1, 1, 1, -1, 1), {"heading": "heading"}, "not to starboard"),
        (np.random.default_rng(0).permutation(rows), {}, "not in order of ping"),
        (stray, {}, "stray positions"),
        (rows, {"crs": "EPSG:4326"}, "no longitude and latitude"),
        (rows, {"level": "amplitude"}, "no row with all the columns"),
        (rows, {"header": "x,y,depth,level,range,angle"}, "Line 2 .* another number of columns"),
    ):
        with pytest.raises(core.SubstrateError, match=message):
            corrected(tmp_path, table, **options)


def test_the_demos_soundings_give_its_mosaic(site, tmp_path):
    core.correct_backscatter(site.sonar.soundings, CRS, tmp_path / "b.tif")
    assert np.nanmean(read_raster(tmp_path / "b.tif")) == pytest.approx(
        np.nanmean(read_raster(site.sonar.backscatter)), abs=1
    )
