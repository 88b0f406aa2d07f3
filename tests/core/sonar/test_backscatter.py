"""Coherence, the filters and the Gaussian mixture."""

import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from scenes import read_raster, write_raster
from scipy import ndimage, stats
from sklearn.metrics import f1_score

from substrate_mapper import core
from substrate_mapper.core.demo.sonar import DUNE_WAVELENGTH, MEANS, VARIANCES
from substrate_mapper.core.learning.learners.mixture import Mixture, fit_mixture
from substrate_mapper.core.running.progress import SILENT

METRES = (scenes.WEST, 1, 0, scenes.NORTH, 0, -1)
Y, X = np.indices((300, 400))
MIXTURE = core.TrainingSettings(core.Learner.GAUSSIAN_MIXTURE, protocol_repeats=2)


def raster(folder, values, name="in.tif"):
    return write_raster(folder / name, np.asarray(values, "f4"), METRES, roles="-")


def filtered(folder, values, **options):
    core.filter_backscatter(raster(folder, values), folder / "low.tif", morphological=folder / "high.tif", **options)
    return read_raster(folder / "low.tif"), read_raster(folder / "high.tif")


@given(st.floats(3, 100), st.floats(0, 3.1))
def test_waves_pass_as_equations_8_and_9_say(tmp_path_factory, wavelength, turn):
    wave = 5 * np.cos(2 * np.pi * (X * np.cos(turn) + Y * np.sin(turn)) / wavelength)[:160, :160]
    low, high = (part[70:90, 70:90] for part in filtered(tmp_path_factory.mktemp("wave"), wave - 30))
    f = 1 / wavelength
    f1 = 1 / 32
    f2 = 1 / 8
    gains = [
        1 if passes else np.exp(-4.5 * ((f - edge) / (f2 - f1)) ** 2) for passes, edge in ((f < f1, f1), (f >= f2, f2))
    ]
    np.testing.assert_allclose(low, gains[0] * wave[70:90, 70:90] - 30, atol=0.1)
    np.testing.assert_allclose(high, gains[1] * wave[70:90, 70:90], atol=0.1)


def test_gaps_and_banks_neither_ring_nor_wrap_and_tiles_join(tmp_path):
    values = np.where(X < 200, -140.0, -100.0)
    values[100:130, 40:90] = np.nan
    values[:, 180:220] = np.nan
    values[250:, 300:] = np.nan
    low, _ = filtered(tmp_path, values)
    assert np.array_equal(np.isnan(low), np.isnan(values))
    assert np.nanmax(np.abs(low - values)[:, np.r_[:150, 250:400]]) < 0.1
    assert np.nanmax(np.abs(low - values)) < 1
    noisy = values + np.random.default_rng(0).normal(0, 5, values.shape)
    np.testing.assert_allclose(
        filtered(tmp_path, noisy, compute=core.ComputeSettings(2, 16)), filtered(tmp_path, noisy), atol=1e-4
    )


def test_unresolved_wavelengths_and_linear_values_are_refused(tmp_path):
    for values, settings, message in (
        (X - 300.0, core.FilterSettings(32, 1.5), "1.5 m cannot be resolved by cells of 1 m"),
        (X - 300.0, core.FilterSettings(900, 8), "900 m does not fit in a raster 400 m across"),
        (X / 1e4, core.FilterSettings(), "linear values"),
        (X / 10 - 50, core.FilterSettings(level_unit=2), "never negative"),
    ):
        with pytest.raises(core.SubstrateError, match=message):
            filtered(tmp_path, values, settings=settings)
    low, _ = filtered(tmp_path, [0 * X + 0.01, 0 * X + 0.1], settings=core.FilterSettings(bands=(2, 1), level_unit=2))
    assert low[:, 9, 9] == pytest.approx([-10, -20])


