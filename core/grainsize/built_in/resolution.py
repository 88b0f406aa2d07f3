"""How fine a bed the picture resolves: as a whole, which sets the limit of "finer than", and place by place."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from ...features.reading.reader import BLUR, BLUR_SPREAD, COVERED, MURKY, finest_pixels

_USUAL_BLUR = math.log(0.75)  # pixels; it stands in for a picture that shows no detail anywhere
_BLURS = np.arange(-1.2, 2.5, 0.02)  # the bins of a histogram of ln blur
# Standard deviations of ln blur. A block with more doubt than the first shows too little detail to tell.
_TELLING = 0.3
_AMONG_PLACES = 0.2
_SHARED_ERROR = 0.4  # of the variance: what neighbouring blocks have in common
_LIMIT_STEP = 0.25  # pixels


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
