"""The size of a block's stones as the built-in estimator reads it, steadied by its like neighbours."""

from __future__ import annotations

import numpy as np

from ..catalogue import READ_PLANES
from .alike import neighbours
from .edges import OWN_PIXELS_FROM
from .planes import COVERAGE, MEANS, Planes
from .stone_size import INPUTS, NO_STONES, stones

NEEDS = (*READ_PLANES, *INPUTS, *MEANS)
_LIKE = 0.35  # the step in ln size at which a neighbour counts by 0.6
_NEARNESS = (0.25, 0.5, 0.25, 0.5, 0.5, 0.25, 0.5, 0.25)


def own_sizes(planes: Planes) -> np.ndarray:
    """size = (1 - f) s - 0.3 f, where s is ln D50 in pixels and f the chance that the bed is too fine to read.

    A block that was not read has its stone_size, which is on the same scale.
    """
    fine = planes["read_fine"]
    return np.where(planes["was_read"] > 0, (1 - fine) * planes["read_size"] + NO_STONES * fine, stones(planes)[0])


def steadied(sizes: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """bed_size = sum(weight x size) / sum(weight) over 3 x 3 blocks, of which only the `sound` lend their size.

        weight = n exp(-(step in size / 0.35)^2 / 2)

    n is 1 for the block, 1/2 at its sides and 1/4 at its corners. So the first two blocks here draw together, and the
    third, across an edge, keeps its size:

    >>> steadied(np.array([[1, 1.2, 3]]), np.ones((1, 3), bool)).round(2).tolist()
    [[1.06, 1.14, 3.0]]
    """
    totals = np.zeros(sizes.shape)
    weights = np.ones(sizes.shape)
    for nearness, other in zip(_NEARNESS, neighbours(np.where(sound, sizes, np.nan))):
        step = other - sizes
        weight = np.nan_to_num(nearness * np.exp(-0.5 * (step / _LIKE) ** 2))
        totals += weight * np.nan_to_num(step)
        weights += weight
    return sizes + totals / weights


def bed_size(planes: Planes) -> np.ndarray:
    return steadied(own_sizes(planes), planes[COVERAGE] >= OWN_PIXELS_FROM)
