"""Measures of each cell's 3 x 3 neighbourhood that gdaldem lacks. The outermost cells of a result mean nothing.

The formulas name the cells as below, and the examples read the result at e.

    a b c
    d e f
    g h i
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

_BOX = np.ones((3, 3))
# East first, then clockwise on a north-up raster.
_D8 = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))


def gradient(heights: np.ndarray, step_x: float, step_y: float) -> tuple[np.ndarray, np.ndarray]:
    """Horn's, as gdaldem's. The steps are the signed metres from one column and one row to the next.

        dz/dx = ((c + 2f + i) - (a + 2d + g)) / (8 step_x)
        dz/dy = ((g + 2h + i) - (a + 2b + c)) / (8 step_y)

    On a north-up raster of 2 m cells, this plane has (20 - 12) / 16 and (28 - 4) / -16. A flat has no gradient.

    >>> [float(part[1, 1]) for part in gradient(np.arange(9.0).reshape(3, 3), 2, -2)]
    [0.5, -1.5]
    >>> float(np.hypot(*gradient(np.ones((3, 3)), 2, -2))[1, 1])
    0.0
    """
    return ndimage.sobel(heights, 1) / (8 * step_x), ndimage.sobel(heights, 0) / (8 * step_y)


def curvature(heights: np.ndarray, width: float, height: float) -> np.ndarray:
    """Minus the Laplacian, per metre: positive on crests and negative in hollows.

        curvature = (2e - d - f) / width^2 + (2e - b - h) / height^2

    This choice is the project's own; Díaz Gómez et al. (2022) use the index of McNab (1993). A bump of 1 m on
    cells 1 m wide and 2 m high gives 2/1 + 2/4. Any plane gives 0.

    >>> float(curvature(np.pad([[1.0]], 1), 1, 2)[1, 1])
    2.5
    >>> float(curvature(np.arange(9.0).reshape(3, 3), 1, 2)[1, 1])
    0.0
    """
    down, across = (ndimage.correlate1d(heights, [-1, 2, -1], axis) for axis in (0, 1))
    return down / height**2 + across / width**2


def flow_direction(heights: np.ndarray, step_x: float, step_y: float) -> np.ndarray:
    """The steepest way down: 1 east, 2 south-east, and so on to 128 north-east; 0 in a pit or on a flat.

        drop_k = (e - neighbour k) / their distance, with k from 0 in the east, clockwise
        flow_direction = 2^k for the first k with the largest drop, if that is above 0

    Díaz Gómez et al. (2022) also take the greatest drop, but in a pit they take the smallest rise. Here the
    south-east cell is lowest, but its 2.5 / sqrt(2) = 1.77 is less steep than the 2 / 1 to the east.

    >>> float(flow_direction(np.array([[9, 9, 9], [9, 5, 3], [9, 9, 2.5]]), 1, -1)[1, 1])
    1.0
    >>> float(flow_direction(np.ones((3, 3)), 1, -1)[1, 1])
    0.0
    """
    x_sign = int(np.sign(step_x))
    y_sign = -int(np.sign(step_y))
    drops = np.array(
        [
            (heights - np.roll(heights, (-down * y_sign, -across * x_sign), (0, 1)))
            / np.hypot(down * step_y, across * step_x)
            for down, across in _D8
        ]
    )
    return np.where(drops.max(axis=0) > 0, 2.0 ** drops.argmax(axis=0), 0)


def variability(heights: np.ndarray) -> np.ndarray:
    """The standard deviation about the best plane.

        variability = sqrt(sum((z - plane)^2) / 9), for the least-squares plane through the nine heights z

    This is the project's own stand-in for the spread of lidar points in a cell, which Díaz Gómez et al. (2022) use.
    A spike of 9 has a level plane at 1, and so gives sqrt((8^2 + 8 x 1^2) / 9) = 2.828. Any plane gives 0.

    >>> round(float(variability(np.pad([[9.0]], 1))[1, 1]), 3)
    2.828
    >>> float(variability(np.arange(9.0).reshape(3, 3))[1, 1])
    0.0
    """
    rises = np.array([np.roll(heights, (-down, -across), (0, 1)) - heights for down, across in _D8])
    tilt = sum(sum(step[axis] * rise for step, rise in zip(_D8, rises)) ** 2 for axis in (0, 1)) / 6
    return np.sqrt(np.maximum((rises**2).sum(axis=0) - rises.sum(axis=0) ** 2 / 9 - tilt, 0) / 9)


def local_moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation of the valid cells; NaN where there are none.

        mean = sum(v) / n and sd = sqrt(sum(v^2) / n - mean^2), over the n valid cells of the nine

    These definitions are the project's own. The values 1 and 3 give 2 and sqrt(10/2 - 4) = 1. One value has no spread.

    >>> for row in ([1, 3, np.nan], [1, np.nan, np.nan], [np.nan] * 3):
    ...     print([float(part[1, 1]) for part in local_moments(np.array([row, [np.nan] * 3, [np.nan] * 3]))])
    [2.0, 1.0]
    [1.0, 0.0]
    [nan, nan]
    """
    count = ndimage.correlate(np.isfinite(values).astype(float), _BOX)
    count[count == 0] = np.nan
    mean, squares = (ndimage.correlate(np.nan_to_num(values).astype(float) ** n, _BOX) / count for n in (1, 2))
    return mean, np.sqrt(np.maximum(squares - mean**2, 0))
