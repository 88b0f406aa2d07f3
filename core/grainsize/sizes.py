"""A tile's sizes and flags."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

OUTSIDE = 1
FINE = 2
GLARE = 4
UNTESTED = 8
SANDY = 16
NO_BED = 32
BLURRED = 64
FLAG_NAMES = {OUTSIDE: "outside the calibrated range", FINE: "finer than a pixel", GLARE: "glare"}
NO_FLAGS = 255


class TileSizes(NamedTuple):
    sizes: np.ndarray  # the estimate and its two limits, in millimetres; then any `CURVE_BANDS`
    flags: np.ndarray
    percentiles: np.ndarray  # D16, D50 and D84; NaN for those that the estimator does not give; then any limits
    without_depth: int = 0  # blocks
