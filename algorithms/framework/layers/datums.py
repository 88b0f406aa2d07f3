"""Make the core reproject as the map canvas does."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ....core.gis.georeferencing.chosen_operations import Operation, choosing_operations


def datum_transformations(transforms: QgsCoordinateTransformContext) -> AbstractContextManager[None]:
    """Inside it, the core uses the operations that are set in a project."""
    chosen = QgsCoordinateTransformContext(transforms)
    has_choices = bool(chosen.coordinateOperations())

    @cache
    def choose(source: str, target: str) -> Operation | None:
        if not has_choices:
            return None
        pair = [_crs(text) for text in (source, target)]
        pipeline = chosen.calculateCoordinateOperation(*pair)
        return Operation(pipeline, chosen.mustReverseCoordinateOperation(*pair)) if pipeline else None

    return choosing_operations(choose)


def _crs(text: str) -> QgsCoordinateReferenceSystem:
    crs = QgsCoordinateReferenceSystem()
    crs.createFromUserInput(text)
    return crs
