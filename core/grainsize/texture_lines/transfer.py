"""Calibration across the waterline: the size mapped on dry bed is lent to the wet block beside it."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...running.progress import Progress
from ..block_terms import DEPTH, BlockSource
from ..plots import Observation
from ..regression import Line
from ..zoning.zones import DRY, SHALLOW

# Blocks. The waterline's own blocks are often measured in neither zone.
REACH = 3
_EVEN = np.log(1.6)  # the most that the dry sizes beside a pair may span
_GROUP_METRES = 10
_MOST_PAIRS = 3000


def waterline_pairs(
    source: BlockSource, dry: Line, patches: np.ndarray | None, progress: Progress
) -> list[Observation]:
    """Wet blocks within `REACH` of even dry bed, or of any dry bed in the user's `patches`, with its median size."""
    pairs = []
    group_side = max(1, round(_GROUP_METRES / source.grid.cell_size))
    for tile, step in progress.steps(source.tiles):
        step.progress(0)
        outer = tile.grown(REACH)
        textures = source.read(outer)
        inner = tile.within(outer).slices
        usable = ~textures.glare
        if patches is not None:
            usable &= np.pad(patches, REACH)[outer.moved(REACH, REACH).slices]
        on_dry = usable & (textures.zone == DRY)
        values = textures.values(dry.terms)[on_dry]
        sizes = np.full(outer.shape, np.nan)
        sizes[on_dry] = np.where(dry.outside(values), np.nan, dry.sizes(values))
        around = sliding_window_view(sizes, (2 * REACH + 1,) * 2)
        beside = (usable & (textures.zone == SHALLOW))[inner] & (np.isfinite(around).sum(axis=(2, 3)) >= 2)
        for row, column in np.argwhere(beside).tolist():
            near = around[row, column][np.isfinite(around[row, column])]
            if patches is not None or np.ptp(np.log(near)) <= _EVEN:
                terms = {name: plane[inner][row, column : column + 1].copy() for name, plane in textures.terms.items()}
                x = tile.left + column
                y = tile.top + row
                group = y // group_side * source.grid.width + x // group_side
                size = float(np.median(near))
                depth = float(terms[DEPTH][0])
                pairs.append(
                    Observation(
                        id=None,
                        zone=SHALLOW,
                        size=size,
                        depth=depth,
                        place=(x + 0.5, y + 0.5),
                        terms=terms,
                        group=group,
                    )
                )
    return pairs[:: len(pairs) // _MOST_PAIRS + 1]
