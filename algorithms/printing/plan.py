"""The CRS that a map is printed in, and its sheets."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsGeometry,
    QgsPointXY,
)

from ... import core
from ...core.export.printed_map import PrintedMap
from ...core.export.sheets import Sheet, check_sheet_count, sheets_along, whole_sheet
from ...core.gis.vectors.lines import single_line
from ...core.gis.vectors.vector_files import LayerSource, load_layer
from ...core.paths import PathLike
from ...core.running.progress import Progress

_SLENDER = 4  # a reach is at least this many times as long as it is wide


@dataclass(frozen=True)
class Plan:
    crs: QgsCoordinateReferenceSystem
    units_a_metre: float
    whole: Sheet
    sheets: list[Sheet]  # none where the map fits on one


def plan_sheets(
    printed: PrintedMap,
    crs: QgsCoordinateReferenceSystem,
    line: np.ndarray | None,
    metres_a_sheet: float,
    aspect: float,
    transforms: QgsCoordinateTransformContext,
) -> Plan:
    """Degrees would distort the map, so it is then printed in its zone of UTM."""
    grid = printed.grid
    points = printed.points
    target = crs
    _, xx, xy, _, yx, yy = grid.transform
    units = math.sqrt(abs(xx * yy - xy * yx) / grid.cell_area)
    if crs.isGeographic():
        longitude, latitude = points.mean(axis=0)
        zone = (32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60
        target = QgsCoordinateReferenceSystem(f"EPSG:{zone}")
        units = 1.0
        transform = QgsCoordinateTransform(crs, target, transforms)
        points = _moved(points, transform)
        line = None if line is None else _moved(line, transform)
    sheets = [] if line is None else sheets_along(line, points, metres_a_sheet * units, aspect)
    return Plan(target, units, whole_sheet(points, aspect, grid.cell_size * units), sheets if len(sheets) > 1 else [])


def line_to_follow(
    centreline: LayerSource | None, printed: PrintedMap, metres_a_sheet: float, progress: Progress
) -> np.ndarray | None:
    """Its vertices in the map's coordinates."""
    if centreline is None:
        return None
    metres = single_line(load_layer(centreline, progress), printed.grid, progress)
    check_sheet_count(float(np.hypot(*np.diff(metres, axis=0).T).sum()), metres_a_sheet, progress)
    return printed.grid.to_world(printed.grid.from_metres(metres))


def traced_centreline(
    source: PathLike, printed: PrintedMap, metres_a_sheet: float, reading: core.MapReadingSettings, progress: Progress
) -> LayerSource | None:
    """Down the middle of all that is mapped, if that is a long reach."""
    across, down = np.ptp(printed.grid.to_metres(printed.grid.to_cells(printed.points)), axis=0)
    length = math.hypot(across, down)
    if length < 1.1 * metres_a_sheet or length**2 < _SLENDER * printed.square_metres:
        return None
    flow = core.Flow.EAST if across > down else core.Flow.SOUTH
    settings = core.CentrelineSettings(flow, tuple(printed.names.values()))
    try:
        line = core.centreline(source, settings=settings, reading=reading, feedback=progress)
    except core.SubstrateError:
        progress.warn("No centreline could be traced, so the reach is on one sheet. Give a CENTRELINE for an atlas.")
        return None
    progress.info(f"The sheets run to the {flow.name.lower()}. Give a CENTRELINE to have them follow the flow.")
    return line


def _moved(points: np.ndarray, transform: QgsCoordinateTransform) -> np.ndarray:
    shape = QgsGeometry.fromPolylineXY([QgsPointXY(x, y) for x, y in points.tolist()])
    shape.transform(transform)
    return np.array([(point.x(), point.y()) for point in shape.asPolyline()])
