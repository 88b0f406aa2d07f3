"""What the first estimator measures: each block's stones, read on the pixels of its own zone."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from ....blocks.block_pass import BlockPass
from ....blocks.measured_blocks import MeasuredBlocks
from ....blocks.measurement import Measurement, Strip
from ....gis.georeferencing.grid import Window
from ....running.progress import Progress
from ...bed import Bed, glare_rule
from ...block_terms import DEPTH, BlockTerms
from ...forms import ESTIMATE
from ...settings import Percentile
from ..own_pixels import bed_blocks, true_counts, zone_points
from .block_stones import read_blocks
from .pooling import pooled
from .stone_reader import Reading, StoneReader

WEIGHTS_ID = "stones-1"
_NAMES = (*Reading._fields, "zone", "glare", "cover")


def _measure(reader: StoneReader, glare_level: float, strip: Strip) -> np.ndarray:
    side = strip.side
    height, width = strip.blocks.shape
    found = np.full((len(_NAMES), height, width), np.nan, np.float32)
    rows, columns, zone, own = bed_blocks(strip)
    if len(zone):
        blocks = strip.rgb.reshape(3, height, side, width, side)[:, rows, :, columns]
        level, share = glare_rule(zone, glare_level)
        darkest = np.minimum(np.minimum(blocks[:, 0], blocks[:, 1]), blocks[:, 2])
        counts = true_counts(own)
        glare = true_counts(own & (darkest > level[:, None, None])) >= share * counts
        found[:, rows, columns] = *read_blocks(reader, blocks, own), zone, glare, counts / side**2
    return found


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
    measure = partial(_measure, StoneReader(WEIGHTS_ID), bed.glare_level)
    zones = zone_points(bed.zones, blocks.side)
    measurement = Measurement(_NAMES, measure, (WEIGHTS_ID, bed.glare_level), look_up=zones)
    with blocks.with_neighbours().run(measurement, progress) as measured:
        yield StoneSource(measured, blocks.side, bed, percentile)
