"""What the built-in estimator measures: each block's stones, read on the pixels of its own zone."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import cv2
import numpy as np

from ...absurd_sizes import check_fits
from ...blocks.block_pass import BlockPass
from ...blocks.measured_blocks import MeasuredBlocks
from ...blocks.measurement import Measurement, Strip
from ...errors import SubstrateError
from ...gis.georeferencing.grid import MAX_BLOCK_PIXELS, Window
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...running.progress import Progress
from ..bed import LEAST_COVER, Bed, glare_rule
from ..block_terms import DEPTH, BlockTerms
from ..forms import ESTIMATE
from ..settings import Percentile
from ..zoning.zones import DRY, SHALLOW
from .block_stones import read_blocks
from .pooling import pooled
from .stone_reader import Reading, StoneReader

_WEIGHTS_ID = "stones-1"
_SMALLEST_BLOCK = 20  # pixels
_TESTED_UP_TO = 0.05  # metres a pixel
_COARSEST = 0.2  # metres a pixel
_SPLIT = 8  # points across a block at which the zones are looked up
_SPECK = 0.08  # of the ground within a block's length
_EDGE = 8  # added to the zone of a point beside another zone
_NAMES = (*Reading._fields, "zone", "glare", "cover")


def stone_block_side(photo: Orthophoto, block_size: float, progress: Progress) -> int:
    pixel = photo.grid.cell_size
    if pixel > _COARSEST:
        raise SubstrateError(
            f"The orthophoto's pixels are {pixel:.3g} m, too coarse to show stones. The built-in estimator needs "
            f"{_TESTED_UP_TO:g} m or finer. Use the orthophoto at its full resolution, or check its pixel size."
        )
    if pixel > 1.02 * _TESTED_UP_TO:
        progress.warn(
            f"The pixels are {pixel:.3g} m, and the built-in estimator is made for {_TESTED_UP_TO:g} m or finer. Only "
            "the coarsest beds get a size, and bushes or bedforms may pass for stones."
        )
    check_fits("block", "BLOCK_SIZE", block_size, photo.grid.extent)
    side = min(block_size / pixel, MAX_BLOCK_PIXELS, max(photo.grid.window.shape))
    return photo.block_side(max(side, _SMALLEST_BLOCK) * pixel, progress)


def _measure(reader: StoneReader, glare_level: float, strip: Strip) -> np.ndarray:
    """What is `known` is the zones at `_SPLIT` x `_SPLIT` points in each block, with their edges marked."""
    side = strip.side
    height, width = strip.blocks.shape
    found = np.full((len(_NAMES), height, width), np.nan, np.float32)
    has_bed = np.isin(strip.known % _EDGE, (DRY, SHALLOW)).any(axis=(2, 3))
    rows, columns = np.nonzero(has_bed if strip.wanted is None else has_bed & strip.wanted)
    valid = strip.valid.reshape(height, side, width, side)[rows, :, columns]
    zone, own = _own_pixels(strip.known[rows, columns], valid)
    rows, columns, own, zone = (values[zone > 0] for values in (rows, columns, own, zone))
    if len(zone):
        blocks = strip.rgb.reshape(3, height, side, width, side)[:, rows, :, columns]
        level, share = glare_rule(zone, glare_level)
        darkest = np.minimum(np.minimum(blocks[:, 0], blocks[:, 1]), blocks[:, 2])
        counts = _counts(own)
        glare = _counts(own & (darkest > level[:, None, None])) >= share * counts
        found[:, rows, columns] = *read_blocks(reader, blocks, own), zone, glare, counts / side**2
    return found


def _counts(masks: np.ndarray) -> np.ndarray:
    return masks.view(np.uint8).sum(axis=1, dtype=np.uint16).sum(axis=1, dtype=np.int64)


def _own_pixels(zones: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each block's zone, or 0 if it is not mostly bed; and which of its pixels to read."""
    side = valid.shape[1]
    places = (2 * np.arange(side) + 1) * _SPLIT // (2 * side)
    zone = zones[:, 0, 0].copy()
    own = valid.copy()
    counts = _counts(valid)
    mixed = np.flatnonzero((zones != zone[:, None, None]).any(axis=(1, 2)))
    pixels = zones[mixed].take(places, axis=2).take(places, axis=1) * valid[mixed]
    plain = pixels % _EDGE
    dry, wet, hidden = (_counts(mask) for mask in (plain == DRY, plain == SHALLOW, plain > SHALLOW))
    most = np.maximum(dry, wet)
    zone[mixed] = np.where(dry >= wet, DRY, SHALLOW) * ((most >= LEAST_COVER * counts[mixed]) & (most >= hidden))
    own[mixed] &= pixels == zone[mixed, None, None]
    return zone * ((_counts(own) > 0) & (zone <= SHALLOW)), own


def _with_edges(zones: np.ndarray) -> np.ndarray:
    """A bank or a waterline would be read as a row of boulders, so the bed's edge is marked, to be left out.

    A speck of another zone joins the bed round it, because a gap looks more like a stone than the speck does.
    """
    marked = zones.copy()
    box = (2 * _SPLIT - 1,) * 2
    for zone in (DRY, SHALLOW):
        own = zones == zone
        other = (zones != zone) & (zones > 0)
        near, foreign = (cv2.boxFilter(mask.view(np.uint8), cv2.CV_32S, box, normalize=False) for mask in (own, other))
        speck = other & (foreign < _SPECK * near)
        edge = cv2.dilate((other & ~speck).view(np.uint8), np.ones((3, 3), np.uint8)) > 0
        marked[speck] = zone
        marked[own & edge & (marked == zone)] = zone + _EDGE
    return marked


class StoneSource:
    """Its terms are the fields of a `Reading`, with sizes as logarithms of millimetres."""

    def __init__(self, blocks: MeasuredBlocks, side: int, bed: Bed, percentile: Percentile) -> None:
        self._blocks = blocks
        self._depth = bed.depth
        self._percentile = percentile.name.lower()
        self.grid = blocks.grid
        self.tiles = blocks.tiles()
        self._side = side
        self.pixel = 1000 * blocks.grid.cell_size / side

    def read(self, window: Window) -> BlockTerms:
        *planes, zone, glare, cover = self._blocks.read(window.grown(1)).astype(np.float64)
        zone = np.nan_to_num(zone).astype(np.uint8)
        glare = np.nan_to_num(glare) > 0
        terms = pooled(Reading(*planes), np.where(glare, 255, zone), np.nan_to_num(cover) * self._side**2)._asdict()
        for name in ("d16", "d50", "d84"):
            terms[name] += math.log(self.pixel)
        terms[ESTIMATE] = terms[self._percentile]
        terms[DEPTH] = self._depth.read(window).astype(np.float64) if self._depth else np.full(window.shape, np.nan)
        return BlockTerms(zone[1:-1, 1:-1] * np.isfinite(terms["d50"]), glare[1:-1, 1:-1], terms)


@contextmanager
def measured_stones(blocks: BlockPass, bed: Bed, percentile: Percentile, progress: Progress) -> Iterator[StoneSource]:
    measure = partial(_measure, StoneReader(_WEIGHTS_ID), bed.glare_level)
    zones = bed.zones.sampler(blocks.side, _SPLIT, _with_edges)
    measurement = Measurement(_NAMES, measure, (_WEIGHTS_ID, bed.glare_level), look_up=zones)
    with blocks.with_neighbours().run(measurement, progress) as measured:
        yield StoneSource(measured, blocks.side, bed, percentile)
