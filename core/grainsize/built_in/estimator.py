"""From the network's readings to sizes, intervals and flags, with or without an adjustment to field plots."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ...blocks.block_pass import BlockPass
from ...running.progress import Progress
from ..bed import Bed
from ..block_terms import BlockSource, BlockTerms
from ..calibration import GrainCalibration
from ..forms import ESTIMATE
from ..settings import Percentile
from ..sizes import FINE, FLAG_NAMES, GLARE, NO_FLAGS, OUTSIDE, SANDY, UNTESTED, TileSizes
from ..zoning.zones import SHALLOW
from .measurement import measured_stones
from .pooling import SITE_ERROR

FINEST_PIXELS = 1.5  # the least D50 that is read
FEWEST_WET_PLOTS = 3
# The standard deviation that water may add to ln D50. It is a guess: no wet bed of known size has been seen.
WET_ERROR = 0.25
_LARGEST = 0.45  # of a block's side
_SANDY_FROM = 0.4


def too_fine(terms: Mapping[str, np.ndarray], pixel: float) -> np.ndarray:
    """`pixel` is in millimetres."""
    return (terms["fine"] > 0.5) | (terms["d50"] < math.log(FINEST_PIXELS * pixel))


@dataclass(frozen=True)
class BuiltInEstimator:
    pixel: float  # millimetres
    side: int  # pixels across a block
    adjustment: GrainCalibration | None
    sizes_finer_beds = False

    @property
    def percentile(self) -> Percentile:
        return self.adjustment.percentile if self.adjustment else Percentile.D50

    @property
    def finest(self) -> float:
        least = FINEST_PIXELS * self.pixel
        lines = self.adjustment.lines.values() if self.adjustment else ()
        return float(f"{max([least, *(float(line.sizes(np.log([least]))) for line in lines)]):.2g}")

    @property
    def flag_names(self) -> dict[int, str]:
        return {
            OUTSIDE: FLAG_NAMES[OUTSIDE] if self.adjustment else "too coarse for the block",
            FINE: f"finer than {self.finest:g} mm",
            GLARE: FLAG_NAMES[GLARE],
            UNTESTED: "wet and untested",
            SANDY: "sand between the stones",
        }

    def measured(self, blocks: BlockPass, bed: Bed, progress: Progress) -> AbstractContextManager[BlockSource]:
        return measured_stones(blocks, bed, self.percentile, progress)

    def estimate(self, blocks: BlockTerms, level: float) -> TileSizes:
        here = blocks.zone > 0
        terms = blocks.terms
        wet = blocks.zone == SHALLOW
        outside = terms["d50"] > math.log(_LARGEST * self.side * self.pixel)
        normal = stats.norm.ppf(0.5 + level / 200)
        size = terms[ESTIMATE].copy()
        half = normal * np.hypot(terms["spread"], WET_ERROR * wet)
        for zone, line in self.adjustment.lines.items() if self.adjustment else ():
            own = blocks.zone == zone
            values = terms[ESTIMATE][own][:, None]
            size[own] = line.raw(values)
            # The plots tell how far this site is off, but not that a block has few stones or few pixels.
            doubt = normal * np.sqrt((terms["spread"][own] ** 2 - SITE_ERROR**2).clip(0))
            half[own] = np.maximum(np.log(line.interval(values, level)[1]) - size[own], doubt)
            outside[own] |= line.outside(values)
        sizes = np.exp([size, size - half, size + half])
        percentiles = np.exp([terms[name] + size - terms[ESTIMATE] for name in ("d16", "d50", "d84")])

        finest = self.finest
        fine = too_fine(terms, self.pixel) | (percentiles[1] < finest)
        # Empty cells would drop the fine beds from every median and area. The limit allows for beds just over `finest`.
        sizes[:, fine] = finest * np.array([[1 / 2], [0], [4 / 3]])
        percentiles[:, fine] = finest / 2
        sizes[:, ~here] = np.nan
        percentiles[:, ~here] = np.nan
        untested = wet & (not self.adjustment or self.adjustment.wet_plots < FEWEST_WET_PLOTS)
        flags = np.where(fine, FINE, OUTSIDE * outside + SANDY * (terms["sand"] > _SANDY_FROM))
        flags += GLARE * blocks.glare + UNTESTED * untested
        return TileSizes(sizes, np.where(here, flags, NO_FLAGS).astype(np.uint8), percentiles)

    def advise(self, counts: Mapping[str, int], progress: Progress) -> None:
        names = self.flag_names
        if counts[names[FINE]]:
            progress.info(f"Blocks {names[FINE]} have no size of their own, and hold {self.finest / 2:g} in its place.")
        if counts[names[UNTESTED]]:
            progress.warn(
                f"{counts[names[UNTESTED]]} blocks are under water, where the estimator is untested. Water can hide "
                "stones, and waves can pass for them, so check those sizes with three wet plots before you quote them."
            )
        if not self.adjustment and counts[names[OUTSIDE]] > 0.05 * counts["mapped"]:
            progress.warn("Many blocks hold too few stones to be sized well. Raise the block size (BLOCK_SIZE).")
