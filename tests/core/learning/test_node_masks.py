"""Counting votes by masks gives scikit-learn's own probabilities."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.ensemble import ExtraTreesClassifier

from substrate_mapper.core.learning.learners.forest import Forest, tree_arrays
from substrate_mapper.core.learning.learners.node_masks import NodeMasks
from substrate_mapper.core.learning.learners.trees import Trees


def grown(random, rows, classes, count, **options):
    values = random.normal(size=(rows, 5)).round(1).astype("f4")
    oracle = ExtraTreesClassifier(count, random_state=0, **options).fit(values, np.arange(rows) % classes)
    for tree in oracle.estimators_:
        tree.classes_ = tree.classes_.astype(int)
    return oracle, Trees.joined([tree_arrays(tree, classes) for tree in oracle.estimators_], np.eye(classes))


@settings(max_examples=15)
@given(seed=st.integers(0, 99), classes=st.integers(1, 9), count=st.sampled_from([1, 7, 260]), size=st.integers(1, 200))
def test_masks_count_the_votes_of_scikit_learns_trees(seed, classes, count, size):
    random = np.random.default_rng(seed)
    oracle, trees = grown(random, 30, classes, count)
    samples = random.normal(size=(size, 5)).astype("f4")
    samples[0] = trees.arrays["threshold"][0]  # a tie goes left
    counts = NodeMasks(trees.arrays, list(trees.levels())).counts(samples)
    np.testing.assert_allclose(counts / count, oracle.predict_proba(samples), atol=1e-12)


def test_many_blocks_get_the_same_probabilities_from_pure_and_from_mixed_leaves():
    random = np.random.default_rng(0)
    samples = random.normal(size=(9000, 5)).astype("f4")
    for depth in (None, 3):
        oracle, trees = grown(random, 100, 3, 60, max_depth=depth)
        np.testing.assert_allclose(Forest(trees).probabilities(samples), oracle.predict_proba(samples), atol=1e-12)
