"""Which of a table's pairs of coordinates to believe. A receiver exports several, some in a grid of its own."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import SubstrateError
from ...running.progress import SILENT, Progress, listing
from ..georeferencing.crs import defined_crs, reprojection, spatial_reference
from ..georeferencing.degrees import as_they_land
from ..georeferencing.grid import Grid
from ..tables.layer import Layer
from .coordinate_columns import PLAIN_NUMBERS, Pair, coordinate_pairs, has_wkt, located, with_points
from .wkb import bounds

_SAME_PLACE = 0.5  # metres, or half a plot
_SAME_SYSTEM = 1e-4  # degrees, about 10 m. Datums of today differ by less, and grids by far more.
_FAR_FROM_ORIGIN = 10_000  # nearer than this, x and y may be swapped and still lie on a raster by chance


class _Reading(NamedTuple):
    pair: Pair
    points: np.ndarray  # in the grid's CRS; NaN where a row has none
    on_grid: np.ndarray
    swapped: bool = False


def located_on(layer: Layer, grid: Grid, what: str, progress: Progress, needed: bool = False) -> Layer:
    """The layer with geometries, from the coordinates that lie on the grid.

    Where none of several pairs does, that is an error if the rows are `needed`, and else a warning.
    """
    pairs = coordinate_pairs(layer)
    if layer.geometries is not None or has_wkt(layer):
        return _own_or_degrees(located(layer, what), pairs, grid, what, progress)
    readings = [_reading(layer, pair, grid, what) for pair in pairs]
    if not any(one.on_grid.any() for one in readings):
        swapped = [_swapped(layer, pair, grid) for pair in pairs if not pair.crs]
        if any(one.on_grid.any() for one in swapped):
            return _from_best(layer, swapped, readings, grid, what, progress)
    elif len(pairs) > 1:
        return _from_best(layer, readings, readings, grid, what, progress)
    if len(pairs) > 1 and len(layer):
        message = (
            f"No row of the {what} layer lies on the raster, by {' or by '.join(map(str, pairs))}. Check that the "
            "table is of this reach, or load it in QGIS with the CRS of its coordinates."
        )
        if needed:
            raise SubstrateError(message)
        progress.warn(message)
    return located(layer, what, pair=_fullest(layer, pairs) if pairs else None)


def _reading(layer: Layer, pair: Pair, grid: Grid, what: str, progress: Progress = SILENT) -> _Reading:
    points = _brought(pair.points(layer), pair.crs, grid, what, progress)
    return _Reading(pair, points, _on(points, grid))


def _swapped(layer: Layer, pair: Pair, grid: Grid) -> _Reading:
    """Many national grids call the northing X."""
    points = pair.points(layer)[:, ::-1]
    return _Reading(pair, points, _on(points, grid) & (np.abs(points) > _FAR_FROM_ORIGIN).any(axis=1), True)


def _brought(points: np.ndarray, crs: str, grid: Grid, what: str, progress: Progress) -> np.ndarray:
    """Into the grid's CRS; NaN where that cannot be done."""
    given = np.isfinite(points).all(axis=1)
    result = np.full(points.shape, np.nan)
    with suppress(SubstrateError):
        if given.any() and (grid.crs or not crs):
            stated = reprojection(crs, grid.crs, f"The {what} layer") or (lambda same: same)
            result[given] = as_they_land(points[given], crs, stated, grid, what, progress)(points[given])
    return np.where(np.isfinite(result), result, np.nan)


def _on(points: np.ndarray, grid: Grid) -> np.ndarray:
    cells = grid.to_cells(points)
    return np.asarray(((cells >= 0) & (cells <= (grid.width, grid.height))).all(axis=1))


