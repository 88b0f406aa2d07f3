from dataclasses import replace

import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from made_up import made_up
from scipy.stats import spearmanr
from sklearn import metrics
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.class_weight import compute_sample_weight

from substrate_mapper import core
from substrate_mapper.core.gis.vectors.vector_files import load_layer
from substrate_mapper.core.learning import training
from substrate_mapper.core.learning.evaluation import folds
from substrate_mapper.core.learning.evaluation.scores import Scores
from substrate_mapper.core.learning.learners.forest import (
    Forest,
    ForestShape,
    balanced_weights,
    grow_forest,
    tree_arrays,
)
from substrate_mapper.core.learning.learners.predictor import WeightedRows
from substrate_mapper.core.learning.learners.trees import Trees
from substrate_mapper.core.learning.model.model_file import load_model, save_model
from substrate_mapper.core.learning.samples.sample_table import read_samples
from substrate_mapper.core.learning.selection.importance import permutation_drops
from substrate_mapper.core.learning.selection.pruning import kept_names, select
from substrate_mapper.core.running.progress import SILENT, Progress


def forest_of(samples, trees=20, threads=2):
    weights = balanced_weights(samples.labels)
    return grow_forest(
        WeightedRows(samples.values, samples.labels, weights, len(samples.classes)),
        ForestShape(trees, 7),
        threads,
        SILENT,
    )


def test_the_saved_forest_predicts_as_scikit_learns(tmp_path):
    samples = made_up([5, 5, 5])
    unseen = made_up([20, 20, 20], seed=1)
    settings = core.TrainingSettings(trees=30, selection=None, seed=7)
    save_model(training.train(samples, None, settings, 2, SILENT).model, tmp_path / "m.smodel")
    theirs = RandomForestClassifier(30, random_state=7).fit(samples.values, samples.labels)
    ours = load_model(tmp_path / "m.smodel").predictor
    np.testing.assert_allclose(ours.probabilities(unseen.values), theirs.predict_proba(unseen.values), atol=1e-12)


def test_stored_trees_agree_on_mixed_leaves_missing_classes_and_thresholds():
    random = np.random.default_rng(0)
    values = random.normal(size=(400, 3)).astype("f4")
    labels = random.choice([0, 2, 3], 400)
    fitted = [DecisionTreeClassifier(max_depth=depth, random_state=0).fit(values, labels) for depth in (2, 7, None)]
    at_thresholds = np.tile(fitted[2].tree_.threshold.astype("f4")[:, None], 3)
    probes = np.vstack([values, at_thresholds, np.nextafter(at_thresholds, np.float32(9))])
    ours = Forest(Trees.joined([tree_arrays(tree, 4) for tree in fitted], np.eye(4))).probabilities(probes)
    np.testing.assert_allclose(ours[:, [0, 2, 3]], np.mean([tree.predict_proba(probes) for tree in fitted], axis=0))


def test_class_weights_are_applied_once():
    """Where features say nothing, balanced weights give even odds: none would give 0.1, and twice 0.9."""
    samples = made_up([18, 2], blocks=50)
    np.testing.assert_allclose(balanced_weights(samples.labels), compute_sample_weight("balanced", samples.labels))
    blind = replace(samples, values=np.zeros_like(samples.values))
    assert forest_of(blind, 100).probabilities(blind.values[:1])[0] == pytest.approx([0.5, 0.5], abs=0.02)


def test_a_forest_does_not_depend_on_the_thread_count():
    one, three = (forest_of(made_up([4, 4]), threads=threads).arrays() for threads in (1, 3))
    assert all(np.array_equal(one[name], three[name]) for name in one)


