"""Grids of pixels or blocks, and windows on them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...absurd_sizes import check_fits
from ...errors import SubstrateError

MIN_BLOCK_PIXELS = 4
MAX_BLOCK_PIXELS = 1000
_MOST_CELLS_ACROSS = 4000


class Window(NamedTuple):
    """Columns `left` up to `right` and rows `top` up to `bottom`; the ends are excluded."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def corners(self) -> np.ndarray:
        return np.array([self[:2], (self.left, self.bottom), self[2:], (self.right, self.top)])

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Which of (n, 2) positions, given as (column, row), lie in it."""
        x, y = points.T
        return (self.left <= x) & (x < self.right) & (self.top <= y) & (y < self.bottom)

    def within(self, outer: Window) -> Window:
        """This window, counted from the corner of `outer`."""
        return self.moved(-outer.left, -outer.top)

    def moved(self, columns: int, rows: int) -> Window:
        return Window(self.left + columns, self.top + rows, self.right + columns, self.bottom + rows)

    def grown(self, margin: int) -> Window:
        return Window(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def scaled(self, x: float, y: float | None = None) -> Window:
        """The smallest window that covers this one on a grid with x and y times as many cells."""
        y = x if y is None else y
        slack = 1e-7  # so that 3 * (1 / 3) is 1
        return Window(
            math.floor(self.left * x + slack),
            math.floor(self.top * y + slack),
            math.ceil(self.right * x - slack),
            math.ceil(self.bottom * y - slack),
        )

    def overlap(self, other: Window) -> Window | None:
        left = max(self.left, other.left)
        top = max(self.top, other.top)
        right = min(self.right, other.right)
        bottom = min(self.bottom, other.bottom)
        return Window(left, top, right, bottom) if left < right and top < bottom else None

    def tiles(self, width: int, height: int) -> Iterator[Window]:
        for top in range(self.top, self.bottom, height):
            for left in range(self.left, self.right, width):
                yield Window(left, top, min(left + width, self.right), min(top + height, self.bottom))


def bounding_window(mask: np.ndarray) -> Window | None:
    """The smallest window round the true cells of a mask."""
    rows = np.flatnonzero(mask.any(axis=1))
    if not len(rows):
        return None
    top = int(rows[0])
    bottom = int(rows[-1]) + 1
    columns = np.flatnonzero(mask[top:bottom].any(axis=0))
    return Window(int(columns[0]), top, int(columns[-1]) + 1, bottom)


def padded(values: np.ndarray, inner: Window, outer: Window, fill: float) -> np.ndarray:
    """Values of `inner` (the last two axes) set into `outer`."""
    if inner == outer:
        return values
    result = np.full((*values.shape[:-2], *outer.shape), fill, values.dtype)
    result[(..., *inner.within(outer).slices)] = values
    return result


@dataclass(frozen=True)
class Grid:
    width: int
    height: int
    transform: tuple[float, ...]  # GDAL's six numbers
    crs: str  # WKT; empty where there is none
    cell_width: float  # these three are ground metres, whatever the CRS's unit
    cell_height: float
    cell_area: float

    @property
    def window(self) -> Window:
        return Window(0, 0, self.width, self.height)

    @property
    def cell_size(self) -> float:
        return float(f"{math.sqrt(self.cell_area):.9g}")

    @property
    def extent(self) -> float:
        """The longer side, in metres."""
        return max(self.width * self.cell_width, self.height * self.cell_height)

    def coarsened(self, x: float, y: float | None = None) -> Grid:
        """A grid on the same origin whose cells are x by y of these. It covers all of this one."""
        y = x if y is None else y
        x0, xx, xy, y0, yx, yy = self.transform
        cover = self.window.scaled(1 / x, 1 / y)
        transform = (x0, xx * x, xy * y, y0, yx * x, yy * y)
        sizes = (self.cell_width * x, self.cell_height * y, self.cell_area * x * y)
        return Grid(cover.width, cover.height, transform, self.crs, *sizes)

    def flipped(self) -> Grid:
        """The same ground with its rows in reverse order."""
        x0, xx, xy, y0, yx, yy = self.transform
        return replace(self, transform=(x0 + xy * self.height, xx, -xy, y0 + yy * self.height, yx, -yy))

    def block_side(self, block_size: float) -> int:
        """A block's side in whole cells."""
        side = math.floor(block_size / self.cell_size + 0.5 + 1e-6)
        if not MIN_BLOCK_PIXELS <= side <= MAX_BLOCK_PIXELS:
            raise SubstrateError(
                f"A block of {block_size:g} m is {side} pixels of {self.cell_size:.4g} m across, but texture needs "
                f"{MIN_BLOCK_PIXELS} to {MAX_BLOCK_PIXELS}. Choose a block size from "
                f"{MIN_BLOCK_PIXELS * self.cell_size:.3g} to {MAX_BLOCK_PIXELS * self.cell_size:.3g} m."
            )
        check_fits("block", "BLOCK_SIZE", block_size, self.extent)
        return side

    def check_square(self, what: str, parameter: str, metres: float) -> None:
        """Refuse a square whose pixels are to be summed up, if it dwarfs the raster or the memory."""
        check_fits(what, parameter, metres, self.extent)
        side = round(metres / self.cell_size)
        if side > _MOST_CELLS_ACROSS:
            raise SubstrateError(
                f"A {what} of {metres:g} m is {side:,} pixels of {self.cell_size:.4g} m across, which is too many to "
                f"hold. Give a {parameter} of at most {_MOST_CELLS_ACROSS * self.cell_size:.3g} m."
            )

    def to_world(self, cells: np.ndarray) -> np.ndarray:
        """CRS coordinates of (n, 2) positions given as (column, row)."""
        x0, xx, xy, y0, yx, yy = self.transform
        column, row = np.asarray(cells, float).reshape(-1, 2).T
        return np.column_stack([x0 + xx * column + xy * row, y0 + yx * column + yy * row])

    def to_cells(self, points: np.ndarray) -> np.ndarray:
        x0, xx, xy, y0, yx, yy = self.transform
        x, y = (np.asarray(points, float).reshape(-1, 2) - (x0, y0)).T
        return np.column_stack([yy * x - xy * y, xx * y - yx * x]) / (xx * yy - xy * yx)

    def to_metres(self, cells: np.ndarray) -> np.ndarray:
        """Ground metres from the grid's corner, along its axes. Left and right are as on the ground."""
        return np.asarray(cells, float).reshape(-1, 2) * self._metres_a_cell

    def from_metres(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(points, float).reshape(-1, 2) / self._metres_a_cell

    @property
    def _metres_a_cell(self) -> tuple[float, float]:
        _, xx, xy, _, yx, yy = self.transform
        return self.cell_width, math.copysign(self.cell_height, xx * yy - xy * yx)
