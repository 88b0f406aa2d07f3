"""Features derived from other features, of the block itself and of the blocks round it.

All are this project's own. R, G and B are a block's mean_r, mean_g and mean_b, and grey is (R + 2G + B) / 4.
Each has 1 added before a logarithm is taken, so that black stays finite.
"""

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
    """The mean of the finite values up to `reach` blocks each way.

    The window includes the block itself and stops at the edge. Here the means are (1 + 2) / 2, (1 + 2 + 6) / 3 and
    (2 + 6) / 2, and a block without a value stays without one.

    >>> window_mean(np.array([[1, 2, 6, np.nan]]), 1).tolist()
    [[1.5, 3.0, 4.0, nan]]
    """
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
    """magenta_green = ln((R + B + 2) / (2 G + 2)).

    The colour (89, 19, 29) gives ln(120 / 40) = 1.099. Any grey gives 0, and so does black.

    >>> planes = dict(zip(MEANS, np.array([[89, 50, 0], [19, 50, 0], [29, 50, 0]])))
    >>> _magenta_green(planes).round(3).tolist()
    [1.099, 0.0, 0.0]
    """
    return np.log((planes["mean_r"] + planes["mean_b"] + 2) / (2 * planes["mean_g"] + 2))


def _blue_yellow(planes: Planes) -> np.ndarray:
    """blue_yellow = ln((2 B + 2) / (R + G + 2)).

    The colour (89, 19, 29) gives ln(60 / 110) = -0.606. Any grey gives 0, and so does black.

    >>> planes = dict(zip(MEANS, np.array([[89, 50, 0], [19, 50, 0], [29, 50, 0]])))
    >>> _blue_yellow(planes).round(3).tolist()
    [-0.606, 0.0, 0.0]
    """
    return np.log((2 * planes["mean_b"] + 2) / (planes["mean_r"] + planes["mean_g"] + 2))


def _against(own: Measure, surrounding: Measure, reach: int) -> Derived:
    """A measure of the block less the mean of a measure round it. M_k is the `window_mean` within k blocks.

        blue_wide = ln(B + 1) - M_32(ln(grey + 1))
        red_wide = ln(R + 1) - M_32(ln(grey + 1))
        blue_middle = ln(B + 1) - M_16(ln(B + 1))
        brightness_near = ln(grey + 1) - M_8(ln(grey + 1))
        red_green_wide = q - M_32(q), where q = ln((R + 1) / (G + 1))
        blue_yellow_wide = blue_yellow - M_32(blue_yellow)

    A block of (89, 19, 29), whose grey is 39, lies beside one of (9, 9, 9). The mean of ln 40 and ln 10 is ln 20, so
    it has ln(30 / 20), ln(90 / 20), ln(30 / 10) / 2, ln(40 / 20), ln(90 / 20) / 2 and ln(60 / 110) / 2.

    >>> names = ["blue_wide", "red_wide", "blue_middle", "brightness_near", "red_green_wide", "blue_yellow_wide"]
    >>> planes = dict(zip(MEANS, np.array([[[89, 9]], [[19, 9]], [[29, 9]]])))
    >>> [round(float(DERIVED[name].compute(planes)[0, 0]), 3) for name in names]
    [0.405, 1.504, 0.549, 0.693, 0.752, -0.303]

    A block on its own is its own surroundings. It keeps ln(30 / 40) and ln(90 / 40), and the rest are 0.

    >>> alone = {name: plane[:, :1] for name, plane in planes.items()}
    >>> [round(float(DERIVED[name].compute(alone)[0, 0]), 3) or 0 for name in names]
    [-0.288, 0.811, 0, 0, 0, 0]
    """
    return Derived(MEANS, reach, lambda planes: own(planes) - window_mean(surrounding(planes), reach))


def _patchiness(planes: Planes) -> np.ndarray:
    """How far each block's brightness is from its neighbours', averaged over those neighbours.

        patchiness = ln(M(|b - M(b)|) + 0.001), where b = ln(grey + 1) and M is the mean over 3 x 3 blocks

    The greys 9 and 39 are each ln 2 from their mean of ln 20, which gives ln(0.694). Even ground gives ln(0.001).

    >>> _patchiness(dict.fromkeys(MEANS, np.array([[9, 39]]))).round(3).tolist()
    [[-0.365, -0.365]]
    >>> _patchiness(dict.fromkeys(MEANS, np.array([[9, 9]]))).round(3).tolist()
    [[-6.908, -6.908]]
    """
    values = _brightness(planes)
    return np.log(window_mean(np.abs(values - window_mean(values, 1)), 1) + 1e-3)


def _texture(name: str) -> Derived:
    """A measured texture as it is, or the step in `scales.band_energies`' grain from one scale to the next.

        slope_1_2 = grain_2 - grain_1, and likewise slope_2_4 and slope_4_8

    Here -1.5 - (-2) = 0.5. A flat block has the same grain at every scale, and so a slope of 0.

    >>> _texture("slope_1_2").compute({"grain_1": np.array([-2, -6.9]), "grain_2": np.array([-1.5, -6.9])}).tolist()
    [0.5, 0.0]
    """
    if name in SLOPES:
        coarse, fine = SLOPES[name]
        return Derived((coarse, fine), 0, lambda planes: planes[coarse] - planes[fine])
    return Derived((name,), 0, lambda planes: planes[name])


def _averaged(texture: Derived) -> Derived:
    """The mean over 3 x 3 blocks. Slivers have too few pixels for a texture, and do not count.

        around_<texture> = sum(texture) / count, over those of the 3 x 3 blocks that are at least half real

    The first two blocks here both get (1 + 3) / 2. The third is a sliver and keeps its value, as a lone block does.

    >>> around = _averaged(_texture("skewness")).compute
    >>> around({"skewness": np.array([[1, 3, 8]]), COVERAGE: np.array([[1, 1, 0.25]])}).tolist()
    [[2.0, 2.0, 8.0]]
    >>> around({"skewness": np.array([[3]]), COVERAGE: np.array([[1]])}).tolist()
    [[3.0]]
    """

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
