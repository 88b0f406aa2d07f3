"""Features derived from other features, of the block itself and of the blocks round it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .catalogue import AVERAGED, SLOPES
from .edges import OWN_PIXELS_FROM

Planes = Mapping[str, np.ndarray]
Measure = Callable[[Planes], np.ndarray]

MEANS = ("mean_r", "mean_g", "mean_b")
COVERAGE = "coverage"  # the plane of each block's share of real pixels
NEAR, MIDDLE, WIDE = 8, 16, 32  # blocks each way
# Whole numbers add up exactly, so a window's mean cannot depend on the tile that it is taken in.
_FIXED_POINT = 2**16


class Derived(NamedTuple):
    needs: tuple[str, ...]
    reach: int  # in blocks
    compute: Measure


def window_mean(values: np.ndarray, reach: int) -> np.ndarray:
    """The mean of the finite values up to `reach` blocks each way."""
    known = np.isfinite(values)
    sums = np.stack([np.rint(np.where(known, values, 0) * _FIXED_POINT), known]).astype(np.int64)
    size = 2 * reach + 1
    table = np.pad(sums, ((0, 0), (reach + 1, reach), (reach + 1, reach))).cumsum(axis=1).cumsum(axis=2)
    total, count = table[:, size:, size:] - table[:, :-size, size:] - table[:, size:, :-size] + table[:, :-size, :-size]
    return np.where(known, total / np.maximum(count, 1) / _FIXED_POINT, np.nan)


def _brightness(planes: Planes) -> np.ndarray:
    return np.log((planes["mean_r"] + 2 * planes["mean_g"] + planes["mean_b"]) / 4 + 1)


def _red(planes: Planes) -> np.ndarray:
    return np.log(planes["mean_r"] + 1)


def _blue(planes: Planes) -> np.ndarray:
    return np.log(planes["mean_b"] + 1)


def _red_green(planes: Planes) -> np.ndarray:
    return np.log((planes["mean_r"] + 1) / (planes["mean_g"] + 1))


def _magenta_green(planes: Planes) -> np.ndarray:
    return np.log((planes["mean_r"] + planes["mean_b"] + 2) / (2 * planes["mean_g"] + 2))


def _blue_yellow(planes: Planes) -> np.ndarray:
    return np.log((2 * planes["mean_b"] + 2) / (planes["mean_r"] + planes["mean_g"] + 2))


def _against(own: Measure, surrounding: Measure, reach: int) -> Derived:
    return Derived(MEANS, reach, lambda planes: own(planes) - window_mean(surrounding(planes), reach))


def _patchiness(planes: Planes) -> np.ndarray:
    """How far each block's brightness is from its neighbours', averaged over those neighbours."""
    values = _brightness(planes)
    return np.log(window_mean(np.abs(values - window_mean(values, 1)), 1) + 1e-3)


def _texture(name: str) -> Derived:
    if name in SLOPES:
        coarse, fine = SLOPES[name]
        return Derived((coarse, fine), 0, lambda planes: planes[coarse] - planes[fine])
    return Derived((name,), 0, lambda planes: planes[name])


def _averaged(texture: Derived) -> Derived:
    """The mean over 3 x 3 blocks. Slivers have too few pixels for a texture, and do not count."""

    def compute(planes: Planes) -> np.ndarray:
        values = texture.compute(planes)
        sound = planes[COVERAGE] >= OWN_PIXELS_FROM
        return np.where(sound, window_mean(np.where(sound, values, np.nan), 1), values)

    return Derived(texture.needs, 1, compute)


DERIVED = {
    "blue_wide": _against(_blue, _brightness, WIDE),
    "red_wide": _against(_red, _brightness, WIDE),
    "blue_middle": _against(_blue, _blue, MIDDLE),
    "brightness_near": _against(_brightness, _brightness, NEAR),
    "magenta_green": Derived(MEANS, 0, _magenta_green),
    "blue_yellow": Derived(MEANS, 0, _blue_yellow),
    "red_green_wide": _against(_red_green, _red_green, WIDE),
    "blue_yellow_wide": _against(_blue_yellow, _blue_yellow, WIDE),
    "patchiness": Derived(MEANS, 2, _patchiness),
    **{name: _texture(name) for name in SLOPES},
    **{f"around_{name}": _averaged(_texture(name)) for name in AVERAGED},
}


def measured_names(names: Sequence[str]) -> tuple[str, ...]:
    """What must be measured on the pixels to give these features."""
    return tuple(dict.fromkeys(part for name in names for part in (DERIVED[name].needs if name in DERIVED else [name])))


def reach_of(names: Sequence[str], beyond_means: bool = False) -> int:
    """How many blocks away these features look; optionally, for anything dearer than the mean colour."""
    derived = [DERIVED[name] for name in names if name in DERIVED]
    return max((one.reach for one in derived if not (beyond_means and one.needs == MEANS)), default=0)


def finished_features(planes: Planes, names: Sequence[str]) -> np.ndarray:
    """(features, rows, columns) float32 from the measured planes."""
    wide = {name: plane.astype(np.float64) for name, plane in planes.items()} if set(names) & set(DERIVED) else planes
    return np.array([DERIVED[name].compute(wide) if name in DERIVED else planes[name] for name in names], np.float32)
