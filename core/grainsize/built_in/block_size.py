"""The blocks that the built-in estimator can read."""

from __future__ import annotations

from ...absurd_sizes import check_fits
from ...errors import SubstrateError
from ...features.reading.blocks import SMALLEST_BLOCK
from ...gis.georeferencing.grid import MAX_BLOCK_PIXELS
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...running.progress import Progress

_TESTED_UP_TO = 0.05  # metres a pixel
_COARSEST = 0.2  # metres a pixel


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
    return photo.block_side(max(side, SMALLEST_BLOCK) * pixel, progress)
