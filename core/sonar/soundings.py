"""Read and check soundings once, into a scratch file that later passes read quickly."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.stats import median_abs_deviation

from ..absurd_sizes import check_sounding_cells
from ..errors import SubstrateError
from ..gis.georeferencing.crs import projected_for
from ..gis.georeferencing.grid import Grid
from ..gis.georeferencing.ground_size import ground_grid
from ..gis.rasters.no_data import MARKS
from ..gis.tables.number_tables import read_numbers
from ..running.progress import Progress
from .levels import MOST_DECIBELS, check_levels, decibels
from .settings import SoundingSettings

# `outward` is the unit vector, east and north, towards positive beam angles; NaN where it is unknown.
_RECORD = np.dtype(
    [("place", "f8", 2), ("elevation", "f4"), ("level", "f4"), ("range", "f4"), ("angle", "f4"), ("outward", "f4", 2)]
)
_ROWS_AT_ONCE = 500_000
_MOST_CELLS_ACROSS = 400_000
_NO_VALUE = (*MARKS, -999, 9999, 99999)
_LAGS = (1, 8)  # rows; the longer steadies the direction where positions are rounded


@dataclass(frozen=True)
class Soundings:
    path: Path
    count: int
    undirected: int  # how many have no `outward`
    grid: Grid

    def chunks(self, progress: Progress) -> Iterator[np.ndarray]:
        for start in range(0, self.count, _ROWS_AT_ONCE):
            yield np.fromfile(self.path, _RECORD, _ROWS_AT_ONCE, offset=start * _RECORD.itemsize)
            progress.progress(min((start + _ROWS_AT_ONCE) / self.count, 1))


def load_soundings(
    table: Path, crs: str, settings: SoundingSettings, cell_size: float, scratch: Path, progress: Progress
) -> Soundings:
    names = [settings.x, settings.y, settings.depth, settings.level, settings.slant_range, settings.angle]
    bounds = []
    count = 0
    undirected = 0
    dropped = 0
    frame = None
    with scratch.open("wb") as file:
        for chunk in read_numbers(table, names + [settings.heading] * bool(settings.heading), progress):
            rows = chunk[np.isfinite(chunk).all(axis=1) & ~np.isin(chunk[:, 2:], _NO_VALUE).any(axis=1)]
            if len(rows) and frame is None:
                _check(rows, settings, progress)
                frame = projected_for(crs, rows[:, :2])
            rows[:, 3] = decibels(rows[:, 3], settings.level_unit)
            rows = rows[(np.abs(rows[:, 3]) < MOST_DECIBELS) & (rows[:, 4] > 0) & (np.abs(rows[:, 5]) < 90)]
            dropped += len(chunk) - len(rows)
            if frame is None or not len(rows):
                continue
            records = np.empty(len(rows), _RECORD)
            records["place"] = frame.project(rows[:, :2])
            records["level"] = rows[:, 3]
            records["range"] = rows[:, 4]
            records["elevation"] = rows[:, 2] if settings.depth_is_negative else -rows[:, 2]
            records["angle"] = np.radians(rows[:, 5])
            outward = _outward(records["place"] * frame.unit, rows[:, 4] * np.sin(records["angle"]))
            records["outward"] = _starboard(rows[:, 6], outward) if settings.heading else outward
            file.write(records.tobytes())
            bounds += [records["place"].min(axis=0), records["place"].max(axis=0)]
            count = count + len(rows)
            undirected = undirected + int(np.isnan(records["outward"][:, 0]).sum())
    if frame is None or not count:
        raise SubstrateError(f"'{table}' has no usable sounding. Check the columns.")
    if dropped:
        progress.warn(
            f"{dropped} soundings lack a value, or have an impossible range, angle or level, and are left out."
        )
    grid = _grid(np.array(bounds), frame.crs, cell_size / frame.unit)
    check_sounding_cells(cell_size, grid.width * grid.height, count, np.ptp(bounds, axis=0).max() * frame.unit)
    return Soundings(scratch, count, undirected, grid)


def _check(rows: np.ndarray, settings: SoundingSettings, progress: Progress) -> None:
    depth, level, slant_range, angle = rows[:, 2:6].T
    check_levels(level, settings.level_unit, "The level")
    if np.median(np.abs(angle)) >= 90 or np.median(slant_range) <= 0:
        raise SubstrateError(
            "The angles are not degrees from the vertical, or the ranges not above 0. Check the columns."
        )
    below, as_radians, as_grazing = (
        slant_range * np.cos(turn) for turn in (np.radians(angle), angle, np.radians(90 - np.abs(angle)))
    )

    def misfit(one: np.ndarray) -> float:
        return min(median_abs_deviation(sign * depth - one) for sign in (1, -1))

    if np.abs(angle).max() < np.pi / 2 and misfit(as_radians) < misfit(below) / 2:
        raise SubstrateError("The beam angles are radians. Export them in degrees.")
    if misfit(as_grazing) < misfit(below) / 4:
        raise SubstrateError("The beam angles are from the horizontal. Export them from the vertical.")
    # The sign alone cannot tell an elevation above a datum from a depth, but the relief under the sonar can.
    as_depth, as_elevation = (median_abs_deviation(sign * depth - below) for sign in (1, -1))
    clear = min(as_depth, as_elevation) < max(as_depth, as_elevation) / 3
    upward = as_elevation < as_depth if clear else np.median(depth) < 0
    if upward != settings.depth_is_negative:
        kind = "negative, or elevations" if upward else "positive downwards"
        raise SubstrateError(f"The depths are {kind} (median {np.median(depth):.3g}). Set DEPTH_IS_NEGATIVE to match.")
    if not 0.5 < np.median(below) / np.median(np.abs(depth)) < 2:
        progress.warn(
            f"Range and angle put the bed {np.median(below):.3g} m below the sonar, but the depth is "
            f"{np.median(np.abs(depth)):.3g}. Both must be metres; a depth from another datum does no harm."
        )


def _outward(places: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """From neighbouring rows. Two beams are of one ping if they lie as far apart as their `offsets` say."""
    result = np.full(places.shape, np.nan)
    for lag in _LAGS:
        steps = places[lag:] - places[:-lag]
        apart = offsets[lag:] - offsets[:-lag]
        lengths = np.hypot(*steps.T)
        fitting = np.flatnonzero(np.abs(lengths - np.abs(apart)) < 0.05 * lengths)
        # Among shuffled rows, some pairs fit by chance.
        for rows in (fitting, fitting + lag) if len(fitting) >= 0.6 * len(steps) else ():
            result[rows] = steps[fitting] * (np.sign(apart[fitting]) / lengths[fitting])[:, None]
    return result


def _starboard(headings: np.ndarray, outward: np.ndarray) -> np.ndarray:
    """Checked against `outward`, where the order of the rows gave that."""
    result = np.column_stack([np.cos(np.radians(headings)), -np.sin(np.radians(headings))])
    agreement = (result * outward).sum(axis=1)
    if np.count_nonzero(agreement < 0.8) > 0.2 * len(agreement):
        raise SubstrateError(
            "The positions show that positive beam angles are not to starboard of the heading, taken as degrees from "
            "north. Leave HEADING_COLUMN empty: these rows are in order of ping, and need none."
        )
    return result


def _grid(bounds: np.ndarray, crs: str, size: float) -> Grid:
    """On whole multiples of the cell, so that repeat surveys share their cells."""
    low = np.floor(bounds.min(axis=0) / size)
    high = np.floor(bounds.max(axis=0) / size) + 1
    if not (high - low <= _MOST_CELLS_ACROSS).all():
        raise SubstrateError(
            f"The soundings span {(high - low).max():.3g} cells. Look for stray positions such as 0, 0, check the CRS, "
            "or use larger cells."
        )
    width, height = (high - low).astype(int).tolist()
    return ground_grid(width, height, (low[0] * size, size, 0, high[1] * size, 0, -size), crs, "The table of soundings")
