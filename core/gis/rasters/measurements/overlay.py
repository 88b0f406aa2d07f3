"""A raster of measurements as it lies on another grid: averaged where finer, interpolated where coarser."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ....errors import SubstrateError
from ....running.progress import Progress
from ...georeferencing.grid import Grid, Window
from ...georeferencing.grid_on_grid import Placement, picked
from .measurement_raster import Surface

# A source finer than this many cells to a target cell is averaged; a coarser one is interpolated.
FINE_FROM = 1.5
_MOST_SPLIT = 128
_POINTS_AT_ONCE = 2**21


class Overlay:
    """A surface as it lies on another grid."""

    def __init__(self, surface: Surface, grid: Grid, progress: Progress) -> None:
        self.surface = surface
        self.placement = Placement(surface.grid, grid, surface.title, progress)
        if self.placement.cover(grid.window) is None:
            raise SubstrateError(
                f"{surface.title} does not overlap the other inputs. Check that it is of the same reach, and its CRS."
            )
        ratio = self.placement.ratio
        self.split = min(round(ratio), _MOST_SPLIT) if ratio >= FINE_FROM else 1

    def reaches(self, window: Window) -> bool:
        cover = self.placement.cover(window)
        return cover is not None and not self.surface.is_blank(cover)

    def read(self, window: Window, band: int = 1) -> np.ndarray:
        return self.summary(window, [band], spread=False)[0, 0]

    def at_centres(self, window: Window, band: int = 1) -> np.ndarray:
        """For codes, which must not be averaged."""
        result = np.full(window.shape, np.nan, np.float32)
        for tile in self._tiles(window, 1):
            if found := self.placement.nearest(tile):
                result[tile.within(window).slices] = found.pick(self.surface.read(found.window, band))
        return result

    def mostly_positive(self, window: Window) -> np.ndarray:
        """For masks: the cells of which over half is above 0."""
        result = np.zeros(window.shape, bool)
        for tile in self._tiles(window, 1):
            if found := self.placement.nearest(tile, self.split):
                points = found.pick(self.surface.read(found.window) > 0)
                shares = points.reshape(tile.height, self.split, tile.width, self.split).mean(axis=(1, 3))
                result[tile.within(window).slices] = shares > 0.5
        return result

    def _tiles(self, window: Window, bands: int) -> Iterator[Window]:
        side = max(1, math.isqrt(_POINTS_AT_ONCE // bands) // math.ceil(max(self.placement.ratio, 1)))
        return window.tiles(side, side)

    def summary(self, window: Window, bands: Sequence[int], spread: bool) -> np.ndarray:
        """(1 or 3, bands, rows, columns): each cell's mean and, with `spread`, its standard deviation about
        that mean and about its best plane. A cell that is under half valid is NaN.
        """
        result = np.full((3 if spread else 1, len(bands), *window.shape), np.nan, np.float32)
        for tile in self._tiles(window, len(bands)):
            part = result[(..., *tile.within(window).slices)]
            if self.split == 1:
                part[0] = self._interpolated(tile, bands)
            elif found := self.placement.nearest(tile, self.split):
                points = found.pick(self.surface.read_bands(found.window, bands))
                places = np.broadcast_arrays(found.rows, found.columns) if spread else ()
                part[:] = _cell_statistics(*(_by_cell(one, self.split) for one in (points, *places)))
        return result

    def _interpolated(self, window: Window, bands: Sequence[int]) -> np.ndarray | float:
        """Bilinear over the valid neighbours; NaN where the nearest is not valid."""
        grid = self.surface.grid
        columns, rows = self.placement.positions(window)
        # Rounded, a point at a cell's centre takes that cell's value exactly.
        (left, across), (top, down) = (
            np.divmod((places - 0.5).round(5).clip(-2, size), 1)
            for places, size in ((columns, grid.width), (rows, grid.height))
        )
        source = Window(int(left.min()), int(top.min()), int(left.max()) + 2, int(top.max()) + 2)
        if source.overlap(grid.window) is None:
            return np.nan
        values = self.surface.read_bands(source, bands)
        left = left.astype(np.intp) - source.left
        top = top.astype(np.intp) - source.top
        nearest = picked(values, top + (down >= 0.5), left + (across >= 0.5))
        if not (across.any() or down.any()):
            return nearest
        total, weights = np.zeros((2, *nearest.shape))
        for row, column in ((0, 0), (0, 1), (1, 0), (1, 1)):
            corner = picked(values, top + row, left + column)
            weight = (down if row else 1 - down) * (across if column else 1 - across) * np.isfinite(corner)
            total += weight * np.nan_to_num(corner)
            weights += weight
        return np.where(np.isfinite(nearest), total / np.maximum(weights, 1e-9), np.nan)


def _by_cell(points: np.ndarray, split: int) -> np.ndarray:
    """With each cell's `split` x `split` points along a last axis."""
    cells = points.reshape(*points.shape[:-2], -1, split, points.shape[-1] // split, split).swapaxes(-3, -2)
    return cells.reshape(*cells.shape[:-2], -1)


def _cell_statistics(points: np.ndarray, *places: np.ndarray) -> np.ndarray:
    """The mean of the last axis and, given the source rows and columns that the points are from, their spreads."""
    valid = np.isfinite(points)
    count = valid.sum(axis=-1)
    enough = 2 * count >= points.shape[-1]
    count = np.maximum(count, 1)

    def centred(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = np.where(valid, values, 0).sum(axis=-1, dtype=np.float64) / count
        return mean, (values - mean[..., None] if valid.all() else np.where(valid, values - mean[..., None], 0))

    mean, rest = centred(points)
    if not places:
        return np.where(enough, mean, np.nan)[None]
    variance = (rest * rest).sum(axis=-1) / count
    y, x = (centred(axis)[1] for axis in places)
    y = y - x * ((x * y).sum(axis=-1) / np.maximum((x * x).sum(axis=-1), 1e-9))[..., None]
    tilt = sum((rest * axis).sum(axis=-1) ** 2 / np.maximum((axis * axis).sum(axis=-1), 1e-9) for axis in (x, y))
    return np.where(enough, [mean, np.sqrt(variance), np.sqrt(np.maximum(variance - tilt / count, 0))], np.nan)
