"""Plain geometries to and from well-known binary."""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np
from osgeo import ogr

from ..gdal_calls import collected_errors
from ..georeferencing.grid import Grid


def point_wkb(x: float, y: float) -> bytes:
    return struct.pack("<BIdd", 1, 1, x, y)


def polygon_wkb(ring: np.ndarray) -> bytes:
    """A polygon from an open (n, 2) ring."""
    return struct.pack("<BIII", 1, 3, 1, len(ring) + 1) + np.vstack([ring, ring[:1]]).astype("<f8").tobytes()


def polygons_wkb(rings: np.ndarray) -> list[bytes | None]:
    """Many polygons, from (polygons, corners, 2) open rings."""
    header = struct.pack("<BIII", 1, 3, 1, rings.shape[1] + 1)
    return [header + ring.tobytes() for ring in np.concatenate([rings, rings[:, :1]], axis=1).astype("<f8")]


def cell_polygons(grid: Grid, columns: np.ndarray, rows: np.ndarray) -> list[bytes | None]:
    corners = np.column_stack([columns, rows])[:, None] + np.array([(0, 0), (0, 1), (1, 1), (1, 0)])
    return polygons_wkb(grid.to_world(corners).reshape(-1, 4, 2))


def middles(geometries: Sequence[bytes | None]) -> np.ndarray:
    """(n, 2): the middle of each geometry's bounds, or NaN where it has none."""
    return bounds(geometries).mean(axis=1)


def bounds(geometries: Sequence[bytes | None]) -> np.ndarray:
    """(n, 2, 2): the lowest and the highest x and y of each geometry, or NaN where it has none."""
    found = np.full((len(geometries), 2, 2), np.nan)
    for row, wkb in enumerate(geometries):
        with collected_errors():
            if wkb and not (geometry := ogr.CreateGeometryFromWkb(wkb)).IsEmpty():
                found[row] = np.reshape(geometry.GetEnvelope(), (2, 2)).T
    return found


def simple_parts(geometry: ogr.Geometry, name: str) -> list[ogr.Geometry]:
    if geometry.IsEmpty():
        return []
    if geometry.GetGeometryName() in ("POLYGON", "POINT", "LINESTRING"):
        return [geometry] if geometry.GetGeometryName() == name else []
    return [part for n in range(geometry.GetGeometryCount()) for part in simple_parts(geometry.GetGeometryRef(n), name)]


def line_wkb(points: np.ndarray) -> bytes:
    return struct.pack("<BII", 1, 2, len(points)) + np.asarray(points, "<f8").tobytes()


def as_multipolygon(wkb: bytes | None) -> bytes | None:
    """Flat and with straight edges; None for what is no polygon."""
    if not wkb:
        return None
    geometry = ogr.ForceToMultiPolygon(ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry())
    geometry.FlattenTo2D()
    return bytes(geometry.ExportToIsoWkb()) if geometry.GetGeometryType() == ogr.wkbMultiPolygon else None
