"""Adds the Processing provider to QGIS, and takes it away again."""

from __future__ import annotations

from qgis.core import QgsApplication

from .algorithms.provider import SubstrateProvider


class SubstrateMapperPlugin:
    def __init__(self) -> None:
        self._provider: SubstrateProvider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = SubstrateProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
