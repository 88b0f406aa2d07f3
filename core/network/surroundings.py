"""How each training tile stands against the ground round it, from the features that mapping gives a block."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..blocks.block_pass import BlockPass
from ..blocks.tiling import TILE
from ..features.catalogue import TILE_CONTEXT
from ..gis.georeferencing.grid import Window
from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..mapping.measured_features import measure_features
from ..running.progress import Progress
from ..settings import ComputeSettings
from .tiles import Tiles

_QUARTERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


def tile_surroundings(
    tiles: Tiles, photos: Sequence[Orthophoto], half: int, folder: Path, compute: ComputeSettings, progress: Progress
) -> np.ndarray:
    """(tiles, `TILE_CONTEXT`). Tiles overlap by half, so each takes the mean of the blocks that its quarters lie in."""
    found = np.zeros((len(tiles.names), len(TILE_CONTEXT)), np.float32)
    for site, step in progress.steps(np.unique(tiles.sites).tolist()):
        own = np.flatnonzero(tiles.sites == site)
        blocks = (tiles.places[own, None] + _QUARTERS) // 2
        wanted = np.zeros(photos[site].grid.coarsened(2 * half).window.shape, bool)
        wanted[blocks[..., 1], blocks[..., 0]] = True
        corners = blocks[:, 0] // TILE * TILE
        with measure_features(BlockPass(photos[site], 2 * half, folder, compute, wanted), TILE_CONTEXT, step) as source:
            for corner in np.unique(corners, axis=0):
                step.check()
                here = (corners == corner).all(axis=1)
                columns, rows = (blocks[here] - corner).T
                planes = source.read(Window(*corner.tolist(), *(corner + TILE + 1).tolist()))
                found[own[here]] = np.nanmean(planes[:, rows, columns], axis=1).T
    return found
