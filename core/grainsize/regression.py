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
        """Millimetres for (blocks, terms) values.

            size = intercept + sum(slope x value), or exp of that for a logarithmic line; at least 0.1

        The dry line of Carbonneau et al. (2005), equation 1, gives 0.34 x 100 + 10.12 for a sill of 100. A flat
        block, whose sill is 0, gets the intercept.

        >>> line = Line(("sill",), False, 10.12, np.array([0.34]), 0, 1, np.zeros((2, 2)), np.zeros((2, 1)), (0, 256))
        >>> line.sizes(np.array([[100], [0]])).round(2).tolist()
        [44.12, 10.12]
        """
        return self._millimetres(self.raw(values))

    def interval(self, values: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The limits that hold `level` per cent of blocks' true sizes.

            limits = raw +/- t sqrt(variance + x' C x), turned into millimetres as in `sizes`

        This is the usual prediction interval of a regression: x is 1 and the values, C is `covariance`, and t is
        Student's quantile for `freedom`. The first line in `fit_line` has a variance of 2, and at the mean of its
        four plots x' C x = 2/4. With t = 4.303 for 2 degrees of freedom, the limits are 25 +/- 4.303 sqrt(2.5).

        >>> line = fit_line(("sill",), np.array([[0], [1], [2], [3]]), np.array([11, 19, 29, 41]), False, 1)
        >>> np.round(line.interval(np.array([[1.5]]), 95), 1).ravel().tolist()
        [18.2, 31.8]
        """
        design = np.column_stack([np.ones(len(values)), values])
        spread = np.sqrt(self.variance + np.einsum("ij,jk,ik->i", design, self.covariance, design).clip(0))
        half = stats.t.ppf(0.5 + level / 200, self.freedom) * spread
        return self._millimetres(self.raw(values) - half), self._millimetres(self.raw(values) + half)

    def outside(self, values: np.ndarray) -> np.ndarray:
        """Blocks whose size is beyond those calibrated, or with a term beyond its range by a tenth of it."""
        low, high = self.term_ranges
        sizes = self.sizes(values)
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

        X = a column of 1s and the standardised values; y = size, or ln(size)
        weights = A X' y, where A = (X' X + penalty I)^-1 and the intercept has no penalty
        leave-one-out error = sum((e / (1 - h))^2), for the residuals e and the diagonal h of X A X'
        freedom = max(sum(1 - h), 1) and variance = sum(e^2) / freedom, both without the plots finer than a pixel
        covariance = variance A, taken back to the values' own units

    The straight line in the sill is that of Carbonneau et al. (2005), equations 1 and 2. The logarithms, the ridge
    and the rule for fine plots are this project's own.

    These sizes are 10 + 10 x, off by 1, -1, -1 and 1. So the variance is 4 / (4 - 2).

    >>> def summary(line):
    ...     return np.round([line.intercept, *line.slopes, line.variance], 3).tolist()
    >>> x = np.array([[0], [1], [2], [3]])
    >>> summary(fit_line(("sill",), x, np.array([11, 19, 29, 41]), False, 1))
    [10.0, 10.0, 2.0]

    The last three sizes here lie on ln 2 + x ln 2. That puts the first at 2 mm, under the pixel, so it does not pull.

    >>> summary(fit_line(("sill",), x, np.array([1, 4, 8, 16]), True, 3))
    [0.693, 0.693, 0.0]

    Three copies of a term that fits exactly take the least penalty, 0.01, and share the slope: 40 / 12.01 each.

    >>> copies = np.repeat([[-1], [-1], [1], [1]], 3, axis=1)
    >>> summary(fit_line(("a", "b", "c"), copies, np.array([10, 10, 30, 30]), False, 1))
    [20.0, 3.331, 3.331, 3.331, 0.0]

    One plot gives a level line with no variance, so a caller must ask for more.

    >>> summary(fit_line(("sill",), x[:1], np.array([11]), False, 1))
    [11.0, 0.0, 0.0]
    """
    centre = values.mean(axis=0)
    spread = np.maximum(values.std(axis=0), 1e-9)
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
    """(3, rows): each row's size and 95% interval by a line that never saw its group.

    Groups are dealt in turn to at most 100 folds. For least squares with a group to each plot, the size is
    y - e / (1 - h), in the terms of `fit_line`. Its first example has h = 0.7, 0.3, 0.3 and 0.7, which gives
    11 - 1/0.3, 19 + 1/0.7, 29 + 1/0.7 and 41 - 1/0.3.

    >>> x, sizes = np.array([[0], [1], [2], [3]]), np.array([11, 19, 29, 41])
    >>> cross_validated(("sill",), x, sizes, np.arange(4), False, 1)[0].round(2).tolist()
    [7.67, 20.43, 30.43, 37.67]
    """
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
        """`predicted` is as from `cross_validated`.

            e = predicted - observed, for n plots
            bias = mean(e) and precision = sqrt(sum((e - bias)^2) / (n - 1))
            r_squared = 1 - sum(e^2) / sum((observed - mean(observed))^2)
            median_error = median(|e| / observed)
            coverage = the share of observed sizes inside their intervals

        Carbonneau et al. (2005) define bias and precision in the same way. Errors of 2, -2 and 6 give a bias
        of 2, a precision of sqrt(32 / 2) and an R^2 of 1 - 44/200. As shares they are 0.2, 0.1 and 0.2, and limits
        of +/- 3 hold two of the three.

        >>> predicted = np.array([12, 18, 36]) + np.array([[0], [-3], [3]])
        >>> [round(value, 3) for value in vars(SizeScores.of(np.array([10, 20, 30]), predicted)).values()]
        [3, 2.0, 4.0, 0.78, 0.2, 0.667]

        Plots of one size have no R^2. A single plot has no precision either.

        >>> SizeScores.of(np.array([20, 20, 20]), predicted).r_squared
        nan
        """
        errors = predicted[0] - observed
        total = float(((observed - observed.mean()) ** 2).sum())
        return cls(
            len(observed),
            float(errors.mean()),
            float(errors.std(ddof=1)) if len(errors) > 1 else np.nan,
            1 - float((errors**2).sum()) / total if total else np.nan,
            float(np.median(np.abs(errors) / observed)),
            float(((predicted[1] <= observed) & (observed <= predicted[2])).mean()),
        )
