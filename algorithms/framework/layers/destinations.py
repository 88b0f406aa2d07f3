"""Where QGIS is asked to put an output, held against the core's rules before any work is done."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ....core.errors import SubstrateError
from ..parameters import Parameter
from .open_outputs import real_path
from .vector_layers import database_layer

_TAKE_MORE_TABLES = (".gpkg", ".sqlite")
_KEPT_IF_THERE = ("ANNOTATIONS",)  # outputs whose step leaves an existing file alone


class Destination(NamedTuple):
    text: str  # as it was given
    definition: Parameter
    file: str  # empty for memory, a temporary file or a database server
    table: str  # to be added to the file; empty if the file is replaced

    @classmethod
    def of(cls, definition: Parameter, text: str) -> Destination:
        file = text if is_file_name(text) else ""
        table = ""
        if text.startswith("ogr:"):
            address = QgsDataSourceUri(text[4:])
            file = address.database() or text[4:]
            table = address.table() if file.lower().endswith(_TAKE_MORE_TABLES) else ""
        elif file and not Path(file).suffix:
            file = f"{file}.{definition.defaultFileExtension()}"  # as QGIS will
        return cls(text, definition, file, table)

    def replaces(self, source: str) -> bool:
        """Whether it takes the place of a layer of its file. A source that names no layer is the first."""
        if not self.table:
            return True
        named = re.search(r"\|layername=([^|]*)", source)
        tables = [named[1]] if named else QgsVectorLayer(self.file).dataProvider().subLayers()[:1]
        return any(self.table.casefold() in table.casefold().split("!!::!!") for table in tables)

    def check(self, inputs: Sequence[str]) -> None:
        from ....core.gis.writing.containers import doubtful_layer
        from ....core.gis.writing.input_files import refuse_inputs
        from ....core.gis.writing.outputs import check_raster_name, refuse_replacing

        path = Path(self.file)
        if "|layername=" in self.file:
            raise SubstrateError(
                f"An output cannot be named '{self.file}'. Give it a file of its own or, for a layer, choose 'Save to "
                "GeoPackage', which is written ogr:dbname='FILE' table=\"NAME\" (geom)."
            )
        if self.table:
            own = [one for one in inputs if real_path(one.partition("|")[0]) == real_path(path)]
            refuse_inputs(path, [path], [one for one in own if self.replaces(one)])
        elif self.file:
            kind = self.definition.type()
            is_layer = kind == "sink" or (kind == "fileDestination" and ".gpkg" in self.definition.fileFilter())
            refuse_replacing(path, inputs, is_layer)
            if kind == "rasterDestination":
                check_raster_name(path)
            if self.definition.name() not in _KEPT_IF_THERE:
                doubtful_layer(path)
            if not is_file_name(self.text) and os.path.isfile(path):  # QGIS would write it, with no care
                raise SubstrateError(f"'{path}' would be lost. Name a new table in a GeoPackage, or only a file.")
        existing = database_layer(self.text)
        if existing is not None and next(existing.getFeatures(), None) is not None:  # its count may be stale
            raise SubstrateError(f"The rows of '{existing.name()}' would be lost. Choose a new layer name.")


def is_file_name(text: str) -> bool:
    return bool(text) and text != "TEMPORARY_OUTPUT" and not re.match(r"\w\w+:", text)


def check_destinations(destinations: Sequence[Destination], inputs: Sequence[str]) -> None:
    taken = set()
    for one in destinations:
        one.check(inputs)
        place = (real_path(one.file), one.table.casefold())
        if one.file and place in taken:
            raise SubstrateError(f"Two outputs are both named '{one.text}'. Give each its own file.")
        taken.add(place)


def sources_of(value: Any, context: QgsProcessingContext) -> list[str]:
    """What a parameter's value is read from: a path, a layer, its name or id, or a list of those. Joins count too."""
    if isinstance(value, (list, tuple)):
        return [source for one in value for source in sources_of(one, context)]
    layer = QgsProcessingUtils.mapLayerFromString(value, context, False) if isinstance(value, str) else value
    if not isinstance(layer, QgsMapLayer):
        return [str(value)]
    joined = [join.joinLayer() for join in layer.vectorJoins()] if isinstance(layer, QgsVectorLayer) else []
    return [_source(one) for one in (layer, *joined) if one is not None]


def _source(layer: QgsMapLayer) -> str:
    """As GDAL would name it, also for delimited text and SpatiaLite."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    if layer.providerType() in ("ogr", "gdal") or not parts.get("path"):
        return layer.source()
    return parts["path"] + (f"|layername={parts['layerName']}" if parts.get("layerName") else "")
