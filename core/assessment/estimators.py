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

        Stratum h has N_h units, of which n_h are sampled. Y = sum_h N_h mean_h(y), X is the same of x, and s_h^2
        divides by n_h - 1. The estimator is that of Stehman (2014), and `_limits` gives the interval.

        With 3 hits of 4 in a stratum of 80 and 2 of 4 in one of 20, R = (60 + 10) / 100. The s_h^2 are 1/4 and 1/3,
        so Var(R) = (6400 x 0.95 / 16 + 400 x 0.8 / 12) / 100^2 = 0.04067, whose root is 0.202.

        >>> hit, every = np.array([1, 1, 1, 0, 1, 1, 0, 0], bool), np.ones(8, bool)
        >>> sample = StratifiedSample(np.repeat([0, 1], 4), np.array([80, 20]))
        >>> found = sample.ratio(hit, every, every, every)
        >>> round(found.value, 3), round(found.se, 3)
        (0.7, 0.202)

        With no x there is no ratio. One unit of 100 has a standard error of sqrt(0.99 / 4), and a census has none.

        >>> sample.ratio(~every, ~every, every, every)
        Estimate(value=nan, se=nan, low=nan, high=nan)
        >>> one = np.array([True])
        >>> round(StratifiedSample(np.array([0]), np.array([100])).ratio(one, one, one, one).se, 3)
        0.497
        >>> StratifiedSample(np.repeat([0, 1], 4), np.array([4, 4])).ratio(hit, every, every, every)
        Estimate(value=0.625, se=0.0, low=0.625, high=0.625)
        """
        hits = self._by_stratum(y)
        misses = self._by_stratum(x & ~y)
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

            m, v = R and Var(R) with the imagined unit, which counts as 1 - n_h / N_h; here s_h^2 divides by n_h
            k = m (1 - m) / v, the effective size of the sample
            limit = the quantile of Beta(k m, k (1 - m)) at (1 - confidence) / 2, or at one less that

        So the variance is matched as that of a share of k units; the distribution's own is v k / (k + 1). `ratio`
        takes the widest limits. This extension to several strata is the project's own.

        For 20 hits of 20 in a vast stratum, one more miss gives m = 20/21 and k = 21. The 2.5% point of Beta(20, 1)
        is 0.025^(1/20) = 0.832. For one hit of one it is that of Beta(1, 1), which is 0.025.

        >>> for count in (20, 1):
        ...     hit = np.ones(count, bool)
        ...     found = StratifiedSample(np.zeros(count, int), np.array([1e9])).ratio(hit, hit, hit, hit)
        ...     print(round(found.low, 3), round(found.high, 3))
        0.832 1.0
        0.025 1.0
        """
        extra = np.diag(self._unsampled)[possible]
        counts = self._counts + extra
        value, variance = self._moments(hits + upper * extra, misses + (1 - upper) * extra, counts, counts)
        certain = (variance < 1e-18) | (value <= 0) | (value >= 1)
        size = np.where(certain, 1, value * (1 - value) / np.maximum(variance, 1e-18))
        share = np.where(certain, 0.5, value)
        return np.where(certain, value, betaincinv(size * share, size * (1 - share), abs(upper - self._tail)))


def estimate(sample: StratifiedSample, mapped: np.ndarray, reference: np.ndarray, classes: int) -> Estimates:
    """From each unit's mapped and reference class index. Units `OFF_MAP` keep their place in the design.

    Each figure is a `StratifiedSample.ratio` (Stehman 2014). With p_ij the share of the area that is mapped as i and
    is truly j, which is the matrix:

        overall accuracy = sum_i p_ii
        user's accuracy of i = p_ii / sum_j p_ij
        producer's accuracy of j = p_jj / sum_i p_ij
        F1 of i = 2 p_ii / (sum_j p_ij + sum_j p_ji)
        area share of j = sum_i p_ij

    Class 0 covers 80% of this map and is right 3 times of 4, and class 1 is right 2 times of 4. So p has the rows
    0.6 0.2 and 0.1 0.1, and class 0 has a user's accuracy of 0.6 / 0.8, a producer's of 0.6 / 0.7 and an F1 of
    1.2 / 1.5. Class 2 is neither mapped nor found, so it has no accuracy and no area.

    >>> mapped, reference = np.repeat([0, 1], 4), np.array([0, 0, 0, 1, 0, 0, 1, 1])
    >>> found = estimate(StratifiedSample(mapped, np.array([80, 20])), mapped, reference, 3)
    >>> for figures in ([found.overall], found.users, found.producers, found.f1, found.shares):
    ...     print([round(one.value, 3) for one in figures])
    [0.7]
    [0.75, 0.5, nan]
    [0.857, 0.333, nan]
    [0.8, 0.4, nan]
    [0.7, 0.3, 0.0]
    """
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
    """F1 = 2 J / (1 + J), where J, intersection over union, is a share like the others.

    The limits go through the same formula, and the standard error through its slope: SE(F1) = 2 SE(J) / (1 + J)^2.
    This route is the project's own. J = 0.5 with an error of 0.09 gives 1 / 1.5 and 0.18 / 2.25, and the limits 0.25
    and 1 become 0.5 / 1.25 and 1.

    >>> found = _f1_from_overlap(Estimate(0.5, 0.09, 0.25, 1.0))
    >>> [round(part, 3) for part in (found.value, found.se, found.low, found.high)]
    [0.667, 0.08, 0.4, 1.0]
    """
    value, low, high = (2 * share / (1 + share) for share in (overlap.value, overlap.low, overlap.high))
    return Estimate(value, 2 * overlap.se / (1 + overlap.value) ** 2, low, high)
