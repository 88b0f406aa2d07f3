import json

import grains
import numpy as np
import pytest
import scenes
from grains import SIZES
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal
from scenes import read_raster
from scipy import stats
from sklearn.linear_model import RidgeCV

from substrate_mapper import core
from substrate_mapper.core.grainsize.regression import cross_validated, fit_line

LINEAR = core.GrainCalibrationSettings(core.GrainForm.LINEAR)


@pytest.fixture
def bed(site):
    return site.bed


def calibrate(bed, folder, rows=None, settings=LINEAR, **options):
    plots = bed.plots if rows is None else scenes.write_layer(folder / "p.gpkg", rows, ["d50"])
    return core.calibrate_grain_size(
        bed.photo, bed.zones, plots, "d50", folder / "c.json", settings=settings, **options
    )


def mapped(bed, folder, /, photo=None, zones=None, calibration=None, **options):
    inputs = (photo or bed.photo, zones or bed.zones, calibration or bed.calibration)
    core.grain_size(*inputs, folder / "d.tif", flags=folder / "f.tif", **options)
    return read_raster(folder / "d.tif"), read_raster(folder / "f.tif")


@given(st.integers(0, 999), st.integers(8, 40))
def test_a_line_and_its_interval_are_the_textbook_ones(seed, count):
    rng = np.random.default_rng(seed)
    x = rng.uniform(100, 400, count)
    y = 0.4 * x + 200 + rng.normal(0, 9, count)
    line = fit_line(("sill",), x[:, None], y, False, 20)
    known = stats.linregress(x, y)
    assert (line.slopes[0], line.intercept) == pytest.approx((known.slope, known.intercept))
    spread = np.sqrt(((y - known.slope * x - known.intercept) ** 2).sum() / (count - 2))
    half = stats.t.ppf(0.95, count - 2) * spread * np.sqrt(1 + 1 / count + (500 - x.mean()) ** 2 / count / x.var())
    middle = 500 * known.slope + known.intercept
    assert np.ravel(line.interval(np.array([[500.0]]), 90)) == pytest.approx([middle - half, middle + half])
    left_out = stats.linregress(x[1:], y[1:])
    found = cross_validated(("sill",), x[:, None], y, np.arange(count), False, 20)[0, 0]
    assert found == pytest.approx(left_out.slope * x[0] + left_out.intercept)


def test_several_textures_are_scikit_learns_ridge_and_sand_does_not_bend_it():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(60, 4))
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    logs = 4 + 0.7 * x[:, 0] + rng.normal(0, 0.1, 60)
    line = fit_line(tuple("abcd"), x, np.exp(logs), True, 1)
    assert line.slopes == pytest.approx(RidgeCV(np.logspace(-2, 2, 9)).fit(x, logs).coef_)
    sandy = fit_line(tuple("abcd"), x, np.where(logs < np.log(30), 0.5, np.exp(logs)), True, 30)
    assert sandy.slopes[0] == pytest.approx(0.7, abs=0.06)


@pytest.mark.parametrize("form", list(core.GrainForm)[:3])
def test_each_form_maps_the_known_bed_up_to_the_waterline(bed, tmp_path, form):
    result = calibrate(bed, tmp_path, settings=core.GrainCalibrationSettings(form), report=tmp_path / "r.html")
    (sizes, low, high), flags = mapped(bed, tmp_path, calibration=tmp_path / "c.json")
    assert np.median(np.abs(sizes / SIZES - 1)) < 0.06
    assert np.abs(sizes[9:11] / SIZES - 1).max() < 0.25
    assert 0.85 < ((low < SIZES) & (high > SIZES)).mean() < 1
    assert (flags[:, 6:24] == 0).mean() > 0.9
    assert all(fit.checks[0].scores.r_squared > 0.9 for fit in result.fits.values())
    assert (tmp_path / "r.html").read_text("utf-8").count("<img") == 2
    if form == core.GrainForm.LINEAR:
        assert [fit.line.slopes[0] for fit in result.fits.values()] == pytest.approx([0.5, 2], rel=0.15)


def test_the_map_is_the_same_for_any_tiling_or_area(bed, tmp_path):
    calibrate(bed, tmp_path, settings=core.GrainCalibrationSettings())
    whole, _ = mapped(bed, tmp_path, calibration=tmp_path / "c.json")
    area = scenes.write_layer(tmp_path / "a.gpkg", [(scenes.box(3, 5, 17, 14), "a")])
    part, _ = mapped(bed, tmp_path, calibration=tmp_path / "c.json", area=area, compute=core.ComputeSettings(1, 50))
    assert np.array_equal(part[:, 5:14, 3:17], whole[:, 5:14, 3:17])
    assert np.isfinite(part[0]).sum() == 9 * 14


