"""Count the votes of small trees by asking every node about every sample, 64 samples to a machine word.

Walking down a tree looks up four tables at each step. Comparing a whole column with one threshold is far cheaper for
each sample, so for trees of up to a few hundred nodes it pays to make all the comparisons.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

_WORD = 64  # bits
_MASK_BYTES_AT_ONCE = 4 * 2**20  # so that the masks stay in the processor's cache


class NodeMasks:
    """For the `arrays` of `Trees` and the nodes at each of their `levels`. A mask has one bit for each sample.

    One tree parts the samples at 0.5, and the other always ends in the second row of values:

    >>> nodes = {"feature": [0, -1, -1, -1], "threshold": [0.5, 0, 0, 0], "left": [1, -1, -1, -1]}
    >>> arrays = {**nodes, "right": [2, -1, -1, -1], "leaf": [-1, 0, 1, 1], "roots": [0, 3], "values": np.eye(2)}
    >>> masks = NodeMasks({name: np.array(one) for name, one in arrays.items()}, [np.array([0, 3]), np.array([1, 2])])
    >>> masks.counts(np.float32([[0], [1]])).tolist()
    [[1, 1], [0, 2]]
    """

    def __init__(self, arrays: Mapping[str, np.ndarray], levels: Sequence[np.ndarray]) -> None:
        leaf = arrays["leaf"]
        self._nodes = len(leaf)
        self._roots = arrays["roots"]
        self._outcomes = len(arrays["values"])
        self.samples_at_once = max(8 * _MASK_BYTES_AT_ONCE // self._nodes // _WORD, 1) * _WORD

        splits = np.flatnonzero(leaf < 0)
        features = arrays["feature"][splits]
        self._questions = [
            (feature, nodes, arrays["threshold"][nodes, None])
            for feature in np.unique(features).tolist()
            for nodes in [splits[features == feature]]
        ]
        parents = [level[leaf[level] < 0] for level in levels]
        self._steps = [(nodes, arrays["left"][nodes], arrays["right"][nodes]) for nodes in parents if len(nodes)]

        tree_of = np.empty(self._nodes, np.intp)
        tree_of[self._roots] = np.arange(len(self._roots))
        for nodes, left, right in self._steps:
            tree_of[left] = tree_of[nodes]
            tree_of[right] = tree_of[nodes]
        # The leaves of one tree that have the same outcome form a group, and the groups are sorted by outcome.
        leaves = np.flatnonzero(leaf >= 0)
        groups = leaf[leaves] * len(self._roots) + tree_of[leaves]
        order = np.argsort(groups, kind="stable")
        self._leaves = leaves[order]
        found, self._group_starts = np.unique(groups[order], return_index=True)
        self._outcome_starts = np.searchsorted(found // len(self._roots), np.arange(self._outcomes + 1))

    def counts(self, samples: np.ndarray) -> np.ndarray:
        """(samples, rows of values): how many trees end in each row, for (samples, features) float32."""
        columns = np.zeros((samples.shape[1], -(-len(samples) // _WORD) * _WORD), np.float32)
        columns[:, : len(samples)] = samples.T
        shape = (self._nodes, columns.shape[1] // _WORD)
        goes_right = np.empty(shape, np.uint64)
        for feature, nodes, thresholds in self._questions:
            goes_right[nodes] = np.packbits(columns[feature] > thresholds, axis=1).view(np.uint64)

        arrives = np.empty(shape, np.uint64)
        arrives[self._roots] = ~np.uint64(0)
        for nodes, left, right in self._steps:
            here = arrives[nodes]
            turning = here & goes_right[nodes]
            arrives[right] = turning
            arrives[left] = here ^ turning

        ends = np.bitwise_or.reduceat(arrives[self._leaves], self._group_starts)
        votes = np.unpackbits(ends.view(np.uint8), axis=1)
        kind = np.min_scalar_type(len(self._roots))
        spans = zip(self._outcome_starts, self._outcome_starts[1:])
        return np.array([np.add.reduce(votes[start:stop], 0, kind) for start, stop in spans]).T[: len(samples)]
