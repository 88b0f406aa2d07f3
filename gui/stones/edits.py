"""What a click or a stroke does to the outlines. Points are in the layer's CRS."""

from __future__ import annotations

import math
from typing import NamedTuple

from qgis.core import QgsFeature, QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsVectorLayer

from ...algorithms.framework.parameters import tr
from ...core.errors import SubstrateError

_SEGMENTS = 4  # to a quarter circle
# Shares of a stone's width: the gap that joining closes, and that which splitting leaves.
_CLOSED = 0.3
_CUT = 0.002
_SLIVER = 0.03  # of a stone's area


class Edit(NamedTuple):
    removed: list[QgsFeature]
    added: list[tuple[QgsGeometry, QgsFeature | None]]  # with the stone whose fields it takes over


def delete(layer: QgsVectorLayer, points: list[QgsPointXY]) -> Edit:
    """Every stone that a stroke touches. A click takes the smallest under it."""
    stroke = _path(points)
    touched = _touched(layer, stroke)
    if not touched:
        raise SubstrateError(tr("There is no stone there. Click inside an outline."))
    return Edit(touched if stroke.length() > 0 else touched[-1:], [])


def join(layer: QgsVectorLayer, points: list[QgsPointXY]) -> Edit:
    touched = _touched(layer, _path(points))
    if len(touched) < 2:
        raise SubstrateError(tr("Drag from one part of the stone into the other."))
    whole = QgsGeometry.unaryUnion([stone.geometry().makeValid() for stone in touched])
    gap = _CLOSED * math.sqrt(whole.area())
    closed = whole.buffer(gap, _SEGMENTS).buffer(-gap, _SEGMENTS).combine(whole).removeInteriorRings()
    return Edit(touched, [(closed if len(_parts(closed)) == 1 else whole.convexHull(), touched[0])])


def split(layer: QgsVectorLayer, points: list[QgsPointXY]) -> Edit:
    """The stones that the stroke crosses from side to side."""
    stroke = _path(points)
    edit = Edit([], [])
    for stone in _touched(layer, stroke):
        outline = stone.geometry().makeValid()
        pieces = _parts(outline.difference(stroke.buffer(_CUT * math.sqrt(outline.area()), _SEGMENTS)))
        pieces = [piece for piece in pieces if piece.area() > _SLIVER * outline.area()]
        if len(pieces) > 1:
            edit.removed.append(stone)
            edit.added.extend((piece, stone) for piece in pieces)
    if not edit.removed:
        raise SubstrateError(tr("Drag right across the outline, from outside to outside."))
    return edit


def add(layer: QgsVectorLayer, points: list[QgsPointXY]) -> Edit:
    """The new outline replaces those that lie mostly in it, so it also redraws a stone."""
    pieces = _parts(QgsGeometry.fromPolygonXY([points]).makeValid()) if len(points) > 2 else []
    if not pieces:
        raise SubstrateError(tr("Hold the button down, and draw round the stone."))
    outline = pieces[0]
    shares = ((stone, stone.geometry().makeValid().intersection(outline).area()) for stone in _touched(layer, outline))
    return Edit([stone for stone, shared in shares if shared > stone.geometry().area() / 2], [(outline, None)])


def _path(points: list[QgsPointXY]) -> QgsGeometry:
    line = QgsGeometry.fromPolylineXY(points)
    return line if line.length() > 0 else QgsGeometry.fromPointXY(points[0])


def _touched(layer: QgsVectorLayer, shape: QgsGeometry) -> list[QgsFeature]:
    """The largest first."""
    near = layer.getFeatures(QgsFeatureRequest().setFilterRect(shape.boundingBox()))
    return sorted((one for one in near if one.geometry().intersects(shape)), key=lambda one: -one.geometry().area())


def _parts(geometry: QgsGeometry) -> list[QgsGeometry]:
    """Its polygons, the largest first."""
    parts = (part for whole in geometry.asGeometryCollection() for part in whole.asGeometryCollection())
    return sorted((part for part in parts if part.area() > 0), key=lambda part: -part.area())
