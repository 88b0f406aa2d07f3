"""Decision trees as plain arrays, and prediction from them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...running.progress import SILENT, Progress
from .node_masks import NodeMasks

MAX_DEPTH = 1000
_LANES_AT_ONCE = 100_000
_STEPS_BETWEEN_SWEEPS = 3
_MASKS_PAY_FROM = 500  # samples
_MOST_NODES_FOR_MASKS = 350  # in the mean tree
_ARRAY_TYPES = {"roots": "i4", "feature": "i4", "threshold": "f4", "left": "i4", "right": "i4", "leaf": "i4"}


class Trees:
    """The nodes of all trees, end to end.

    A sample goes to `left` where its `feature` is at most `threshold`, else to `right`. A node whose
    `leaf` is not negative ends the walk and adds that row of `values` to the sample's total.
    """

    def __init__(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.arrays = {name: arrays[name] for name in (*_ARRAY_TYPES, "values")}
        self.values = arrays["values"]
        self.roots = arrays["roots"].astype(np.intp)
        self.leaf = arrays["leaf"].astype(np.intp)
        self.is_split = self.leaf < 0
        own = np.arange(len(self.leaf))
        # A leaf leads to itself, so that walks of different lengths can step together.
        self._children = np.where(
            self.is_split[:, None], np.column_stack([arrays["left"], arrays["right"]]), own[:, None]
        )
        self._feature = np.where(self.is_split, arrays["feature"], 0).astype(np.intp)
        self._threshold = arrays["threshold"]
        self._masks: NodeMasks | None = None

    @classmethod
    def joined(cls, trees: Sequence[Mapping[str, np.ndarray]], shared_values: np.ndarray) -> Trees:
        """One set from single trees. A tree's `leaf` counts through `shared_values`, then through its own `values`."""
        roots = np.cumsum([0, *(len(tree["leaf"]) for tree in trees[:-1])])
        value_starts = np.cumsum([0, *(len(tree["values"]) for tree in trees[:-1])])
        parts: dict[str, list[np.ndarray]] = {name: [] for name in _ARRAY_TYPES}
        for tree, root, value_start in zip(trees, roots, value_starts):
            split = tree["leaf"] < 0
            parts["feature"].append(np.where(split, tree["feature"], -1))
            parts["threshold"].append(_float32_at_most(np.where(split, tree["threshold"], 0)))
            parts["left"].append(np.where(split, tree["left"] + root, -1))
            parts["right"].append(np.where(split, tree["right"] + root, -1))
            parts["leaf"].append(tree["leaf"] + value_start * (tree["leaf"] >= len(shared_values)))
        parts["roots"].append(roots)
        arrays = {name: np.concatenate(parts[name]).astype(kind) for name, kind in _ARRAY_TYPES.items()}
        return cls({**arrays, "values": np.concatenate([shared_values, *(tree["values"] for tree in trees)])})

    @classmethod
    def checked(cls, arrays: Mapping[str, np.ndarray], features: int, classes: int) -> Trees:
        """Trees from a file. Raises ValueError unless every walk ends, soon, and stays in range."""
        for name, kind in _ARRAY_TYPES.items():
            if arrays[name].dtype != kind or arrays[name].ndim != 1:
                raise ValueError(f"'{name}' has the wrong type or shape")
        roots = arrays["roots"]
        values = arrays["values"]
        leaf = arrays["leaf"]
        nodes = len(leaf)
        split = leaf < 0
        if not len(roots) or any(len(arrays[name]) != nodes for name in _ARRAY_TYPES if name != "roots"):
            raise ValueError("the arrays of its trees differ in length")
        if values.dtype != "f8" or values.ndim != 2 or values.shape[1] != classes or not np.isfinite(values).all():
            raise ValueError("its leaf values do not fit its classes")
        used = arrays["feature"][split]
        if (leaf >= len(values)).any() or ((used < 0) | (used >= features)).any():
            raise ValueError("a tree points to a feature or leaf that does not exist")
        if np.isnan(arrays["threshold"]).any():
            raise ValueError("a threshold is not a number")
        reached = np.concatenate([roots, arrays["left"][split], arrays["right"][split]])
        if len(reached) != nodes or reached.min() < 0 or reached.max() >= nodes or np.bincount(reached).max() > 1:
            raise ValueError("its nodes do not form trees")
        trees = cls(arrays)
        if sum(len(level) for level, _ in zip(trees.levels(), range(MAX_DEPTH))) != nodes:
            raise ValueError(f"a tree has a cycle, or is over {MAX_DEPTH} levels deep")
        return trees

    def levels(self) -> Iterator[np.ndarray]:
        """The nodes at each depth."""
        level = self.roots
        while len(level):
            yield level
            level = self._children[level[self.is_split[level]]].ravel()

    def features_above(self, features: int) -> np.ndarray:
        """(features, nodes): whether the way down to a node asks about a feature."""
        asked = np.zeros((len(self.leaf), features), bool)
        for level in self.levels():
            parents = level[self.is_split[level]]
            path = asked[parents]
            path[np.arange(len(parents)), self._feature[parents]] = True
            asked[self._children[parents]] = path[:, None]
        return np.ascontiguousarray(asked.T)

    def descend(
        self,
        samples: np.ndarray,
        rows: np.ndarray,
        nodes: np.ndarray,
        swaps: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> np.ndarray:
        """The node at which each walk ends, for rows of C-ordered float32 `samples` that start at `nodes`.

        `swaps` gives each walk one feature, and another row from which to take it.
        """
        flat = samples.reshape(-1)
        children = self._children.reshape(-1)
        starts = rows * samples.shape[1]
        lanes = np.arange(len(rows))
        ends = np.empty(len(rows), np.intp)
        swapped = [swaps[0], (swaps[1] - rows) * samples.shape[1]] if swaps else []
        while len(lanes):
            for _ in range(_STEPS_BETWEEN_SWEEPS):
                cells = self._feature.take(nodes, mode="wrap")
                if swapped:
                    cells += (cells == swapped[0]) * swapped[1]
                cells += starts
                goes_right = flat.take(cells, mode="wrap") > self._threshold.take(nodes, mode="wrap")
                nodes = nodes + nodes
                nodes += goes_right
                nodes = children.take(nodes, mode="wrap")
            ends[lanes] = nodes
            walking = np.flatnonzero(self.is_split.take(nodes, mode="wrap"))
            nodes, starts, lanes, *swapped = (
                one.take(walking, mode="wrap") for one in (nodes, starts, lanes, *swapped)
            )
        return ends

    def end_nodes(self, samples: np.ndarray) -> np.ndarray:
        """(trees, samples)"""
        count = len(samples)
        ends = self.descend(samples, np.tile(np.arange(count), len(self.roots)), np.repeat(self.roots, count))
        return ends.reshape(len(self.roots), count)

    def totals(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        """Each sample's leaf values, summed over the trees."""
        totals = np.zeros((len(samples), self.values.shape[1]))
        if len(samples) >= _MASKS_PAY_FROM and self._suits_masks():
            self._masks = self._masks or NodeMasks(self.arrays, list(self.levels()))
            step = self._masks.samples_at_once
            for start in range(0, len(samples), step):
                progress.check()
                totals[start : start + step] = self._masks.counts(samples[start : start + step])
            return totals
        step = max(1, _LANES_AT_ONCE // len(self.roots))
        for start in range(0, len(samples), step):
            progress.check()
            batch = np.ascontiguousarray(samples[start : start + step], np.float32)
            for leaves in self.leaf.take(self.end_nodes(batch)):
                totals[start : start + step] += self.values.take(leaves, axis=0)
        return totals

    def _suits_masks(self) -> bool:
        """Whether the trees are small, and each of their leaves is a vote for one class."""
        small = len(self.leaf) <= _MOST_NODES_FOR_MASKS * len(self.roots)
        return small and np.array_equal(self.values, np.eye(self.values.shape[1]))


def _float32_at_most(thresholds: np.ndarray) -> np.ndarray:
    """Features are float32, so rounding a threshold down never changes which side one falls on."""
    rounded = thresholds.astype(np.float32)
    return np.where(rounded > thresholds, np.nextafter(rounded, np.float32(-np.inf)), rounded)
