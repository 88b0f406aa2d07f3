"""How fine a bed the picture resolves: as a whole, which sets the limit of "finer than", and place by place."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from ...features.reading.reader import BLUR, BLUR_SPREAD, COVERED, D50, D84, MURKY, finest_pixels

_USUAL_BLUR = math.log(0.75)  # pixels; it stands in for a picture that shows no detail anywhere
_BLURS = np.arange(-1.2, 2.5, 0.02)  # the bins of a histogram of ln blur
# Standard deviations of ln blur. A block with more doubt than the first shows too little detail to tell.
_TELLING = 0.3
_AMONG_PLACES = 0.2
_SHARED_ERROR = 0.4  # of the variance: what neighbouring blocks have in common
_LIMIT_STEP = 0.25  # pixels
_DARK = 85  # grey levels
_FEW_DARK = 0.05  # of the blocks
_UNSEEN_WEIGHT = 0.35  # fitted on left-out sites, sharp and soft, and in flat light too
_SORTED = 0.35  # ln(D84 / D50) of a bed that hides no fine stones
_CLEAR_OF_THE_LIMIT = 2.2  # ln(D50 / limit)
_MOVED = np.array([1, 1, 1, 1, 0.5, 0, 0])  # each percentile's share of the correction; the large stones are seen


def picture_blur(readings: Iterable[np.ndarray]) -> float:
    """ln of the median blur, in pixels, over the blocks of some (`NAMES`, blocks) that show enough to tell."""
    counts = np.zeros(len(_BLURS))
    for some in readings:
        telling = (some[BLUR_SPREAD] < _TELLING) & (some[COVERED] < 0.5) & (some[MURKY] < 0.5)
        bins = np.searchsorted(_BLURS, some[BLUR, telling]).clip(max=len(_BLURS) - 1)
        counts += np.bincount(bins, minlength=len(_BLURS))
    if not counts.any():
        return _USUAL_BLUR
    return float(_BLURS[np.searchsorted(counts.cumsum(), counts.sum() / 2)])


def is_veiled(darkest: Iterable[np.ndarray]) -> bool:
    """Whether hardly a block has one dark pixel, as in haze. `darkest` is each block's darkest grey level, or NaN."""
    dark, known = np.sum([(0, 0), *(((some < _DARK).sum(), np.isfinite(some).sum()) for some in darkest)], axis=0)
    return bool(dark < _FEW_DARK * known)


def picture_limit(blur: float) -> float:
    """In pixels, and in steps, so that two areas of one picture mostly get the same.

    >>> [picture_limit(math.log(blur)) for blur in (0.4, 0.68, 0.73, 2)]
    [1.5, 1.75, 1.75, 5.0]
    """
    return round(float(finest_pixels(math.exp(blur))) / _LIMIT_STEP) * _LIMIT_STEP


def local_limits(readings: np.ndarray, blur: float) -> np.ndarray:
    """In pixels, for planes with a margin of one block, less that margin. `blur` is the picture's.

    Each block's blur is pooled with its neighbours' by their precision, and drawn towards the picture's. So smooth
    sand, which cannot show how sharp the picture is, gets the picture's limit.
    """
    precisions = np.nan_to_num(readings[BLUR_SPREAD] ** -2.0)
    kernel = np.outer([1, 2, 1], [1, 2, 1]) / 16
    total, offsets = (
        ndimage.correlate(one, kernel)[1:-1, 1:-1] / _SHARED_ERROR
        for one in (precisions, precisions * np.nan_to_num(readings[BLUR] - blur))
    )
    return finest_pixels(np.exp(blur + offsets / (total + _AMONG_PLACES**-2)))


def with_unseen_stones(sizes: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Lowers (`PERCENTS`, ...) ln sizes near their ln `limits`, where a graded bed shows only its larger stones.

        correction = 0.35 x (ln(D84 / D50) - 0.35) x (1 - ln(D50 / limit) / 2.2)

    The two factors are held between 0 and 0.5, and 0 and 1. A graded bed at its limit loses 0.35 x 0.4, and a sorted
    one nothing:

    >>> sizes = np.array([[-2, -1, -0.5, 0, 0.3, 0.75, 1], [-1, -0.4, -0.2, 0, 0.1, 0.3, 0.5]]).T
    >>> with_unseen_stones(sizes, np.zeros(2))[[D50, D84]].round(2).tolist()
    [[-0.14, 0.0], [0.75, 0.3]]
    """
    grading = (sizes[D84] - sizes[D50] - _SORTED).clip(0, 0.5)
    nearness = (1 - (sizes[D50] - limits) / _CLEAR_OF_THE_LIMIT).clip(0, 1)
    return sizes - np.multiply.outer(_MOVED, _UNSEEN_WEIGHT * grading * nearness)