@pytest.mark.parametrize("seed", range(3))
def test_permutation_shortcuts_change_nothing(seed):
    forest = forest_of(made_up([5, 5, 5], seed=seed), 100)
    test = made_up([20, 20, 20], seed=9)
    orders = np.array([np.random.default_rng(n).permutation(len(test)) for n in range(3)])

    def accuracy(feature, order):
        values = test.values.copy()
        values[:, feature] = values[order, feature]
        return (forest.probabilities(values).argmax(axis=1) == test.labels).mean()

    expected = [[accuracy(0, np.arange(len(test))) - accuracy(f, order) for order in orders] for f in range(6)]
    np.testing.assert_allclose(
        permutation_drops(forest, test.values, test.labels, orders, 2, SILENT), expected, atol=1e-12
    )


@given(st.lists(st.integers(1, 14), min_size=2, max_size=5), st.integers(0, 99))
def test_folds_keep_polygons_whole_and_spread_every_class(counts, seed):
    samples = made_up(counts, blocks=np.random.default_rng(seed).integers(1, 40, sum(counts)))
    count = folds.fold_count(samples)
    assert count == min(max(min(counts), 3), 10)
    spatial = folds.spatial_folds(samples, count, seed)
    assert all(len(set(spatial[samples.polygons == polygon])) == 1 for polygon in range(sum(counts)))
    for label, polygons in enumerate(counts):
        found = set(spatial[samples.labels == label]) - {folds.NEVER_TESTED}
        assert len(found) == (min(polygons, count) if polygons > 1 else 0)
    random = folds.random_folds(samples, spatial, count, seed)
    assert np.array_equal(random == folds.NEVER_TESTED, spatial == folds.NEVER_TESTED)


def test_the_cap_limits_each_polygon():
    samples = made_up([2, 2], blocks=[3, 50, 10, 11])
    assert np.bincount(samples.polygons[folds.capped_rows(samples, 10, 0)]).tolist() == [3, 10, 10, 10]


@given(st.integers(0, 99))
def test_scores_match_scikit_learn(seed):
    random = np.random.default_rng(seed)
    labels = np.arange(30) % 3
    predicted = random.integers(0, random.integers(1, 4), 30)
    scores = Scores.of(labels, predicted, 3)
    expected = metrics.precision_recall_fscore_support(labels, predicted, average=None, zero_division=0)[:3]
    np.testing.assert_allclose([scores.precision, scores.recall, scores.f1], expected)
    assert scores.accuracy == metrics.accuracy_score(labels, predicted)
    assert scores.macro_f1 == pytest.approx(metrics.f1_score(labels, predicted, average="macro"))


def test_pruning_drops_the_later_of_each_correlated_pair(site):
    samples = read_samples(load_layer(site.samples, SILENT), SILENT)
    verdicts = select(samples, core.SelectionSettings(), 2, SILENT)
    expected = (np.abs(np.triu(spearmanr(samples.values)[0], 1)) > 0.9).any(axis=0)
    assert ["correlated" in verdict.reason for verdict in verdicts] == expected.tolist()
    assert kept_names(verdicts)


def test_importance_keeps_the_signal_and_drops_what_is_useless():
    samples = made_up([4, 4], signal=30)
    samples.values[:, 5] = 1
    verdicts = select(samples, core.SelectionSettings(), 2, SILENT)
    assert verdicts[0].kept
    assert verdicts[0].importance > 0.3
    assert all(v.kept == (v.importance + v.importance_sd > 0) for v in verdicts[:5])
    assert not all(verdict.kept for verdict in verdicts[:5])
    assert verdicts[5].reason == "dropped: the same in every sample"


def test_features_that_stand_in_for_each_other_are_not_all_dropped(site, tmp_path):
    """Many textures tell sand from cobble, so shuffling any one of them costs nothing."""
    result = core.train(site.samples, tmp_path / "m.smodel")
    assert result.spatial.macro_f1 == 1
    assert any("together costs" in verdict.reason for verdict in result.verdicts)
    core.classify(site.photo, tmp_path / "m.smodel", tmp_path / "m.tif")
    assert np.array_equal(scenes.read_raster(tmp_path / "m.tif"), scenes.true_codes())