def _from_best(
    layer: Layer, readings: list[_Reading], as_named: list[_Reading], grid: Grid, what: str, progress: Progress
) -> Layer:
    """From the pair with most rows on the grid. Another pair places the rows that this one does not."""
    best, *others = sorted(readings, key=lambda one: -one.on_grid.sum())
    taken = f"The {what} layer is placed by {best.pair}"
    if best.swapped:
        progress.warn(f"{taken}, which lie on the raster only with '{best.pair.x}' as the northing.")
    elif off := [str(one.pair) for one in as_named if not one.on_grid.any()]:
        datum = " They are taken to be on WGS 84." * bool(best.pair.crs)
        progress.warn(f"{taken}, because {listing(off)} are empty or lie off the raster.{datum}")
    else:
        progress.info(f"{taken}, and not by {' or '.join(str(one.pair) for one in others)}.")
    if not best.swapped:
        _reading(layer, best.pair, grid, what, progress)  # says so if these are degrees under other names
    points = best.points.copy()
    placed = best.on_grid.copy()
    for other in others:
        apart = np.hypot(*grid.to_metres(grid.to_cells(other.points) - grid.to_cells(best.points)).T)
        if (differ := best.on_grid & other.on_grid & (apart > _SAME_PLACE)).any():
            progress.warn(
                f"By {other.pair}, rows {layer.rows(np.flatnonzero(differ), 5)} of the {what} layer lie up to "
                f"{apart[differ].max():.3g} m from where {best.pair} put them, which are used. If those are the wrong "
                "ones, remove their columns."
            )
        if (mended := other.on_grid & ~placed).any():
            progress.warn(
                f"Rows {layer.rows(np.flatnonzero(mended))} of the {what} layer lie on the raster only by "
                f"{other.pair}, so those are used for them."
            )
        filled = mended | np.isnan(points).any(axis=1)
        points[filled] = other.points[filled]
        placed |= mended
    if lacking := np.flatnonzero(np.isnan(points).any(axis=1)).tolist():
        # As with one pair, text and blanks are refused.
        for name in best.pair[:2]:
            layer.numbers(name, PLAIN_NUMBERS, lacking)
    return with_points(layer, points, grid.crs)


def _own_or_degrees(layer: Layer, pairs: list[Pair], grid: Grid, what: str, progress: Progress) -> Layer:
    """A table that was loaded as points by the wrong pair still has its longitude and latitude."""
    degrees = [pair for pair in pairs if pair.crs]
    if not (degrees and grid.crs):
        return layer
    corners = bounds(layer.geometries or [])
    only_points = not (corners[:, 0] < corners[:, 1]).any()
    if not only_points or _on(_brought(corners[:, 0], defined_crs(layer.crs), grid, what, SILENT), grid).any():
        return layer
    for pair in degrees:
        if (found := _reading(layer, pair, grid, what)).on_grid.any():
            progress.warn(
                f"The points of the {what} layer lie off the raster, so it is placed by {pair}, on WGS 84. Check the "
                "layer's CRS."
            )
            return with_points(layer, found.points, grid.crs)
    return layer


def _fullest(layer: Layer, pairs: list[Pair]) -> Pair:
    return max(pairs, key=lambda pair: np.isfinite(pair.points(layer)).sum())


def pair_in(layer: Layer, crs: str, what: str, progress: Progress) -> Pair | None:
    """The pair to use where there is no raster: one that is in `crs`, unless longitude and latitude say otherwise."""
    pairs = coordinate_pairs(layer)
    if len(pairs) < 2 or layer.geometries is not None or has_wkt(layer):
        return None
    best = _fullest(layer, pairs)
    degrees = _fullest(layer, [pair for pair in pairs if pair.crs] or [best])
    if not best.crs and degrees.crs and np.isfinite(degrees.points(layer)).any():
        if not crs:
            best = degrees
        elif not (agreeing := [p for p in pairs if not p.crs and _agree(layer, p, crs, degrees, what)]):
            progress.warn(
                f"The {what} layer is placed by {degrees}, on WGS 84, because {best} lie elsewhere in the CRS that "
                "was given. If those are the right ones, check CRS or remove the other columns."
            )
            return degrees
        else:
            best = _fullest(layer, agreeing)
    others = " or ".join(str(pair) for pair in pairs if pair != best)
    progress.info(f"The {what} layer is placed by {best}, and not by {others}.")
    return best


def _agree(layer: Layer, pair: Pair, crs: str, degrees: Pair, what: str) -> bool:
    """True also where the two cannot be compared."""
    points = pair.points(layer)
    wanted = degrees.points(layer)
    both = np.isfinite(points + wanted).all(axis=1)
    if not both.any() or spatial_reference(crs).IsLocal():
        return True
    reproject = reprojection(crs, degrees.crs, f"The {what} layer") or (lambda same: same)
    return bool(np.median(np.abs(reproject(points[both]) - wanted[both]).max(axis=1)) < _SAME_SYSTEM)
