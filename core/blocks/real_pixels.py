"""The plainest measurement: how many of each block's pixels are real."""

from __future__ import annotations

from functools import partial

import numpy as np

from .measurement import Measurement, Strip


def real_pixels(overlap: int = 0) -> Measurement:
    return Measurement(("real pixels",), partial(_count, overlap), overlap=overlap)


def _count(overlap: int, strip: Strip) -> np.ndarray:
    own = strip.blocks.scaled(strip.side)
    valid = strip.valid[own.within(own.grown(overlap)).slices]
    return np.count_nonzero(valid.reshape(strip.blocks.height, strip.side, -1, strip.side), axis=(1, 3))[None]