def test_other_zones_add_no_contrast_and_are_no_data(bed, tmp_path):
    pixels = grains.bed_pixels()
    codes = grains.zone_codes()
    pixels[:, :, 208:260] = 5
    codes[:, 208:260] = 4
    codes[300:, 400:] = 3
    zones = scenes.write_raster(tmp_path / "z.tif", codes, no_data=0, names=["", "dry", "wet", "deep", "trees"])
    reprojected = tmp_path / "z4326.tif"
    gdal.Warp(str(reprojected), str(zones), dstSRS="EPSG:4326")
    for zone_map in (zones, reprojected):
        classes = core.BedSettings(("1",), ("2",)) if zone_map == reprojected else core.BedSettings()
        (sizes, *_), _ = mapped(bed, tmp_path, scenes.write_raster(tmp_path / "o.tif", pixels), zone_map, bed=classes)
        assert np.nanmedian(sizes[:, 10]) == pytest.approx(SIZES[10], rel=0.1)
        assert np.nanmax(sizes[:, 10]) < 1.5 * SIZES[10]
        assert np.isnan(sizes[:, 11:13]).all()
        assert np.isnan(sizes[15:, 20:]).all()


def test_glare_fine_grains_and_extrapolation_are_flagged(bed, tmp_path):
    pixels = grains.bed_pixels()
    pixels[:, 300:303, 100:104] = 250
    pixels[:, 40:60, 40:60] = 150
    pixels[:, 40:60, 80:100] = np.random.default_rng(0).integers(60, 240, (20, 20))
    pixels[:, 40:60, 120:140] = 252
    photo = scenes.write_raster(tmp_path / "o.tif", pixels)
    record = json.loads(bed.calibration.read_text())
    (tmp_path / "c.json").write_text(json.dumps(record | {"pixel_size": 0.0501}))
    (sizes, *_), flags = mapped(bed, tmp_path, photo, calibration=tmp_path / "c.json")
    assert (flags[15, 5] & 4, flags[2, 2], flags[2, 4], flags[2, 6] & 4) == (4, 3, 1, 4)
    assert np.argwhere(np.isnan(sizes)).tolist() == [[2, 6], [15, 5]]
    assert np.isfinite(mapped(bed, tmp_path, photo, settings=core.GrainMapSettings(keep_glare=True))[0]).all()


def test_the_published_lines_warn_and_follow_the_paper(bed, tmp_path, log):
    place = (scenes.WEST, 0.03, 0, scenes.NORTH, 0, -0.03)
    pixels = grains.bed_pixels()
    photo = scenes.write_raster(tmp_path / "o.tif", pixels, place)
    zones = scenes.write_raster(tmp_path / "z.tif", grains.zone_codes(), place, no_data=0, names=["", "dry", "wet"])
    core.grain_size(photo, zones, None, tmp_path / "d.tif", feedback=log)
    sizes = read_raster(tmp_path / "d.tif")[0]
    assert sizes[0, 0] == pytest.approx(0.34 * grains.brute_force_sill(pixels[:, :33, :33]) + 10.12)
    assert sizes[10, 0] == pytest.approx(1.33 * grains.brute_force_sill(pixels[:, 330:363, :33]) + 18.95)
    assert "one camera at 3 cm" in log.warned
    with pytest.raises(core.SubstrateError, match="too coarse"):
        core.grain_size(bed.photo, bed.zones, None, tmp_path / "d.tif")


@pytest.mark.parametrize("with_patches", [False, True])
def test_the_transfer_finds_the_wet_line_from_dry_plots(bed, tmp_path, with_patches):
    patches = scenes.write_layer(tmp_path / "e.gpkg", [(scenes.box(0, 8, 30, 12), "")]) if with_patches else None
    settings = core.GrainCalibrationSettings(core.GrainForm.LINEAR, transfer=True)
    misleading = [(wkt, 2 * size) for wkt, size in grains.plot_rows([15])]
    wet = calibrate(bed, tmp_path, grains.plot_rows([4]) + misleading, settings, patches=patches).fits["wet"]
    assert wet.line.sizes(np.array([[30], [80]])) == pytest.approx([80, 180], rel=0.1)
    assert wet.checks[1].scores.median_error == pytest.approx(0.5, abs=0.05)
    assert not with_patches or wet.checks[0].scores.count == 60


