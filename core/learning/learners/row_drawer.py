"""Random parts of many training blocks. Neighbouring blocks say much the same, so a part teaches nearly as much."""

from __future__ import annotations

import numpy as np

from .predictor import WeightedRows


class RowDrawer:
    """Draws about `most` rows, of which each class may have an equal part; 0 is no limit.

    A class keeps its total weight. Of six rows here, the five of the first class become two:

    >>> rows = WeightedRows(np.zeros((6, 1)), np.array([0, 0, 0, 0, 0, 1]), np.ones(6), 2)
    >>> drawn = RowDrawer(rows, 4)(seed=0)
    >>> drawn.labels.tolist(), drawn.weights.tolist()
    ([0, 0, 1], [2.5, 2.5, 1.0])
    """

    def __init__(self, rows: WeightedRows, most: int) -> None:
        self._rows = rows
        self.limits = 0 < most < len(rows.labels)
        self._members = [np.flatnonzero(rows.labels == one) for one in np.unique(rows.labels)] if self.limits else []
        self._each = max(most // max(len(self._members), 1), 1)

    def __call__(self, seed: int) -> WeightedRows:
        if not self.limits:
            return self._rows
        rng = np.random.default_rng(seed)
        values, labels, weights, classes = self._rows
        chosen = []
        shares = []
        for members in self._members:
            own = weights[members]
            if len(members) > self._each:
                # Evenly along the summed weights, so that every polygon gives its share.
                summed = np.cumsum(own)
                marks = (np.arange(self._each) + rng.random(self._each)) * (summed[-1] / self._each)
                members = members[np.searchsorted(summed, marks).clip(max=len(members) - 1)]
                own = np.full(self._each, summed[-1] / self._each)
            chosen.append(members)
            shares.append(own)
        drawn = np.concatenate(chosen)
        return WeightedRows(values.take(drawn, 0), labels[drawn], np.concatenate(shares), classes)
