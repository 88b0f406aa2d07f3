"""Adjust the built-in estimate to a few field plots."""

from __future__ import annotations

import numpy as np
from scipy import stats

from ...errors import SubstrateError
from ...running.progress import Progress, listing
from ..bed import BED_ZONES
from ..checks import Check, ZoneFit
from ..doubts import FAR, Cause, Doubt, doubt_warnings, far_off
from ..forms import ESTIMATE
from ..interface import FittedLines
from ..plots import Observation
from ..regression import Line
from ..settings import Percentile
from ..zoning.zones import SHALLOW
from .estimator import WET_ERROR
from .source import LIMIT, TOO_FINE

FEWEST_PLOTS = 3
# What is believed before any plot is seen, as standard deviations of ln size. The level is wide because a sieve, a
# pebble count and a view from above differ by that much.
_LEVEL = 0.35
_SLOPE = 0.2
_WET_STEP = 0.25
_SCATTER = 0.2
_SCATTER_WEIGHT = 4  # plots
_MOST_FOLDS = 100
_WRONG_UNIT = 5  # times
_BY_NUMBER = 0.55  # times; lower than the estimator errs
_TRUSTED_BEYOND = 2  # times the range of the plots
_PLAINLY_COARSE = 1.5  # times the limit of what is too fine
_D84_OVER_D50 = 2  # of a bed with a sorting of one phi
_UNDER_A_LIMIT = (1, 0, 4 / 3)  # a size and its interval, which is the map's


def adjusted_lines(estimates: np.ndarray, sizes: np.ndarray, wet: np.ndarray) -> dict[int, Line]:
    """The dry and the wet line, for plots' built-in `estimates` and measured `sizes` in millimetres.

        ln size - x = a + b (x - mean x) + w wet + error, where x = ln estimate
        (a, b, w) = C X' y / variance, where C = (X' X / variance + diag(0.35, 0.2, 0.25)^-2)^-1
        variance = (4 x 0.2^2 + sum(residual^2)) / freedom, where freedom = 4 + plots - trace(C X' X) / variance

    This is Bayesian regression whose prior is no change. Three plots that are all 1.5 times the estimate raise it by a
    little less, and thirty by all but the whole:

    >>> for count in (3, 30):
    ...     lines = adjusted_lines(np.full(count, 100), np.full(count, 150), np.zeros(count, bool))
    ...     print(lines[1].sizes(np.log([100])).round())
    146.0
    150.0
    """
    x = np.log(estimates)
    design = np.column_stack([np.ones(len(x)), x - x.mean(), wet])
    gaps = np.log(sizes) - x
    variance = _SCATTER**2
    products = design.T @ design
    for _ in range(20):
        covariance = np.linalg.inv(products / variance + np.diag(np.array([_LEVEL, _SLOPE, _WET_STEP]) ** -2))
        weights = covariance @ design.T @ gaps / variance
        freedom = _SCATTER_WEIGHT + len(x) - np.trace(covariance @ products) / variance
        variance = (_SCATTER_WEIGHT * _SCATTER**2 + ((gaps - design @ weights) ** 2).sum()) / freedom
    lines = {}
    for zone in BED_ZONES:
        to_line = np.array([[1, -x.mean(), zone == SHALLOW], [0, 1, 0]])
        intercept, slope = to_line @ weights
        lines[zone] = Line(
            terms=(ESTIMATE,),
            logarithmic=True,
            intercept=float(intercept),
            slopes=np.array([1 + slope]),
            variance=float(variance),
            freedom=float(freedom),
            covariance=to_line @ covariance @ to_line.T,
            term_ranges=np.log([[estimates.min() / _TRUSTED_BEYOND], [estimates.max() * _TRUSTED_BEYOND]]),
            size_range=(float(sizes.min() / _TRUSTED_BEYOND), float(sizes.max() * _TRUSTED_BEYOND)),
        )
    return lines


