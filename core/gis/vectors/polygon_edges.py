"""Many polygons as one list of edges, so that NumPy can measure them all at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from osgeo import ogr

from ...running.progress import SILENT, Progress
from ..gdal_calls import checked, collected_errors
from .wkb import simple_parts


class Edges(NamedTuple):
    """Outer rings run one way round and holes the other, but which way may differ between polygons."""

    starts: np.ndarray  # (edges, 2)
    ends: np.ndarray
    owners: np.ndarray  # the number of each edge's polygon
    polygons: int  # some may have no edges

    @classmethod
    def of_rings(cls, rings: np.ndarray) -> Edges:
        """From (polygons, corners, 2)."""
        owners = np.arange(len(rings)).repeat(rings.shape[1])
        return cls(rings.reshape(-1, 2), np.roll(rings, -1, axis=1).reshape(-1, 2), owners, len(rings))

    def moved(self, move: Callable[[np.ndarray], np.ndarray]) -> Edges:
        return self._replace(starts=move(self.starts), ends=move(self.ends)) if len(self.starts) else self

    def only(self, chosen: np.ndarray) -> Edges:
        """`chosen` is a mask of the polygons, which are then numbered anew."""
        kept = chosen[self.owners]
        numbers = np.cumsum(chosen) - 1
        return Edges(self.starts[kept], self.ends[kept], numbers[self.owners[kept]], int(chosen.sum()))

    def encloses(self, points: np.ndarray) -> np.ndarray:
        """Which of (n, 2) points lie inside, for the edges of one polygon. Of two that abut, only one has a point."""
        x, y = points.T
        inside = np.zeros(len(points), bool)
        for (x0, y0), (x1, y1) in zip(self.starts.tolist(), self.ends.tolist()):
            if y0 != y1:
                inside ^= ((y0 <= y) != (y1 <= y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        return inside


def polygon_edges(geometries: Sequence[bytes | None], progress: Progress = SILENT) -> Edges:
    """An outline that crosses itself is mended. What is no polygon has no edges."""
    rings = [np.empty((1, 2))]
    owners = [0]
    with checked("A polygon cannot be read", "Mend the layer with Processing's 'Fix geometries'."):
        for number, wkb in enumerate(geometries):
            progress.check()
            for part in _valid_parts(wkb):
                for index in range(part.GetGeometryCount()):
                    ring = np.array(part.GetGeometryRef(index).GetPoints())[:, :2]
                    rings.append(ring if _is_anticlockwise(ring) == (index == 0) else ring[::-1])
                    owners.append(number)
    return Edges(
        np.concatenate([ring[:-1] for ring in rings]),
        np.concatenate([ring[1:] for ring in rings]),
        np.repeat(owners, [len(ring) - 1 for ring in rings]),
        len(geometries),
    )


def _valid_parts(wkb: bytes | None) -> list[ogr.Geometry]:
    if not wkb:
        return []
    geometry = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry()
    # GDAL would print why it is not valid.
    with collected_errors():
        geometry = geometry if geometry.IsValid() else geometry.MakeValid()
    # A part lives only as long as the geometry that it is part of.
    return [part.Clone() for part in simple_parts(geometry, "POLYGON")]


def _is_anticlockwise(ring: np.ndarray) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] > x[1:] @ y[:-1])


def moved_polygon(wkb: bytes, move: Callable[[np.ndarray], np.ndarray]) -> bytes:
    """A flat multipolygon, with each corner moved."""
    whole = ogr.Geometry(ogr.wkbMultiPolygon)
    for part in _valid_parts(wkb):
        part.FlattenTo2D()
        for ring in map(part.GetGeometryRef, range(part.GetGeometryCount())):
            for index, (x, y) in enumerate(move(np.array(ring.GetPoints())).tolist()):
                ring.SetPoint_2D(index, x, y)
        whole.AddGeometry(part)
    return bytes(whole.ExportToIsoWkb())


def corner_lists(wkb: bytes | None) -> list[np.ndarray]:
    """The (n, 2) corners of each line or outer ring in a geometry, without repeats."""
    if not wkb:
        return []
    with checked("A line or polygon cannot be read", "Export the layer again."):
        geometry = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry()
        rings = [part.GetGeometryRef(0) for part in simple_parts(geometry, "POLYGON")]
        lines = [line.GetPoints() for line in (*simple_parts(geometry, "LINESTRING"), *rings)]
    return [np.array(list(dict.fromkeys(point[:2] for point in line))) for line in lines]
