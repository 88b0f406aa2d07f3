"""Design-based accuracy and area under stratified random sampling (Stehman 2014).

Every quantity is a ratio of two population totals, R = Y / X, of indicators y and x. The strata
need not be the map's classes; where they are, the results are those of Olofsson et al. (2014).
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv

OFF_MAP = -1


@dataclass(frozen=True)
class Estimate:
    """All NaN where the sample holds nothing to estimate it from."""

    value: float
    se: float
    low: float
    high: float

    def times(self, factor: float) -> Estimate:
        return Estimate(self.value * factor, self.se * factor, self.low * factor, self.high * factor)


UNKNOWN = Estimate(math.nan, math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Estimates:
    overall: Estimate
    users: list[Estimate]
    producers: list[Estimate]
    f1: list[Estimate]
    shares: list[Estimate]  # of the area, by reference class
    matrix: list[list[Estimate]]  # area shares; rows are mapped classes, columns reference classes
    counts: np.ndarray  # the same matrix in sample units

    @property
    def weakest(self) -> int:
        return int(np.argmin(np.nan_to_num([f1.value for f1 in self.f1], nan=np.inf)))

    def without(self, classes: Collection[int]) -> Estimates:
        """With no figure that would need samples on the ground that is mapped as these classes."""

        def blanked(values: list[Estimate]) -> list[Estimate]:
            return [UNKNOWN if index in classes else value for index, value in enumerate(values)]

        matrix = [[UNKNOWN] * len(row) if index in classes else row for index, row in enumerate(self.matrix)]
        return replace(
            self, producers=blanked(self.producers), f1=blanked(self.f1), shares=blanked(self.shares), matrix=matrix
        )


class StratifiedSample:
    """`strata` gives each unit's index into `sizes`, the number of population units in each stratum.

    Every stratum has at least one unit.
    """

    def __init__(self, strata: np.ndarray, sizes: np.ndarray, confidence: float = 0.95) -> None:
        self._strata = strata
        self._sizes = np.asarray(sizes, float)
        self._counts = np.bincount(strata, minlength=len(sizes))
        self._unsampled = 1 - self._counts / self._sizes
        self._tail = (1 - confidence) / 2

    def ratio(self, y: np.ndarray, x: np.ndarray, could_hit: np.ndarray, could_miss: np.ndarray) -> Estimate:
        """R = Y / X with Var(R) = sum_h N_h^2 (1 - n_h / N_h) s_h^2(y - R x) / n_h / X^2.

        A hit has y = x = 1 and a miss has only x = 1. The last two masks mark the units that, by
        their mapped class, could have been one. A stratum of one unit gives no variance, so it gets
        1/4, the most that a share can have.
        """
        hits, misses = self._by_stratum(y), self._by_stratum(x & ~y)
        if not (hits + misses).any():
            return UNKNOWN
        value, variance = (float(part) for part in self._moments(hits, misses, self._counts, self._counts - 1))
        low = self._limits(hits, misses, 0, self._by_stratum(could_miss) > 0).min(initial=value)
        high = self._limits(hits, misses, 1, self._by_stratum(could_hit) > 0).max(initial=value)
        return Estimate(value, math.sqrt(variance), float(low), float(high))

    def _by_stratum(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._strata, values, len(self._sizes))

    def _moments(
        self, hits: np.ndarray, misses: np.ndarray, counts: np.ndarray, divisors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The ratio and its variance from counts by stratum (the last axis)."""
        weights = self._sizes / counts
        total = (weights * (hits + misses)).sum(axis=-1, keepdims=True)
        value = (weights * hits).sum(axis=-1, keepdims=True) / total
        squares = hits * (1 - value) ** 2 + misses * value**2 - (hits * (1 - value) - misses * value) ** 2 / counts
        spread = np.where(self._counts > 1, squares.clip(0) / np.maximum(divisors, 1), 0.25 * (hits + misses > 0))
        variance = (self._sizes * weights * self._unsampled * spread).sum(axis=-1, keepdims=True) / total**2
        return value[..., 0], variance[..., 0]

    def _limits(self, hits: np.ndarray, misses: np.ndarray, upper: int, possible: np.ndarray) -> np.ndarray:
        """A confidence limit for each stratum that could hold one more miss (lower) or hit (upper).

        Each is a quantile of the beta distribution with the mean and variance that the sample would
        have with that imagined unit. For a single stratum these are Clopper and Pearson's limits.
        """
        extra = np.diag(self._unsampled)[possible]
        counts = self._counts + extra
        value, variance = self._moments(hits + upper * extra, misses + (1 - upper) * extra, counts, counts)
        certain = (variance < 1e-18) | (value <= 0) | (value >= 1)
        size = np.where(certain, 1, value * (1 - value) / np.maximum(variance, 1e-18))
        share = np.where(certain, 0.5, value)
        return np.where(certain, value, betaincinv(size * share, size * (1 - share), abs(upper - self._tail)))


def estimate(sample: StratifiedSample, mapped: np.ndarray, reference: np.ndarray, classes: int) -> Estimates:
    """From each unit's mapped and reference class index. Units `OFF_MAP` keep their place in the design."""
    on_map = mapped != OFF_MAP
    is_mapped = [mapped == index for index in range(classes)]
    is_true = [(reference == index) & on_map for index in range(classes)]
    pairs = list(zip(is_mapped, is_true))
    return Estimates(
        overall=sample.ratio(on_map & (mapped == reference), on_map, on_map, on_map),
        users=[sample.ratio(said & true, said, said, said) for said, true in pairs],
        producers=[sample.ratio(said & true, true, said, on_map & ~said) for said, true in pairs],
        f1=[_f1_from_overlap(sample.ratio(said & true, said | true, said, on_map)) for said, true in pairs],
        shares=[sample.ratio(true, on_map, on_map, on_map) for true in is_true],
        matrix=[[sample.ratio(said & true, on_map, said, on_map) for true in is_true] for said in is_mapped],
        counts=np.bincount(mapped[on_map] * classes + reference[on_map], minlength=classes**2).reshape(classes, -1),
    )


def _f1_from_overlap(overlap: Estimate) -> Estimate:
    """F1 = 2 J / (1 + J), where J, intersection over union, is a share like the others."""
    value, low, high = (2 * share / (1 + share) for share in (overlap.value, overlap.low, overlap.high))
    return Estimate(value, 2 * overlap.se / (1 + overlap.value) ** 2, low, high)
