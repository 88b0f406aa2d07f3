"""Plots whose measured size and picture disagree, whatever the form of the calibration."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..running.progress import listing
from .plots import Observation

# From a mask of the plots to learn from, and a level in per cent: (3, plots), each one's size and its limits.
Predict = Callable[[np.ndarray, float], np.ndarray]

FAR = 2  # times. A plot that is less off is never doubted, however well the others agree.
_FALSE_ALARMS = 5  # per cent of sound calibrations
_MOST_DOUBTED = 10
_TRIED = 5


class Cause(Enum):
    FAR_OFF = "far off the others"
    CALLED_FINE = "called too fine"
    CALLED_STONES = "called stones"


class Doubt(NamedTuple):
    plot: Observation
    shown: float  # millimetres: what the picture gives, or the limit that it calls the bed finer than
    cause: Cause


def far_off(plots: Sequence[Observation], predict: Predict, pixel: float) -> list[Doubt]:
    """Those that are twice or half what the others predict, and outside an interval that allows for their number.

    One wrong plot bends the line and can hide another. So up to a quarter are set aside in turn, each time the one
    without which the rest fit best, and all up to the last that fails the test are tested again without each other.
    Sizes under a `pixel` (millimetres) count as a pixel.
    """
    sizes = np.log(np.maximum([one.size for one in plots], pixel))
    level = 100 - _FALSE_ALARMS / len(plots)
    numbers = np.arange(len(plots))

    def gaps(known: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(predict(known, level), pixel)) - sizes

    def failing(known: np.ndarray) -> np.ndarray:
        middle, low, high = gaps(known)
        return ~known & (np.abs(middle) > np.log(FAR)) & ((low > 0) | (high < 0))

    known = np.ones(len(plots), bool)
    trusted = known
    for _ in range(int(np.clip(len(plots) // 4, 1, _MOST_DOUBTED))):
        worst = numbers[known][np.argsort(-np.abs(gaps(known)[0, known]))[:_TRIED]]
        trials = [known & (numbers != number) for number in worst]
        best = int(np.argmin([(gaps(rest)[0, rest] ** 2).sum() for rest in trials]))
        known = trials[best]
        if failing(known)[worst[best]]:
            trusted = known
    shown = predict(trusted, level)[0]
    return [Doubt(plots[number], float(shown[number]), Cause.FAR_OFF) for number in numbers[failing(trusted)]]


def doubt_warnings(doubts: Sequence[Doubt]) -> list[str]:
    warnings = []
    for cause in Cause:
        if own := [one for one in doubts if one.cause is cause]:
            shows = "under" if cause is Cause.CALLED_FINE else "about"
            plots = listing(
                (f"{one.plot.name} ({one.plot.size:.4g} mm measured, {shows} {one.shown:.0f} mm seen)" for one in own),
                10,
            )
            warnings.append(_WORDING[cause].format(f"plot{'s' * (len(own) > 1)} {plots}"))
    return warnings


_WORDING = {
    Cause.FAR_OFF: (
        "Against what the orthophoto shows, the size is far off that of the others at {}. Such a plot still counts, "
        "and can shift the whole map. Check its size, unit and place. If they are right, keep it: it shows an "
        "error that the map has too."
    ),
    Cause.CALLED_FINE: (
        "The estimator failed at {}: it calls the bed too fine to size, although it is coarse. That counts in the "
        "errors. Look there for blur, shade, deep water or a wrong place. Other coarse bed may be mapped as fine too."
    ),
    Cause.CALLED_STONES: (
        "The estimator sees stones at {}, where the bed was measured as finer than a pixel. Such a plot cannot adjust "
        "it. Check its size, unit and place. If they are right, other fine bed may be mapped as stones too."
    ),
}
