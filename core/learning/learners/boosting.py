"""Histogram gradient boosting: fitted by scikit-learn, kept as plain arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import softmax

from ...errors import SubstrateError
from ...running.progress import SILENT, Progress
from .linear import ABSENT, checked_numbers, score_columns
from .native_threads import without_helpers
from .predictor import WeightedRows
from .trees import Trees

# Sample-class pairs that are boosted between two looks at the cancel button.
_WORK_AT_ONCE = 1_500_000


class Boosted:
    kind = "boosted"

    def __init__(self, trees: Trees, bias: np.ndarray) -> None:
        self._trees = trees
        self._bias = bias

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], features: int, classes: int) -> Boosted:
        trees = Trees.checked(arrays, features, classes)
        checked_numbers(arrays, "values", trees.values.shape)
        return cls(trees, checked_numbers(arrays, "bias", (classes,)))

    def arrays(self) -> dict[str, np.ndarray]:
        return {**self._trees.arrays, "bias": self._bias}

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        return softmax(self._trees.totals(samples, progress) + self._bias, axis=1)


def new_estimator(rounds: int, samples: int, seed: int) -> Any:
    from sklearn.ensemble import HistGradientBoostingClassifier

    # The default of 20 samples a leaf would leave a few dozen field points unsplit.
    leaf = int(np.clip(samples // 30, 1, 20))
    return HistGradientBoostingClassifier(
        max_iter=rounds,
        max_leaf_nodes=15,
        min_samples_leaf=leaf,
        l2_regularization=1.0,
        early_stopping=False,
        random_state=seed,
    )


def fit_boosted(rows: WeightedRows, rounds: int, seed: int, progress: Progress) -> Boosted:
    values, labels, weights, classes = rows
    estimator = new_estimator(rounds, len(labels), seed).set_params(warm_start=True)
    step = int(np.clip(_WORK_AT_ONCE // (len(labels) * classes), 1, 250 // classes + 1))
    with without_helpers():
        for done in range(0, rounds, step):
            progress.progress(done / rounds)
            estimator.set_params(max_iter=min(done + step, rounds)).fit(values, labels, weights)
        expected = estimator.predict_proba(values[:50])
    # The trees are private to scikit-learn, so the copy is checked against the original.
    try:
        boosted = _copied(estimator, classes)
        if np.allclose(boosted.probabilities(values[:50])[:, estimator.classes_], expected, atol=1e-6):
            return boosted
    except (AttributeError, KeyError, ValueError):
        pass
    raise SubstrateError("This scikit-learn stores boosted trees in an unknown way. Choose another learner.")


def _copied(estimator: Any, classes: int) -> Boosted:
    columns = score_columns(estimator.classes_)
    trees = []
    for predictors in estimator._predictors:
        for column, predictor in zip(columns, predictors):
            nodes = predictor.nodes
            is_leaf = nodes["is_leaf"] > 0
            values = np.zeros((is_leaf.sum(), classes))
            values[:, column] = nodes["value"][is_leaf]
            links = {side: nodes[side].astype(np.int64) for side in ("left", "right")}
            split = {"feature": nodes["feature_idx"].astype(np.int64), "threshold": nodes["num_threshold"], **links}
            trees.append({**split, "leaf": np.where(is_leaf, np.cumsum(is_leaf) - 1, -1), "values": values})
    bias = np.full(classes, ABSENT)
    bias[estimator.classes_] = 0
    bias[columns] = np.ravel(estimator._baseline_prediction)
    return Boosted(Trees.joined(trees, np.empty((0, classes))), bias)
