"""What is done to a result when QGIS adds it to the project."""

from __future__ import annotations

from functools import partial

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
)
from qgis.PyQt.QtCore import QTimer

from ..compat import crs_text
from .project_layers import place_map


class _Loader(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, above: list[str] | None) -> None:
        super().__init__()
        self._above = above

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        layer.loadDefaultStyle()  # Processing opens results without the style that is stored with them
        forget_placeholder_crs(layer)
        layer.triggerRepaint()
        if self._above is not None:
            # Later, because the run's other results are not all in the layer tree yet.
            QTimer.singleShot(0, partial(_place, layer.id(), self._above))
        _waiting.discard(self)


# QGIS does not keep the Python half of a post-processor alive.
_waiting: set[_Loader] = set()


def forget_placeholder_crs(layer: QgsMapLayer) -> None:
    """A GeoPackage with no CRS stores "undefined" degrees, and QGIS would move what lies on a photograph by them."""
    from ....core.gis.georeferencing.crs import defined_crs

    if layer.crs().isValid() and not defined_crs(crs_text(layer.crs())):
        layer.setCrs(QgsCoordinateReferenceSystem())


def style_when_loaded(context: QgsProcessingContext, path: str, above: list[str] | None) -> None:
    """For a substrate map, `above` has the ids or sources of the layers that must stay over it."""
    if context.willLoadLayerOnCompletion(path):
        loader = _Loader(above)
        _waiting.add(loader)
        context.layerToLoadOnCompletionDetails(path).setPostProcessor(loader)


def _place(layer_id: str, above: list[str]) -> None:
    project = QgsProject.instance()
    if layer := project.mapLayer(layer_id):
        ids = [one.id() for one in project.mapLayers().values() if {one.id(), one.source(), one.name()} & set(above)]
        place_map(project, layer, ids)
