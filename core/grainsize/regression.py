"""Grain size as a line in some textures, with its prediction interval."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

_PENALTIES = np.logspace(-2, 2, 9)
_CENSORING_ROUNDS = 30
_MOST_FOLDS = 100
_FINEST = 0.1  # millimetres; a straight line can fall below zero


@dataclass(frozen=True)
class Line:
    terms: tuple[str, ...]
    logarithmic: bool  # whether the line gives ln(millimetres)
    intercept: float
    slopes: np.ndarray
    variance: float  # of one block about the line
    freedom: float  # residual degrees of freedom
    covariance: np.ndarray  # of the intercept and the slopes
    term_ranges: np.ndarray  # (2, terms): the lowest and highest calibrated values
    size_range: tuple[float, float]  # millimetres

    def raw(self, values: np.ndarray) -> np.ndarray:
        return self.intercept + (values * self.slopes).sum(axis=-1)

    def sizes(self, values: np.ndarray) -> np.ndarray:
        """Millimetres for (blocks, terms) values."""
        return self._millimetres(self.raw(values))

    def interval(self, values: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The limits that hold `level` per cent of blocks' true sizes."""
        design = np.column_stack([np.ones(len(values)), values])
        spread = np.sqrt(self.variance + np.einsum("ij,jk,ik->i", design, self.covariance, design).clip(0))
        half = stats.t.ppf(0.5 + level / 200, self.freedom) * spread
        return self._millimetres(self.raw(values) - half), self._millimetres(self.raw(values) + half)

    def outside(self, values: np.ndarray) -> np.ndarray:
        """Blocks whose size is beyond those calibrated, or with a term beyond its range by a tenth of it."""
        (low, high), sizes = self.term_ranges, self.sizes(values)
        strange = (values < low - (high - low) / 10) | (values > high + (high - low) / 10)
        return strange.any(axis=1) | (sizes < self.size_range[0]) | (sizes > self.size_range[1])

    def widened(self, variance: float) -> Line:
        return replace(self, variance=self.variance + variance)

    def _millimetres(self, raw: np.ndarray) -> np.ndarray:
        return np.maximum(np.exp(np.minimum(raw, 20)) if self.logarithmic else raw, _FINEST)


def fit_line(terms: tuple[str, ...], values: np.ndarray, sizes: np.ndarray, logarithmic: bool, pixel: float) -> Line:
    """Least squares; with more than two terms, ridge regression whose penalty has the least leave-one-out error.

    In logarithms sand would rule the fit, though the camera cannot size it. So a plot finer than a `pixel`
    (millimetres) only says "at most a pixel": it pulls on the line while it is predicted to be coarser.
    """
    centre, spread = values.mean(axis=0), np.maximum(values.std(axis=0), 1e-9)
    design = np.column_stack([np.ones(len(values)), (values - centre) / spread])
    fine = (sizes < pixel) & logarithmic
    targets = np.log(np.maximum(sizes, pixel)) if logarithmic else sizes.astype(float)
    ridges = [np.diag([0, *[penalty] * len(terms)]) for penalty in (_PENALTIES if len(terms) > 2 else [0])]
    inverses = np.linalg.pinv(design.T @ design + np.array(ridges))
    solvers = inverses @ design.T
    leverages = np.einsum("ij,pji->pi", design, solvers).clip(max=1 - 1e-9)
    for _ in range(_CENSORING_ROUNDS if fine.any() else 1):
        residuals = targets - (solvers @ targets) @ design.T
        best = int(((residuals / (1 - leverages)) ** 2).sum(axis=1).argmin())
        weights = solvers[best] @ targets
        targets = np.where(fine, np.minimum(design @ weights, np.log(pixel)), targets)

    freedom = max(float((1 - leverages[best])[~fine].sum()), 1.0)
    variance = float((residuals[best][~fine] ** 2).sum()) / freedom
    unscale = np.diag([1, *(1 / spread)])
    unscale[0, 1:] = -centre / spread
    intercept, *slopes = unscale @ weights
    covariance = variance * unscale @ inverses[best] @ unscale.T
    ranges = np.array([values.min(axis=0), values.max(axis=0)])
    size_range = (float(sizes.min()), float(sizes.max()))
    return Line(
        terms=terms,
        logarithmic=logarithmic,
        intercept=float(intercept),
        slopes=np.array(slopes),
        variance=variance,
        freedom=freedom,
        covariance=covariance,
        term_ranges=ranges,
        size_range=size_range,
    )


def cross_validated(
    terms: tuple[str, ...], values: np.ndarray, sizes: np.ndarray, groups: np.ndarray, logarithmic: bool, pixel: float
) -> np.ndarray:
    """(3, rows): each row's size and 95% interval by a line that never saw its group."""
    folds = np.unique(groups, return_inverse=True)[1].ravel() % _MOST_FOLDS
    result = np.empty((3, len(sizes)))
    for test in (folds == fold for fold in range(folds.max() + 1)):
        line = fit_line(terms, values[~test], sizes[~test], logarithmic, pixel)
        result[:, test] = line.sizes(values[test]), *line.interval(values[test], 95)
    return result


@dataclass(frozen=True)
class SizeScores:
    """Of predicted minus observed millimetres."""

    count: int
    bias: float
    precision: float  # the standard deviation
    r_squared: float
    median_error: float  # absolute, as a share of the observed size
    coverage: float  # of the 95% intervals

    @classmethod
    def of(cls, observed: np.ndarray, predicted: np.ndarray) -> SizeScores:
        """`predicted` is as from `cross_validated`."""
        errors = predicted[0] - observed
        total = float(((observed - observed.mean()) ** 2).sum())
        return cls(
            len(observed),
            float(errors.mean()),
            float(errors.std(ddof=1)),
            1 - float((errors**2).sum()) / total if total else np.nan,
            float(np.median(np.abs(errors) / observed)),
            float(((predicted[1] <= observed) & (observed <= predicted[2])).mean()),
        )
