"""Longitude and latitude that were typed into columns called x and y, or loaded under a CRS in metres."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...errors import SubstrateError
from ...running.progress import Progress
from .crs import reprojection, spatial_reference
from .grid import Grid

Reproject = Callable[[np.ndarray], np.ndarray]
WGS84 = "EPSG:4326"
_WIDEST_SURVEY = 5  # degrees


def look_like_degrees(points: np.ndarray) -> bool:
    """In either order."""
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    if not len(points):
        return False
    largest = np.abs(points).max(axis=0)
    return bool(largest.max() <= 180 and largest.min() <= 90 and np.ptp(points, axis=0).max() < _WIDEST_SURVEY)


def as_they_land(
    points: np.ndarray, crs: str, stated: Reproject, grid: Grid, what: str, progress: Progress
) -> Reproject:
    """`stated`, unless that puts all the points off the grid and they are degrees that lie on it."""

    def land(reproject: Reproject) -> bool:
        with np.errstate(invalid="ignore"):
            cells = grid.to_cells(reproject(points))
        return bool(((cells >= 0) & (cells <= (grid.width, grid.height))).all(axis=1).any())

    if not (grid.crs and look_like_degrees(points)) or land(stated):
        return stated
    with suppress(SubstrateError):
        plain = reprojection(WGS84, grid.crs, what) or (lambda same: same)
        for order, reproject in (
            ("longitude and latitude", plain),
            ("latitude and longitude", lambda p: plain(p[:, ::-1])),
        ):
            if land(reproject):
                progress.warn(
                    f"The x and y of the {what} layer lie on the raster only as degrees, so they are read as {order} "
                    "on WGS 84. If they are on another datum, load the table in QGIS with that CRS."
                )
                return reproject
    said = any(one and spatial_reference(one).IsGeographic() for one in (crs, grid.crs))
    if not said and np.abs(grid.to_world(grid.window.corners)).max() > 10_000:
        x, y = np.median(points, axis=0)
        raise SubstrateError(
            f"The coordinates of the {what} layer, near {x:g}, {y:g}, look like degrees, but lie off the raster as "
            "longitude and latitude too. Check their signs, and that they are of this reach."
        )
    return stated
