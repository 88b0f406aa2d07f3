"""What the user sees: the project's layers, ranked by how plainly they are on the screen."""

from __future__ import annotations

from qgis import utils
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsMapLayer, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas


class Screen:
    """Without a canvas, the desktop's is taken. Where there is none, every layer counts as in view."""

    def __init__(self, project: QgsProject, canvas: QgsMapCanvas | None = None) -> None:
        self.project = project
        canvas = canvas or (utils.iface.mapCanvas() if utils.iface else None)
        self._canvas = canvas if canvas and not canvas.extent().isEmpty() else None

    def layers(self) -> list[QgsMapLayer]:
        """Those in view first; of them the ticked ones; of them those in its middle; and then from the top down."""
        root = self.project.layerTreeRoot()
        drawn = root.layerOrder()
        tables = [node.layer() for node in root.findLayers() if node.layer() not in drawn]
        layers = [layer for layer in (*drawn, *tables) if layer is not None and layer.isValid()]
        return sorted(layers, key=lambda one: (not self.in_view(one), not self._is_drawn(one), not self._central(one)))

    def shows(self, layer: QgsMapLayer) -> bool:
        return self._is_drawn(layer) and self.in_view(layer)

    def in_view(self, layer: QgsMapLayer) -> bool:
        """Ticked or not. A layer that has no place, as a table or an empty one, is not out of view."""
        box = self._box(layer)
        return box is None or self._canvas is None or box.intersects(self._canvas.extent())

    def _central(self, layer: QgsMapLayer) -> bool:
        box = self._box(layer)
        return box is None or self._canvas is None or box.contains(self._canvas.extent().center())

    def _is_drawn(self, layer: QgsMapLayer) -> bool:
        ticked = any(node.isVisible() for node in self.project.layerTreeRoot().findLayers() if node.layer() is layer)
        return ticked and (self._canvas is None or layer.isInScaleRange(self._canvas.scale()))

    def _box(self, layer: QgsMapLayer) -> QgsRectangle | None:
        """In the canvas's CRS."""
        empty = isinstance(layer, QgsVectorLayer) and layer.featureCount() == 0
        if self._canvas is None or empty or not layer.isSpatial() or layer.extent().isNull():
            return None
        to_canvas = QgsCoordinateTransform(layer.crs(), self._canvas.mapSettings().destinationCrs(), self.project)
        try:
            return to_canvas.transformBoundingBox(layer.extent())
        except QgsCsException:
            return None
