"""The plugin's panels in a plain window with a real canvas, which starts far sooner than the desktop."""

import os
import time

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem
from qgis.gui import QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtWidgets import QMainWindow
from scenes import CRS


class BareWindow(QMainWindow):
    """It has the few methods of `iface` that the panels call."""

    def __init__(self):
        super().__init__()
        self.canvas = QgsMapCanvas(self)
        self.canvas.setDestinationCrs(QgsCoordinateReferenceSystem(CRS))
        self.bar = QgsMessageBar(self)
        self.active = None

    def mainWindow(self):
        return self

    def mapCanvas(self):
        return self.canvas

    def messageBar(self):
        return self.bar

    def activeLayer(self):
        return self.active

    def look_at(self, layer):
        self.canvas.setExtent(layer.extent())

    def messages(self):
        return [item.text() for item in self.bar.items()]


def wait(until):
    deadline = time.monotonic() + int(os.environ.get("WALK_PATIENCE", "300"))
    while not until():
        assert time.monotonic() < deadline
        QgsApplication.processEvents()
        time.sleep(0.01)
