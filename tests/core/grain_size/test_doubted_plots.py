"""Plots that disagree with the picture, with each other, or with the name of their column."""

import grains
import numpy as np
import pytest
import scenes
import stones
from lidar import write_table

from substrate_mapper import core
from substrate_mapper.core.grainsize.doubts import far_off
from substrate_mapper.core.grainsize.plots import Observation
from substrate_mapper.core.grainsize.regression import fit_line

ADJUST = core.GrainCalibrationSettings(core.GrainForm.BUILT_IN)
ON_STONES = [(3 * n + 1.5, y + 0.5, stones.STRIPS[n]) for y in (1, 2) for n in (1, 2, 3)]


def calibrate(folder, photo, zones, plots, settings, log, field="d50"):
    rows = [(f"P{n}", scenes.WEST + x, scenes.NORTH - y, size) for n, (x, y, size) in enumerate(plots, 1)]
    table = write_table(folder / "p.csv", ("plot", "x", "y", field), rows)
    return core.calibrate_grain_size(
        photo, zones, table, field, folder / "c.json", settings=settings, report=folder / "r.html", feedback=log
    )


def adjust(folder, plots, log, wet_from=4):
    photo = stones.write_bar(folder / "bar.tif")
    zones = stones.write_zones(folder / "z.tif", wet_from)
    return calibrate(folder, photo, zones, plots, ADJUST, log)


def doubts(result):
    return {name: doubt for name, doubt in zip(*map(result.residuals.column, ("name", "doubt"))) if doubt}


@pytest.mark.parametrize("form", list(core.GrainForm)[:3])
def test_two_slips_are_named_in_every_texture_form(site, tmp_path, log, form):
    slips = {9: 8, 28: 0.1}
    plots = [(x + 0.5, 4.5, grains.SIZES[x] * slips.get(x, 1)) for x in range(30)]
    result = calibrate(tmp_path, site.bed.photo, site.bed.zones, plots, core.GrainCalibrationSettings(form), log)
    assert doubts(result) == dict.fromkeys(["P10", "P29"], "far off the others")
    assert "P29 (" in log.warned
    assert "P29 (" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("count", [3, 6])
def test_a_slip_is_named_in_an_adjustment_and_again_in_its_map(tmp_path, log, count):
    plots = [(x, y, 999 if n == 1 else size) for n, (x, y, size) in enumerate(ON_STONES[:count])]
    assert doubts(adjust(tmp_path, plots, scenes.Log())) == {"P2": "far off the others"}
    core.grain_size(tmp_path / "bar.tif", tmp_path / "z.tif", tmp_path / "c.json", tmp_path / "d.tif", feedback=log)
    assert "P2 (999 mm measured" in log.warned


def test_sound_plots_are_seldom_doubted_and_tenfold_slips_nearly_always():
    rng = np.random.default_rng(0)
    false = []
    found = []
    for _ in range(40):
        x = rng.uniform(3.5, 5.5, (12, 1))
        sound = np.exp(x[:, 0] + rng.normal(0, 0.25, 12))
        for sizes, seen in ((sound, false), (sound * np.r_[10, [1] * 11], found)):

            def predict(known, level, x=x, sizes=sizes):
                line = fit_line(("x",), x[known], sizes[known], True, 1)
                return np.array([line.sizes(x), *line.interval(x, level)])

            plots = [Observation(n, 1, size, 0, (0, 0), {}, n) for n, size in enumerate(sizes)]
            seen.append([doubt.plot.id for doubt in far_off(plots, predict, 1)])
    assert sum(map(bool, false)) <= 4
    assert sum(0 in ids for ids in found) >= 39


def test_coarse_plots_that_are_called_fine_count_against_the_estimator(tmp_path, log):
    fair = adjust(tmp_path, [*ON_STONES, (1.5, 1.5, 8), (1.5, 2.5, 25)], log)
    assert "P7, P8 are on bed too fine" in log.warned
    assert "failed" not in log.text
    failed = adjust(tmp_path, [*ON_STONES, (1.5, 1.5, 120), (1.5, 2.5, 180), (7.5, 0.5, 9.9)], log)
    assert doubts(failed) == dict.fromkeys(["P7", "P8"], "called too fine")
    assert "sees stones at plot P9" in log.warned
    assert "failed on 2 of the 8" in (tmp_path / "r.html").read_text("utf-8")
    was, now = (one.fits["dry"] for one in (fair, failed))
    assert now.line.intercept == was.line.intercept
    # Each is scored at the limit, which is a pixel and a half to two pixels in so sharp a picture.
    limit = (8 * now.before.scores.bias - 6 * was.before.scores.bias + 120 + 180) / 2
    assert 29.99 < limit < 40
    assert now.checks[0].scores.coverage <= 6 / 8


def test_unread_plots_do_not_vouch_for_the_wet_bed_and_failed_ones_explain_a_refusal(tmp_path, log):
    plots = [*ON_STONES[:3], *((x + 0.5, 3.5, 150) for x in range(3))]
    assert adjust(tmp_path, plots, log, wet_from=3).calibration.wet_plots == 0
    assert "P4, P5, P6 lie where water, shade or plants hide the bed" in log.warned
    with pytest.raises(core.SubstrateError, match=r"in 2 places.*failed at plots P3 \(150"):
        adjust(tmp_path, plots[1:], log)


@pytest.mark.parametrize(
    ("field", "percentile", "said"),
    [("D84 (mm)", 0, "says D84, but"), ("d50_cm", 0, "says centimetres"), ("d50", 2, "says D50"), ("D_84", 2, "")],
)
def test_a_column_whose_name_disagrees_with_the_settings_is_warned_of(site, tmp_path, log, field, percentile, said):
    plots = [(x + 0.5, 4.5, grains.SIZES[x]) for x in range(30)]
    settings = core.GrainCalibrationSettings(core.GrainForm.LINEAR, core.Percentile(percentile))
    result = calibrate(tmp_path, site.bed.photo, site.bed.zones, plots, settings, log, field)
    for warnings in (log.warnings, result.calibration.warnings):
        assert [said in line for line in warnings if "The name of" in line] == [True] * bool(said)
    assert not doubts(result)


def test_a_stray_plot_and_an_absurd_size_are_named(tmp_path, log):
    adjust(tmp_path, [*ON_STONES, (507.5, 1.5, 100)], log)
    assert "P7 (500 m) lie far from the others" in log.warned
    with pytest.raises(core.SubstrateError, match=r"\(plots P7\)"):
        adjust(tmp_path, [*ON_STONES, (7.5, 0.5, 9999)], log)
