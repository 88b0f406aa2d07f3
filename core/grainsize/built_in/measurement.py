"""What the built-in estimator measures: each block's reading, on the pixels of its own zone, and its light."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...blocks.measurement import Measurement, Strip
from ...features.reading.blocks import read_blocks
from ...features.reading.reader import NAMES, WEIGHTS_ID, Reader
from ...features.shipped.shipped_network import ShippedNetwork
from ..bed import Bed
from ..zoning.zones import DEEP
from .own_pixels import bed_blocks, mostly_water, true_counts, zone_points

# After the reading. The zone is DEEP for water in which no pixel can be read. Then come four shares of the block's
# own pixels: those at the glare level in every band, those that glint, those burnt out, and those that are black.
# Last come its darkest green, and whether it has the colour of grass.
FURTHER = ("zone", "pixels", "bright", "glinting", "burnt", "black", "darkest", "grassy")
_GLINT_LEVEL = 235
_BURNT_LEVEL = 250
_BLACK_LEVEL = 18


def reading_measurement(bed: Bed, side: int) -> Measurement:
    measure = partial(_measure, Reader(ShippedNetwork(WEIGHTS_ID)), bed.glare_level)
    return Measurement((*NAMES, *FURTHER), measure, (WEIGHTS_ID, bed.glare_level), look_up=zone_points(bed.zones, side))


def _measure(reader: Reader, glare_level: float, strip: Strip) -> np.ndarray:
    side = strip.side
    height, width = strip.blocks.shape
    found = np.full((len(NAMES) + len(FURTHER), height, width), np.nan, np.float32)
    found[len(NAMES), mostly_water(strip)] = DEEP
    rows, columns, zone, own = bed_blocks(strip)
    if len(zone):
        blocks = np.array([band.reshape(height, side, width, side)[rows, :, columns] for band in strip.rgb])
        counts = true_counts(own)
        shares = np.array(_lit_pixels(blocks, own, math.ceil(glare_level))) / counts
        darkest = (blocks[1] | ~own * np.uint8(255)).reshape(len(own), -1).min(axis=1)
        found[:, rows, columns] = *read_blocks(reader, blocks, own), zone, counts, *shares, darkest, _is_grassy(blocks)
    return found


def _is_grassy(blocks: np.ndarray) -> np.ndarray:
    red, green, blue = blocks[..., ::4, ::4].mean(axis=(2, 3))
    return (green > red) & (0.75 * green > blue)


def _lit_pixels(blocks: np.ndarray, own: np.ndarray, glare_level: int) -> list[np.ndarray]:
    darkest = np.minimum(np.minimum(blocks[0], blocks[1]), blocks[2])
    levels = (glare_level, max(glare_level, _GLINT_LEVEL), _BURNT_LEVEL)
    bright = [true_counts(own & (darkest > level - 1)) for level in levels]
    return [*bright, true_counts(own & (blocks[1] < _BLACK_LEVEL))]
