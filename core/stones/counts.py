"""Percentiles of a set of stones, by area or by number, with their intervals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

LEVELS = (16, 50, 84)
# The standard deviation that the outlines add to the logarithm of a percentile. docs/results.md has its basis.
OUTLINE_ERROR = 0.05
# Half-phi sieves, in millimetres.
SIEVES = (2, 2.8, 4, 5.6, 8, 11.3, 16, 22.6, 32, 45, 64, 90, 128, 180, 256, 362, 512, 724, 1024)


class Percentiles(NamedTuple):
    """Each has one value for each of `LEVELS`. The interval is one of 95%."""

    sizes: np.ndarray
    low: np.ndarray
    high: np.ndarray


class Curve:
    """Stones weighted by their areas give what a grid or Wolman count gives; with equal weights, a count by number."""

    def __init__(self, sizes: np.ndarray, weights: np.ndarray) -> None:
        order = np.argsort(sizes, kind="stable")
        self.sizes = sizes[order]
        self._shares = weights[order] / weights.sum(dtype=float)
        self._finer = np.cumsum(self._shares)

    def __len__(self) -> int:
        return len(self.sizes)

    def finer(self, sizes: np.ndarray) -> np.ndarray:
        """The share under each size."""
        return np.r_[0, self._finer][np.searchsorted(self.sizes, sizes)]

    def size_at(self, shares: np.ndarray) -> np.ndarray:
        """Each stone stands in the middle of its own share.

        By number the median of these is 20, and by area it is larger:

        >>> sizes = np.array([10, 20, 40])
        >>> [round(float(Curve(sizes, weights).size_at(0.5))) for weights in (np.ones(3), sizes**2)]
        [20, 35]
        """
        return np.interp(shares, self._finer - self._shares / 2, self.sizes)

    def percentiles(self, outline_error: float = OUTLINE_ERROR) -> Percentiles:
        """Woodruff's interval: that of the share finer than the percentile, read back off the curve."""
        levels = np.array(LEVELS) / 100
        sizes = self.size_at(levels)
        squares = self._shares**2
        under = np.r_[0, np.cumsum(squares)][np.searchsorted(self.sizes, sizes)]
        error = np.sqrt(under * (1 - levels) ** 2 + (squares.sum() - under) * levels**2)
        # A few large stones count for as little as a few stones.
        margin = stdtrit(max(1 / squares.sum() - 1, 1), 0.975) * error
        below, above = (np.log(self.size_at(levels + side * margin) / sizes) for side in (-1, 1))
        outlines = 1.96 * outline_error
        return Percentiles(sizes, sizes / np.exp(np.hypot(below, outlines)), sizes * np.exp(np.hypot(above, outlines)))
