"""The screening that also learned what to measure in a cell, so that it tells stones from leaves in any colour.

One small network turns the pixels of each cell into a few textures. The second sees those beside the colours and
surroundings of `screening`. Both are this project's own, and scripts/estimator/screening trains them together.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from ...blocks.measurement import Measurement, Strip
from ...features.reading.patches import halved
from ...features.shipped.shipped_network import ShippedNetwork
from . import screening
from .screening import DARK, NEAR, WIDE
from .zones import VEGETATION

SCREEN_WEIGHTS = ("cells-2", "screen-2")
CELL_PIXELS = 8  # every cell is resampled to so many across
DETAILS = 24
TEXTURES = 6
INPUTS = 14  # besides the textures
_PLAIN = ("red", "green", "blue", "colour_spread", "spread")
_MEASURES = (*_PLAIN, *(f"texture_{number}" for number in range(TEXTURES)))
# Log odds. A bed as green as leaves is common in training, but on no river, so its stones must be plain to see.
_LEAF_ODDS = 5
_BAND = 2**19  # pixels that are worked on at once, which keeps them in the processor's cache


class Cells(NamedTuple):
    plain: np.ndarray  # (5, rows, columns): the three means and two spreads; NaN where under half the cell is real
    details: np.ndarray  # (DETAILS, 2 x rows, 2 x columns)


def cell_details(rgb: np.ndarray, valid: np.ndarray, side: int) -> Cells:
    """Each quarter of a cell as its 16 greens, 4 reds less green and 4 blues less green, all less the cell's mean.

    A pixel that is not real counts as that mean. A grey cell of 10 over 30 has a spread of 10:

    >>> rgb = np.tile(np.uint8([10, 30]).repeat(4)[:, None], (3, 1, 8))
    >>> plain, details = cell_details(rgb, np.ones((8, 8), bool), 8)
    >>> plain.ravel().tolist(), details[0].tolist()
    ([20.0, 20.0, 20.0, 0.0, 10.0], [[-10.0, -10.0], [10.0, 10.0]])
    """
    rows, columns = (size // side for size in valid.shape)

    def resized(plane: np.ndarray, pixels: int) -> np.ndarray:
        size = (pixels * columns, pixels * rows)
        return plane if plane.shape == size[::-1] else cv2.resize(plane, size, interpolation=cv2.INTER_AREA)

    shares = np.ones((rows, columns), np.float32)
    if not valid.all():
        shares = resized(valid.astype(np.float32), 1)
        fills = (resized(band * valid.astype(np.float32), 1) / shares.clip(1e-3) for band in rgb)
        fills = (np.rint(fill).astype(np.uint8).repeat(side, 0).repeat(side, 1) for fill in fills)
        rgb = np.array([np.where(valid, band, fill) for band, fill in zip(rgb, fills)])
    sharp = [resized(band, CELL_PIXELS) for band in rgb]
    red, green, blue = (halved(band).astype(np.float32) for band in sharp)
    means = [halved(halved(band)) for band in (red, green, blue)]

    details = np.empty((DETAILS, 2 * rows, 2 * columns), np.float32)
    groups = (
        (details[:16], sharp[1], means[1]),
        (details[16:20], red - green, means[0] - means[1]),
        (details[20:], blue - green, means[2] - means[1]),
    )
    for planes, values, mean in groups:
        step = len(values) // (2 * rows)
        mean = mean.repeat(2, 0).repeat(2, 1)
        for plane, (down, across) in zip(planes, np.ndindex(step, step)):
            np.subtract(values[down::step, across::step], mean, out=plane)
    spreads = (
        np.sqrt(halved(np.einsum("cyx,cyx->yx", part, part)) / len(part)) for part in (details[16:], details[:16])
    )
    return Cells(np.where(shares > 0.499, np.array([*means, *spreads]), np.float32(np.nan)), details)


def plain_inputs(plain: np.ndarray) -> np.ndarray:
    """(`INPUTS`, rows, columns): those of `screening`, and how leafy and how rough the near ground is.

    The last plane says which cells are real.
    """
    usual = screening.network_inputs(plain)
    real = usual[-1]
    leafy = screening.leafiness(*(np.nan_to_num(plain[:3]) + np.float32(DARK)))
    near = [screening.mean_around(values, real, NEAR) * real for values in (3 * leafy, usual[4])]
    return np.concatenate([near, usual])


def greys(plain: np.ndarray) -> np.ndarray:
    return np.nan_to_num(plain[:3]).mean(axis=0) + np.float32(DARK)


def _leaf_green(colours: np.ndarray) -> np.ndarray:
    """From 0 to 1. Leaves have less blue than green water has."""
    red, green, blue = np.nan_to_num(colours) + np.float32(DARK)
    return ((green / red - 1.03) / 0.08).clip(0, 1) * ((0.8 - blue / green) / 0.1).clip(0, 1)


def _measure(network: ShippedNetwork, strip: Strip) -> np.ndarray:
    side = strip.side
    height = max(_BAND // (strip.blocks.width * max(side, CELL_PIXELS) ** 2), 1) * side
    parts = []
    for top in range(0, len(strip.valid), height):
        plain, details = cell_details(strip.rgb[:, top : top + height], strip.valid[top : top + height], side)
        textures = np.abs(network.convolve(details[None])[0])
        parts.append(np.concatenate([plain, np.where(np.isnan(plain[0]), plain[0], textures)]))
    return np.concatenate(parts, axis=1)


class TextureScreen:
    weights = SCREEN_WEIGHTS

    def __init__(self) -> None:
        textures, self._network = map(ShippedNetwork, SCREEN_WEIGHTS)
        self.measurement = Measurement(_MEASURES, partial(_measure, textures), (textures.weights_id,))

    def zones(self, cells: np.ndarray) -> np.ndarray:
        inner = np.s_[:, WIDE:-WIDE, WIDE:-WIDE]
        plain = plain_inputs(cells[: len(_PLAIN)])[inner]
        real = plain[-1]
        textures = screening.relative_textures(np.nan_to_num(cells[len(_PLAIN) :][inner]), greys(cells[inner]))
        scores = self._network.convolve(np.concatenate([textures * real, plain])[None])[0]
        scores[VEGETATION - 1] += _LEAF_ODDS * _leaf_green(cells[:3][inner])
        return screening.likeliest_zones(scores, real)
