"""Grain-size curves: from percentiles to the share that is finer than each sieve, and back. Sizes are logarithms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

_NARROWEST = 1e-3  # step between two percentiles


def shares_finer(sizes: np.ndarray, percents: Sequence[float], sieves: np.ndarray) -> np.ndarray:
    """(sieves, ...) from (percents, ...) `sizes`. `sieves` broadcast against one plane of the sizes.

    The curve is straight between two percentiles on probability paper, and goes on so beyond the outer ones. So it is
    exact for a log-normal bed. This one has a mean of 2 and a standard deviation of 1:

    >>> shares_finer(np.array([1.006, 2, 2.994]), (16, 50, 84), np.array([0, 2, 3])).astype(float).round(3).tolist()
    [0.023, 0.5, 0.841]
    """
    scores = ndtri(np.array(percents) / 100).tolist()
    sizes = np.asarray(sizes, np.float32)
    sieves = np.asarray(sieves, np.float32)
    found = np.full(np.broadcast_shapes(sieves.shape, sizes[0].shape), scores[0], np.float32)
    last = len(scores) - 2
    for place in range(last + 1):
        along = (sieves - sizes[place]) / np.maximum(sizes[place + 1] - sizes[place], _NARROWEST)
        along = along.clip(0 if place else -np.inf, 1 if place < last else np.inf)
        found += (scores[place + 1] - scores[place]) * along
    return ndtr(found)


def percentiles_of(finer: np.ndarray, sieves: np.ndarray, percents: Sequence[float]) -> np.ndarray:
    """(percents, ...) from the (sieves, ...) shares that are `finer`, by straight lines between the sieves.

    A percentile beyond the sieves is put at the outer one.

    >>> percentiles_of(np.array([0.2, 0.4, 0.8]), np.array([1, 2, 3]), (16, 50, 84)).tolist()
    [1.0, 2.25, 3.0]
    """
    found = []
    for share in np.array(percents) / 100:
        upper = np.asarray(np.count_nonzero(finer < share, axis=0)).clip(1, len(sieves) - 1)
        below, above = (np.take_along_axis(finer, place[None], 0)[0] for place in (upper - 1, upper))
        along = ((share - below) / np.maximum(above - below, 1e-9)).clip(0, 1)
        found.append(sieves[upper - 1] + along * (sieves[upper] - sieves[upper - 1]))
    return np.array(found)


def sieves_between(finest: float, coarsest: float) -> np.ndarray:
    """The logarithms of the quarter-phi sieves that span two sizes.

    >>> np.exp(sieves_between(17, 30)).round(1).tolist()
    [16.0, 19.0, 22.6, 26.9, 32.0]
    """
    return np.arange(np.floor(4 * np.log2(finest)), np.ceil(4 * np.log2(coarsest)) + 1) * np.log(2) / 4