def adjust(observations: list[Observation], percentile: Percentile, pixel: float, progress: Progress) -> FittedLines:
    """Both lines, and the checks of each zone that has plots. `pixel` is in millimetres."""
    seen = [one for one in observations if one.terms[TOO_FINE].mean() < 0.5]
    plots = [one for one in seen if one.size >= pixel]
    x = np.array([_mean(one, ESTIMATE) for one in plots])
    spread = np.array([_mean(one, f"spread_{percentile.name[1:]}") for one in plots])
    sizes, zones, groups = (np.array([getattr(one, name) for one in plots]) for name in ("size", "zone", "group"))
    estimates = np.exp(x)
    wet = zones == SHALLOW
    enough = len(set(groups)) >= FEWEST_PLOTS
    lines = adjusted_lines(estimates, sizes, wet) if enough else {}
    doubts = _misread(observations, lines, percentile, pixel)
    explained = {one.id for one in (*plots, *(doubt.plot for doubt in doubts))}
    if lost := [one.name for one in observations if one.id not in explained]:
        progress.warn(f"Plots {listing(lost)} are on bed too fine for these pixels, and are left out.")
    if not enough:
        too_few = (
            f"There are usable plots in {len(set(groups))} places, but adjusting the built-in estimate needs "
            f"{FEWEST_PLOTS}. Add plots on stones that are at least three pixels across, or map without a calibration."
        )
        raise SubstrateError(" ".join([too_few, *doubt_warnings(doubts)]))
    if abs(np.log(ratio := np.median(sizes / estimates))) > np.log(_WRONG_UNIT):
        raise SubstrateError(
            f"The plots are {ratio:.2g} times the size that the orthophoto shows, which is no error of the estimator. "
            "Check the unit (SIZE_UNIT), the percentile, and the orthophoto's pixel size."
        )

    def predict(known: np.ndarray, level: float) -> np.ndarray:
        found = np.empty((3, len(plots)))
        for zone, line in adjusted_lines(estimates[known], sizes[known], wet[known]).items():
            own = zones == zone
            found[:, own] = line.sizes(x[own, None]), *line.interval(x[own, None], level)
        return found

    before = np.exp(x + stats.norm.ppf([[0.5], [0.025], [0.975]]) * np.hypot(spread, WET_ERROR * wet))
    after = np.empty_like(before)
    folds = np.unique(groups, return_inverse=True)[1].ravel() % _MOST_FOLDS
    for test in (folds == fold for fold in range(folds.max() + 1)):
        after[:, test] = predict(~test, 95)[:, test]

    fits = []
    for zone, name in BED_ZONES.items():
        failed = [one for one in doubts if one.plot.zone == zone and one.cause is Cause.CALLED_FINE]
        if own := [one for one in plots if one.zone == zone] + [one.plot for one in failed]:
            # All that the estimator said of these is a limit. To score them at it is the least that they are off.
            was = np.outer(_UNDER_A_LIMIT, [_limit(None, percentile, one.plot) for one in failed])
            now = np.outer(_UNDER_A_LIMIT, [one.shown for one in failed])
            left_out = Check.of(
                f"{name} plots, each left out of the adjustment", own, np.hstack([after[:, zones == zone], now]), pixel
            )
            as_it_was = Check.of(
                f"{name} plots, before the adjustment", own, np.hstack([before[:, zones == zone], was]), pixel
            )
            fits.append(ZoneFit(zone, lines[zone], [left_out], {}, as_it_was, len(failed)))
    return FittedLines(lines, fits, _method_warnings(ratio), int(wet.sum()), (*far_off(plots, predict, pixel), *doubts))


def _method_warnings(ratio: float) -> list[str]:
    """`ratio` is that of the plots to the estimate."""
    if ratio > _BY_NUMBER:
        return []
    return [
        f"The plots are only {ratio:.2g} times the size that the orthophoto shows. That is typical of stones that "
        "were counted by number, and the map will then be by number too. For sizes by area, use a grid or Wolman "
        "count, or the field d50 of 'Measure stones'."
    ]


def _mean(plot: Observation, term: str) -> float:
    """Over the blocks that have a size."""
    return float(plot.terms[term][plot.terms[TOO_FINE] == 0].mean())


def _limit(line: Line | None, percentile: Percentile, plot: Observation) -> float:
    """The millimetres that "too fine" claims a plot to be under, in the field method's own measure."""
    limit = float(plot.terms[LIMIT].mean()) * (_D84_OVER_D50 if percentile == Percentile.D84 else 1)
    return max(limit, float(line.sizes(np.log([limit])))) if line else limit


def _misread(
    observations: list[Observation], lines: dict[int, Line], percentile: Percentile, pixel: float
) -> list[Doubt]:
    """The plots that cannot adjust a line because the estimator and the field disagree on whether they are fine."""
    doubts = []
    for one in observations:
        line = lines.get(one.zone)
        if one.terms[TOO_FINE].mean() >= 0.5:
            limit = _limit(line, percentile, one)
            # A wrong plot can raise the line, and must not excuse a failure with it.
            if one.size > min(_PLAINLY_COARSE * limit, 2 * _PLAINLY_COARSE * _limit(None, percentile, one)):
                doubts.append(Doubt(one, min(limit, one.size / _PLAINLY_COARSE), Cause.CALLED_FINE))
        elif one.size < pixel:
            estimate = np.array([_mean(one, ESTIMATE)])
            shown = float(line.sizes(estimate) if line else np.exp(estimate[0]))
            if shown > FAR * pixel:
                doubts.append(Doubt(one, shown, Cause.CALLED_STONES))
    return doubts