def test_a_depth_term_undoes_what_depth_adds(bed, tmp_path):
    depths = np.linspace(0, 1, 20, dtype="f4")[:, None].repeat(30, 1)
    depth = scenes.write_raster(tmp_path / "h.tif", depths, (scenes.WEST, 1, 0, scenes.NORTH, 0, -1))
    rows = [(scenes.point(x + 0.5, y + 0.5), SIZES[x] + 100 * float(depths[y, x])) for y in (11, 18) for x in range(30)]
    settings = core.GrainCalibrationSettings(core.GrainForm.LINEAR, depth_term=True)
    result = calibrate(bed, tmp_path, rows, settings, depth=depth)
    assert result.fits["wet"].line.slopes == pytest.approx([2, 100], rel=0.15)
    (sizes, *_), _ = mapped(bed, tmp_path, calibration=tmp_path / "c.json", depth=depth)
    assert np.isnan(sizes[:10]).all()
    assert np.median(sizes[15] - SIZES) == pytest.approx(79, abs=5)
    with pytest.raises(core.SubstrateError, match="Give the depth raster"):
        mapped(bed, tmp_path, calibration=tmp_path / "c.json")


def test_polygons_centimetres_and_typed_tables_give_the_same_line(bed, tmp_path, log):
    expected = json.loads(bed.calibration.read_text())["lines"]["dry"]["slopes"]
    lines = [
        f"{scenes.WEST + x + 0.5};{scenes.NORTH - 1.5 - 3 * x % 7};{SIZES[x] / 10}".replace(".", ",") for x in range(30)
    ]
    (tmp_path / "p.csv").write_text("\n".join(["X;Y;D50", *lines, f"{scenes.WEST};0;9", "1;1;NA"]), "utf-16")
    settings = core.GrainCalibrationSettings(core.GrainForm.LINEAR, core.Percentile.D84, core.SizeUnit.CENTIMETRES)
    inputs = (bed.photo, bed.zones, tmp_path / "p.csv", "d50", tmp_path / "c.json")
    assert core.calibrate_grain_size(*inputs, settings=settings, feedback=log).fits["dry"].line.slopes == pytest.approx(
        expected
    )
    assert all(words in log.warned for words in ("32 lie off", "33 have no size", "wet bed has no line"))
    mapped(bed, tmp_path, calibration=tmp_path / "c.json")
    assert gdal.Info(str(tmp_path / "d.tif"), format="json")["bands"][0]["description"] == "d84_mm"
    line = calibrate(bed, tmp_path, [(scenes.box(x, 1, x + 1, 8), SIZES[x]) for x in range(30)]).fits["dry"].line
    assert line.slopes == pytest.approx([0.5], rel=0.03)
    assert line.variance**0.5 > 6  # that of one block, and not of a mean of seven


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (grains.plot_rows([4])[:5], "5 usable dry plots .* needs 8"),
        ([(wkt, 90 + size / 100) for wkt, size in grains.plot_rows()], "no spread in sizes"),
        (grains.plot_rows(scale=0.1), "finer than a pixel .* Check the unit"),
        (grains.plot_rows(scale=10), "too coarse .* Check the unit"),
        (grains.plot_rows(scale=-0.03), "not phi"),
        ([(scenes.point(2.5, 2.5), size) for size in SIZES], "fewer than 3 places"),
    ],
)
def test_plots_that_cannot_give_a_line_are_refused(bed, tmp_path, rows, message):
    with pytest.raises(core.SubstrateError, match=message):
        calibrate(bed, tmp_path, rows)
    assert not (tmp_path / "c.json").exists()


def test_a_useless_line_warns_again_when_it_maps(bed, tmp_path, log):
    rows = [(wkt, SIZES[7 * number % 30]) for number, (wkt, _) in enumerate(grains.plot_rows())]
    calibrate(bed, tmp_path, rows)
    mapped(bed, tmp_path, calibration=tmp_path / "c.json", feedback=log)
    assert "dry line explains little" in log.warned


def test_unclear_zones_and_damaged_calibrations_are_refused(bed, tmp_path):
    with pytest.raises(core.SubstrateError, match="DRY_CLASSES"):
        mapped(bed, tmp_path, zones=scenes.write_raster(tmp_path / "z.tif", grains.zone_codes()))
    elsewhere = scenes.write_raster(tmp_path / "z.tif", grains.zone_codes(), (4e5, 1, 0, 5e6, 0, -1))
    with pytest.raises(core.SubstrateError, match="do not overlap"):
        mapped(bed, tmp_path, zones=elsewhere)
    good = json.loads(bed.calibration.read_text())
    crooked = {"dry": good["lines"]["dry"] | {"slopes": [1, 2]}}
    for change in ({"lines": {}}, {"lines": crooked}, {"form": "textures"}, {"block_pixels": 0}, {"format_version": 4}):
        (tmp_path / "c.json").write_text(json.dumps(good | change))
        with pytest.raises(core.SubstrateError, match=r"not a grain-size calibration|Update the plugin"):
            mapped(bed, tmp_path, calibration=tmp_path / "c.json")
