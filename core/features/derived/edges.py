"""The rule for blocks that the edge of the mosaic cuts to a sliver."""

from __future__ import annotations

import numpy as np

# With fewer real pixels, texture features are biased by their small sample.
OWN_PIXELS_FROM = 0.5
_NEIGHBOURS = np.array([(0, -1), (0, 1), (-1, 0), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1)])


def borrow_for_slivers(features: np.ndarray, coverage: np.ndarray) -> np.ndarray:
    """Give each block that is under half real the features of its fullest neighbour that is not.

    Side neighbours come before corner ones. A sliver with no such neighbour keeps what its own
    pixels gave. `features` is (features, rows, columns).

    The rule is this project's own. The second block here takes the features of the third, which is fuller than
    the first. A sliver on its own is left as it is.

    >>> borrow_for_slivers(np.array([[[1, 2, 3]]]), np.array([[0.6, 0.2, 0.9]])).tolist()
    [[[1, 3, 3]]]
    >>> borrow_for_slivers(np.array([[[2]]]), np.array([[0.2]])).tolist()
    [[[2]]]
    """
    sound = (coverage >= OWN_PIXELS_FROM) & np.isfinite(features).all(axis=0)
    rows, columns = np.nonzero((coverage > 0) & ~sound)
    if not len(rows):
        return features
    fullness = np.pad(np.where(sound, coverage, -np.inf), 1, constant_values=-np.inf)
    scores = fullness[rows[:, None] + 1 + _NEIGHBOURS[:, 0], columns[:, None] + 1 + _NEIGHBOURS[:, 1]]
    scores[:, 4:] -= 1
    found = np.isfinite(scores.max(axis=1))
    steps = _NEIGHBOURS[scores[found].argmax(axis=1)]
    rows = rows[found]
    columns = columns[found]
    result = features.copy()
    result[:, rows, columns] = features[:, rows + steps[:, 0], columns + steps[:, 1]]
    return result
