"""The grain-size curve of each block, as far as the picture resolves it. Sizes are logarithms of millimetres."""

from __future__ import annotations

import math

import numpy as np

from ...features.reading.curves import percentiles_of, shares_finer
from ...features.reading.reader import D16, D50, D84, PERCENTS

_MOST_COARSE = 0.45  # of a block whose D50 is under the limit


class BlockCurves:
    """The curve of a block that is too `fine` keeps only its coarse end."""

    def __init__(
        self, sizes: np.ndarray, fine: np.ndarray, sand: np.ndarray, own_limit: np.ndarray, limit: float
    ) -> None:
        self._sizes = sizes
        self._fine = fine
        self._limit = limit
        # Below the block's own limit, the network's sizes for a fine bed mean nothing.
        self._lowest = np.where(fine, np.maximum(own_limit, limit), limit)
        coarse = 1 - shares_finer(sizes, PERCENTS, self._lowest)
        # Stones that are strewn on sand have sizes of their own, but are the lesser part of the bed.
        self._weight = np.where(fine, np.minimum(1 - sand, _MOST_COARSE / coarse.clip(1e-6)), 1)

    def finer(self, sieves: np.ndarray) -> np.ndarray:
        """(sieves, blocks). A sieve under the limit gets the limit's share."""
        return 1 - self._weight * (1 - shares_finer(self._sizes, PERCENTS, np.maximum(sieves[:, None], self._lowest)))

    def percentiles(self) -> np.ndarray:
        """D16, D50 and D84. One that is under the limit may be anywhere below it."""
        found = self._sizes[[D16, D50, D84]]
        found[:2, self._fine] = -np.inf
        sieves = self._limit + np.arange(20) * math.log(2) / 4
        finer = self.finer(sieves)[:, self._fine]
        found[2, self._fine] = np.where(finer[0] < 0.84, percentiles_of(finer, sieves, [84])[0], -np.inf)
        return found
