"""A scale bar for the canvas, with stones of the sizes at which the classes part."""

from __future__ import annotations

import math

from qgis.core import QgsCsException, QgsDistanceArea, QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPaintEvent
from qgis.PyQt.QtWidgets import QWidget

from ..core.gis.georeferencing.scale_bars import round_length

_STONES = (64, 256)  # millimetres
_HEIGHT = 120
_MARGIN = 6


class Ruler(QWidget):
    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._canvas = canvas
        self.setFixedHeight(_HEIGHT)
        canvas.scaleChanged.connect(self._redraw)

    def metres_a_pixel(self) -> float | None:
        """On the ground, which a projection's own metres need not be."""
        crs = self._canvas.mapSettings().destinationCrs()
        pixels = self._canvas.getCoordinateTransform()
        if not crs.isValid():
            return None
        measure = QgsDistanceArea()
        measure.setSourceCrs(crs, QgsProject.instance().transformContext())
        measure.setEllipsoid(crs.ellipsoidAcronym() or "NONE")
        try:
            metres = measure.measureLine(pixels.toMapCoordinates(0, 0), pixels.toMapCoordinates(100, 0)) / 100
        except QgsCsException:
            return None
        return metres if 0 < metres < math.inf else None

    def paintEvent(self, event: QPaintEvent) -> None:
        if (pixel := self.metres_a_pixel()) is None:
            return
        painter = QPainter(self)
        line = self.fontMetrics().height()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        metres = round_length(pixel * max(self.width() - 2 * _MARGIN, 10))
        painter.fillRect(QRectF(_MARGIN, line + 2, metres / pixel, 5), self.palette().text())
        painter.drawText(_MARGIN, line - 2, f"{metres:g} m" if metres >= 1 else f"{100 * metres:g} cm")
        painter.setBrush(QColor("#b0a898"))
        left = float(_MARGIN)
        top = line + 14
        for size in _STONES:
            across = size / 1000 / pixel
            text = f"{size} mm"
            if 2 <= across <= _HEIGHT - top:
                painter.drawEllipse(QPointF(left + across / 2, (top + _HEIGHT) / 2), across / 2, across / 2)
                box = QRectF(left + across + 4, top, self.fontMetrics().horizontalAdvance(text) + 14, _HEIGHT - top)
                painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, text)
                left = box.right()

    def _redraw(self) -> None:
        self.update()
