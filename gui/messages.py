"""What an algorithm says when it runs without its dialog."""

from __future__ import annotations

from qgis.core import Qgis, QgsProcessingFeedback
from qgis.gui import QgsMessageBar


def show_warning(bar: QgsMessageBar, message: str) -> None:
    """It stays until it is closed, as the user may be looking elsewhere when a run ends."""
    bar.pushMessage("Substrate Mapper", message, Qgis.MessageLevel.Warning, 0)


class Messages(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)

    def pushWarning(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)
