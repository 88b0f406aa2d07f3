import json

import numpy as np
import pytest
import scenes
import stones
from hypothesis import given
from hypothesis import strategies as st
from scenes import read_raster
from sklearn.linear_model import Ridge

from substrate_mapper import core
from substrate_mapper.core.grainsize.built_in.adjustment import adjusted_lines

ADJUST = core.GrainCalibrationSettings(core.GrainForm.BUILT_IN)


@pytest.fixture
def bar(tmp_path):
    return stones.write_bar(tmp_path / "bar.tif")


def calibrate(bar, rows, zones=None, settings=ADJUST, **options):
    plots = scenes.write_layer(bar.with_name(f"{len(rows)}.gpkg"), rows, ["d50"])
    return core.calibrate_grain_size(bar, zones, plots, "d50", bar.with_name("c.json"), settings=settings, **options)


def mapped(bar, calibration, zones=None, **options):
    paths = {name: bar.with_name(f"{name}.tif") for name in ("output", "flags", "percentiles")}
    core.grain_size(bar, zones, calibration, **paths, **options)
    return [read_raster(path)[: None if name == "flags" else 3] for name, path in paths.items()]


@given(st.integers(0, 999), st.integers(2, 40))
def test_the_adjustment_is_scikit_learns_ridge_towards_no_change(seed, count):
    rng = np.random.default_rng(seed)
    x = rng.uniform(3, 6, count)
    wet = rng.random(count) < 0.4
    gaps = 0.3 + 0.1 * x + 0.2 * wet + rng.normal(0, 0.15, count)
    lines = adjusted_lines(np.exp(x), np.exp(x + gaps), wet)
    design = np.column_stack([np.ones(count), x - x.mean(), wet]) * [0.35, 0.2, 0.25]
    expected = x + Ridge(lines[1].variance, fit_intercept=False).fit(design, gaps).predict(design)
    assert np.where(wet, lines[2].raw(x[:, None]), lines[1].raw(x[:, None])) == pytest.approx(expected, abs=1e-3)


def test_intervals_from_three_plots_hold_new_ones():
    rng = np.random.default_rng(0)
    held = []
    for _ in range(300):
        x = rng.uniform(3.5, 5.5, 13)
        sizes = np.exp(x + rng.normal(0, 0.35) + rng.normal(0, 0.2, 13))
        low, high = adjusted_lines(np.exp(x[:3]), sizes[:3], np.zeros(3, bool))[1].interval(x[3:, None], 95)
        held.append((low < sizes[3:]) & (sizes[3:] < high))
    assert 0.93 < np.mean(held) < 0.995


def test_three_plots_move_the_map_most_of_the_way_and_more_move_it_further(bar, tmp_path, log):
    (plain, *_), _, plain_percentiles = mapped(bar, core.GrainPreset.BUILT_IN)
    ratios = []
    for rows in ((1,), (0, 1, 2, 3)):
        plots = [(scenes.point(x + 0.5, y + 0.5), 1.6 * float(plain[y, x])) for y in rows for x in (4, 7, 10)]
        fit = calibrate(bar, plots, report=tmp_path / "r.html", residuals=tmp_path / f"r{len(rows)}.gpkg", feedback=log)
        (sizes, *_), flags, percentiles = mapped(bar, tmp_path / "c.json")
        ratios.append(np.median((sizes / plain)[:, 3:]))
        assert fit.fits["dry"].before.scores.median_error == pytest.approx(0.375, abs=1e-3)
        assert 0 < fit.fits["dry"].checks[0].scores.median_error < 0.08
    assert 1.4 < ratios[0] < ratios[1] < 1.6
    np.testing.assert_allclose((percentiles / plain_percentiles)[:, :, 6:], [(sizes / plain)[:, 6:]] * 3, rtol=1e-4)
    assert (flags[:, :3] == 2).all()
    assert "% off before the adjustment" in (tmp_path / "r.html").read_text("utf-8")
    assert "before the adjustment" in log.text


def test_a_plot_takes_no_part_in_its_own_estimate(bar):
    first = calibrate(bar, stones.plots(1)).residuals.columns["predicted"]
    bar.with_name("3.gpkg").unlink()
    second = calibrate(bar, stones.plots(2)[:1] + stones.plots(1)[1:]).residuals.columns["predicted"]
    assert second[0] == pytest.approx(first[0])
    assert second[1] > 1.1 * first[1]


def test_wet_plots_test_the_wet_bed(tmp_path):
    bar, zones = stones.write_half_wet(tmp_path)
    calibrate(bar, stones.plots(1, [0]) + stones.plots(1.5, [3])[:1], zones)
    assert (mapped(bar, tmp_path / "c.json", zones)[1][2:, 3:] & 8).all()
    calibrate(bar, stones.plots(1, [0]) + stones.plots(1.5, [3]), zones)
    (sizes, *_), flags, _ = mapped(bar, tmp_path / "c.json", zones)
    assert not (flags & 8).any()
    assert 1.2 < np.median(sizes[3, 3:] / sizes[0, 3:]) < 1.5


def test_plots_of_d84_adjust_d84(bar, tmp_path):
    calibrate(bar, stones.plots(1.5), settings=core.GrainCalibrationSettings(ADJUST.form, core.Percentile.D84))
    (sizes, *_), _, (_, d50, d84) = mapped(bar, tmp_path / "c.json")
    assert np.array_equal(sizes, d84)
    assert sizes[1, 7] == pytest.approx(150, rel=0.12)
    assert d50[1, 7] < 0.9 * sizes[1, 7]


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ([*stones.plots(1)[:2], (scenes.point(1.5, 1.5), 40.0)], ADJUST, "in 2 places, .* needs 3"),
        ([(scenes.point(4.5, y + 0.5), 490.0) for y in range(3)], ADJUST, "times the size .* Check the unit"),
        (stones.plots(1), core.GrainCalibrationSettings(ADJUST.form, transfer=True), "belong to the texture forms"),
        (stones.plots(1), core.GrainCalibrationSettings(), "form that adjusts the built-in estimate"),
    ],
)
def test_plots_that_cannot_adjust_are_refused(bar, rows, settings, message):
    with pytest.raises(core.SubstrateError, match=message):
        calibrate(bar, rows, settings=settings)
    assert not bar.with_name("c.json").exists()


def test_another_pixel_size_warns_and_a_damaged_file_is_refused(bar, tmp_path, log):
    calibrate(bar, stones.plots(1))
    mapped(bar, tmp_path / "c.json", imagery=core.ImagerySettings(pixel_size=0.03), feedback=log)
    assert "made on pixels of 0.02 m" in log.warned
    good = json.loads((tmp_path / "c.json").read_text())
    for change in ({"lines": {"dry": good["lines"]["dry"]}}, {"wet_plots": "many"}):
        (tmp_path / "c.json").write_text(json.dumps(good | change))
        with pytest.raises(core.SubstrateError, match="not a grain-size calibration"):
            mapped(bar, tmp_path / "c.json")
