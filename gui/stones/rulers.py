"""The layer that keeps a picture's rulers and frames, in a GeoPackage beside it."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...algorithms.framework.compat import crs_text
from ...algorithms.framework.layers.open_outputs import layers_of, real_path
from ...algorithms.framework.new_files import beside
from ...algorithms.framework.parameters import tr
from ...core.errors import SubstrateError
from ...core.gis.tables.layer import Layer
from ...core.gis.writing.layer_writer import LayerOutput
from ...core.gis.writing.outputs import Outputs
from ...core.running.progress import SILENT
from ...core.stones.settings import LENGTH_FIELD, PHOTO_FIELD, WIDTH_FIELD

_FIELDS = {PHOTO_FIELD: str, LENGTH_FIELD: float, WIDTH_FIELD: float}


def open_rulers(picture: QgsRasterLayer) -> list[QgsVectorLayer]:
    """The layers of the project that show the picture's rulers."""
    return layers_of(QgsProject.instance(), {real_path(_file(picture))})


def rulers_of(picture: QgsRasterLayer) -> QgsVectorLayer | None:
    """Opened in the project, if any have been clicked."""
    path = _file(picture)
    project = QgsProject.instance()
    if shown := open_rulers(picture):
        return shown[0]
    if not path.exists():
        return None
    layer = QgsVectorLayer(str(path), tr("Rulers"), "ogr")
    if not layer.isValid() or any(layer.fields().lookupField(name) < 0 for name in _FIELDS):
        raise SubstrateError(tr("'{0}' is no layer of rulers. Rename it, or move it away.").format(path))
    layer.setCrs(picture.crs())
    layer.renderer().symbol().setColor(QColor("#ff00c8"))
    layer.renderer().symbol().setWidth(0.7)
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    return layer


def as_line(points: list[QgsPointXY]) -> QgsGeometry:
    """A frame is closed."""
    return QgsGeometry.fromPolylineXY(points if len(points) == 2 else [*points, points[0]])


def keep_ruler(picture: QgsRasterLayer, photograph: str, line: QgsGeometry, length: float, width: float | None) -> None:
    """It replaces those that the photograph had."""
    if not _file(picture).exists():
        empty = Layer({name: [] for name in _FIELDS}, [], [], crs_text(picture.crs()), "", "LineString", dict(_FIELDS))
        with Outputs([], SILENT) as outputs:
            LayerOutput(outputs, _file(picture)).write(empty, SILENT)
    layer = rulers_of(picture)
    if layer is None or not (layer.isEditable() or layer.startEditing()):
        raise SubstrateError(tr("The ruler cannot be saved in '{0}'. Make that writable.").format(_file(picture)))
    layer.deleteFeatures([one.id() for one in layer.getFeatures() if one[PHOTO_FIELD] == photograph])
    ruler = QgsFeature(layer.fields())
    ruler.setGeometry(line)
    for name, value in zip(_FIELDS, (photograph, length, width)):
        ruler[name] = value
    if not (layer.addFeature(ruler) and layer.commitChanges()):
        raise SubstrateError(tr("The ruler could not be saved: {0}").format(" ".join(layer.commitErrors())))


def _file(picture: QgsRasterLayer) -> Path:
    return beside(picture, "rulers.gpkg")
