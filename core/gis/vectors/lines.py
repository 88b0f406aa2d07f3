"""Line layers: read as one path on a grid, and written."""

from __future__ import annotations

import numpy as np
from osgeo import ogr

from ...errors import SubstrateError
from ...running.progress import Progress
from ..gdal_calls import collected_errors
from ..georeferencing.grid import Grid
from ..tables.layer import Layer
from .grid_shapes import layer_reprojection
from .wkb import simple_parts

_SNAP = 0.05  # metres between ends that count as joined


def single_line(layer: Layer, grid: Grid, progress: Progress) -> np.ndarray:
    """The layer's lines joined end to end, in the grid's metres. It runs the way that most of its length does."""
    reproject = layer_reprojection(layer, grid, "centreline", progress)
    pieces = []
    for wkb in filter(None, layer.geometries or ()):
        with collected_errors():
            geometry = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry()
            pieces += [reproject(np.array(part.GetPoints())[:, :2]) for part in simple_parts(geometry, "LINESTRING")]
    if not all(np.isfinite(piece).all() for piece in pieces):
        raise SubstrateError("The centreline lies outside the raster's coordinate system. Check the layer's CRS.")
    pieces = [piece for piece in (grid.to_metres(grid.to_cells(piece)) for piece in pieces) if _length(piece) > _SNAP]
    if not pieces:
        raise SubstrateError("The centreline layer holds no line. Draw one downstream, or run 'Centreline'.")
    return _joined(pieces)


def _length(points: np.ndarray) -> float:
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def _joined(pieces: list[np.ndarray]) -> np.ndarray:
    line, *rest = pieces
    with_the_line = _length(line)
    for _ in range(2):
        while rest:
            gaps = np.linalg.norm(np.array([piece[[0, -1]] for piece in rest]) - line[-1], axis=2)
            number, end = np.unravel_index(gaps.argmin(), gaps.shape)
            if gaps.min() > _SNAP:
                break
            if (gaps.min(axis=1) <= _SNAP).sum() > 1:
                raise SubstrateError(
                    "The centreline branches. Select only the main channel's lines, or delete the rest."
                )
            piece = rest.pop(number)
            with_the_line += -_length(piece) if end else _length(piece)
            line = np.vstack([line, (piece[::-1] if end else piece)[1:]])
        line = line[::-1]
        with_the_line = -with_the_line
    if rest:
        gap = min(np.linalg.norm(piece[[0, -1]][:, None] - line[[0, -1]], axis=2).min() for piece in rest)
        raise SubstrateError(
            f"The centreline is in {len(pieces)} pieces that do not join end to end; the nearest loose end is "
            f"{gap:.3g} m away. Snap their ends together, or select only one line."
        )
    return line if with_the_line >= 0 else line[::-1]
