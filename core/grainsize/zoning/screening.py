"""Dry bed, shallow water, deep water and vegetation, told apart by a small network that ships with the plugin.

It is this project's own, and scripts/estimator trains it. It sees cells of about 0.25 m: their colour, their texture,
and how they differ from the sunlit bed round them. So it needs no threshold that must suit a whole mosaic.
"""

from __future__ import annotations

import math
from typing import Protocol

import cv2
import numpy as np
from scipy.special import softmax

from ...blocks.measurement import Measurement, Strip
from ...features.shipped.shipped_network import ShippedNetwork
from .zones import DEEP, DRY, SHALLOW, VEGETATION

MEASURES = ("red", "green", "blue", "steps", "spread", "colour_spread")
INPUTS = 13
_MOST_PIXELS = 16  # across a cell, as it is measured
# Distances in cells.
NEAR = 12  # of the near surroundings that a cell is held against
WIDE = 48  # and of the wide ones
_SIGHT = 8  # that the network itself looks
_COMPARED = 24  # over which its answers are compared
REACH = WIDE + _SIGHT + _COMPARED
_PRIOR_ODDS = (0.1, 3)  # the least and the most by which the odds of dry bed are multiplied
# Grey levels that keep the logarithms finite on black and on flat cells.
DARK = 4.0
FLAT = 0.3


def measure_cells(rgb: np.ndarray, valid: np.ndarray, side: int) -> np.ndarray:
    """The `MEASURES` of each cell's real pixels; NaN where under half are real.

    They are the three means, the mean step in green from one row to the next, and the standard deviations of green
    and of (red - blue) / 2. A grey cell with a row of 10 over a row of 30 has steps of 20 and a spread of 10:

    >>> measure_cells(np.uint8([[[10, 10], [30, 30]]] * 3), np.ones((2, 2), bool), 2).ravel().tolist()
    [20.0, 20.0, 20.0, 20.0, 10.0, 0.0]
    """
    whole = valid.all()
    shape = (-1, side, valid.shape[1])
    real = valid.reshape(shape)
    pairs = real[:, 1:] & real[:, :-1]

    def sums(values: np.ndarray) -> np.ndarray:
        # Whole numbers add up exactly, so a cell does not depend on the tile that it is measured in.
        return np.add.reduceat(values.sum(axis=1, dtype=np.uint32), np.arange(0, shape[2], side), 1, np.int64)

    def mean(values: np.ndarray) -> np.ndarray:
        return sums(values.reshape(shape) if whole else values.reshape(shape) * real) / np.maximum(counts, 1)

    def deviation(values: np.ndarray, middle: np.ndarray) -> np.ndarray:
        return np.sqrt((mean(np.square(values, dtype=np.uint16)) - middle**2).clip(0))

    counts = side**2 if whole else sums(real)
    red, green, blue = map(mean, rgb)
    rows = rgb[1].reshape(shape)
    steps = np.maximum(rows[:, 1:], rows[:, :-1]) - np.minimum(rows[:, 1:], rows[:, :-1])
    steps = sums(steps) / (side**2 - side) if whole else sums(steps * pairs) / sums(pairs).clip(1)
    warmth = (rgb[0] >> 1) + (~rgb[2] >> 1)
    found = np.array([red, green, blue, steps, deviation(rgb[1], green), deviation(warmth, mean(warmth))], np.float32)
    return np.where(2 * counts >= side**2, found, np.float32(np.nan))


def relative_textures(textures: np.ndarray, grey: np.ndarray) -> np.ndarray:
    return np.log((textures + np.float32(FLAT)) / grey) + np.float32(3)


def leafiness(red: np.ndarray, green: np.ndarray, blue: np.ndarray) -> np.ndarray:
    """From 0 to 1, by colour alone."""
    return (10 * np.log(2 * green / (red + blue)) - 0.6).clip(0, 1) * (0.3 - 12 * np.log(red / green)).clip(0, 1)


def mean_around(values: np.ndarray, weights: np.ndarray, reach: int) -> np.ndarray:
    box = (2 * reach + 1,) * 2
    total, count = (
        cv2.boxFilter(one, -1, box, normalize=False, borderType=cv2.BORDER_CONSTANT)
        for one in (values * weights, weights)
    )
    return total / count.clip(1e-3)


