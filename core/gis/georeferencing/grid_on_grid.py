"""Where the cells of one grid lie on another, whatever their CRSs. The answer never depends on the window."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...running.progress import Progress
from .crs import reprojection
from .grid import Grid, Window

# Between CRSs, exact positions are taken every so many ground metres, and interpolated.
_LATTICE_METRES = 50.0
_OFF = -1e9


class NearestCells(NamedTuple):
    window: Window  # on the source; it may overhang by a cell
    rows: np.ndarray  # in that window
    columns: np.ndarray

    def pick(self, values: np.ndarray) -> np.ndarray:
        """From values of the window."""
        return picked(values, self.rows, self.columns)


class Placement:
    """Positions on a `source` grid of points on a `target` grid. `what` names the source in messages."""

    def __init__(self, source: Grid, target: Grid, what: str, progress: Progress) -> None:
        self.source = source
        self.target = target
        if target.crs and not source.crs:
            progress.warn(f"{what} has no coordinate system: it is taken to be in that of the other input.")
        self._reproject = reprojection(target.crs, source.crs, what)
        turned = any(grid.transform[2] or grid.transform[4] for grid in (source, target))
        self._separable = self._reproject is None and not turned
        middle = np.array([target.width, target.height]) / 2
        corner, across, down = self._exact(middle + np.array([(0, 0), (1, 0), (0, 1)]))
        xx, yx = across - corner
        xy, yy = down - corner
        self.ratio = float(np.sqrt(abs(xx * yy - xy * yx)))  # source cells along a target cell's side

    def cover(self, window: Window) -> Window | None:
        """The source cells under a window; None where there are none."""
        columns, rows = np.meshgrid(
            np.linspace(window.left, window.right, 9), np.linspace(window.top, window.bottom, 9)
        )
        cells = self._exact(np.column_stack([columns.ravel(), rows.ravel()]))
        cells = cells[cells[:, 0] != _OFF]
        if not len(cells):
            return None
        bounds = (*np.floor(cells.min(axis=0) + 1e-6), *np.ceil(cells.max(axis=0) - 1e-6))
        return Window(*map(int, bounds)).overlap(self.source.window)

    def positions(self, window: Window, split: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Source columns and rows, which broadcast together, of `split` x `split` even points in each cell."""
        x = (np.arange(window.left * split, window.right * split) + 0.5) / split
        y = (np.arange(window.top * split, window.bottom * split) + 0.5) / split
        if self._separable:
            columns = self._exact(np.column_stack([x, np.zeros_like(x)]))[:, 0]
            return columns[None, :], self._exact(np.column_stack([np.zeros_like(y), y]))[:, 1:]
        step = max(1, int(_LATTICE_METRES / self.target.cell_size))
        nodes = window.scaled(1 / step)
        mesh = np.meshgrid(np.arange(nodes.left, nodes.right + 1), np.arange(nodes.top, nodes.bottom + 1))
        lattice = self._exact(np.stack(mesh, axis=-1).reshape(-1, 2) * step).T.reshape(2, *mesh[0].shape)
        left, across = np.divmod(x, step)
        top, down = np.divmod(y, step)
        left = left.astype(int) - nodes.left
        top = top.astype(int) - nodes.top
        wide = lattice[..., left] + np.diff(lattice, axis=2)[..., left] * (across / step)
        columns, rows = wide[:, top] + np.diff(wide, axis=1)[:, top] * (down / step)[:, None]
        return columns, rows

    def nearest(self, window: Window, split: int = 1) -> NearestCells | None:
        """The source cells that `positions` fall in; None if all are off the source."""
        columns, rows = self.positions(window, split)
        # The nudge settles points on a cell's edge, which rounding would deal to either side.
        columns = np.floor(columns + 1e-6).clip(-1, self.source.width).astype(np.intp)
        rows = np.floor(rows + 1e-6).clip(-1, self.source.height).astype(np.intp)
        found = Window(int(columns.min()), int(rows.min()), int(columns.max()) + 1, int(rows.max()) + 1)
        return (
            NearestCells(found, rows - found.top, columns - found.left) if found.overlap(self.source.window) else None
        )

    def _exact(self, cells: np.ndarray) -> np.ndarray:
        points = self.target.to_world(cells)
        if self._reproject is None:
            return self.source.to_cells(points)
        points = self._reproject(points)
        lost = ~np.isfinite(points).all(axis=1, keepdims=True)
        return np.where(lost, _OFF, self.source.to_cells(np.where(lost, 0, points)))


def picked(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`values[..., rows, columns]`, several times faster where they are a column and a row."""
    if rows.shape[1] == 1 and columns.shape[0] == 1:
        return values.take(columns[0], axis=-1).take(rows[:, 0], axis=-2)
    return values[..., rows, columns]
