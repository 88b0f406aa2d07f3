"""Rulers, frames, folders, corrected stones, and the plots on their way into other steps."""

import json

import cv2
import numpy as np
import pytest
import scenes
import sieving
import stones as bars
from lidar import write_table
from osgeo import gdal, osr
from scipy.spatial import KDTree

from substrate_mapper import core
from substrate_mapper.core.gis.vectors.wkb import middles
from substrate_mapper.core.stones.picture.photographs import SHEET_KEY

# Twelve stones of 40 pixels and four of 80, which cover more.
CIRCLES = [(30 + 50 * (n % 6), 30 + 50 * (n // 6), 40) for n in range(12)] + [(50 + 90 * n, 170, 80) for n in range(4)]
FRAME = [(10, 4), (390, 4), (390, 230), (10, 230)]
AARE = (7.4474, 46.948)
MAIPO = (-70.6483, -33.4569)


@pytest.fixture
def blank(tmp_path):
    return sieving.write_photograph(tmp_path / "in" / "a.jpg", np.full((240, 400, 3), 128, np.uint8))


def sized(picture, **more):
    return core.measure_stones(picture, stones=sieving.discs(CIRCLES), **more)


def test_two_clicks_on_a_ruler_give_the_scale_and_both_counts(blank):
    result = sized(blank, rulers=sieving.rulers([(20, 20), (260, 200)]), settings=core.StoneSettings(150))
    assert sorted(set(result.stones.column("b_mm"))) == [20, 40]
    plot = {name: values[0] for name, values in result.plots.columns.items()}
    assert (plot["d50"], plot["d50_by_number"], plot["pixel_mm"], plot["scaled_by"]) == (40, 20, 0.5, "ruler")
    assert (plot["16-22.6 mm"], plot["32-45 mm"]) == pytest.approx((300 / 7, 400 / 7), abs=0.01)
    assert plot["finer_share"] == pytest.approx(1 - 28 * np.pi * 20**2 / 400 / 240, abs=1e-3)


def test_a_frame_is_the_plot_and_takes_out_the_tilt(tmp_path):
    rgb, _ = sieving.bed(height=512, width=512)
    square = np.float32([(40, 40), (470, 40), (470, 470), (40, 470)])
    seen = np.float32([(130, 50), (500, 50), (600, 480), (30, 480)])
    tilted = cv2.warpPerspective(
        rgb, cv2.getPerspectiveTransform(square, seen), (640, 528), borderMode=cv2.BORDER_REFLECT
    )
    path = sieving.write_photograph(tmp_path / "a.jpg", tilted)
    result = core.measure_stones(path, rulers=sieving.rulers([*seen, seen[0]], length_mm=[430 * 1.5]))
    assert result.plots.column("area_m2") == [pytest.approx(0.645**2, rel=1e-3)]
    level = sieving.write_photograph(tmp_path / "level.jpg", rgb)
    wanted = core.measure_stones(level, rulers=sieving.rulers([*square, square[0]], length_mm=[430 * 1.5]))
    assert result.plots.column("stones") == pytest.approx(wanted.plots.column("stones"), rel=0.1)
    # The same stones measure the same on the far side, where the picture shrinks them, as on the near side.
    seen_at = middles(result.stones.geometries) * (1, -1)
    places = cv2.perspectiveTransform(seen_at[None], cv2.getPerspectiveTransform(seen, square))[0]
    gaps, twins = KDTree(middles(wanted.stones.geometries) * (1, -1)).query(places)
    ratios = np.array(result.stones.column("b_mm")) / np.array(wanted.stones.column("b_mm"))[twins]
    for side in (places[:, 1] < 180, places[:, 1] > 330):
        assert np.median(ratios[side & (gaps < 2)]) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("lines", "columns", "words"),
    [
        ([FRAME[:3]], {"length_mm": [500]}, "has 3 corners"),
        ([FRAME[:2]], {}, "length of the ruler 1 .* is unknown"),
        ([FRAME[:2]], {"length_mm": [1]}, "a metre is 1000"),
        ([[FRAME[n] for n in (0, 2, 1, 3)]], {"length_mm": [500]}, "crosses itself"),
        ([FRAME, FRAME], {"length_mm": [500, 500]}, "has 2 frames"),
        ([[(900, 900), (1200, 900)]], {"length_mm": [500]}, "lies on no photograph"),
        ([FRAME[:2]], {"length_mm": [500], "photo": ["b"]}, "rulers of the photograph 'b' do not lie on it"),
    ],
)
def test_a_ruler_that_cannot_be_right_is_refused(blank, lines, columns, words):
    with pytest.raises(core.SubstrateError, match=words):
        sized(blank, rulers=sieving.rulers(*lines, **columns))


@pytest.mark.parametrize(
    ("lines", "columns", "words"),
    [
        ([FRAME[:2], FRAME[1:3]], {"length_mm": [500, 500]}, "their mean is used"),
        ([[(10, 10), (50, 10)]], {"length_mm": [20]}, "only 40 pixels long"),
        ([FRAME], {"length_mm": [226], "width_mm": [380]}, "the length is the side that you clicked first"),
    ],
)
def test_a_doubtful_ruler_is_warned_of(blank, log, lines, columns, words):
    sized(blank, rulers=sieving.rulers(*lines, **columns), feedback=log)
    assert any(words in warning for warning in log.warnings)


def test_corrected_stones_keep_their_numbers_their_fields_and_their_scale(blank, tmp_path, log):
    first = sized(blank, imagery=core.ImagerySettings(pixel_size=0.0005)).stones
    edited = first.only([*range(1, 16), 15, 0])
    edited.geometries[-2:] = [*sieving.discs([(350, 60, 60)]).geometries, None]
    result = core.measure_stones(blank, tmp_path / "s.gpkg", stones=edited, feedback=log)
    rows = scenes.read_rows(tmp_path / "s.gpkg")
    assert [row["stone_id"] for row in rows] == [*range(2, 17), 17, 1]
    assert [row["b_mm"] for row in rows[-3:]] == [40, 30, None]
    assert {row["note"] for row in rows} == {"mine"}
    assert result.plots.column("stones") == [16]
    assert any("have no outline" in warning for warning in log.warnings)


def test_the_scale_of_a_tilted_photograph_is_not_guessed_from_its_stones(blank):
    tilted = sieving.rulers([(0, 0), (400, 0), (400, 240), (0, 290)], length_mm=[400], width_mm=[260])
    again = core.measure_stones(blank, stones=sized(blank, rulers=tilted).stones)
    assert again.plots.column("d50") == [None]


def test_stones_of_another_picture_are_refused(blank):
    with pytest.raises(core.SubstrateError, match="stones of the photograph 'b' do not lie on it"):
        core.measure_stones(blank, stones=sieving.discs(CIRCLES, photo=["b"] * 16))
    with pytest.raises(core.SubstrateError, match="No polygon of the STONES layer lies in a plot"):
        core.measure_stones(blank, stones=sieving.discs([(5000, 5000, 30)]))


def test_every_exif_orientation_is_upright_on_the_sheet(tmp_path):
    rgb = cv2.resize(np.random.default_rng(0).integers(0, 255, (3, 4, 3), np.uint8), (64, 48))
    for orientation in range(1, 9):
        sieving.write_photograph(tmp_path / "in" / f"{orientation}.jpg", rgb, orientation)
    core.measure_stones(None, folder=tmp_path / "in", sheet=tmp_path / "sheet.tif")
    sheet = gdal.Open(str(tmp_path / "sheet.tif"))
    photographs = json.loads(sheet.GetMetadataItem(SHEET_KEY))["photographs"]
    assert len(photographs) == 8
    for left, top, right, bottom in (photograph["window"] for photograph in photographs):
        found = np.frombuffer(sheet.ReadRaster(left, top, right - left, bottom - top), np.uint8).reshape(3, 48, 64)
        assert np.abs(found.transpose(1, 2, 0) - rgb.astype(int)).mean() < 6
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "sheet.tif"]


@pytest.fixture(scope="module")
def outing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outing")
    sieving.write_photograph(folder / "IMG_10.JPG", sieving.bed(25, 1, 256, 320)[0], 6, MAIPO)
    sieving.write_photograph(folder / "IMG_9.jpg", sieving.bed(45, 1, 256, 320)[0], 1, AARE)
    sieving.write_photograph(folder / "sand.png", np.full((60, 80, 3), 150, np.uint8))
    (folder / "notes.txt").write_text("windy")
    (folder / "IMG_11.HEIC").write_text("")
    return folder


def test_a_folder_is_one_run_placed_by_gps_and_its_sheet_serves_the_next(outing, tmp_path, log):
    sheet = tmp_path / "sheet.tif"
    scaled = core.ImagerySettings(pixel_size=0.0015)
    result = core.measure_stones(None, folder=outing, sheet=sheet, imagery=scaled, feedback=log)
    assert result.plots.column("plot") == ["IMG_9", "IMG_10", "sand"]
    assert middles(result.plots.geometries)[:2] == pytest.approx(np.array([AARE, MAIPO]), abs=1e-6)
    truth = [1.5 * sieving.Grains.of(sieving.bed(d50, 1, 256, 320)[1]).percentile() for d50 in (45, 25)]
    assert result.plots.column("d50")[:2] == pytest.approx(truth, rel=0.12)
    for words in ("can be metres off", "sand have no position", "IMG_11.HEIC cannot be read", "No stones were found"):
        assert any(words in warning for warning in log.warnings)
    again = core.measure_stones(core.RasterSource(sheet, crs=scenes.CRS), stones=result.stones)
    assert again.plots.column("d50")[:2] == pytest.approx(result.plots.column("d50")[:2], rel=2e-3)
    assert again.plots.geometries == result.plots.geometries

    gdal.Translate(str(tmp_path / "part.tif"), str(sheet), srcWin=[10, 10, 200, 200])
    with pytest.raises(core.SubstrateError, match="clipped or resampled"):
        core.measure_stones(tmp_path / "part.tif")


def test_a_table_names_places_and_scales_the_photographs(outing, tmp_path, log):
    rows = [
        ("C:\\DCIM\\img_10.jpg", "Riffle", 500100, 5100000, 3),
        ("IMG_9", "Bar", "", "", 1.5),
        ("gone", "X", 1, 2, 1),
    ]
    table = write_table(tmp_path / "t.csv", ("file", "plot", "x", "y", "pixel_mm"), rows)
    settings = core.StoneSettings(places_crs="EPSG:32632")
    plots = core.measure_stones(None, folder=outing, places=table, settings=settings, feedback=log).plots
    assert plots.column("plot") == ["Bar", "Riffle", "sand"]
    assert (plots.column("pixel_mm"), plots.column("placed_by")) == ([1.5, 3, None], ["camera GPS", "table", None])
    to_utm = osr.CoordinateTransformation(scenes.reference("EPSG:4326"), scenes.reference("EPSG:32632"))
    wanted = np.array([to_utm.TransformPoint(*AARE)[:2], (500100, 5100000)])
    assert middles(plots.geometries)[:2] == pytest.approx(wanted, abs=0.1)
    assert any("gone" in warning and "are not used" in warning for warning in log.warnings)


def test_names_match_as_a_mac_and_a_spreadsheet_store_them(tmp_path):
    folder = sieving.blank_photographs(tmp_path / "in", ["0042", "Mu\u0308nster"])
    table = write_table(tmp_path / "t.csv", ("photo", "lon", "lat"), [("Münster", 7, 46), (42, 8, 47)])
    plots = core.measure_stones(None, folder=folder, places=table).plots
    assert middles(plots.geometries).tolist() == [[8, 47], [7, 46]]


def test_running_numbers_are_not_taken_for_the_photographs(tmp_path):
    folder = sieving.blank_photographs(tmp_path / "in", ["1", "2"])

    def longitudes(*header):
        table = write_table(tmp_path / "t.csv", (*header, "lon", "lat"), [(1, 2, 7, 46), (2, 1, 8, 46)])
        return middles(core.measure_stones(None, folder=folder, places=table).plots.geometries)[:, 0].tolist()

    assert longitudes("plot", "Image") == [8, 7]
    with pytest.raises(core.SubstrateError, match="both 'a' and 'b' could name the photographs"):
        longitudes("a", "b")


def test_stones_and_plots_that_the_user_has_edited_are_not_replaced(blank, tmp_path):
    files = {"output": tmp_path / "s.gpkg", "plots": tmp_path / "p.gpkg"}
    sized(blank, **files)
    sized(blank, **files)
    for name, path in files.items():
        scenes.fill_in(path, "plot", lambda _: "mine")
        with pytest.raises(core.SubstrateError, match="You have edited"):
            sized(blank, **{name: path})
        assert scenes.read_rows(path)[0]["plot"] == "mine"


def test_a_plot_that_has_grown_since_the_search_is_warned_of(tmp_path):
    path = sieving.write_orthophoto(tmp_path / "o.tif", sieving.bed(30, 1, 256, 320)[0])
    area = scenes.write_layer(tmp_path / "a.gpkg", [(scenes.box(0, 0, 0.3, 0.9), "west")], ["plot"])
    stones = core.measure_stones(path, area=area).stones
    for polygons, warned in ((area, False), (None, True)):
        core.measure_stones(path, stones=stones, area=polygons, feedback=(log := scenes.Log()))
        assert any("seem larger than when" in warning for warning in log.warnings) == warned


def test_scales_that_cannot_both_be_right_are_warned_of(blank, log):
    scaled = core.ImagerySettings(pixel_size=0.001)
    sized(blank, rulers=sieving.rulers(FRAME[:2], length_mm=[1000]), imagery=scaled, feedback=log)
    sieving.blank_photographs(blank.parent, ["smaller"])
    core.measure_stones(None, folder=blank.parent, imagery=scaled, feedback=log)
    for words in ("makes a pixel 2.63 mm, and overrules the 1 mm", "differ in size (a 400 x 240, smaller 32 x 24)"):
        assert any(words in warning for warning in log.warnings)


def test_wrong_choices_are_refused_and_no_photograph_is_replaced(blank, site, tmp_path):
    twice = write_table(tmp_path / "twice.csv", ("photo", "lon", "lat"), [("a", 7, 46), ("a.jpg", 7, 47)])
    others = write_table(tmp_path / "others.csv", ("photo", "lon", "lat"), [("b", 7, 46)])
    tiff = sieving.write_photograph(tmp_path / "tiffs" / "a.png", np.zeros((9, 9, 3), "u1")).with_suffix(".tif")
    gdal.Translate(str(tiff), str(blank))
    cases = {
        "either a picture": {"picture": blank, "folder": blank.parent},
        "holds no photographs": {"picture": None, "folder": tmp_path},
        "Could not open the folder": {"picture": None, "folder": tmp_path / "none"},
        "also an input": {"picture": None, "folder": tiff.parent, "sheet": tiff},
        "made from a folder": {"picture": blank, "sheet": tmp_path / "s.tif"},
        "Shapefile would cut": {"picture": blank, "plots": tmp_path / "p.shp"},
        "needs the ruler itself": {"picture": blank, "settings": core.StoneSettings(500)},
        "name the same photograph": {"picture": blank, "places": twice},
        "No column of the PLACES table names": {"picture": blank, "places": others},
        "has a georeference": {"picture": site.photo, "places": others},
    }
    for words, arguments in cases.items():
        with pytest.raises(core.SubstrateError, match=words):
            core.measure_stones(**arguments)


@pytest.fixture(scope="module")
def sieved(tmp_path_factory):
    """The plots of photographs that were taken on a bar, as files, and that bar's orthophoto."""
    folder = tmp_path_factory.mktemp("sieved")
    bar, zones = bars.write_half_wet(folder)
    to_degrees = osr.CoordinateTransformation(scenes.reference(scenes.CRS), scenes.reference("EPSG:4326"))
    for number, d50 in enumerate((25, 28, 30, 55, 60, 65, None)):
        rgb = sieving.bed(d50, 1, 256, 320)[0] if d50 else np.full((60, 80, 3), 150, np.uint8)
        place = to_degrees.TransformPoint(scenes.WEST + 4.5 + number, scenes.NORTH - 0.5)[:2]
        sieving.write_photograph(folder / "in" / f"P{number}.jpg", rgb, 1, place)
    scaled = core.ImagerySettings(pixel_size=0.0025)
    result = core.measure_stones(None, folder=folder / "in", plots=folder / "plots.gpkg", imagery=scaled)
    return result.plots, folder / "plots.gpkg", bar, zones


@pytest.mark.parametrize("field", ["d50", "d50_by_number"])
def test_calibration_takes_the_plots_and_knows_a_count_by_number(sieved, tmp_path, field):
    plots, path, bar, zones = sieved
    settings = core.GrainCalibrationSettings(core.GrainForm.BUILT_IN)
    fit = core.calibrate_grain_size(bar, zones, path, field, tmp_path / "c.json", settings=settings)
    assert sorted(set(fit.residuals.column("observed"))) == sorted(plots.column(field)[:6])
    stored = " ".join(fit.calibration.warnings)
    assert ("sizes that were counted by number, which" in stored) == (field == "d50_by_number")
    assert "placed by a camera's GPS" in stored


def test_facies_take_the_plots_as_they_are(sieved, log):
    plots, path, *_ = sieved
    result = core.facies_clusters(path, settings=core.FaciesSettings(count=2), feedback=log)
    assert result.plots.column("plot") == [f"P{number}" for number in range(6)]
    assert result.plots.column("d50") == pytest.approx(plots.column("d50")[:6], rel=0.1)
    assert result.facies.labels.tolist() == [0, 0, 0, 1, 1, 1]
    assert any("P6 have no sizes" in warning for warning in log.warnings)
    assert not any("not named as sizes" in warning for warning in log.warnings)
