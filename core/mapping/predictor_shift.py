"""Whether a predictor's level has shifted since training, as an uncalibrated sonar's does between surveys."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..errors import SubstrateError
from ..features.catalogue import predictor_feature
from ..gis.georeferencing.crs import reprojection
from ..gis.georeferencing.grid import Grid, Window
from ..learning.model.model import Model
from ..running.progress import Progress, listing

ReadBlocks = Callable[[Window, list[str]], dict[str, np.ndarray]]
_FEWEST_PLOTS = 8
_LEAST_SHIFT = 0.2  # of the spread in training; a smaller shift does not count
_LEAST_AGREEMENT = 0.65  # of the plots, that must move its way
_LEAST_SHARED = 0.6  # of the plots, whose class must move by about as much, for it to be a shift of the whole survey
# Without plots it takes more, as another mix of classes also moves the values.
_LEAST_BLIND_SHIFT = 0.6
_LEAST_GAIN = 1.0


class Shift(NamedTuple):
    offset: float
    plots: int
    is_clear: bool
    is_shared: bool  # by the classes, as a sensor's offset is and a change of the bed is not


def plot_shifts(model: Model, read: ReadBlocks, grid: Grid, progress: Progress) -> dict[str, Shift]:
    """The median change at the training plots that this survey covers, for each predictor whose mean the model uses."""
    if model.plots is None:
        return {}
    used = {name: predictor_feature("mean", name) for name in model.plots.levels}
    used = {name: feature for name, feature in used.items() if feature in model.features}
    try:
        reproject = reprojection(model.plots.crs, grid.crs, "The training plots") or (lambda same: same)
    except SubstrateError:
        return {}  # another river, in a CRS of its own
    with np.errstate(invalid="ignore"):
        cells = np.floor(grid.to_cells(reproject(model.plots.points)))
    now = {name: np.full(len(cells), np.nan) for name in used}
    for plot in np.flatnonzero(((cells >= 0) & (cells < (grid.width, grid.height))).all(axis=1)) if used else ():
        progress.check()
        planes = read(Window(0, 0, 1, 1).moved(*map(int, cells[plot])), list(used.values()))
        for name, feature in used.items():
            now[name][plot] = planes[feature][0, 0]
    shifts = {name: _shift(model.plots.levels[name], values, model.plots.classes) for name, values in now.items()}
    return {name: shift for name, shift in shifts.items() if shift}


def _shift(before: np.ndarray, after: np.ndarray, classes: np.ndarray) -> Shift | None:
    changes = (after - before)[np.isfinite(after)]
    classes = classes[np.isfinite(after)]
    if len(changes) < _FEWEST_PLOTS:
        return None
    offset = float(np.median(changes))
    least = max(_LEAST_SHIFT * before.std(), 1e-6 * np.abs(before).max())
    along = int((changes * offset > 0).sum())
    clear = (
        abs(offset) > least
        and along >= _LEAST_AGREEMENT * len(changes)
        and stats.binom.sf(along - 1, len(changes), 0.5) < 0.005
    )
    by_class = [changes[classes == one] for one in np.unique(classes)]
    agreeing = sum(
        len(some)
        for some in by_class
        if abs(np.median(some) - offset)
        <= max(abs(offset) / 3, least) + 2 * stats.median_abs_deviation(some, scale="normal") / len(some) ** 0.5
    )
    return Shift(offset, len(changes), bool(clear), bool(agreeing > _LEAST_SHARED * len(changes)))


def offsets_to_remove(model: Model, shifts: dict[str, Shift], match: bool, progress: Progress) -> dict[str, float]:
    """By feature. Without `match` there are none, and each clear shift is only said."""
    means = [name for name in model.predictors if predictor_feature("mean", name) in model.features]
    if match and (unknown := [name for name in means if name not in shifts]):
        cause = (
            f"fewer than {_FEWEST_PLOTS} of the model's training blocks lie on this survey"
            if model.plots
            else "the model does not record where its training blocks lay (train it again, on samples with geometry)"
        )
        raise SubstrateError(
            f"The level of {listing(map(repr, unknown))} cannot be matched: {cause}. Switch off MATCH_LEVELS, or "
            "annotate this survey and train on it."
        )
    for name, shift in shifts.items():
        found = (
            f"'{name}' is {abs(shift.offset):.3g} {'higher' if shift.offset > 0 else 'lower'} than in training, as "
            f"the median over {shift.plots} training blocks where the surveys overlap"
        )
        if match and not shift.is_shared:
            raise SubstrateError(
                f"The level of '{name}' cannot be matched: it has moved by another amount in each class, as when the "
                "bed itself changes. Switch off MATCH_LEVELS, or annotate this survey and train on it."
            )
        if match:
            progress.info(f"The predictor {found}. That offset is removed.")
        elif shift.is_clear and not shift.is_shared:
            progress.warn(f"The predictor {found}. The classes have moved unequally, so the bed has probably changed.")
        elif shift.is_clear:
            progress.warn(
                f"The level has shifted: {found}. Unless the bed itself changed so, the map will show false change. "
                "Switch on MATCH_LEVELS to remove the offset."
            )
    return {predictor_feature("mean", name): shift.offset for name, shift in shifts.items() if match}


def apparent_shift(trained: np.ndarray, seen: np.ndarray) -> float:
    """The offset under which a survey's values look far more like those in training; 0 if there is none."""
    spread = float(trained.std())
    if spread < 1e-9 or len(seen) < _FEWEST_PLOTS:
        return 0.0
    levels = np.linspace(0.01, 0.99, 99)
    known, values = (np.sort(one)[np.rint(levels * (len(one) - 1)).astype(np.intp)] for one in (trained, seen))
    offsets = np.linspace(-6, 6, 241) * spread
    gaps = (values[:, None] - offsets[:, None, None] - known) / (0.15 * spread)
    fit = np.log(np.exp(-(gaps**2) / 2).mean(axis=2) + 1e-3).mean(axis=1)
    best = int(fit.argmax())
    unshifted = fit[len(offsets) // 2]
    return (
        float(offsets[best])
        if abs(offsets[best]) > _LEAST_BLIND_SHIFT * spread and fit[best] - unshifted > _LEAST_GAIN
        else 0.0
    )
