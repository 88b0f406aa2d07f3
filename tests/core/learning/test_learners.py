from dataclasses import replace

import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from made_up import made_up
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from substrate_mapper import core
from substrate_mapper.core import Grouping, Learner, TrainingSettings
from substrate_mapper.core.learning import training
from substrate_mapper.core.learning.evaluation import folds
from substrate_mapper.core.learning.evaluation.calibration import (
    Calibration,
    calibration_error,
    fit_calibration,
    reliability,
)
from substrate_mapper.core.learning.learners import boosting
from substrate_mapper.core.learning.learners import recipes as learners
from substrate_mapper.core.learning.learners.recipes import LEARNER_NAMES, Recipe, fit, sample_weights
from substrate_mapper.core.learning.model.model_file import load_model, save_model
from substrate_mapper.core.running.progress import SILENT


def trained(samples, **settings):
    return training.train(samples, None, replace(scenes.QUICK, **settings), 2, SILENT)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("learner", [Learner.EXTRA_TREES, Learner.GRADIENT_BOOSTING, Learner.LOGISTIC_REGRESSION])
def test_every_saved_learner_predicts_as_scikit_learns(tmp_path, monkeypatch, learner, classes):
    monkeypatch.setattr(boosting, "_WORK_AT_ONCE", 1500)
    samples = made_up([4] * classes)
    unseen = made_up([9] * classes, seed=1).values
    save_model(trained(samples, learner=learner, seed=7).model, tmp_path / "m.smodel")
    theirs = {
        Learner.EXTRA_TREES: ExtraTreesClassifier(15, random_state=7),
        Learner.GRADIENT_BOOSTING: boosting.new_estimator(15, len(samples), 7),
        Learner.LOGISTIC_REGRESSION: make_pipeline(StandardScaler(), LogisticRegression()),
    }[learner]
    weights = {"sample_weight": np.ones(len(samples))} if learner == Learner.GRADIENT_BOOSTING else {}
    expected = theirs.fit(samples.values, samples.labels, **weights).predict_proba(unseen)
    found = load_model(tmp_path / "m.smodel").predictor.probabilities(unseen)
    np.testing.assert_allclose(found, expected, atol=2e-3 if learner == Learner.LOGISTIC_REGRESSION else 1e-7)


@pytest.mark.parametrize("learner", list(LEARNER_NAMES))
@pytest.mark.parametrize("seen", [[1], [0, 2], [0, 2, 3]])
def test_a_class_that_a_fold_lacks_gets_no_probability(learner, seen):
    samples = made_up([3, 3, 3, 3], signal=30)
    known = samples.rows(np.isin(samples.labels, seen))
    shares = fit(known, Recipe(learner), replace(scenes.QUICK, trees=40), 1, SILENT).probabilities(known.values)
    assert np.array_equal(shares.argmax(axis=1), known.labels)
    assert not np.delete(shares, seen, axis=1).any()


def test_the_automatic_learner_is_the_papers_forest_or_else_the_mean_of_two():
    samples = made_up([4, 4])
    assert trained(samples).recipe == Recipe(Learner.RANDOM_FOREST)
    samples = replace(samples, names=("blue_wide", *samples.names[1:]))
    blend, trees, linear = (
        trained(samples, learner=learner).model.predictor.probabilities(samples.values + 1)
        for learner in (Learner.AUTOMATIC, Learner.EXTRA_TREES, Learner.LOGISTIC_REGRESSION)
    )
    np.testing.assert_allclose(blend, (trees + linear) / 2)


def test_weights_can_be_capped_and_shared_among_polygons():
    samples = made_up([2, 2], blocks=[90, 10, 4, 1])
    first_rows = [0, 90, 100, 104]

    def relative(**settings):
        weights = sample_weights(samples, TrainingSettings(**settings))
        return weights[first_rows] / weights[0]

    assert relative() == pytest.approx([1, 1, 20, 20])
    assert relative(max_class_weight=5) == pytest.approx([1, 1, 5, 5])
    assert relative(equal_polygons=True) * [90, 10, 4, 1] == pytest.approx([90] * 4)


def test_best_picks_the_learner_that_suits_the_problem_without_seeing_the_test_fold(monkeypatch):
    samples = made_up([4, 4], blocks=25, features=12, signal=0)
    sizes = []

    def watched(given, *arguments):
        sizes.append(len(given))
        return learners.choose_recipe(given, *arguments)

    monkeypatch.setattr(training, "choose_recipe", watched)
    sign = 2 * samples.labels - 1
    slanted = samples.values * np.sign(samples.values.sum(axis=1) * sign)[:, None].astype("f4")
    result = trained(replace(samples, values=slanted), learner=Learner.BEST)
    assert result.recipe.learner in (Learner.LOGISTIC_REGRESSION, Learner.BLEND)
    assert len(result.rivals) == 5
    assert sizes == [150] * 8 + [200]
    ringed = samples.values.copy()
    ringed[:, 0] *= 1 + 30 * samples.labels
    assert trained(replace(samples, values=ringed), learner=Learner.BEST).recipe.learner != Learner.LOGISTIC_REGRESSION


