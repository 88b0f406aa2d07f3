"""The blocks' readings in millimetres, with the answer that each allows: a size, a limit or nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...blocks.block_pass import BlockPass
from ...blocks.measured_blocks import MeasuredBlocks
from ...features.reading import reader
from ...features.reading.curves import sieves_between
from ...gis.georeferencing.grid import Window
from ...running.progress import Progress
from ..bed import Bed
from ..block_terms import DEPTH, BlockTerms
from ..forms import ESTIMATE
from ..settings import Percentile
from ..sizes import BLURRED, NO_BED
from ..zoning.zones import DEEP, SHALLOW
from .measurement import FURTHER, reading_measurement
from .pooling import pooled
from .resolution import is_veiled, local_limits, picture_blur, picture_limit, with_unseen_stones

# The terms besides those of a reading.
TOO_FINE = "too_fine"  # 1 where the bed is finer than the picture resolves there
LIMIT = "limit"  # the millimetres that it resolves there
OWN_LIMIT = "own_limit"  # those that the network went by, in this block alone
SOFT = "soft"  # 1 where the picture is far less sharp than elsewhere, or where haze may have made the bed look fine

_SOFT_FROM = 1.5  # times the picture's limit
# Under a half, because the network trained on more beds just over the limit than just under it.
_FINE_FROM = 0.4
_SURELY_FINE = 0.75
_COVERED_FROM = 0.85  # high, because the zones already say that it is bed
_MURKY_FROM = 0.5
_WET_SIZE_FROM = 0.5  # the chance that a wet block is neither too fine nor murky
# Water that shows no stones is far more often murky than clear over sand, so a limit needs a plainer view than a size.
_MURKY_FROM_IF_FINE = 0.15
# Standard deviations of ln D50: the whole error, and the network's doubt about the block alone.
_WIDEST_ERROR = 0.4
_PLAIN_READING = 0.5
# Shares of a block's pixels.
_GLARE_SHARE = 0.01
_BURNT_SHARE = 0.4
_BLACK_SHARE = 0.7
_BRIGHT_BED = 0.5
_DOUBTED_FROM = 0.3  # the chance of murk or cover at which bright specks are taken for glare


class ReadingSource:
    """Its terms are those of a reading, with sizes as logarithms of millimetres, and the four above."""

    def __init__(self, blocks: MeasuredBlocks, side: int, bed: Bed, percentile: Percentile, progress: Progress) -> None:
        self._blocks = blocks
        self._depth = bed.depth
        self._percentile = percentile.name.lower()
        self.grid = blocks.grid
        self.tiles = blocks.tiles()
        self.pixel = 1000 * blocks.grid.cell_size / side
        self._sieves = sieves_between(0.25, 2 * side)
        self._blur = picture_blur(blocks.read(tile, reader.NAMES) for tile, _ in progress.steps(self.tiles))
        self.is_veiled = is_veiled(blocks.read(tile, ["darkest"]) for tile in self.tiles)
        self.limit = float(f"{picture_limit(self._blur) * self.pixel:.2g}")  # millimetres

    def read(self, window: Window) -> BlockTerms:
        planes = self._blocks.read(window.grown(1)).astype(np.float64)
        readings = planes[: len(reader.NAMES)]
        light = dict(zip(FURTHER, np.nan_to_num(planes[len(reader.NAMES) :])))
        zone = light["zone"].astype(np.uint8)
        glare = _has_glare(readings, zone, light)
        black = light["black"] > _BLACK_SHARE
        found = pooled(readings, np.where(glare | black, 255, zone), light["pixels"], self._sieves)
        limits = self.pixel * local_limits(np.where(_shows_bed(readings, zone) & ~glare, readings, np.nan), self._blur)
        zone, glare, black = (plane[1:-1, 1:-1] for plane in (zone, glare, black))
        is_read = np.isfinite(found[reader.D50])
        found[reader.SIZES] = with_unseen_stones(found[reader.SIZES] + math.log(self.pixel), np.log(limits))

        terms = dict(zip(reader.NAMES, found))
        soft = limits > _SOFT_FROM * self.limit
        terms[LIMIT] = limits.clip(self.limit)
        fine = (found[reader.FINE] > _FINE_FROM) | (found[reader.D50] < np.log(np.where(soft, limits, self.limit)))
        wet = (zone == SHALLOW) | (zone == DEEP)
        is_size = (1 - found[reader.FINE]) * (1 - found[reader.MURKY]) > _WET_SIZE_FROM
        # A lawn looks just like fine gravel under green water.
        is_limit = (found[reader.MURKY] < _MURKY_FROM_IF_FINE) & (light["grassy"][1:-1, 1:-1] == 0)
        murky = ~np.where(fine, is_limit, is_size)
        hidden = wet & murky | ~fine & _is_guess(readings, found) | (found[reader.COVERED] > _COVERED_FROM) | black
        terms[OWN_LIMIT] = self.pixel * reader.finest_pixels(np.exp(found[reader.BLUR]))
        terms[TOO_FINE] = fine.astype(float)
        terms[SOFT] = (soft | self.is_veiled & fine & (found[reader.FINE] < _SURELY_FINE)).astype(float)
        terms[ESTIMATE] = terms[self._percentile]
        terms[DEPTH] = self._depth.read(window).astype(np.float64) if self._depth else np.full(window.shape, np.nan)
        unseen = np.select([hidden, soft & fine], [NO_BED, BLURRED], 0).astype(np.uint8)
        return BlockTerms(np.where(wet, np.uint8(SHALLOW), zone * is_read), glare, terms, unseen)


def _is_guess(readings: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Whether a size is too doubtful to give. It is then mostly that of a bank, a streak of sand or a lone rock.

    A wide interval alone is no reason, because a block of plain boulders has one too.
    """
    return (found[reader.SPREAD] > _WIDEST_ERROR) & ~(readings[reader.SPREAD, 1:-1, 1:-1] < _PLAIN_READING)


def _shows_bed(readings: np.ndarray, zone: np.ndarray) -> np.ndarray:
    return (readings[reader.COVERED] <= _COVERED_FROM) & ((zone != SHALLOW) | (readings[reader.MURKY] <= _MURKY_FROM))


def _has_glare(readings: np.ndarray, zone: np.ndarray, light: dict[str, np.ndarray]) -> np.ndarray:
    """Pale stones under clear water are bright too, and so is a bar that was taken for water. Neither is glare."""
    doubted = np.fmax(readings[reader.MURKY], readings[reader.COVERED]) > _DOUBTED_FROM
    glints = (light["glinting"] >= _GLARE_SHARE) & (light["bright"] < _BRIGHT_BED)
    on_water = (zone == SHALLOW) & (glints | doubted & (light["bright"] >= _GLARE_SHARE))
    return on_water | (light["burnt"] >= _BURNT_SHARE)


@contextmanager
def measured_readings(
    blocks: BlockPass, bed: Bed, percentile: Percentile, progress: Progress
) -> Iterator[ReadingSource]:
    with blocks.with_neighbours().run(reading_measurement(bed, blocks.side), progress.part(0, 0.99)) as measured:
        yield ReadingSource(measured, blocks.side, bed, percentile, progress.part(0.99, 1))
