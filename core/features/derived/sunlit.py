"""A block's colour against the sunlit ground round it. These features are this project's own.

Against the plain mean of its surroundings, ordinary water beside deep shade looks as bright as a bar. So shade does not
count here, and brightness is held against the brightest side: a bar outshines every side, and such water does not.
"""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from .planes import COVERAGE, FIXED_POINT, MEANS, MIDDLE, Derived, Measure, Planes, brightness, shared, window_sums

# In the logarithm of grey: how much darker than its surroundings shade is, and how gradually it sets in.
_SHADE = 0.4
_SOFTNESS = 0.1
_LEAST_SIDE = 0.2  # of the blocks on the fullest side


@shared
def _sunlit(planes: Planes) -> np.ndarray:
    """A block's weight: coverage / (1 + exp(-(b - M_16(b) + 0.4) / 0.1)), where b = ln(grey + 1); at least 0.001.

    M_16 is the mean within 16 blocks. The greys 9 and 39 are each ln 2 from their mean, so the first is shade:

    >>> planes = {**dict.fromkeys(MEANS, np.array([[9, 39]])), COVERAGE: np.ones((1, 2))}
    >>> _sunlit(planes).round(2).tolist()
    [[0.05, 1.0]]
    """
    grey = brightness(planes)
    coverage = np.nan_to_num(planes[COVERAGE]).clip(1e-3)
    total, weight = window_sums(_weighted(grey, coverage)[:2], MIDDLE)
    return (coverage * expit((grey - total / weight.clip(1) + _SHADE) / _SOFTNESS)).clip(1e-3)


def _weighted(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """In whole numbers: the weighted values, the weights, and 1 for each block that has a value."""
    known = np.isfinite(values)
    weights = np.rint(np.where(known, weights, 0) * FIXED_POINT)
    return np.array([np.rint(np.where(known, values, 0) * weights), weights, known])


def against_sunlit(measure: Measure, reach: int) -> Derived:
    """A measure of the block less its mean within `reach` blocks, weighted by `_sunlit`.

        lit_red_green = q - L_32(q), where q = ln((R + 1) / (G + 1))
        lit_blue_yellow = blue_yellow - L_32(blue_yellow)

    Beside one block of deep shade, a block is still almost exactly its own surroundings:

    >>> planes = {**dict.fromkeys(MEANS, np.array([[9, 159]])), COVERAGE: np.ones((1, 2))}
    >>> against_sunlit(brightness, 32).compute(planes).round(1).tolist()
    [[-2.8, 0.0]]
    """

    def compute(planes: Planes) -> np.ndarray:
        values = measure(planes)
        total, weight = window_sums(_weighted(values, _sunlit(planes))[:2], reach)
        return values - total / weight.clip(1)

    return Derived(MEANS, reach + MIDDLE, compute)


def against_brightest_side(own: Measure, surrounding: Measure, reach: int) -> Derived:
    """A measure of the block less S_reach: the highest of four means, weighted by `_sunlit`, of another measure.

    The four squares have the block at a corner and go `reach` blocks on. One with under a fifth of the real blocks of
    the fullest is passed over.

        lit_blue_wide = ln(B + 1) - S_32(ln(grey + 1))
        lit_red_wide = ln(R + 1) - S_32(ln(grey + 1))
        lit_blue_middle = ln(B + 1) - S_16(ln(B + 1))
        lit_brightness_near = ln(grey + 1) - S_8(ln(grey + 1))

    The fourth block here is brighter than its left side, but not than its right. A bar is brighter than both, by
    two thirds of ln(120 / 100).

    >>> near = against_brightest_side(brightness, brightness, 2).compute
    >>> for greys in ([79, 79, 79, 99, 99, 99, 99], [99, 99, 99, 119, 99, 99, 99]):
    ...     planes = {**dict.fromkeys(MEANS, np.array([greys])), COVERAGE: np.ones((1, 7))}
    ...     print(abs(near(planes)[0, 3].round(2)))
    0.0
    0.12
    """

    def compute(planes: Planes) -> np.ndarray:
        key = f"{surrounding.__name__} on the brightest side {reach}"
        half = reach // 2
        if key not in planes:
            sums = _weighted(surrounding(planes), _sunlit(planes))
            height, width = sums.shape[1:]
            sums = window_sums(np.pad(sums, ((0, 0), (half, half), (half, half))), half)
            means = sums[0] / sums[1].clip(1)
            counts = sums[2]
            sides = [np.s_[top : top + height, left : left + width] for top in (0, reach) for left in (0, reach)]
            least = _LEAST_SIDE * np.max([counts[side] for side in sides], axis=0)
            planes[key] = np.max([np.where(counts[side] >= least, means[side], -np.inf) for side in sides], axis=0)
        return own(planes) - planes[key]

    return Derived(MEANS, reach + MIDDLE, compute)
