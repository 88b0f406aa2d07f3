"""Random forests and extra trees: grown by scikit-learn, kept as plain arrays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...running.parallel import run_jobs, thread_count
from ...running.progress import SILENT, Progress
from .predictor import WeightedRows
from .row_drawer import RowDrawer
from .trees import Trees

_THREADS_PAY_FROM = 15_000  # values


class Forest:
    kind = "forest"

    def __init__(self, trees: Trees) -> None:
        self.trees = trees

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], features: int, classes: int) -> Forest:
        trees = Trees.checked(arrays, features, classes)
        if trees.values.min() < 0 or trees.values.max() > 1 or not np.allclose(trees.values.sum(axis=1), 1):
            raise ValueError("its leaves do not hold probabilities")
        return cls(trees)

    def arrays(self) -> dict[str, np.ndarray]:
        return self.trees.arrays

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        return self.trees.totals(samples, progress) / len(self.trees.roots)


def balanced_weights(labels: np.ndarray) -> np.ndarray:
    """Weights inverse to class frequency, with a mean of 1."""
    counts = np.bincount(labels)
    return len(labels) / (np.count_nonzero(counts) * counts[labels])


class ForestShape(NamedTuple):
    trees: int
    seed: int
    extra: bool = False  # such trees see every sample, and draw their thresholds at random
    per_split: float | None = None  # features to choose among, as a count or a share; None is their square root
    most_rows: int = 0  # that an extra tree draws, in equal parts for the classes; 0 is no limit


def grow_forest(rows: WeightedRows, shape: ForestShape, threads: int, progress: Progress) -> Forest:
    """Bagged or extra trees of unlimited depth.

    The trees are grown here one by one, with RandomForestClassifier's seeds and draws, because that
    class cannot be cancelled, its thread pool starts a helper process on macOS, and newer versions
    move the weights into the bootstrap.
    """
    import sklearn
    from sklearn.tree import DecisionTreeClassifier, ExtraTreeClassifier

    whole = rows._replace(values=np.asfortranarray(rows.values, np.float32))
    draw = RowDrawer(rows, shape.most_rows)
    kind = ExtraTreeClassifier if shape.extra else DecisionTreeClassifier
    unchecked = {"skip_parameter_validation": True} if "skip_parameter_validation" in sklearn.get_config() else {}

    def grow(seeds: list[int]) -> list[dict[str, np.ndarray]]:
        # Seeding a generator again takes a twentieth of the time of making one.
        rng = np.random.RandomState(0)
        grown = []
        for seed in seeds:
            progress.check()
            values, labels, weights, classes = draw(seed) if draw.limits else whole
            weights = weights if shape.extra else weights * _times_drawn(rng, seed, len(labels))
            rng.seed(seed)
            with sklearn.config_context(assume_finite=True, **unchecked):
                tree = kind(max_features=shape.per_split or "sqrt", random_state=rng)
                grown.append(tree_arrays(tree.fit(values, labels, weights, check_input=False), classes))
        return grown

    seeds = _tree_seeds(shape.seed, shape.trees)
    # Small trees are mostly Python's work, which threads only slow down.
    batch = len(seeds) if rows.values.size < _THREADS_PAY_FROM else math.ceil(len(seeds) / (2 * thread_count(threads)))
    batches = [seeds[start : start + batch] for start in range(0, len(seeds), batch)]
    grown = run_jobs(grow, batches, threads, progress)
    return Forest(Trees.joined([tree for trees in grown for tree in trees], np.eye(rows.classes)))


def out_of_bag_accuracy(forest: Forest, values: np.ndarray, labels: np.ndarray, seed: int) -> float:
    """Of a bagged forest grown on these samples with this seed: each is judged by the trees that never drew it."""
    trees = forest.trees
    rng = np.random.RandomState(0)
    votes = np.zeros((len(labels), trees.values.shape[1]))
    for tree_seed, ends in zip(_tree_seeds(seed, len(trees.roots)), trees.end_nodes(np.ascontiguousarray(values))):
        unseen = _times_drawn(rng, tree_seed, len(labels)) == 0
        votes[unseen] += trees.values[trees.leaf[ends[unseen]]]
    return float((votes.argmax(axis=1) == labels).mean())


def _tree_seeds(seed: int, trees: int) -> list[int]:
    return np.random.RandomState(seed).randint(np.iinfo(np.int32).max, size=trees).tolist()


def _times_drawn(rng: np.random.RandomState, tree_seed: int, samples: int) -> np.ndarray:
    rng.seed(tree_seed)
    return np.bincount(rng.randint(0, samples, samples, np.int32), minlength=samples)


def tree_arrays(estimator: Any, classes: int) -> dict[str, np.ndarray]:
    """A fitted scikit-learn tree for `Trees.joined`. Pure leaves share the rows of an identity matrix."""
    tree = estimator.tree_
    is_leaf = tree.children_left < 0
    shares = np.zeros((is_leaf.sum(), classes))
    shares[:, estimator.classes_] = tree.value[is_leaf, 0]
    shares /= shares.sum(axis=1, keepdims=True)
    mixed = shares.max(axis=1) < 1
    leaf = np.full(tree.node_count, -1)
    leaf[is_leaf] = np.where(mixed, classes + np.cumsum(mixed) - 1, shares.argmax(axis=1))
    nodes = {"feature": tree.feature, "threshold": tree.threshold, "left": tree.children_left}
    return {**nodes, "right": tree.children_right, "leaf": leaf, "values": shares[mixed]}
