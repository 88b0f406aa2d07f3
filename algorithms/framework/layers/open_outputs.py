"""Replace an output that is open in the project: its layers let go of the file, and then show the new one.

Windows will not replace an open file, and other systems would go on showing the old one.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import Future, TimeoutError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from qgis import utils
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsMapLayer,
    QgsMapLayerStore,
    QgsProcessingContext,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QObject, QThread, QTimer, pyqtSignal, pyqtSlot
from qgis.PyQt.QtXml import QDomDocument

from ....core.errors import SubstrateError

_DRAWING_ENDS = 300  # milliseconds
_PATIENCE = 20  # seconds for the main thread to answer


class _Released(NamedTuple):
    """A layer, and all that it forgets while it has no file."""

    layer: QgsMapLayer
    file: str
    source: str
    style: QDomDocument
    legend: list[str] | None  # that the old file came with
    crs: QgsCoordinateReferenceSystem | None  # that the user assigned
    no_data: list[tuple[list[QgsRasterRange], bool]]  # by band: the user's ranges, and whether the file's value is off

    @classmethod
    def of(cls, layer: QgsMapLayer) -> _Released:
        provider = layer.dataProvider()
        bands = range(1, layer.bandCount() + 1) if isinstance(layer, QgsRasterLayer) else ()
        return cls(
            layer=layer,
            file=_file_of(layer),
            source=layer.source(),
            style=_style_of(layer),
            legend=_legend(_fresh(layer)),
            crs=layer.crs() if provider and layer.crs() != provider.crs() else None,
            no_data=[
                (
                    provider.userNoDataValues(n),
                    provider.sourceHasNoDataValue(n) and not provider.useSourceNoDataValue(n),
                )
                for n in bands
            ],
        )

    def reopen(self) -> None:
        layer = self.layer
        _point_at(layer, self.source)
        if not layer.isValid():  # the table in a new GeoPackage is named after its file
            _point_at(layer, re.sub(r"\|layername=[^|]*", "", self.source))
        layer.importNamedStyle(self.style)
        # The user's styling stays, unless it would give the new codes the old names.
        if _legend(fresh := _fresh(layer)) != self.legend:
            opacity = layer.opacity()
            layer.importNamedStyle(_style_of(fresh))
            layer.setOpacity(opacity)
        if self.crs is not None:
            layer.setCrs(self.crs)
        if isinstance(layer, QgsVectorLayer):
            layer.layerModified.emit()  # makes joins drop their copy of the old rows
        elif layer.bandCount() == len(self.no_data):
            for band, (ranges, ignored) in enumerate(self.no_data, 1):
                layer.dataProvider().setUserNoDataValue(band, ranges)
                if ignored:
                    layer.dataProvider().setUseSourceNoDataValue(band, False)
        layer.triggerRepaint()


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
def replacing(context: QgsProcessingContext, files: Sequence[Path]) -> Iterator[set[str]]:
    """While it lasts, no layer holds one of the files. Gives those that the project shows."""
    wanted = {real_path(file) for file in files if file.exists()}
    project = context.project()
    shown = (project and wanted and _MAIN_THREAD.call(lambda: _release_shown(layers_of(project, wanted)))) or []
    # Earlier steps in the same context leave the layers that they read open, and would read the old file again.
    unseen = _release(layers_of(context.temporaryLayerStore(), wanted))
    try:
        yield {one.file for one in shown}
    finally:
        _reopen(unseen)
        if shown:
            _MAIN_THREAD.call(lambda: _reopen(shown), must=True)


def layers_of(owner: QgsProject | QgsMapLayerStore | None, files: Collection[str]) -> list[QgsMapLayer]:
    """Only for the thread that the layers live on."""
    layers = () if owner is None else owner.mapLayers().values()
    return [one for one in layers if isinstance(one, (QgsRasterLayer, QgsVectorLayer)) and _file_of(one) in files]


def refuse_edited(layers: Iterable[QgsMapLayer]) -> None:
    for layer in layers:
        if isinstance(layer, QgsVectorLayer) and layer.isEditable():
            raise SubstrateError(f"'{layer.name()}' is being edited, and would be replaced. Choose another file.")


def _release_shown(layers: list[QgsMapLayer]) -> list[_Released]:
    refuse_edited(layers)
    if layers and utils.iface:
        _stop_drawing()
    return _release(layers)


def _release(layers: list[QgsMapLayer]) -> list[_Released]:
    released = [_Released.of(layer) for layer in layers]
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
    for one in released:
        if not sip.isdeleted(one.layer):
            one.reopen()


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