def test_tuning_tries_more_features_a_split_where_few_matter():
    result = trained(made_up([4, 4], features=48, signal=3), tune_split=True, trees=3)
    assert len(result.rivals) == 4
    assert result.recipe.split_share >= 0.35


def test_tiles_and_sites_hold_out_whole_polygons_together():
    samples = made_up([6, 6])
    tiles = folds.grouped(replace(samples, sites=0 * samples.sites), Grouping.TILE, 100)
    assert tiles.groups[::12].tolist() == [0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 3, 3]
    assert np.array_equal(tiles.groups, tiles.groups[::12].repeat(12))
    by_site = trained(samples, grouping=Grouping.SITE)
    assert by_site.folds == 3
    assert len(set(zip(samples.sites, folds.spatial_folds(by_site.samples, 3, 0)))) == 3
    with pytest.raises(core.SubstrateError, match="All samples are in one site"):
        trained(replace(samples, sites=0 * samples.sites), grouping=Grouping.SITE)


def test_calibration_undoes_overconfidence_on_new_blocks():
    random = np.random.default_rng(0)
    true = random.dirichlet([0.6] * 4, 20_000)
    labels = (true.cumsum(axis=1) < random.random((20_000, 1))).sum(axis=1)
    boastful = true**3 / (true**3).sum(axis=1, keepdims=True)
    calibration = fit_calibration(boastful[:10_000], labels[:10_000])
    assert calibration_error(reliability(boastful[10_000:], labels[10_000:])) > 0.15
    assert calibration_error(reliability(calibration.apply(boastful[10_000:]), labels[10_000:])) < 0.02


@given(st.floats(0.2, 8), st.floats(0, 1), st.integers(0, 99))
def test_calibration_never_changes_the_class(power, floor, seed):
    votes = np.random.default_rng(seed).multinomial(100, [0.3, 0.3, 0.3, 0.1], 50) / 100
    shares = Calibration(power, floor).apply(votes)
    assert np.array_equal(shares.argmax(axis=1), votes.argmax(axis=1))
    np.testing.assert_allclose(shares.sum(axis=1), 1)


def test_a_clean_set_gets_no_advice():
    assert trained(made_up([4, 4], signal=20)).advice == []


@pytest.mark.parametrize("seed", range(3))
def test_a_large_wrong_polygon_is_named_and_not_the_good_ones_that_it_outweighs(seed):
    samples = made_up([5, 4, 4], blocks=[300] + [12] * 12, signal=6)
    wrong = samples.polygons == 0
    samples.values[wrong, 0] = 6 + np.random.default_rng(seed).normal(0, 1, 300)
    suspects = trained(samples).suspects
    assert [(one.polygon, one.rival) for one in suspects] == [("0", samples.classes[1])]


def test_advice_names_each_fault_in_order():
    samples = made_up([6, 4, 8, 8], blocks=[12] * 6 + [200, 12, 12, 12] + [12] * 16, signal=20)
    samples.values[samples.polygons == 2, 0] += 20
    samples.values[samples.labels == 3, 0] -= 20
    names = ("Sand", "Gravel", "Cobble", "Boulder")
    advice = trained(replace(samples, classes=names)).advice
    expected = (
        "2 (Sand; 100% like Gravel)",
        "Polygon 6 gives 85% of the blocks of 'Gravel'",
        "'Cobble' and 'Boulder' are taken",
    )
    assert [words in text for words, text in zip(expected, advice)] == [True] * 3
    assert "under about 100 mm" in advice[3]
    assert "gravel, cobble looks much like sand" in advice[3]


def test_the_table_holds_the_reports_figures(site, tmp_path):
    result = core.train(
        site.samples, tmp_path / "m.smodel", table=tmp_path / "t.gpkg", settings=replace(scenes.QUICK, trees=1)
    )
    rows = {
        (r["measure"], r["folds"], r["item"], r["predicted"]): r["value"] for r in scenes.read_rows(tmp_path / "t.gpkg")
    }
    assert rows["macro_f1", "spatial", None, None] == result.spatial.macro_f1
    assert rows["confusion", "random", "Dry sand", "Dry cobble"] == result.random.confusion[0, 1]
    assert (rows["blocks", None, "Wet sand", None], rows["polygons", None, "Wet sand", None]) == (36, 3)
