"""Photo-sieving from pixels to plots, on simulated close-ups of known stones and on the Kander."""

import cv2
import numpy as np
import pytest
import scenes
import sieving
from scipy.spatial import KDTree

from substrate_mapper import core
from substrate_mapper.core.demo import close_up
from substrate_mapper.core.features.shipped.shipped_network import ShippedNetwork
from substrate_mapper.core.gis.tables.layer import new_layer
from substrate_mapper.core.gis.vectors.wkb import middles, polygon_wkb
from substrate_mapper.core.stones.outlining import outline, stone_maps
from substrate_mapper.core.stones.outlining.search import WEIGHTS_ID
from substrate_mapper.core.workflows.grain_size import measure_stones as step

SCALED = core.ImagerySettings(pixel_size=0.0015)


def only_row(plots):
    return {name: value for name, (value,) in plots.columns.items()}


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A whole close-up, with its rule."""
    folder = tmp_path_factory.mktemp("sieved")
    rgb, truth = sieving.bed(60, 2, 768, 1024)
    path = sieving.write_photograph(folder / "bar.jpg", rgb)
    return core.measure_stones(path, folder / "s.gpkg", report=folder / "r.html", imagery=SCALED), truth, folder


def test_a_poorly_sorted_bed_is_outlined_and_sized(measured):
    result, truth, _ = measured
    assert sieving.score(sieving.numbered(result.stones.geometries, truth.shape), truth).f1 > 0.85
    plot = only_row(result.plots)
    true = sieving.Grains.of(truth)
    for level in (16, 50, 84):
        assert plot[f"d{level}_low"] < 1.5 * true.percentile(level) < plot[f"d{level}_high"]
    assert plot["d50"] == pytest.approx(1.5 * true.percentile(), rel=0.08)
    assert plot["d50_by_number"] == pytest.approx(1.5 * np.median(true.b[true.b * 1.5 >= 16]), rel=0.1)
    assert (plot["counted"], plot["number_from_mm"], plot["smallest_mm"]) == ("by area", 16, 9)
    assert plot["finer_share"] == pytest.approx((truth == 0).mean(), abs=0.08)
    assert plot["area_m2"] == pytest.approx(truth.size * 1.5**2 / 1e6, rel=1e-3)
    assert sum(value for name, value in plot.items() if name.endswith(" mm")) == pytest.approx(100, abs=0.1)


def test_the_file_has_every_stone_and_says_which_are_cut(measured):
    result, truth, folder = measured
    rows = scenes.read_rows(folder / "s.gpkg")
    assert [row["stone_id"] for row in rows] == list(range(1, result.count + 1))
    assert {row["plot"] for row in rows} == {"bar"}
    assert all(row["geometry"].IsValid() and row["a_mm"] >= row["b_mm"] > 0 for row in rows)
    west, east, south, north = np.array([row["geometry"].GetEnvelope() for row in rows]).T
    room = np.min([west, truth.shape[1] - east, -north, truth.shape[0] + south], axis=0)
    cut = np.array([row["cut"] for row in rows], bool)
    assert not cut[room > 12].any()
    assert cut[room < 0.5].mean() > 0.8


def test_a_rule_is_no_stone(measured):
    result, truth, _ = measured
    (left, row), (right, _) = close_up.RULE_ENDS
    found = sieving.numbered(result.stones.geometries, truth.shape)
    on_the_rule = np.bincount(found[row - 5 : row + 6, left:right].ravel(), minlength=found.max() + 1)
    assert (on_the_rule[1:] > 0.6 * np.bincount(found.ravel())[1:]).sum() <= 1


def test_the_report_has_the_curves_the_outlines_and_the_method(measured):
    result, _, folder = measured
    page = (folder / "r.html").read_text("utf-8")
    assert (page.count("data:image/png"), page.count("data:image/jpeg")) == (1, 1)
    assert f"D50 is {only_row(result.plots)['d50']:.0f} mm" in page
    assert "weights outlines-1" in page


@pytest.mark.once
def test_stones_of_6_and_of_400_pixels_are_found_in_one_picture(tmp_path):
    rgb, truth = (np.array(one) for one in sieving.bed(18, 3, 680, 1024))
    large, numbers = sieving.bed(150, 3, 680, 1024)
    grains = sieving.Grains.of(numbers)
    inner = ~np.isin(grains.numbers, np.r_[numbers[[0, -1]].ravel(), numbers[:, [0, -1]].ravel()])
    chosen = np.argmax(grains.b * inner)
    mask = numbers == grains.numbers[chosen]
    zoom = 400 / grains.b[chosen]
    turn = np.c_[zoom * np.eye(2), (512, 340) - zoom * np.argwhere(mask).mean(axis=0)[::-1]]
    boulder = cv2.warpAffine(mask.astype("f4"), turn, (1024, 680)) > 0.5
    rgb[cv2.dilate(boulder.view("u1"), np.ones((13, 13))) > 0] //= 2
    rgb[boulder] = cv2.warpAffine(large, turn, (1024, 680))[boulder]
    truth[boulder] = truth.max() + 1
    result = core.measure_stones(sieving.write_photograph(tmp_path / "a.png", rgb))
    hits, true, _ = sieving.matches(sieving.numbered(result.stones.geometries, truth.shape), truth)
    assert hits[true.b > 350].any(axis=1).tolist() == [True]
    assert hits[(true.b >= 6) & (true.b < 8)].any(axis=1).mean() > 0.5


@pytest.mark.once
def test_no_stone_is_cut_or_doubled_where_blocks_and_tiles_meet(measured, tmp_path, monkeypatch):
    """The same ground in one block, and shifted so that four blocks, jobs and tiles meet in its middle."""
    alone, truth, folder = measured
    rgba = np.zeros((768 + 512, 1024 + 512, 4), np.uint8)
    rgba[512:, 512:] = np.dstack([cv2.imread(str(folder / "bar.jpg"))[..., ::-1], np.full(truth.shape, 255)])
    path = sieving.write_orthophoto(tmp_path / "o.tif", rgba)
    monkeypatch.setattr(outline, "_TILE", 1024)
    monkeypatch.setattr(step, "_MOST_KEPT", 100)
    result = core.measure_stones(path, tmp_path / "s.gpkg", compute=core.ComputeSettings(2, 1024))
    assert result.stones is None
    shapes = [bytes(row["geometry"].ExportToWkb()) for row in scenes.read_rows(tmp_path / "s.gpkg")]
    assert len(shapes) == result.count
    moved = (scenes.WEST + 512 * 0.0015, 0.0015, 0, scenes.NORTH - 512 * 0.0015, 0, -0.0015)
    found = sieving.numbered(shapes, truth.shape, moved)
    hits, before, _ = sieving.matches(found, sieving.numbered(alone.stones.geometries, truth.shape))
    first = sieving.numbered(alone.stones.geometries, truth.shape)
    on_seams = np.isin(before.numbers, np.r_[first[512], first[:, 512]]) & (before.b > 10)
    assert on_seams.sum() > 30
    assert hits[on_seams].any(axis=1).mean() > 0.95
    assert not KDTree(middles(shapes)).query_pairs(2 * 0.0015)
    assert only_row(result.plots)["area_m2"] == only_row(alone.plots)["area_m2"]


@pytest.mark.once
def test_threads_and_tile_size_change_nothing(tmp_path):
    path = sieving.write_orthophoto(
        tmp_path / "o.tif", np.hstack([sieving.bed(height=160, width=1024)[0]] * 2)[:, :1300]
    )
    first, second = (core.measure_stones(path, compute=core.ComputeSettings(*how)) for how in ((1, 4096), (2, 512)))
    assert first.count > 200
    assert first.stones.geometries == second.stones.geometries


@pytest.mark.once
def test_reading_a_long_side_in_halves_leaves_no_seam(monkeypatch):
    rgb = sieving.bed(height=96, width=976)[0]
    arguments = ShippedNetwork(WEIGHTS_ID), rgb, np.ones(rgb.shape[:2], bool)
    in_halves = stone_maps.read_maps(*arguments)
    monkeypatch.setattr(stone_maps, "_READ_WHOLE", 1000)
    assert np.abs(in_halves.depth - stone_maps.read_maps(*arguments).depth).max() < 0.1


def test_each_polygon_is_a_plot_and_abutting_plots_share_no_stone(tmp_path, log):
    path = sieving.write_orthophoto(tmp_path / "o.tif", sieving.bed()[0])
    boxes = [scenes.box(0, 0, 0.4, 0.9), scenes.box(0.4, 0, 0.9, 0.9), scenes.box(5, 5, 6, 6)]
    area = scenes.write_layer(tmp_path / "a.gpkg", list(zip(boxes, ("west", "east", "away"))), ["plot"])
    result = core.measure_stones(path, area=area, feedback=log)
    whole = core.measure_stones(path)
    assert result.plots.column("plot") == ["west", "east"]
    assert sum(result.plots.column("stones")) == result.count == whole.count
    assert sum(result.plots.column("area_m2")) == pytest.approx(whole.plots.column("area_m2")[0], rel=1e-3)
    eastings = middles(result.stones.geometries)[:, 0] - scenes.WEST
    clear = np.abs(eastings - 0.4) > 0.02
    assert (np.array(result.stones.column("plot"))[clear] == np.where(eastings < 0.4, "west", "east")[clear]).all()
    assert any("away" in warning for warning in log.warnings)


def test_a_photograph_with_no_scale_gets_pixels_and_no_millimetres(tmp_path, log):
    rgb, truth = sieving.bed()
    result = core.measure_stones(sieving.write_photograph(tmp_path / "a.jpg", rgb), feedback=log)
    plot = only_row(result.plots)
    assert plot["d50_px"] == pytest.approx(sieving.Grains.of(truth).percentile(), rel=0.1)
    assert {plot["d50"], plot["smallest_mm"], plot["32-45 mm"], *result.stones.column("b_mm")} == {None}
    assert any("no scale, so its sizes are in pixels" in warning for warning in log.warnings)


@pytest.mark.parametrize("kind", ["flat", "sand", "ripples", "one pixel"])
def test_a_picture_without_stones_gives_an_empty_layer(tmp_path, log, kind):
    rng = np.random.default_rng(0)
    grains = cv2.GaussianBlur(rng.normal(0, 0.25, (300, 400)), (0, 0), 0.7)
    waves = 0.15 * np.sin(np.arange(400) / 9 + np.sin(np.arange(300) / 40)[:, None])
    tone = {"flat": 0 * grains, "sand": grains, "ripples": grains + waves, "one pixel": grains[:1, :1]}[kind]
    path = sieving.write_photograph(
        tmp_path / "a.png", (np.exp(tone)[..., None] * (160, 145, 120)).clip(0, 255).astype("u1")
    )
    result = core.measure_stones(path, tmp_path / "s.gpkg", report=tmp_path / "r.html", imagery=SCALED, feedback=log)
    assert scenes.read_rows(tmp_path / "s.gpkg") == []
    assert (only_row(result.plots)["d50"], only_row(result.plots)["finer_share"]) == (None, 1)
    assert [warning[:30] for warning in log.warnings] == ["No stones were found in 'a'. A"]


@pytest.mark.once
def test_the_kander_is_far_coarser_by_area_than_its_field_count_by_number():
    path = scenes.shared("data/kander/K1_C2_385.jpg")
    plot = only_row(core.measure_stones(path, imagery=SCALED).plots)
    assert plot["d50_by_number"] == pytest.approx(27, rel=0.15)
    assert 2 * 27 < plot["d50"] < 90


def test_direction_is_a_bearing_on_a_turned_orthophoto(tmp_path):
    turned = (scenes.WEST, 0, 0.002, scenes.NORTH, 0.002, 0)
    path = scenes.write_raster(tmp_path / "o.tif", np.full((3, 200, 200), 99, "u1"), turned)
    along, across = np.array([(0.5, 0.75**0.5), (0.75**0.5, -0.5)])
    ring = [
        (scenes.WEST + 0.2, scenes.NORTH + 0.2) + a * along + b * across
        for a, b in ((0, 0), (0.09, 0), (0.09, 0.03), (0, 0.03))
    ]
    drawn = new_layer({"id": [1]}, [polygon_wkb(np.array(ring))], "Polygon", scenes.reference(scenes.CRS).ExportToWkt())
    stones = core.measure_stones(path, stones=drawn).stones
    assert (stones.column("direction"), stones.column("b_mm")) == ([30], [pytest.approx(30 * 2 / 3**0.5, abs=0.01)])
