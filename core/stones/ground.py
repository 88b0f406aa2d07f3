"""How much ground each plot shows, which is less than its polygon where a mosaic has holes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..blocks.block_pass import BlockPass
from ..blocks.real_pixels import real_pixels
from ..gis.georeferencing.grid import Grid
from ..gis.vectors.grid_shapes import Shape
from ..running.progress import Progress
from .survey import StonePlot

_SIDE = 32  # pixels


def blocks_under(shapes: Sequence[Shape], blocks: Grid, side: int, margin: int) -> np.ndarray:
    """The blocks within `margin` pixels of any of the shapes."""
    wanted = np.zeros(blocks.window.shape, bool)
    for shape in shapes:
        near = shape.bounds.grown(margin).scaled(1 / side).overlap(blocks.window)
        for block in near.tiles(1, 1) if near else ():
            wanted[block.slices] |= shape.reaches(block.scaled(side).grown(margin))
    return wanted


def shown_shares(plots: Sequence[StonePlot], blocks: BlockPass, progress: Progress) -> list[float]:
    """The share of each plot's pixels that are real. `blocks` covers the plots."""
    fine = replace(blocks, side=_SIDE, wanted=None)
    if blocks.wanted is not None:
        times = blocks.side // _SIDE
        fine = replace(fine, wanted=blocks.wanted.repeat(times, 0).repeat(times, 1)[fine.grid.window.slices])
    shares = []
    with fine.run(real_pixels(), progress.part(0, 0.7)) as measured:
        for plot, step in progress.part(0.7, 1).steps(plots):
            inside = 0
            shown = 0
            for tile, cover in plot.shape.block_cover(fine.grid.window, _SIDE, step):
                inside += int(cover.sum())
                shown += int(np.minimum(cover, np.nan_to_num(measured.read(tile)[0])).sum(dtype=float))
            shares.append(shown / max(inside, 1))
    return shares
