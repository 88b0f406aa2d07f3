"""Adds the Processing provider and the menu to QGIS, and takes them away again."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import Qgis, QgsApplication

from .algorithms.provider import SubstrateProvider, profile_libraries_folder
from .core.libraries.profile_folder import activate
from .core.version import HOSTS

if TYPE_CHECKING:
    from .gui.menu import Menu


class SubstrateMapperPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: SubstrateProvider | None = None
        self.menu: Menu | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            HOSTS["QGIS"] = Qgis.version().partition("-")[0]
            activate(profile_libraries_folder())
            self._provider = SubstrateProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)
            self._provider.add_chains()

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None:
            from .gui.menu import Menu

            self.menu = Menu(self._iface)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self._provider = None
        self.menu = None