def test_coherence_is_the_explained_share_and_chance_passes_one_time_in_twenty(tmp_path):
    rng = np.random.default_rng(0)
    found = []
    passes = []
    for _ in range(8):
        bed, noise = rng.normal(size=(2, *X.shape))
        heights = raster(tmp_path, bed, "z.tif")
        settings = core.CoherenceSettings(64)
        found += [core.backscatter_coherence(raster(tmp_path, 3 * bed + 3 * noise - 30), heights, settings=settings)]
        noise[100:140, 150:220] = np.nan
        noise[::7, ::5] = np.nan
        apart = core.backscatter_coherence(raster(tmp_path, noise - 30), heights, settings=settings)
        passes += [apart.coherence > apart.significance]
    # The direction with most relief has more than its share of the signal.
    assert np.mean([one.coherence for one in found]) == pytest.approx(0.55, abs=0.04)
    assert np.mean([one.explained / (64 / one.wavelengths) for one in found]) * 30 == pytest.approx(
        9 * np.pi / 4, rel=0.08
    )
    assert 0.015 < np.mean(passes) < 0.1
    assert apart.suggested is None


def test_coherence_finds_the_dunes(site, tmp_path):
    spectra = core.backscatter_coherence(site.sonar.backscatter, site.sonar.bathymetry, report=tmp_path / "r.html")
    assert spectra.bedform_wavelength == pytest.approx(DUNE_WAVELENGTH, rel=0.08)
    assert DUNE_WAVELENGTH * 0.95 <= spectra.suggested[1] <= 1.3 * DUNE_WAVELENGTH
    assert "Filter with a long wavelength" in (tmp_path / "r.html").read_text("utf-8")


def test_the_mixture_recovers_table_1_and_gives_bayes_posteriors():
    labels = np.arange(4).repeat(1500)
    values = np.random.default_rng(0).normal(MEANS[labels, None] * 2, np.sqrt(VARIANCES[labels, None]), (6000, 2))
    fitted = fit_mixture(values, labels, 4, False, SILENT)
    assert (fitted.owners.tolist(), fitted.form) == ([0, 1, 2, 3], "spherical")
    assert fitted.means[:, 0] == pytest.approx(2 * MEANS, abs=0.7)
    assert fitted.covariances[:, 0, 0] == pytest.approx(VARIANCES, rel=0.1)
    parts = zip(fitted.weights, fitted.means, fitted.covariances)
    densities = np.array(
        [weight * stats.multivariate_normal(mean, spread).pdf(values) for weight, mean, spread in parts]
    )
    stored = Mixture.from_arrays(fitted.arrays(), 2, 4)
    np.testing.assert_allclose(stored.probabilities(values), (densities / densities.sum(axis=0)).T, atol=1e-9)


@pytest.mark.parametrize(("unknown", "owner"), [(False, 1), (True, 2)])
def test_a_spare_component_is_merged_or_unknown(unknown, owner):
    centres = np.repeat([0, 20, 60], (200, 170, 30))
    labels = np.repeat([0, 1], 200)
    fitted = fit_mixture(np.random.default_rng(0).normal(centres, 2)[:, None], labels, 2 + unknown, unknown, SILENT)
    assert fitted.probabilities(np.array([[0], [20], [60]])).argmax(axis=1).tolist() == [0, 1, owner]


@pytest.mark.parametrize("stray", [-10, 0, -999])
def test_one_stray_point_costs_the_mixture_no_class(stray):
    labels = np.arange(3).repeat(40)
    for seed in range(8):
        values = np.random.default_rng(seed).normal(-34 + 4 * labels)[:, None]
        values[39] = stray
        fitted = fit_mixture(values, labels, 3, False, SILENT)
        assert fitted.probabilities(np.array([[-34], [-30], [-26]])).argmax(axis=1).tolist() == [0, 1, 2]


def test_a_class_that_the_mixture_loses_is_named(tmp_path, log):
    """Sand lies on both sides of the gravel, which has the boulders' values."""
    values = np.random.default_rng(0).normal(np.repeat([-50, -10, -30, -30], 20), 0.5)
    names = ["Sand"] * 40 + ["Gravel"] * 20 + ["Boulder"] * 20
    points = scenes.write_layer(tmp_path / "p.gpkg", [(scenes.point(n + 0.5, 0.5), one) for n, one in enumerate(names)])
    samples = core.training_samples(None, points, "substrate", predictors=[raster(tmp_path, values[None])])
    assert "under a fifth" in core.train(samples, tmp_path / "m.smodel", settings=MIXTURE, feedback=log).warnings[-1]
    assert "under a fifth" in log.warned


