"""What makes training quick must leave its results as they were."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import made_up
from sklearn.linear_model import LogisticRegression
from sklearn.tree import ExtraTreeClassifier

from substrate_mapper import core
from substrate_mapper.core.features.catalogue import feature_names
from substrate_mapper.core.learning import training
from substrate_mapper.core.learning.learners.forest import Forest, tree_arrays
from substrate_mapper.core.learning.learners.linear import fit_linear
from substrate_mapper.core.learning.learners.predictor import WeightedRows
from substrate_mapper.core.learning.learners.row_drawer import RowDrawer
from substrate_mapper.core.learning.learners.trees import Trees
from substrate_mapper.core.learning.selection.importance import tree_drops
from substrate_mapper.core.learning.selection.pruning import select
from substrate_mapper.core.running.progress import SILENT


def with_default_names(samples):
    names = [name for name in feature_names(core.FeatureSet.STONES) if name != "stone_size"]
    return replace(samples, names=tuple(names[: len(samples.names)]))


@pytest.mark.parametrize("seed", range(3))
def test_a_trees_importance_is_what_scikit_learn_loses_on_shuffled_copies(seed):
    known = made_up([5, 5, 5], seed=seed)
    test = made_up([9, 9, 9], seed=9)
    fitted = [ExtraTreeClassifier(random_state=n).fit(known.values, known.labels) for n in range(5)]
    forest = Forest(Trees.joined([tree_arrays(tree, 3) for tree in fitted], np.eye(3)))
    orders = np.array([np.random.default_rng(n).permutation(len(test)) for n in range(3)])

    def accuracy(feature, order):
        values = test.values.copy()
        values[:, feature] = values[order, feature]
        return np.mean([tree.score(values, test.labels) for tree in fitted])

    expected = [[accuracy(0, np.arange(len(test))) - accuracy(f, order) for order in orders] for f in range(6)]
    np.testing.assert_allclose(tree_drops(forest, test.values, test.labels, orders, SILENT), expected, atol=1e-12)


@given(st.lists(st.integers(1, 300), min_size=2, max_size=5), st.integers(10, 400), st.integers(0, 99))
def test_drawn_blocks_keep_their_values_and_each_class_its_weight(counts, most, seed):
    labels = np.repeat(np.arange(len(counts)), counts)
    weights = np.random.default_rng(seed).uniform(0.1, 3, len(labels))
    drawn = RowDrawer(WeightedRows(np.arange(len(labels))[:, None], labels, weights, len(counts)), most)(seed)
    assert len(drawn.labels) <= most
    assert np.array_equal(labels[drawn.values[:, 0]], drawn.labels)
    np.testing.assert_allclose(np.bincount(drawn.labels, drawn.weights), np.bincount(labels, weights))


def test_the_line_is_scikit_learns_with_weights_and_correlated_features():
    samples = made_up([9, 5, 3], features=12)
    values = samples.values @ np.random.default_rng(0).normal(1, 0.3, (12, 12)).astype("f4")
    weights = np.random.default_rng(1).uniform(0.2, 4, len(samples))
    scaled = (values - values.mean(axis=0, dtype="f8")) / values.std(axis=0, dtype="f8")
    theirs = LogisticRegression(tol=1e-10, max_iter=10_000).fit(scaled, samples.labels, weights)
    ours = fit_linear(WeightedRows(values, samples.labels, weights, 3), SILENT)
    np.testing.assert_allclose(ours.probabilities(values), theirs.predict_proba(scaled), atol=2e-3)


@pytest.mark.parametrize("in_fold", [False, True])
def test_the_quick_selection_finds_the_signal(in_fold):
    samples = with_default_names(made_up([6, 6], blocks=120, features=20, signal=4))
    verdicts = select(samples, core.SelectionSettings(), 2, SILENT, in_fold)
    assert verdicts[0].kept
    assert verdicts[0].importance > 10 * max(abs(verdict.importance) for verdict in verdicts[1:])


def test_the_default_training_finds_nothing_in_noise():
    """A selection that had seen the held-out polygons would score well above a half here."""
    noise = (made_up([6, 6], features=40, signal=0, patchiness=2, seed=seed) for seed in range(6))
    results = [training.train(with_default_names(one), None, core.TrainingSettings(), 2, SILENT) for one in noise]
    assert results[0].recipe.learner == core.Learner.BLEND
    assert np.mean([result.spatial.accuracy for result in results]) < 0.6
    assert np.mean([result.random.accuracy for result in results]) > 0.95
