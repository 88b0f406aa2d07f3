"""The patches of a raster of codes, as rings of cell corners."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from osgeo import gdal, ogr

from ...running.progress import Progress
from ..gdal_calls import checked, progress_callback
from ..georeferencing.grid import Window
from .grid_shapes import memory_layer
from .wkb import polygon_wkb, simple_parts


class Patch(NamedTuple):
    code: int
    rings: list[np.ndarray]  # open, as (column, row); the outer one comes first

    @property
    def area(self) -> float:
        return 2 * _area(self.rings[0]) - sum(map(_area, self.rings))

    def wkb(self) -> bytes:
        return struct.pack("<BII", 1, 3, len(self.rings)) + b"".join(polygon_wkb(ring)[9:] for ring in self.rings)


def trace_patches(dataset: gdal.Dataset, progress: Progress) -> list[Patch]:
    """Cells that share a side are one patch, and those of no-data too. The dataset must lie on its own cells."""
    with checked("The map could not be turned into polygons", "Clip it to a smaller area."), memory_layer() as layer:
        layer.CreateField(ogr.FieldDefn("code", ogr.OFTInteger))
        with progress_callback(progress.part(0, 0.6)) as callback:
            gdal.Polygonize(dataset.GetRasterBand(1), None, layer, 0, callback=callback)
        patches = []
        for feature in layer:
            progress.check()
            patches.append(_patch(feature.GetField(0), feature.GetGeometryRef()))
    return patches


def without_holes(patch: Patch, progress: Progress) -> Iterator[Patch]:
    """The patch in parts, cut along the left sides of its holes."""
    progress.check()
    if len(patch.rings) == 1:
        yield patch
        return
    cut = sorted(ring[:, 0].min() for ring in patch.rings[1:])[(len(patch.rings) - 1) // 2]
    box = Window(*patch.rings[0].min(axis=0), *patch.rings[0].max(axis=0)).grown(1)
    whole = ogr.CreateGeometryFromWkb(patch.wkb())
    for half in (box._replace(right=cut), box._replace(left=cut)):
        with checked("A polygon could not be cut at its holes", "Raise the smallest patch."):
            inside = whole.Intersection(ogr.CreateGeometryFromWkb(polygon_wkb(half.corners)))
        for part in simple_parts(inside, "POLYGON"):
            yield from without_holes(_patch(patch.code, part), progress)


def _patch(code: int, polygon: ogr.Geometry) -> Patch:
    rings = (polygon.GetGeometryRef(number).GetPoints() for number in range(polygon.GetGeometryCount()))
    loops = [np.array(loop)[:, :2].round().astype(np.int64) for ring in rings for loop in _loops(ring)]
    return Patch(code, sorted(loops, key=_area, reverse=True))


def _loops(ring: list[tuple[float, ...]]) -> Iterator[list[tuple[float, ...]]]:
    """Some versions of GDAL let a ring touch itself where cells meet at a corner, which makes it invalid."""
    path: list[tuple[float, ...]] = []
    places: dict[tuple[float, ...], int] = {}
    for point in ring:
        if point not in places:
            places[point] = len(path)
            path.append(point)
            continue
        loop = path[places[point] :]
        path[places[point] + 1 :] = []
        for passed in loop[1:]:
            del places[passed]
        if len(loop) > 2:
            yield loop


def _area(ring: np.ndarray) -> float:
    x, y = (ring - ring[0]).T
    return abs(float(x[:-1] @ y[1:] - x[1:] @ y[:-1])) / 2
