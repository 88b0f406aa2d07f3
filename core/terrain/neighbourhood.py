"""Measures of each cell's 3 x 3 neighbourhood that gdaldem lacks. The outermost cells of a result mean nothing."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

_BOX = np.ones((3, 3))
# East first, then clockwise on a north-up raster.
_D8 = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))


def gradient(heights: np.ndarray, step_x: float, step_y: float) -> tuple[np.ndarray, np.ndarray]:
    """Horn's, as gdaldem's. The steps are the signed metres from one column and one row to the next."""
    return ndimage.sobel(heights, 1) / (8 * step_x), ndimage.sobel(heights, 0) / (8 * step_y)


def curvature(heights: np.ndarray, width: float, height: float) -> np.ndarray:
    """Minus the Laplacian, per metre: positive on crests and negative in hollows."""
    down, across = (ndimage.correlate1d(heights, [-1, 2, -1], axis) for axis in (0, 1))
    return down / height**2 + across / width**2


def flow_direction(heights: np.ndarray, step_x: float, step_y: float) -> np.ndarray:
    """The steepest way down: 1 east, 2 south-east, and so on to 128 north-east; 0 in a pit or on a flat."""
    x_sign, y_sign = int(np.sign(step_x)), -int(np.sign(step_y))
    drops = np.array(
        [
            (heights - np.roll(heights, (-down * y_sign, -across * x_sign), (0, 1)))
            / np.hypot(down * step_y, across * step_x)
            for down, across in _D8
        ]
    )
    return np.where(drops.max(axis=0) > 0, 2.0 ** drops.argmax(axis=0), 0)


def variability(heights: np.ndarray) -> np.ndarray:
    """The standard deviation about the best plane."""
    rises = np.array([np.roll(heights, (-down, -across), (0, 1)) - heights for down, across in _D8])
    tilt = sum(sum(step[axis] * rise for step, rise in zip(_D8, rises)) ** 2 for axis in (0, 1)) / 6
    return np.sqrt(np.maximum((rises**2).sum(axis=0) - rises.sum(axis=0) ** 2 / 9 - tilt, 0) / 9)


def local_moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation of the valid cells; NaN where there are none."""
    count = ndimage.correlate(np.isfinite(values).astype(float), _BOX)
    count[count == 0] = np.nan
    mean, squares = (ndimage.correlate(np.nan_to_num(values).astype(float) ** n, _BOX) / count for n in (1, 2))
    return mean, np.sqrt(np.maximum(squares - mean**2, 0))