def network_inputs(cells: np.ndarray) -> np.ndarray:
    """(`INPUTS`, rows, columns) from the `MEASURES`, each of a size near 1, and 0 where there is no picture."""
    real = np.isfinite(cells[0])
    cells = np.nan_to_num(cells)
    red, green, blue = cells[:3] + np.float32(DARK)
    grey = (red + green + blue) / 3
    bright = np.log(grey / 110)
    redness = 6 * np.log(red / green)
    blueness = 4 * np.log(2 * blue / (red + green))
    textures = relative_textures(cells[3:], grey)
    # Leaves and blue shade would make ordinary water look bright.
    leafy = leafiness(red, green, blue)
    shaded = (2 * blueness + 0.2).clip(0, 1)
    weights = real * (0.02 + (1 - leafy) * (1 - 0.9 * shaded))

    def around(values: np.ndarray, reach: int) -> np.ndarray:
        return mean_around(values, weights, reach)

    contrasts = [
        3 * (bright - around(bright, NEAR)),
        3 * (bright - around(bright, WIDE)),
        2 * (redness - around(redness, WIDE)),
        2 * (blueness - around(blueness, WIDE)),
        textures[1] - around(textures[1], WIDE),
        3 * np.sqrt((around(bright**2, WIDE) - around(bright, WIDE) ** 2).clip(0)),
    ]
    return np.array([2 * bright, redness, blueness, *textures, *contrasts, real], np.float32) * real


def likeliest_zones(scores: np.ndarray, real: np.ndarray) -> np.ndarray:
    """The zones' codes, or 0, from a network's four scores for a window that has lost `WIDE` of its margin."""
    shares = softmax(scores, axis=0) * real
    dry, shallow, deep, vegetation = shares[:, _SIGHT:-_SIGHT, _SIGHT:-_SIGHT]
    # Dry bed is as common as the rest in training, but on no river. So a doubtful cell leans to what is round it.
    box = (2 * _COMPARED + 1,) * 2
    water = shallow + deep
    odds = (cv2.blur(dry, box) + 1e-4) / (cv2.blur(water + vegetation, box) + 1e-4)
    # Water is one answer first: doubt about its depth must not hand a cell to the bank.
    wet = np.where(vegetation > water, VEGETATION, np.where(deep > shallow, DEEP, SHALLOW))
    codes = np.where(dry * odds.clip(*_PRIOR_ODDS) > water + vegetation, DRY, wet) * (dry + water + vegetation > 0)
    return codes[_COMPARED:-_COMPARED, _COMPARED:-_COMPARED].astype(np.uint8)


class Screen(Protocol):
    """One generation of the screening."""

    @property
    def measurement(self) -> Measurement:
        """Of cells. Its first three values are their mean red, green and blue."""

    @property
    def weights(self) -> tuple[str, ...]: ...

    def zones(self, cells: np.ndarray) -> np.ndarray:
        """The zones' codes, or 0, for the cells of a window that has a margin of `REACH`, less that margin."""


def shrinking(side: int) -> int:
    """By how much cells of so many pixels are shrunk, so that texture means what it did in training."""
    return 2 ** max(math.ceil(math.log2(side / _MOST_PIXELS)), 0)


def _measure(strip: Strip) -> np.ndarray:
    rgb = strip.rgb
    valid = strip.valid
    shrink = shrinking(strip.side)
    if shrink > 1:
        size = (valid.shape[1] // shrink, valid.shape[0] // shrink)
        planes = np.array(
            [cv2.resize(one, size, interpolation=cv2.INTER_AREA) for one in (*rgb, valid * np.uint8(255))]
        )
        rgb = planes[:3]
        valid = planes[3] == 255
    return measure_cells(rgb, valid, strip.side // shrink)


class FirstScreen:
    """It serves the calibrations that were made with it."""

    measurement = Measurement(MEASURES, _measure)
    weights = ("screen-1",)

    def __init__(self) -> None:
        self._network = ShippedNetwork(*self.weights)

    def zones(self, cells: np.ndarray) -> np.ndarray:
        inputs = network_inputs(cells)[:, WIDE:-WIDE, WIDE:-WIDE]
        return likeliest_zones(self._network.convolve(inputs[None])[0], inputs[-1])
