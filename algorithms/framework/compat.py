"""Everything that differs between QGIS 3.22 and 4.x."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsMapLayerProxyModel,
    QgsProcessingAlgorithm,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsTextFormat,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, Qt, QTime, QVariant
from qgis.PyQt.QtGui import QFont

if Qgis.QGIS_VERSION_INT >= 33600:
    ADVANCED = Qgis.ProcessingParameterFlag.Advanced
    SKIP_VALIDITY_CHECKS = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
    NO_THREADING = Qgis.ProcessingAlgorithmFlag.NoThreading
    _WKT = Qgis.CrsWktVariant.PreferredGdal
else:
    ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    SKIP_VALIDITY_CHECKS = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    NO_THREADING = QgsProcessingAlgorithm.Flag.FlagNoThreading
    _WKT = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL

LAYER_FILTER = Qgis.LayerFilter if Qgis.QGIS_VERSION_INT >= 33400 else QgsMapLayerProxyModel.Filter


def new_field(name: str, kind: type) -> QgsField:
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(
            name, {int: QMetaType.Type.LongLong, float: QMetaType.Type.Double}.get(kind, QMetaType.Type.QString)
        )
    return QgsField(name, {int: QVariant.LongLong, float: QVariant.Double}.get(kind, QVariant.String))


def save_default_style(layer: QgsVectorLayer) -> None:
    """Into the layer's GeoPackage or database."""
    save = layer.saveStyleToDatabaseV2 if hasattr(layer, "saveStyleToDatabaseV2") else layer.saveStyleToDatabase
    save(f"{layer.name()} default", "", True, "")


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    return crs.toWkt(_WKT) if crs.isValid() else ""


def plain(value: Any) -> Any:
    """An attribute without Qt's types. Under Qt 5 a NULL is a QVariant."""
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    return None if isinstance(value, QVariant) else value


def set_label_font(label: QgsLayoutItemLabel, font: QFont) -> None:
    if Qgis.QGIS_VERSION_INT >= 32400:
        label.setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        label.setFont(font)


def set_legend_font(legend: QgsLayoutItemLegend, part: Any, font: QFont) -> None:
    if Qgis.QGIS_VERSION_INT >= 33000:
        legend.rstyle(part).setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        legend.setStyleFont(part, font)


def close_up_legend_lines(legend: QgsLayoutItemLegend, points: float) -> None:
    """Older versions put 1 mm between the lines of an entry, however small its letters."""
    if Qgis.QGIS_VERSION_INT < 33000:
        legend.setLineSpacing(points / 12)


def stop_following_project(legend: QgsLayoutItemLegend) -> None:
    if hasattr(legend, "setSyncMode"):  # QGIS 4
        legend.setSyncMode(Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)
