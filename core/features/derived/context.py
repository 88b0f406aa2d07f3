"""Features derived from other features, of the block itself and of the blocks round it.

All are this project's own. R, G, B and grey are as in `planes`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..catalogue import AVERAGED, BED_SIZE, COVER, POOLED, READ_PLANES, SLOPES, STONE_SIZE
from . import bed_size, cover
from .alike import among_alike
from .edges import OWN_PIXELS_FROM
from .planes import (
    COVERAGE,
    MEANS,
    MIDDLE,
    NEAR,
    WIDE,
    Derived,
    Measure,
    Planes,
    blue,
    blue_yellow,
    brightness,
    magenta_green,
    red,
    red_green,
    window_mean,
)
from .stone_size import INPUTS, stones
from .sunlit import against_brightest_side, against_sunlit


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
    values = brightness(planes)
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
    "blue_wide": _against(blue, brightness, WIDE),
    "red_wide": _against(red, brightness, WIDE),
    "blue_middle": _against(blue, blue, MIDDLE),
    "brightness_near": _against(brightness, brightness, NEAR),
    "magenta_green": Derived(MEANS, 0, magenta_green),
    "blue_yellow": Derived(MEANS, 0, blue_yellow),
    "red_green_wide": _against(red_green, red_green, WIDE),
    "blue_yellow_wide": _against(blue_yellow, blue_yellow, WIDE),
    "patchiness": Derived(MEANS, 2, _patchiness),
    **{name: _texture(name) for name in SLOPES},
    **{name: _averaged(_texture(texture)) for name, texture in AVERAGED.items()},
    # These two look at no other block. With the reach of the pooled textures, they share their work.
    STONE_SIZE: Derived(INPUTS, 1, lambda planes: stones(planes)[0]),
    "too_fine": Derived(INPUTS, 1, lambda planes: stones(planes)[1]),
    BED_SIZE: Derived(bed_size.NEEDS, 1, bed_size.bed_size),
    # They are measured, but only the textures can say which blocks to measure them in.
    **{name: _texture(name)._replace(needs=bed_size.NEEDS) for name in READ_PLANES},
    "lit_blue_wide": against_brightest_side(blue, brightness, WIDE),
    "lit_red_wide": against_brightest_side(red, brightness, WIDE),
    "lit_blue_middle": against_brightest_side(blue, blue, MIDDLE),
    "lit_brightness_near": against_brightest_side(brightness, brightness, NEAR),
    "lit_red_green": against_sunlit(red_green, WIDE),
    "lit_blue_yellow": against_sunlit(blue_yellow, WIDE),
    **{name: among_alike(_texture(texture)) for name, texture in POOLED.items()},
}


def _with_cover_inputs(names: Sequence[str]) -> list[str]:
    """`COVER` is made of other finished features, which take its place."""
    parts = (part for name in names for part in (cover.INPUTS if name in COVER else [name]))
    return list(dict.fromkeys(parts))


def measured_names(names: Sequence[str]) -> tuple[str, ...]:
    """What must be measured on the pixels to give these features."""
    names = _with_cover_inputs(names)
    return tuple(dict.fromkeys(part for name in names for part in (DERIVED[name].needs if name in DERIVED else [name])))


def reach_of(names: Sequence[str], beyond_means: bool = False) -> int:
    """How many blocks away these features look; optionally, for anything dearer than the mean colour."""
    derived = [DERIVED[name] for name in _with_cover_inputs(names) if name in DERIVED]
    return max((one.reach for one in derived if not (beyond_means and one.needs == MEANS)), default=0)


def finished_features(planes: Mapping[str, np.ndarray], names: Sequence[str], margin: int = 0) -> np.ndarray:
    """(features, rows, columns) float32 from the measured planes, less a `margin` of blocks that they only look at."""
    found = {}
    views = dict[int, Planes]()
    for name in _with_cover_inputs(names):
        feature = DERIVED.get(name) or _texture(name)
        reach = min(feature.reach, margin)
        view = views.setdefault(reach, {})
        for part in {*feature.needs, COVERAGE} & planes.keys() - view.keys():
            view[part] = _inside(planes[part], margin - reach).astype(np.float64)
        found[name] = _inside(feature.compute(view), reach)
    if not set(COVER).isdisjoint(names):
        scores = cover.NETWORK.perceive(np.array([found[name] for name in cover.INPUTS]))
        found.update(zip(COVER, cover.log_odds(scores)))
    return np.array([found[name] for name in names], np.float32)


def _inside(plane: np.ndarray, margin: int) -> np.ndarray:
    return plane[margin : plane.shape[0] - margin, margin : plane.shape[1] - margin]
