"""The map tool: clicks for a ruler or a frame, and strokes for the stones."""

from __future__ import annotations

from enum import Enum

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent


class Mode(Enum):
    RULER, FRAME, DELETE, JOIN, SPLIT, ADD = range(6)


CLICKS = {Mode.RULER: 2, Mode.FRAME: 4}


class StoneTool(QgsMapTool):
    drawn = pyqtSignal(list)  # points in the canvas's CRS

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.mode = Mode.DELETE
        self._points: list[QgsPointXY] = []
        self.band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self.band.setColor(QColor("#ff00c8"))
        self.band.setWidth(2)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.mode not in CLICKS:
            self._points = [event.mapPoint()]

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._points:
            shown = [*self._points, event.mapPoint()]
            self._points = self._points if self.mode in CLICKS else shown
            self.band.setToGeometry(QgsGeometry.fromPolylineXY(shown), None)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self.cancel()
        elif event.button() == Qt.MouseButton.LeftButton and (self._points or self.mode in CLICKS):
            points = [*self._points, event.mapPoint()]
            self._points = points
            if len(points) >= CLICKS.get(self.mode, 0):
                self.cancel()
                self.drawn.emit(points)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.cancel()

    def deactivate(self) -> None:
        self.cancel()
        super().deactivate()

    def cancel(self) -> None:
        self._points = []
        self.band.reset(QgsWkbTypes.GeometryType.LineGeometry)
