"""What the outlining network says of each pixel. scripts/estimator/outlines trains it."""

from __future__ import annotations

import math
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from ...features.shipped.shipped_network import ShippedNetwork

# The network halves a picture four times.
SIDE_STEP = 16
# The size map is the base-2 logarithm of a stone's diameter over this many pixels.
USUAL_DIAMETER = 24
# Within this many pixels of a stone's middle, the pull towards it fades to nothing.
PULL_FADES = 3
# Without the 12, the noise in black shadows would be as loud as the stones.
_LOG_GREY = (2 * np.log(np.arange(256) + 12)).astype(np.float32)
_READ_WHOLE = 704  # pixels
_CONTEXT = 64  # pixels beyond the middle
_LIGHT_CELL = 8  # pixels
_LIGHT_BLUR = 3  # cells


class StoneMaps(NamedTuple):
    """Each is (height, width)."""

    stone: np.ndarray  # log odds that the pixel shows a stone
    edge: np.ndarray  # log odds that it is on a stone's outline
    depth: np.ndarray  # from 0 at the outline to 1 in the middle
    pull_x: np.ndarray  # the direction of the stone's middle
    pull_y: np.ndarray
    size: np.ndarray


def evenly_lit(rgb: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The network's input, (3, height, width): the log of each colour over the grey of its surroundings.

    That takes out exposure and wide shadows. `rgb` is (height, width, 3) bytes, and pixels that are not valid give 0.
    """
    logs = cv2.LUT(rgb, _LOG_GREY)
    weights = valid.astype(np.float32)
    grey = cv2.cvtColor(logs, cv2.COLOR_RGB2GRAY)
    light = _blurred(grey * weights) / (_blurred(weights) + 1e-6)
    light = cv2.resize(light, valid.shape[::-1], interpolation=cv2.INTER_LINEAR)
    planes = np.ascontiguousarray(logs.transpose(2, 0, 1))
    planes -= light
    planes *= weights
    return planes


def _blurred(plane: np.ndarray) -> np.ndarray:
    cells = cv2.resize(plane, None, fx=1 / _LIGHT_CELL, fy=1 / _LIGHT_CELL, interpolation=cv2.INTER_AREA)
    return cv2.GaussianBlur(cells, (0, 0), _LIGHT_BLUR, borderType=cv2.BORDER_CONSTANT)


def read_maps(network: ShippedNetwork, rgb: np.ndarray, valid: np.ndarray) -> StoneMaps:
    """The picture's sides must be multiples of `SIDE_STEP`."""
    pixels = evenly_lit(rgb, valid)
    maps = np.empty((len(StoneMaps._fields), *valid.shape), np.float32)
    for (rows, own_rows), (columns, own_columns) in product(*map(_parts, valid.shape)):
        said = network.convolve(pixels[None, :, rows, columns])[0]
        # The network works at half size, and gives each map once for each pixel of a square of four.
        quarters = said.reshape(len(maps), 2, 2, *said.shape[1:])[..., own_rows, own_columns]
        target = maps[:, rows, columns]
        for row, column in np.ndindex(2, 2):
            target[:, row::2, column::2][:, own_rows, own_columns] = quarters[:, row, column]
    return StoneMaps(*maps)


def _parts(size: int) -> list[tuple[slice, slice]]:
    """Along one axis: the pixels to read at once, and the part of their half-size maps to keep.

    OpenCV takes 150 bytes for each pixel that it reads, so a long side is read in two overlapping halves.
    """
    if size <= _READ_WHOLE:
        return [(slice(None), slice(None))]
    length = math.ceil((size / 2 + _CONTEXT) / SIDE_STEP) * SIDE_STEP
    middle = size // 4
    return [(slice(length), slice(middle)), (slice(size - length, None), slice(middle - (size - length) // 2, None))]
