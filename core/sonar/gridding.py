"""Correct soundings and average them in cells. Only cells with soundings take memory."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..errors import SubstrateError
from ..gis.georeferencing.grid import Window
from ..gis.writing.raster_writer import RasterWriter
from ..gis.writing.styles import range_style, write_style
from ..running.progress import Progress
from . import equation
from .settings import AngularResponse, SonarSettings
from .soundings import Soundings

_TILE = 256
_REFERENCE_INCIDENCE = 45  # degrees


class SoundedCells:
    """The cells that hold soundings, in order of tiles, with their mean elevation and where that lies."""

    def __init__(self, soundings: Soundings, progress: Progress) -> None:
        self.grid = soundings.grid
        self._tiles_across = self.grid.width // _TILE + 2
        keys = np.concatenate(
            [np.unique(self._keys(self._cells(one))) for one in soundings.chunks(progress.part(0, 0.3))]
        )
        keys.sort()
        self.keys = keys[np.r_[True, keys[1:] != keys[:-1]]]
        del keys
        counts = np.zeros(len(self.keys), np.float32)
        self._means = np.zeros((3, len(self.keys)), np.float32)
        for chunk in soundings.chunks(progress.part(0.3, 1)):
            inside = self.grid.to_cells(chunk["place"]) - self._cells(chunk)
            add_to_means(self._means, counts, self.index(chunk), [*inside.T, chunk["elevation"]])
        self.elevation = self._means[2]

    def _cells(self, chunk: np.ndarray) -> np.ndarray:
        return (
            np.floor(self.grid.to_cells(chunk["place"]))
            .astype(np.int64)
            .clip(0, (self.grid.width - 1, self.grid.height - 1))
        )

    def _keys(self, cells: np.ndarray) -> np.ndarray:
        (across, down), (column, row) = (part.T for part in np.divmod(cells, _TILE))
        return ((down * self._tiles_across + across) * _TILE + row) * _TILE + column

    def index(self, chunk: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.keys, self._keys(self._cells(chunk)))

    def gradient(self, chunk: np.ndarray) -> np.ndarray:
        """(soundings, 2): the rise to the east and north of the best plane through 3 x 3 cells."""
        cells = self._cells(chunk)
        keys, first, members = np.unique(self._keys(cells), return_index=True, return_inverse=True)
        own = self._means[:, np.searchsorted(self.keys, keys)].astype(float)
        cells = cells[first]
        sums = np.zeros((9, len(keys)))
        for step in np.ndindex(3, 3):
            wanted = self._keys(cells + step - 1)
            found = np.searchsorted(self.keys, wanted).clip(max=len(self.keys) - 1)
            there = self.keys[found] == wanted
            x, y, z = (self._means[:, found] - own + np.array([*step, 1])[:, None] - 1) * there
            sums += (there, x, y, z, x * x, x * y, y * y, x * z, y * z)
        n, x, y, z, xx, xy, yy, xz, yz = sums
        xx = xx - x * x / n
        xy = xy - x * y / n
        yy = yy - y * y / n
        xz = xz - x * z / n
        yz = yz - y * z / n
        # The small ridge leaves the slope level in a direction that the cells do not span.
        xx = xx + 0.01
        yy = yy + 0.01
        rises = np.column_stack([yy * xz - xy * yz, xx * yz - xy * xz]) / (xx * yy - xy * xy)[:, None]
        return (rises / (self.grid.cell_width, -self.grid.cell_height))[members]

    def write(self, path: Path, name: str, unit: str, values: np.ndarray, progress: Progress) -> None:
        starts = np.r_[0, np.flatnonzero(np.diff(self.keys // _TILE**2)) + 1, len(self.keys)].tolist()
        with RasterWriter(
            path, self.grid, [name], np.float32, np.nan, None, ("COMPRESS=DEFLATE", "SPARSE_OK=YES")
        ) as writer:
            for (start, stop), step in progress.steps(list(zip(starts, starts[1:]))):
                down, across = divmod(int(self.keys[start]) // _TILE**2, self._tiles_across)
                tile = np.full(_TILE**2, np.nan, np.float32)
                tile[self.keys[start:stop] % _TILE**2] = values[start:stop]
                whole = Window(0, 0, _TILE, _TILE).moved(across * _TILE, down * _TILE)
                window = whole.overlap(self.grid.window) or whole
                writer.write(window, tile.reshape(_TILE, _TILE)[: window.height, : window.width])
                step.progress(1)
        low, high = np.nanpercentile(values[:: len(values) // 100_000 + 1], (1, 99)).tolist()
        write_style(path, range_style(low, high, unit, grey=unit == "dB"))


def add_to_means(means: np.ndarray, counts: np.ndarray, index: np.ndarray, planes: list[np.ndarray]) -> None:
    """Running means, which stay exact enough in single precision."""
    cells, members, added = np.unique(index, return_inverse=True, return_counts=True)
    counts[cells] += added
    for mean, values in zip(means, planes):
        mean[cells] += (np.bincount(members, values) - added * mean[cells]) / counts[cells]


def grid_backscatter(soundings: Soundings, cells: SoundedCells, sonar: SonarSettings, progress: Progress) -> np.ndarray:
    """Each cell's mean strength in decibels."""
    if sonar.correct_slope and soundings.undirected > soundings.count / 2:
        raise SubstrateError(
            "The direction across the track cannot be told, because the rows are not in order of ping and beam. Give "
            "a heading column, or switch the slope correction off."
        )
    if sonar.correct_slope and soundings.undirected > soundings.count / 50:
        progress.warn(
            f"{soundings.undirected} soundings have no neighbour in their ping, and are taken as on level bed."
        )

    def strengths(chunk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With their angles of incidence."""
        across = np.zeros(len(chunk))
        along = across
        if sonar.correct_slope:
            east, north = cells.gradient(chunk).T
            x, y = np.nan_to_num(chunk["outward"]).T
            across = east * x + north * y
            along = north * x - east * y
        area = equation.beam_area(chunk["range"], chunk["angle"], across, along, sonar)
        return chunk["level"] - equation.budget(chunk["range"], area, sonar), equation.incidence(
            chunk["angle"], across, along
        )

    angles = np.radians(np.arange(180) + 0.5)
    response = equation.lambert(angles) * (sonar.angular_response == AngularResponse.LAMBERT)
    if sonar.angular_response == AngularResponse.FROM_SURVEY:
        by_angle = np.zeros((2, 180))
        counts = np.zeros(180)
        for strength, incident in map(strengths, soundings.chunks(progress.part(0, 0.5))):
            add_to_means(by_angle, counts, np.degrees(incident).astype(int).clip(max=179), [incident, strength])
        angles, response = by_angle[:, counts >= min(counts.max(), 30)]
        response = response - np.interp(np.radians(_REFERENCE_INCIDENCE), angles, response)
        progress = progress.part(0.5, 1)

    means = np.zeros((1, len(cells.keys)), np.float32)
    counts = np.zeros(len(cells.keys), np.float32)
    for chunk in soundings.chunks(progress):
        strength, incident = strengths(chunk)
        lit = incident < equation.MAX_INCIDENCE
        add_to_means(means, counts, cells.index(chunk)[lit], [(strength - np.interp(incident, angles, response))[lit]])
    if not counts.any():
        raise SubstrateError("Every beam only grazes the bed. Check the columns of angle and depth.")
    if shaded := soundings.count - int(counts.sum(dtype=np.float64)):
        progress.info(f"{shaded} soundings only graze the bed, and give no backscatter.")
    return np.where(counts > 0, means[0], np.nan)