def test_selection_never_drops_everything():
    verdicts = select(made_up([4, 4]).features(["mean_r"]), core.SelectionSettings(), 2, SILENT)
    assert kept_names(verdicts) == ("mean_r",)
    samples = made_up([4, 4])
    samples.values[:] = 0
    assert kept_names(select(samples, core.SelectionSettings(), 2, SILENT))


def test_random_folds_flatter_where_polygons_only_resemble_themselves():
    result = training.train(made_up([12, 12], signal=0, patchiness=4), None, scenes.QUICK, 2, SILENT)
    assert result.random.accuracy > 0.9
    assert result.spatial.accuracy < 0.7
    assert result.optimism_gap == result.random.macro_f1 - result.spatial.macro_f1


def test_selection_never_sees_the_fold_that_it_is_scored_on(monkeypatch):
    samples = made_up([3, 3])
    seen = []

    def watched(given, *arguments):
        seen.append(set(given.values[:, 0].tolist()))
        return select(given, *arguments)

    monkeypatch.setattr(training, "select", watched)
    training.train(samples, None, core.TrainingSettings(trees=5), 2, SILENT)
    everything = set(samples.values[:, 0].tolist())
    assert seen[0] == everything
    for run in (seen[1:4], seen[4:]):
        assert sorted(value for rows in run for value in everything - rows) == sorted(everything)


def test_thin_classes_are_named_and_still_mapped(log):
    samples = made_up([4, 2, 1], signal=20)
    result = training.train(samples, None, scenes.QUICK, 2, Progress(log))
    assert "one polygon for 'c'" in log.warned
    assert "two polygons for 'b'" in log.warned
    assert result.spatial.confusion.sum(axis=1).tolist() == [48, 24, 0]
    assert np.isnan(result.spatial.f1[2])
    assert result.model.predictor.probabilities(samples.values[-1:]).argmax() == 2


def test_one_polygon_a_class_gives_a_model_without_scores(site, tmp_path):
    drawn = scenes.write_layer(tmp_path / "a.gpkg", scenes.polygons()[::3])
    result = core.map_substrate(site.photo, drawn, "substrate", tmp_path / "m.tif", report=tmp_path / "r.html")
    assert result.training.spatial is None
    assert "could not be tested" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("suffix", [".csv", ".gpkg", ".xlsx"])
def test_an_untouched_selection_is_repeated_inside_the_folds(site, tmp_path, log, suffix):
    table = tmp_path / f"selection{suffix}"
    layer = core.select_features(site.samples, table, settings=core.SelectionSettings(0.8, 2, 8, 5))
    result = core.train(site.samples, tmp_path / "m.smodel", selection=table, settings=scenes.QUICK, feedback=log)
    assert result.nested == core.SelectionSettings(0.8, 2, 8, 5)
    assert list(result.model.features) == [
        n for n, kept in zip(layer.columns["feature"], layer.columns["kept"]) if kept
    ]
    assert "optimistic" not in log.warned


def test_an_edited_selection_is_used_and_called_optimistic(site, tmp_path, log):
    table = tmp_path / "selection.gpkg"
    core.select_features(site.samples, table)
    scenes.fill_in(table, "kept", lambda row: int(row["feature"] in ("c2", "var_lab_l")))
    report = tmp_path / "r.html"
    result = core.train(site.samples, tmp_path / "m.smodel", selection=table, report=report, feedback=log)
    assert result.model.features == ("c2", "var_lab_l")
    assert "optimistic" in log.warned
    assert "optimistic" in report.read_text("utf-8")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("feature\nmean_x", "mean_x do not exist"),
        ("feature,kept\nc1,0", "keeps no"),
        ("feature,kept\nc1,maybe", "Use 1"),
    ],
)
def test_a_wrong_selection_is_refused(site, tmp_path, table, message):
    (tmp_path / "s.csv").write_text(table)
    with pytest.raises(core.SubstrateError, match=message):
        core.train(site.samples, tmp_path / "m.smodel", selection=tmp_path / "s.csv")
