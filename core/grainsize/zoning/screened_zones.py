"""The built-in screening of a whole orthophoto, into a scratch raster of zones."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace

import cv2
import numpy as np
from scipy import ndimage

from ...blocks.block_pass import BlockPass
from ...blocks.measured_blocks import MeasuredBlocks
from ...blocks.tiling import TILE, TILE_OPTIONS
from ...gis.georeferencing.grid import MIN_BLOCK_PIXELS, Grid, Window
from ...gis.rasters.pixel_reading import Raster
from ...gis.writing.raster_writer import RasterWriter
from ...running.parallel import running_jobs
from ...running.progress import Progress
from .known_water import KnownWater
from .screening import REACH, Screen, shrinking

_CELL_SIZE = 0.25  # metres


def cell_side(pixels: Grid) -> int:
    """A close-up has smaller cells, so that there are some to compare."""
    side = max(min(round(_CELL_SIZE / pixels.cell_size), max(min(pixels.window.shape) // 8, 8)), MIN_BLOCK_PIXELS)
    return side - side % shrinking(side)


def measured_cells(screen: Screen, blocks: BlockPass, progress: Progress) -> AbstractContextManager[MeasuredBlocks]:
    """The cells that the zones of the wanted `blocks` depend on."""
    pixels = blocks.photo.grid
    wanted = blocks.wanted
    side = cell_side(pixels)
    if wanted is not None:
        near = ndimage.maximum_filter(wanted, 2 * math.ceil((REACH + 2) * side / blocks.side) + 1)
        wanted = near[
            np.ix_(*(np.arange(count) * side // blocks.side for count in pixels.coarsened(side).window.shape))
        ]
    cells = replace(blocks, side=side, wanted=wanted)
    return cells.run(screen.measurement, progress)


class ScreenedZones:
    def __init__(self, raster: Raster, grid: Grid) -> None:
        self._raster = raster
        self.grid = grid

    def read(self, window: Window) -> np.ndarray:
        return self._raster.read(window, [1], 0)[0].astype(np.uint8)

    def to_the_edge(self, window: Window) -> np.ndarray:
        """A cell that the picture's edge cuts to under half takes a neighbour's zone."""
        codes = self.read(window.grown(1))
        return np.where(codes, codes, cv2.dilate(codes, np.ones((3, 3), np.uint8)))[1:-1, 1:-1]

    def on_cells(self, window: Window, ratio: float) -> np.ndarray:
        """The zones at the middles of other cells, which are `ratio` times as large."""
        rows, columns = (
            ((np.arange(start, stop) + 0.5) * ratio).astype(int).clip(max=size - 1)
            for start, stop, size in ((*window[1::2], self.grid.height), (*window[::2], self.grid.width))
        )
        if ratio <= 2:
            codes = self.read(Window(int(columns[0]), int(rows[0]), int(columns[-1]) + 1, int(rows[-1]) + 1))
            return codes[np.ix_(rows - rows[0], columns - columns[0])]
        return np.array([self.read(Window(0, row, self.grid.width, row + 1))[0, columns] for row in rows.tolist()])


@contextmanager
def screened_photo(
    screen: Screen, blocks: BlockPass, water: KnownWater | None, progress: Progress
) -> Iterator[ScreenedZones]:
    """The zones of the wanted `blocks`."""
    with ExitStack() as stack:
        with measured_cells(screen, blocks, progress.part(0, 0.8)) as cells:
            zones = stack.enter_context(screened(screen, cells, blocks, water, progress.part(0.8, 1)))
        yield zones


@contextmanager
def screened(
    screen: Screen, cells: MeasuredBlocks, blocks: BlockPass, water: KnownWater | None, progress: Progress
) -> Iterator[ScreenedZones]:
    threads = blocks.compute.threads
    path = blocks.folder / "zones.partial"
    tiles = [tile for tile in cells.grid.window.tiles(3 * TILE, 3 * TILE) if cells.holds(tile)]
    with (
        RasterWriter(path, cells.grid, ["zone"], np.uint8, 0, None, TILE_OPTIONS) as writer,
        running_jobs(lambda tile: screen.zones(cells.read(tile.grown(REACH))), tiles, threads, progress) as results,
    ):
        for codes, tile in zip(results, tiles):
            writer.write(tile, water.overrule(codes, tile) if water else codes)
    if water:
        water.warn_of_the_rest(progress)
    raster = Raster(path)
    try:
        yield ScreenedZones(raster, cells.grid)
    finally:
        raster.close()
