"""When pieces of one class are one patch of ground, which must never be in two folds."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

# Between the middles of blocks, along either axis. On one grid these are the eight neighbours.
SIDE_BY_SIDE = 1.5
# A cut through a patch costs the blocks that it crosses, so its pieces may lie a block apart.
ACROSS_A_CUT = 2.5
_SLIVER = 0.25  # metres that a hand leaves between polygons


def sliver_width(side: int, pixel_size: float) -> float:
    """The pixels under which a gap does not part two polygons: 25 cm, but from half a block to two blocks."""
    return max(min(_SLIVER / pixel_size, 2 * side), side / 2, 1)


def neighbours(places: np.ndarray, owners: np.ndarray, kinds: np.ndarray, reach: float = SIDE_BY_SIDE) -> np.ndarray:
    """(n, 2): the owners that have blocks of one kind within reach of each other. `places` are in blocks.

    >>> places = np.array([[0, 0], [1, 1], [2, 1], [4, 1]])
    >>> neighbours(places, np.arange(4), np.array([0, 0, 1, 1])).tolist()
    [[0, 1]]
    """
    found = [np.empty((0, 2), np.int64)]
    placed = np.isfinite(places).all(axis=1)
    for kind in np.unique(kinds[placed]):
        own = placed & (kinds == kind)
        pairs = owners[own][cKDTree(places[own]).query_pairs(reach, np.inf, output_type="ndarray")]
        found.append(pairs[pairs[:, 0] != pairs[:, 1]])
    return np.unique(np.concatenate(found), axis=0)


def leaders(count: int, pairs: np.ndarray) -> np.ndarray:
    """For each of so many pieces, the first of those that a chain of pairs links it with.

    >>> leaders(4, np.array([[3, 2], [1, 3]])).tolist()
    [0, 1, 1, 1]
    """
    if not len(pairs):
        return np.arange(count)
    links = coo_matrix((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), (count, count))
    patches = connected_components(links, directed=False)[1]
    return np.unique(patches, return_index=True)[1][patches]
