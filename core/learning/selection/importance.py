"""Permutation importance of a forest's features."""

from __future__ import annotations

import numpy as np

from ...running.parallel import run_jobs
from ...running.progress import Progress
from ..learners.forest import Forest

_LANES_AT_ONCE = 100_000


def permutation_drops(
    forest: Forest, values: np.ndarray, labels: np.ndarray, orders: np.ndarray, threads: int, progress: Progress
) -> np.ndarray:
    """(features, repeats): the accuracy lost when a feature's column is put in each of `orders`.

    The result is that of predicting every shuffled copy in full, but most of that work is skipped.
    A tree can only change its vote if it asked about the feature, and a block can only change its
    class if enough trees did to overturn its lead.

        drop(f, r) = (blocks right - blocks right when block i has feature f of block orders[r, i]) / blocks

    Soto Parra et al. (2026), section 2.3, use this measure and cite Strobl et al. (2007) for it.

    This forest is one split, on whether the first feature is over 0.5, and gets all four blocks right. Reversing
    that column makes all four wrong, and swapping its middle two makes two wrong. The second feature is never asked
    about, so it loses nothing.

    >>> from ..learners.trees import Trees
    >>> nodes = {"feature": [0, -1, -1], "threshold": [0.5, 0, 0], "left": [1, -1, -1], "right": [2, -1, -1]}
    >>> arrays = {**nodes, "leaf": [-1, 0, 1], "roots": [0], "values": np.eye(2)}
    >>> forest = Forest(Trees({name: np.array(array) for name, array in arrays.items()}))
    >>> values, labels = np.float32([[0, 5], [0, 6], [1, 7], [1, 8]]), np.array([0, 0, 1, 1])
    >>> permutation_drops(forest, values, labels, np.array([[3, 2, 1, 0], [0, 2, 1, 3]]), 1, Progress()).tolist()
    [[1.0, 0.5], [0.0, 0.0]]

    One block cannot be shuffled.

    >>> permutation_drops(forest, values[:1], labels[:1], np.array([[0]]), 1, Progress()).tolist()
    [[0.0], [0.0]]
    """
    trees = forest.trees
    asked = trees.features_above(values.shape[1])
    repeats = len(orders)
    classes = trees.values.shape[1]

    def batch_losses(rows: slice) -> np.ndarray:
        batch = np.ascontiguousarray(values[rows])
        truth = labels[rows]
        ends = trees.end_nodes(batch)
        votes = trees.values[trees.leaf[ends]].sum(axis=0)
        right = (votes.argmax(axis=1) == truth).sum()
        runner_up, winner = np.sort(votes, axis=1)[:, -2:].T
        losses = np.zeros((values.shape[1], repeats), np.int64)
        for feature in range(values.shape[1]):
            progress.check()
            affected = asked[feature].take(ends)
            tree, row = np.nonzero(affected & (2 * affected.sum(axis=0) >= winner - runner_up))
            shuffled = np.tile(batch, (repeats, 1))
            shuffled[:, feature] = values[orders[:, rows].ravel(), feature]
            lanes = (row + len(batch) * np.arange(repeats)[:, None]).ravel()
            after = trees.leaf[trees.descend(shuffled, lanes, np.tile(trees.roots[tree], repeats))]
            before = np.tile(trees.leaf[ends[tree, row]], repeats)
            moved = np.flatnonzero(after != before)
            cells = (lanes[moved, None] * classes + np.arange(classes)).ravel()
            change = (trees.values[after[moved]] - trees.values[before[moved]]).ravel()
            changes = np.bincount(cells, change, len(shuffled) * classes).reshape(repeats, -1, classes)
            losses[feature] = right - ((votes + changes).argmax(axis=2) == truth).sum(axis=1)
        return losses

    step = max(1, _LANES_AT_ONCE // len(trees.roots) // 2)
    batches = [slice(start, start + step) for start in range(0, len(values), step)]
    return np.sum(run_jobs(batch_losses, batches, threads, progress), axis=0) / len(values)


def tree_drops(
    forest: Forest, values: np.ndarray, labels: np.ndarray, orders: np.ndarray, progress: Progress
) -> np.ndarray:
    """The same for each tree on its own, averaged over the trees, which is how Breiman (2001) measured it.

    Other trees cannot make up for a shuffled feature here. So a few trees are enough, and features that stand in for
    each other all get their share. Of these two trees, the first needs the first feature and the second asks nothing.

    >>> from ..learners.trees import Trees
    >>> nodes = {"feature": [0, -1, -1, -1], "threshold": [0.5, 0, 0, 0], "left": [1, -1, -1, -1]}
    >>> arrays = {**nodes, "right": [2, -1, -1, -1], "leaf": [-1, 0, 1, 0], "roots": [0, 3], "values": np.eye(2)}
    >>> forest = Forest(Trees({name: np.array(array) for name, array in arrays.items()}))
    >>> values, labels = np.float32([[0, 5], [0, 6], [1, 7], [1, 8]]), np.array([0, 0, 1, 1])
    >>> tree_drops(forest, values, labels, np.array([[3, 2, 1, 0], [0, 2, 1, 3]]), Progress()).tolist()
    [[0.5, 0.25], [0.0, 0.0]]
    """
    trees = forest.trees
    features = values.shape[1]
    values = np.ascontiguousarray(values)
    asked = trees.features_above(features)
    votes = trees.values.argmax(axis=1)[trees.leaf]
    losses = np.zeros((features, len(orders)))
    step = max(1, _LANES_AT_ONCE // len(trees.roots) // 8)
    for start in range(0, len(values), step):
        ends = trees.end_nodes(values[start : start + step])
        feature, tree, row = np.nonzero(asked[:, ends])
        before = votes[ends[tree, row]]
        row = row + start
        for repeat, order in enumerate(orders):
            progress.check()
            after = votes[trees.descend(values, row, trees.roots[tree], (feature, order[row]))]
            losses[:, repeat] += np.bincount(feature, 1.0 * (before == labels[row]) - (after == labels[row]), features)
    return losses / (len(values) * len(trees.roots))
