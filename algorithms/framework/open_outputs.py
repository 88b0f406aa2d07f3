"""Replace an output that is open in the project: its layers let go of the file, and then show the new one.

Windows will not replace an open file, and other systems would go on showing the old one.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Future, TimeoutError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from qgis import utils
from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsProviderRegistry, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QObject, QThread, QTimer, pyqtSignal, pyqtSlot
from qgis.PyQt.QtXml import QDomDocument

from ...core.errors import SubstrateError

_DRAWING_ENDS = 300  # milliseconds
_PATIENCE = 20  # seconds for the main thread to answer


class _Released(NamedTuple):
    layer: QgsMapLayer
    file: str
    source: str
    style: QDomDocument
    legend: list[str] | None  # that the old file came with


class _MainThread(QObject):
    """Runs what a worker asks of it. It must be made on the main thread, as it is when the plugin loads."""

    _asked = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._asked.connect(self._answer)

    def call(self, action: Callable[[], Any], must: bool = False) -> Any:
        """None if the main thread is too busy to start it. What `must` be done is then done when it is free."""
        if QThread.currentThread() == self.thread():
            return action()
        result: Future = Future()
        self._asked.emit((action, result))
        with suppress(TimeoutError):
            return result.result(_PATIENCE)
        return None if must or result.cancel() else result.result()

    @pyqtSlot(object)
    def _answer(self, question: tuple[Callable[[], Any], Future]) -> None:
        action, result = question
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(action())
            except Exception as error:  # raised again on the thread that asked
                result.set_exception(error)


_MAIN_THREAD = _MainThread()


@contextmanager
def replacing(project: QgsProject | None, files: Sequence[Path]) -> Iterator[set[str]]:
    """While it lasts, no layer of the project holds one of the files. Gives those that had a layer."""
    wanted = {real_path(file) for file in files if file.exists()}
    released = (project and wanted and _MAIN_THREAD.call(lambda: _release(layers_of(project, wanted)))) or []
    try:
        yield {one.file for one in released}
    finally:
        if released:
            _MAIN_THREAD.call(lambda: _reopen(released), must=True)


def layers_of(project: QgsProject | None, files: Collection[str]) -> list[QgsMapLayer]:
    """Only for the main thread."""
    layers = project.mapLayers().values() if project else ()
    return [one for one in layers if isinstance(one, (QgsRasterLayer, QgsVectorLayer)) and _file_of(one) in files]


def refuse_edited(layers: Iterable[QgsMapLayer]) -> None:
    for layer in layers:
        if isinstance(layer, QgsVectorLayer) and layer.isEditable():
            raise SubstrateError(f"'{layer.name()}' is being edited, and would be replaced. Choose another file.")


def _release(layers: list[QgsMapLayer]) -> list[_Released]:
    refuse_edited(layers)
    if layers and utils.iface:
        _stop_drawing()
    released = [_Released(one, _file_of(one), one.source(), _style_of(one), _legend(_fresh(one))) for one in layers]
    for layer in layers:
        _point_at(layer, "")
    return released


def _stop_drawing() -> None:
    """A drawing in progress has copies of the layers, with files of their own, until the event loop deletes it."""
    canvases = [canvas for canvas in utils.iface.mapCanvases() if not canvas.isFrozen()]
    for canvas in canvases:
        canvas.stopRendering()
        canvas.freeze(True)
    loop = QEventLoop()
    QTimer.singleShot(_DRAWING_ENDS, loop.quit)
    loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    for canvas in canvases:
        canvas.freeze(False)
        canvas.refresh()


def _reopen(released: list[_Released]) -> None:
    for layer, _, source, style, legend in released:
        if sip.isdeleted(layer):
            continue
        _point_at(layer, source)
        layer.importNamedStyle(style)
        # The user's styling stays, unless it would give the new codes the old names.
        if _legend(fresh := _fresh(layer)) != legend:
            opacity = layer.opacity()
            layer.importNamedStyle(_style_of(fresh))
            layer.setOpacity(opacity)
        layer.triggerRepaint()


def real_path(path: str | Path) -> str:
    return os.path.normcase(os.path.realpath(path))


def _file_of(layer: QgsMapLayer) -> str:
    """Empty for a layer that is not read from a file."""
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return real_path(path) if path else ""


def _point_at(layer: QgsMapLayer, source: str) -> None:
    layer.setDataSource(source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())


def _fresh(layer: QgsMapLayer) -> QgsMapLayer:
    """The layer's file as it would open now, with the style that is stored with it."""
    kind = QgsRasterLayer if isinstance(layer, QgsRasterLayer) else QgsVectorLayer
    return kind(layer.source(), "", layer.providerType())


def _style_of(layer: QgsMapLayer) -> QDomDocument:
    style = QDomDocument()
    layer.exportNamedStyle(style)
    return style


def _legend(layer: QgsMapLayer) -> list[str] | None:
    """The names of a layer's classes, or the ends of its colour ramp."""
    renderer = layer.renderer()
    if isinstance(layer, QgsRasterLayer):
        return renderer and [label for label, _ in renderer.legendSymbologyItems()]
    return renderer and [item.label() for item in renderer.legendSymbolItems()]
