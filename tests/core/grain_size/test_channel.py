import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal, ogr
from scenes import NORTH, WEST

from substrate_mapper import core
from substrate_mapper.core.channel import slices
from substrate_mapper.core.channel.centreline import Centreline
from substrate_mapper.core.channel.links import links, outliers
from substrate_mapper.core.running.progress import SILENT

METRES = (WEST, 1, 0, NORTH, 0, -1)
Y, X = np.indices((120, 400)) + 0.5
EAST = core.CentrelineSettings(core.Flow.EAST)


def meander(x):
    return 60 + 25 * np.sin(x / 25)


def channel():
    """16 m wide, with a thin tributary that is longer than the channel above it, a boulder and a bridge."""
    x = np.arange(-20, 420, 0.5)
    across = Centreline(np.column_stack([x, meander(x)])).locate(np.column_stack([X.ravel(), Y.ravel()])).across
    wet = np.abs(across.reshape(X.shape)) < 8
    wet[5:80, 38:41] = True
    wet[5:8, 38:200] = True
    wet[83:86, 196:199] = False
    wet[:, 300:306] = False
    return wet


def points_of(layer):
    points = np.array(ogr.CreateGeometryFromWkb(layer.geometries[0]).GetPoints())
    return points[:, 0] - WEST, NORTH - points[:, 1]


def line_layer(folder, *lines, crs=scenes.CRS):
    texts = [",".join(f"{WEST + x} {NORTH - y}" for x, y in line) for line in lines]
    (folder / "l.gpkg").unlink(missing_ok=True)
    return scenes.write_layer(folder / "l.gpkg", [(f"LINESTRING({text})", "a") for text in texts], crs=crs)


def values(folder, array, transform=METRES, crs=scenes.CRS):
    return scenes.write_raster(folder / "v.tif", array.astype("f4"), transform, crs)


@given(st.floats(0.05, 3.09), st.floats(-15, 15))
def test_coordinates_on_a_circle_are_its_arc_and_radius(angle, offset):
    turn = np.linspace(0, np.pi, 2000)
    line = Centreline(20 * np.column_stack([np.cos(turn), np.sin(turn)]))
    found = line.locate((20 + offset) * np.array([[np.cos(angle), np.sin(angle)]]))
    assert (found.along[0], found.across[0]) == pytest.approx((20 * angle, -offset), abs=0.05)
    assert found.heading[0] == pytest.approx([-np.sin(angle), np.cos(angle)], abs=0.01)


def test_the_centreline_follows_the_main_channel_from_end_to_end(tmp_path, log):
    line = core.centreline(values(tmp_path, 0.7 * channel()), tmp_path / "l.gpkg", settings=EAST, feedback=log)
    x, y = points_of(line)
    assert (x[0], x[-1]) == pytest.approx((0, 400), abs=1.5)
    assert np.abs(y - meander(x)).max() < 4
    assert np.median(np.abs(y - meander(x))) < 0.7
    assert line.columns["width"][0] == pytest.approx(16, abs=2)
    assert not log.warnings
    core.centreline(tmp_path / "v.tif", settings=core.CentrelineSettings(core.Flow.EAST, max_gap=0), feedback=log)
    assert "in pieces" in log.warned


def test_the_flow_comes_from_the_compass_or_the_elevations(tmp_path):
    strip = scenes.write_layer(tmp_path / "c.gpkg", [(scenes.box(10, 50, 390, 70), "")])
    x, y = points_of(core.centreline(None, polygons=strip, dem=values(tmp_path, X / 100)))
    assert (x[0], x[-1], *y[[0, -1]]) == pytest.approx((390, 10, 60, 60), abs=1.5)
    for settings, message in ((core.CentrelineSettings(), "which way"), (core.CentrelineSettings(3), "Neither end")):
        with pytest.raises(core.SubstrateError, match=message):
            core.centreline(None, polygons=strip, settings=settings)
    for mask, message in ((0 * X, "no water"), (np.hypot(X - 60, Y - 60) < 30, "as wide as it is long")):
        with pytest.raises(core.SubstrateError, match=message):
            core.centreline(values(tmp_path, mask), settings=EAST)


@pytest.mark.parametrize("grouped", [False, True])
def test_slices_hold_numpys_quartiles_and_gaps_stay_gaps(tmp_path, monkeypatch, grouped):
    monkeypatch.setattr(slices, "_EXACT_UP_TO", 0 if grouped else 10**9)
    data = np.random.default_rng(0).lognormal(4, 0.5, (40, 400)).astype("f4")
    data[:, 160:240] = np.nan
    raster = values(tmp_path, data, (WEST, 0.25, 0, NORTH, 0, -0.25))
    core.long_profile(raster, line_layer(tmp_path, [(0, 5), (90, 5)]), tmp_path / "p.gpkg", table=tmp_path / "p.csv")
    rows = scenes.read_rows(tmp_path / "p.gpkg")
    assert [(row["distance"], row["count"]) for row in rows] == [
        (10, 3200),
        (30, 3200),
        (50, 0),
        (70, 3200),
        (85, 1600),
    ]
    assert [rows[1][name] for name in ("q25", "median", "q75")] == pytest.approx(
        np.percentile(data[:, 80:160], (25, 50, 75))
    )
    assert rows[2]["median"] is None
    assert scenes.metres(rows[3]["geometry"]) == pytest.approx((70, 5))
    assert len((tmp_path / "p.csv").read_text().splitlines()) == 6


