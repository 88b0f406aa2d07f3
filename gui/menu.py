"""The plugin's entries in the Raster menu and toolbar."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.base import ICON
from ..algorithms.parameters import tr
from .label_panel import LabelPanel

_MENU = "&Substrate Mapper"


class Menu:
    def __init__(self, iface: QgisInterface) -> None:
        self._iface = iface
        self.panel: LabelPanel | None = None
        self._map = QAction(QIcon(ICON), tr("Map substrate…"), iface.mainWindow())
        self._map.triggered.connect(self._open_map_dialog)
        self.label = QAction(
            QgsApplication.getThemeIcon("/mActionMultiEdit.svg"), tr("Label validation sample"), iface.mainWindow()
        )
        self.label.triggered.connect(self._open_panel)
        for action in (self._map, self.label):
            iface.addPluginToRasterMenu(_MENU, action)
            iface.addToolBarIcon(action)

    def remove(self) -> None:
        for action in (self._map, self.label):
            self._iface.removePluginRasterMenu(_MENU, action)
            self._iface.removeToolBarIcon(action)
            action.deleteLater()
        if self.panel is not None:
            self.panel.stop()
            self._iface.removeDockWidget(self.panel)
            self.panel.deleteLater()

    def _open_map_dialog(self) -> None:
        from qgis import processing

        processing.execAlgorithmDialog("substrate:mapsubstrate")

    def _open_panel(self) -> None:
        if self.panel is None:
            self.panel = LabelPanel(self._iface)
            self._iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel, [], True)
        self.panel.start()
