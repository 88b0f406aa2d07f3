"""Deal a raster's cells into slices along a centreline."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain

import numpy as np

from ..absurd_sizes import check_fits
from ..errors import SubstrateError
from ..gis.georeferencing.grid import Grid, Window
from ..running.parallel import running_jobs
from ..running.progress import Progress
from .centreline import Centreline
from .settings import ProfileSettings

# A window's values, and which of them count.
Reader = Callable[[Window], tuple[np.ndarray, np.ndarray]]
_MOST_SLICES = 200_000
_EXACT_UP_TO = 4_000_000  # cells; larger rasters are dealt in groups of cells


def slice_edges(line: Centreline, grid: Grid, spacing: float) -> np.ndarray:
    """Distances along the line. The last slice takes what is left, with any sliver."""
    if spacing < grid.cell_size or line.length / spacing > _MOST_SLICES:
        least = max(grid.cell_size, line.length / _MOST_SLICES)
        raise SubstrateError(f"A spacing of {spacing:g} m is too short for this raster. Give at least {least:.3g} m.")
    if spacing > ProfileSettings().spacing:  # the default serves even a flume, as one slice
        check_fits("spacing", "SPACING", spacing, max(line.length, grid.extent))
    cells = grid.from_metres(line.at(np.arange(0, line.length, max(grid.cell_size, line.length / 1e5))))
    if not ((cells >= 0) & (cells <= (grid.width, grid.height))).all(axis=1).any():
        raise SubstrateError("The centreline lies off the map. Check that it is of this reach, and its CRS.")
    return np.r_[np.arange(max(math.ceil(line.length / spacing - 0.05), 1)) * spacing, line.length]


@contextmanager
def sliced_values(
    read: Reader,
    grid: Grid,
    line: Centreline,
    edges: np.ndarray,
    settings: ProfileSettings,
    threads: int,
    progress: Progress,
) -> Iterator[Iterator[tuple[int, np.ndarray]]]:
    """Slice numbers with some of their values. Cells beyond the line's ends belong to no slice."""
    exact = grid.width * grid.height <= _EXACT_UP_TO
    group = 1 if exact else int(np.clip(min(settings.spacing / 40, 0.5) / grid.cell_size, 1, 64))

    def deal(tile: Window) -> list[tuple[int, np.ndarray]]:
        values, valid = read(tile)
        groups = tile.within(tile).scaled(1 / group)
        whole = np.pad(valid, [(0, -size % group) for size in valid.shape])
        rows, columns = np.nonzero(whole.reshape(groups.height, group, groups.width, group).any(axis=(1, 3)))
        place = line.locate(grid.to_metres((np.column_stack([columns, rows]) + 0.5) * group + tile[:2]))
        inside = (place.along >= 0) & (place.along <= line.length)
        inside &= np.abs(place.across) <= (settings.max_distance or np.inf)
        numbers = np.full(groups.shape, -1, np.int32)
        numbers[rows[inside], columns[inside]] = np.searchsorted(edges[1:-1], place.along[inside], "right")
        numbers = numbers.repeat(group, axis=0).repeat(group, axis=1)[: tile.height, : tile.width][valid]
        order = np.argsort(numbers, kind="stable")
        found, starts = np.unique(numbers[order], return_index=True)
        return [pair for pair in zip(found.tolist(), np.split(values[valid][order], starts[1:])) if pair[0] >= 0]

    side = 512 if group == 1 else 1024 // group * group
    with running_jobs(deal, list(grid.window.tiles(side, side)), threads, progress) as results:
        yield chain.from_iterable(results)