def test_a_hairpin_counts_each_cell_once_on_its_own_limb(tmp_path):
    turn = np.linspace(-np.pi / 2, np.pi / 2, 60)
    line = [(0, 50), *zip(100 + 10 * np.cos(turn), 60 + 10 * np.sin(turn)), (0, 70)]
    inside = (np.abs(Y - 60) < 18) & (X < 118)
    raster = values(tmp_path, np.where(inside, np.where(Y < 60, 10, 90), np.nan))
    profile = core.long_profile(raster, line_layer(tmp_path, line)).profile
    assert profile.counts.sum() == inside.sum()
    assert profile.quartiles[:5].tolist() == [[10] * 3] * 5
    assert profile.quartiles[6:].tolist() == [[90] * 3] * 6
    near = core.long_profile(raster, line_layer(tmp_path, line), settings=core.ProfileSettings(max_distance=3))
    assert near.profile.counts[0] == 20 * 6


def test_feet_other_crss_and_joined_pieces_give_metres(tmp_path):
    raster = values(tmp_path, X, (6_500_000, 1, 0, 2_200_000, 0, -1), "EPSG:6418")
    pieces = ["6500000 2199940,6500100 2199940", "6500150 2199940,6500100 2199940", "6500150 2199940,6500400 2199940"]
    feet = scenes.write_layer(
        tmp_path / "f.gpkg", [(f"LINESTRING({text})", "") for text in pieces[::-1]], crs="EPSG:6418"
    )
    gdal.VectorTranslate(str(tmp_path / "d.gpkg"), str(feet), dstSRS="EPSG:4326")
    profile = core.long_profile(raster, tmp_path / "d.gpkg").profile
    assert profile.quartiles[:, 1] * 0.3048 == pytest.approx(profile.distances, abs=0.3)
    assert profile.edges[-1] == pytest.approx(121.92, abs=0.01)
    back = core.long_profile(raster, feet, settings=core.ProfileSettings(reverse=True)).profile
    assert back.quartiles[0, 1] == pytest.approx(400 - 10 / 0.3048, abs=1)


def test_a_map_gives_class_shares(site, tmp_path):
    line = line_layer(tmp_path, [(0, 9), (30, 9)])
    settings = core.ProfileSettings(15)
    outputs = {"report": tmp_path / "r.html", "plot": tmp_path / "p.svg"}
    columns = core.long_profile(site.map, line, settings=settings, **outputs).points.columns
    assert columns["share_dry_cobble"] == pytest.approx([1 / 3, 1 / 3])
    assert (columns["dominant"], columns["median"]) == (["Dry sand", "Wet sand"], [None, None])
    assert "<svg" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([[(0, 5), (40, 5)], [(47, 5), (90, 5)]], "2 pieces .* 7 m away"),
        ([[(0, 5), (40, 5)], [(40, 5), (90, 5)], [(40, 5), (40, 50)]], "branches"),
        ([[(0, 900), (90, 900)]], "lies off the map"),
        ([[(3, 3), (3, 3)]], "holds no line"),
    ],
)
def test_unusable_centrelines_are_refused(tmp_path, lines, message):
    with pytest.raises(core.SubstrateError, match=message):
        core.long_profile(values(tmp_path, X), line_layer(tmp_path, *lines))


@given(st.integers(0, 999), st.integers(8, 32))
def test_a_step_is_a_break_a_spike_is_an_outlier_and_a_trend_is_neither(seed, step):
    x = np.arange(40.0)
    trend = 5 - 0.03 * x + np.random.default_rng(seed).uniform(-0.08, 0.08, 40)
    assert len(links(x, trend, np.log(1.25), SILENT)) == 1
    stepped = trend + 0.8 * (x >= step)
    assert [link.first for link in links(x, stepped, np.log(1.25), SILENT)] == [0, step]
    stepped[3] += 1
    assert np.flatnonzero(outliers(stepped)).tolist() == [3]


def test_a_pool_upstream_or_a_pond_does_not_mislead_the_line(tmp_path):
    wet = (np.abs(Y - 20) < 8) | (np.hypot(X - 200, Y - 55) < 30)
    dem = scenes.write_raster(tmp_path / "d.tif", (X / 500 - 3 * (np.abs(Y - 20) < 6) * (X > 250)).astype("f4"), METRES)
    x, y = points_of(core.centreline(values(tmp_path, wet), dem=dem))
    assert (x[0], x[-1], y[0], y[-1]) == pytest.approx((400, 0, 20, 20), abs=2)


def test_stray_cells_make_no_break_and_undeclared_no_data_no_median(tmp_path):
    data = np.where(X < 280, 50, -9999)
    data[60, 290::20] = 200
    profile = core.long_profile(values(tmp_path, data), line_layer(tmp_path, [(0, 60), (400, 60)])).profile
    assert (profile.breaks, profile.counts[-1], profile.quartiles[-1, 1]) == ([], 1, 200)
