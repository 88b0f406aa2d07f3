"""The wetted channel as the terrain predictors need it: its edge, its line, and the level of its water."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..channel.centreline import Centreline
from ..channel.settings import CentrelineSettings, Flow
from ..channel.tracing import WaterMask, downstream, trace
from ..errors import SubstrateError
from ..gis.georeferencing.grid import Grid, Window
from ..running.parallel import run_jobs
from ..running.progress import Progress
from .neighbourhood import local_moments

Reader = Callable[[Window], np.ndarray]
TILE = 256
_LEAST_STATION = 4  # cells
_BANK_CELLS = 25  # whose median is the level at the edge


@dataclass(frozen=True)
class Waterline:
    tiles: list[Window]  # those with elevations
    edge: cKDTree  # the wet cells that touch dry ones, in the grid's metres
    levels: np.ndarray  # of the water at each of those
    line: Centreline
    width: float

    def heading(self, along: np.ndarray) -> np.ndarray:
        """(2, points): the way downstream, over a width each way, which evens out the traced line's wiggles."""
        along = along.clip(0, self.line.length)
        chord = (self.line.at(along + self.width) - self.line.at(along - self.width)).T
        return chord / np.maximum(np.hypot(*chord), 1e-9)


class Reach(NamedTuple):
    """A reach's rasters, to be read window by window."""

    grid: Grid
    tiles: list[Window]  # those that may hold elevations
    heights: Reader
    water: WaterMask
    depths: Reader | None


def survey_water(reach: Reach, drawn: np.ndarray | None, flow: Flow, threads: int, progress: Progress) -> Waterline:
    """`drawn` is the user's centreline, which is trusted to run downstream."""
    grid, tiles, heights, water, depths = reach
    ground_points: list[np.ndarray] = []

    def edge_of(tile: Window) -> np.ndarray | None:
        """Rows of x, y and level."""
        outer = tile.grown(1)
        inner = (slice(1, -1),) * 2
        ground = heights(outer)
        wet = water(outer)
        if np.isnan(ground[inner]).all() and not wet.any():
            return None
        ground_points.append(grid.to_metres(16 * np.argwhere(np.isfinite(ground[::16, ::16]))[:, ::-1] + outer[:2]))
        edge = (wet & ~ndimage.minimum_filter(wet, 3))[inner]
        # At the very edge the bed is close to the surface, whether or not the DEM sees through water.
        level = local_moments(ground)[0] if edge.any() else ground
        if depths and edge.any():
            surface = ground + depths(outer)
            level = np.where(np.isfinite(surface), surface, level)
        bank = ndimage.maximum_filter(~wet & np.isfinite(ground), 3)
        cells = np.argwhere(edge)[:, ::-1] + tile[:2] + 0.5
        return np.column_stack([grid.to_metres(cells), np.where(bank, level, np.nan)[inner][edge]])

    found = {
        tile: rows
        for rows, tile in zip(run_jobs(edge_of, tiles, threads, progress.part(0, 0.5)), tiles)
        if rows is not None
    }
    edge = np.concatenate([np.empty((0, 3)), *found.values()])
    banks = edge[np.isfinite(edge[:, 2])]
    if not len(banks):
        raise SubstrateError(
            "The water has no bank on the DEM: it covers none of it, or all. Depths must be above 0 in the water and 0 "
            "or no-data on dry ground. Check also that both are of the same reach."
        )
    has_edge = np.zeros(grid.window.scaled(1 / TILE).shape, bool)
    for tile in found:
        has_edge[tile.top // TILE, tile.left // TILE] = True

    def near_water(window: Window) -> np.ndarray:
        return water(window) if has_edge[window.scaled(1 / TILE).slices].any() else np.zeros(window.shape, bool)

    points = drawn
    if points is None:
        points = trace(near_water, grid, CentrelineSettings().max_gap, threads, progress.part(0.5, 0.95))[0]
    step = _LEAST_STATION * grid.cell_size
    line = Centreline(points, step)
    if drawn is None:
        line = Centreline(downstream(points, grid, flow, _water_profile(line, banks, step), progress), step)
    levels = _water_profile(line, banks, step)
    progress.info(f"The water falls {levels[0] - levels[-1]:.2f} m along {line.length:.0f} m of centreline.")
    if abs(levels[0] - levels[-1]) > line.length / 10:
        progress.warn("That fall is too steep for a river. Check the DEM for undeclared no-data, and its unit.")
    along = line.locate(np.concatenate([*ground_points, banks[:1, :2]])).along
    if (beyond := float((np.abs(along - line.length / 2) > 0.7 * line.length).mean())) > 0.1:
        progress.warn(
            f"About {beyond:.0%} of the DEM lies well beyond the ends of the water, where height above it and distance "
            "to it mean little. Give water for the whole reach, or a corridor."
        )
    if drawn is not None and levels[0] < levels[-1]:
        progress.warn("The water rises along the centreline. If that was drawn upstream, reverse it.")
    width = max(2 * float(np.median(np.abs(line.locate(banks[:, :2]).across))), grid.cell_size)
    tree = cKDTree(banks[:, :2], 32)
    nearest = range(1, min(_BANK_CELLS, len(banks)) + 1)
    parts = np.array_split(edge[:, :2], len(edge) // 50_000 + 1)
    steadied = np.concatenate([np.median(banks[tree.query(part, nearest)[1], 2], axis=1) for part in parts])
    return Waterline(list(found), cKDTree(edge[:, :2], 32), steadied, line, width)


def _water_profile(line: Centreline, banks: np.ndarray, least_step: float) -> np.ndarray:
    """The median level of the banks at stations half a channel's width apart."""
    place = line.locate(banks[:, :2])
    beside = (place.along >= 0) & (place.along <= line.length)
    if not beside.any():
        raise SubstrateError("The centreline does not run beside the water. Check that it is of this reach.")
    half_width = float(np.median(np.abs(place.across[beside])))
    # Ponds and tributaries have levels of their own.
    beside &= np.abs(place.across) <= 4 * half_width + least_step
    numbers = (place.along[beside] // max(half_width, least_step)).astype(int) + 1
    return np.asarray(ndimage.median(banks[beside, 2], numbers, np.unique(numbers)))
