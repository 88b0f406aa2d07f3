"""Planes of block measurements, and the sums over windows of them that derived features are made of.

R, G and B are a block's mean_r, mean_g and mean_b, and grey is (R + 2G + B) / 4. Each has 1 added before a logarithm is
taken, so that black stays finite.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar

import cv2
import numpy as np

Planes = dict[str, Any]  # by name, together with whatever has been `shared`
Measure = Callable[[Planes], np.ndarray]
Result = TypeVar("Result")

MEANS = ("mean_r", "mean_g", "mean_b")
COVERAGE = "coverage"  # the plane of each block's share of real pixels
# How many blocks each way a feature looks.
NEAR = 8
MIDDLE = 16
WIDE = 32
# Whole numbers add up exactly, so a window's mean cannot depend on the tile that it is taken in.
FIXED_POINT = 2**16


class Derived(NamedTuple):
    needs: tuple[str, ...]
    reach: int  # in blocks
    compute: Measure


def shared(work: Callable[[Planes], Result]) -> Callable[[Planes], Result]:
    """Do it once, for all the features that need it."""

    @wraps(work)
    def once(planes: Planes) -> Result:
        if work.__qualname__ not in planes:
            planes[work.__qualname__] = work(planes)
        return planes[work.__qualname__]

    return once


def window_sums(values: np.ndarray, reach: int) -> np.ndarray:
    """Of (planes, rows, columns) whole numbers, up to `reach` blocks each way. Float64 holds these sums exactly."""
    box = (2 * reach + 1,) * 2
    planes = np.ascontiguousarray(values, np.float64)
    sums = np.empty_like(planes)
    for plane, total in zip(planes, sums):
        cv2.boxFilter(plane, -1, box, total, normalize=False, borderType=cv2.BORDER_CONSTANT)
    return sums


def window_mean(values: np.ndarray, reach: int) -> np.ndarray:
    """The mean of the finite values up to `reach` blocks each way.

    The window includes the block itself and stops at the edge. Here the means are (1 + 2) / 2, (1 + 2 + 6) / 3 and
    (2 + 6) / 2, and a block without a value stays without one.

    >>> window_mean(np.array([[1, 2, 6, np.nan]]), 1).tolist()
    [[1.5, 3.0, 4.0, nan]]
    """
    known = np.isfinite(values)
    total, count = window_sums(np.stack([np.rint(np.where(known, values, 0) * FIXED_POINT), known]), reach)
    return np.where(known, total / np.maximum(count, 1) / FIXED_POINT, np.nan)


@shared
def brightness(planes: Planes) -> np.ndarray:
    return np.log((planes["mean_r"] + 2 * planes["mean_g"] + planes["mean_b"]) / 4 + 1)


def red(planes: Planes) -> np.ndarray:
    return np.log(planes["mean_r"] + 1)


def blue(planes: Planes) -> np.ndarray:
    return np.log(planes["mean_b"] + 1)


def red_green(planes: Planes) -> np.ndarray:
    return np.log((planes["mean_r"] + 1) / (planes["mean_g"] + 1))


def magenta_green(planes: Planes) -> np.ndarray:
    """magenta_green = ln((R + B + 2) / (2 G + 2)).

    The colour (89, 19, 29) gives ln(120 / 40) = 1.099. Any grey gives 0, and so does black.

    >>> planes = dict(zip(MEANS, np.array([[89, 50, 0], [19, 50, 0], [29, 50, 0]])))
    >>> magenta_green(planes).round(3).tolist()
    [1.099, 0.0, 0.0]
    """
    return np.log((planes["mean_r"] + planes["mean_b"] + 2) / (2 * planes["mean_g"] + 2))


def blue_yellow(planes: Planes) -> np.ndarray:
    """blue_yellow = ln((2 B + 2) / (R + G + 2)).

    The colour (89, 19, 29) gives ln(60 / 110) = -0.606. Any grey gives 0, and so does black.

    >>> planes = dict(zip(MEANS, np.array([[89, 50, 0], [19, 50, 0], [29, 50, 0]])))
    >>> blue_yellow(planes).round(3).tolist()
    [-0.606, 0.0, 0.0]
    """
    return np.log((2 * planes["mean_b"] + 2) / (planes["mean_r"] + planes["mean_g"] + 2))