def test_undeclared_fill_of_zero_decibels_is_no_data(tmp_path):
    found, wanted = (filtered(tmp_path, np.where(X < 100, fill, np.sin(X) - 30)) for fill in (0, np.nan))
    np.testing.assert_array_equal(found, wanted)


def test_dunes_longer_than_the_window_holds_get_a_warning(tmp_path, log):
    noise = np.random.default_rng(0).normal(size=(2, 64, 400))
    phase = 2 * np.pi * X[:64] / 25
    surfaces = (
        raster(tmp_path, 3 * np.cos(phase) + noise[0] - 30),
        raster(tmp_path, np.sin(phase) + noise[1] / 50, "z.tif"),
    )
    core.backscatter_coherence(*surfaces, feedback=log)
    assert "larger WINDOW" in log.warned
    wider = core.backscatter_coherence(*surfaces, settings=core.CoherenceSettings(64))
    assert wider.bedform_wavelength == pytest.approx(25, rel=0.1)


def test_filtering_raises_held_out_f1_and_a_repeat_survey_shows_little_change(site, tmp_path):
    sonar = site.sonar
    truth = read_raster(site.sonar.truth)
    scores = []
    for number, survey in enumerate((sonar.backscatter, sonar.backscatter_again)):
        core.filter_backscatter(survey, tmp_path / f"low{number}.tif")
    options = {"blocks": core.BlockSettings(0.5), "training": MIXTURE, "model": tmp_path / "m.smodel"}
    for predictor in (sonar.backscatter, tmp_path / "low0.tif"):
        result = core.map_substrate(
            None,
            sonar.ground_truth,
            "substrate",
            tmp_path / "first.tif",
            predictors=[predictor],
            report=tmp_path / "r.html",
            **options,
        )
        scores.append(f1_score(truth[truth > 0], read_raster(tmp_path / "first.tif")[truth > 0], average="macro"))
    assert scores[1] > max(scores[0] + 0.15, 0.7)
    assert result.training.protocol.scores.confusion.sum(axis=1).tolist() == [60] * 4
    assert "Check the label" not in " ".join(result.training.advice)
    assert "balanced half split" in (tmp_path / "r.html").read_text("utf-8")
    core.classify(None, tmp_path / "m.smodel", tmp_path / "second.tif", predictors=[tmp_path / "low1.tif"])
    assert core.substrate_change([tmp_path / "first.tif", tmp_path / "second.tif"]).largest_net_change < 0.03


def test_unknown_is_a_class_of_the_map_and_too_few_points_are_refused(site, tmp_path):
    bands = [
        ndimage.gaussian_filter(read_raster(one), 1) for one in (site.sonar.backscatter, site.sonar.backscatter_again)
    ]
    stack = write_raster(tmp_path / "khz.tif", np.array(bands), (scenes.WEST, 0.5, 0, scenes.NORTH, 0, -0.5))
    samples = core.training_samples(
        None, site.sonar.ground_truth, "substrate", predictors=[stack], blocks=core.BlockSettings(0.5)
    )
    settings = core.TrainingSettings(core.Learner.GAUSSIAN_MIXTURE, protocol_repeats=1, spare_unknown=True)
    model = core.train(
        samples, tmp_path / "m.smodel", report=tmp_path / "r.html", table=tmp_path / "t.csv", settings=settings
    ).model
    assert model.features == ("predictor_mean_khz_1", "predictor_mean_khz_2")
    assert list(core.classify(None, tmp_path / "m.smodel", tmp_path / "m.tif", predictors=[stack]))[-1] == "Unknown"
    samples.columns["class"][:3] = ["Clay"] * 3
    with pytest.raises(core.SubstrateError, match=r"too few of 'Clay' \(3\)"):
        core.train(samples, tmp_path / "m.smodel", settings=settings)
