"""Between QGIS's feature sources and sinks, and the core's layers."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from ....core.errors import SubstrateError
from ....core.gis.tables.layer import Layer
from ....core.running.progress import Progress
from ..compat import SKIP_VALIDITY_CHECKS, crs_text, new_field, plain, save_default_style


def is_plain_table(layer: QgsVectorLayer) -> bool:
    """Whether QGIS adds nothing to what the file holds: no CRS, filter, edits, or joined or virtual fields."""
    as_in_file = layer.fields().count() == layer.dataProvider().fields().count()
    return (
        layer.providerType() == "ogr"
        and as_in_file
        and not (layer.crs().isValid() or layer.subsetString() or layer.isModified())
    )


def database_layer(destination: str) -> QgsVectorLayer | None:
    """The existing table that a sink's destination names, if it is in a GeoPackage or a database."""
    found = re.match(r"(ogr|postgis|postgres|spatialite|mssql|oracle):(.+)", destination)
    if not found:
        return None
    provider = found[1].replace("postgis", "postgres")
    address = QgsDataSourceUri(found[2])
    source = f"{address.database()}|layername={address.table()}" if provider == "ogr" else found[2]
    layer = QgsVectorLayer(source, address.table(), provider)
    return layer if layer.isValid() else None


def read_source(source: QgsProcessingFeatureSource, path: str, progress: Progress) -> Layer:
    """Selections, filters and unsaved edits are honoured. Invalid geometries pass: the core mends them."""
    ids = []
    rows = []
    geometries: list[bytes | None] = []
    for feature in source.getFeatures(QgsFeatureRequest(), SKIP_VALIDITY_CHECKS):
        progress.check()
        ids.append(feature.id())
        rows.append([value if type(value) is float else plain(value) for value in feature.attributes()])
        geometries.append(bytes(feature.geometry().asWkb()) or None)
    columns = {name: [row[index] for row in rows] for index, name in enumerate(source.fields().names())}
    spatial = source.wkbType() != QgsWkbTypes.Type.NoGeometry
    return Layer(columns, ids, geometries if spatial else None, crs_text(source.sourceCrs()), path)


def fill_sink(
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    name: str,
    context: QgsProcessingContext,
    layer: Layer,
) -> str:
    """Write a layer to a Processing sink, and return the sink's id."""
    fields = QgsFields()
    for column in layer.columns:
        fields.append(new_field(column, layer.types.get(column, str)))
    kind = getattr(QgsWkbTypes.Type, layer.geometry_type or "NoGeometry")
    crs = QgsCoordinateReferenceSystem.fromWkt(layer.crs)
    sink, sink_id = algorithm.parameterAsSink(parameters, name, context, fields, kind, crs)
    failed = False
    for index, row in enumerate(zip(*layer.columns.values())):
        feature = QgsFeature(fields)
        feature.setAttributes(list(row))
        if layer.geometries is not None and layer.geometries[index]:
            geometry = QgsGeometry()
            geometry.fromWkb(layer.geometries[index])
            feature.setGeometry(geometry)
        if not sink.addFeature(feature):
            failed = True
            break
    sink.flushBuffer()
    cause = sink.lastError() or "rows are missing"
    del sink  # closes it
    in_memory = context.temporaryLayerStore().mapLayer(sink_id)
    written = QgsProcessingUtils.mapLayerFromString(sink_id, context)
    if failed or ("|layername=" in sink_id and _rows_in(sink_id) < len(layer)):
        if written is not None:
            written.dataProvider().truncate()  # a part of the result would pass for the whole
        raise SubstrateError(
            f"Could not write to '{sink_id}' ({cause}). Check that the disk has room, or choose another destination."
        )
    if written is not None and layer.style:
        style = QDomDocument()
        style.setContent(layer.style)
        written.importNamedStyle(style)
        if in_memory is None:
            save_default_style(written)
    return sink_id


def _rows_in(source: str) -> int:
    """A GeoPackage meets a full disk only when its sink closes, and then tells nobody."""
    fresh = QgsVectorLayer(source, "", "ogr")
    return len(fresh.allFeatureIds()) if fresh.isValid() else -1
