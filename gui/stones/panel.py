"""The panel that leads from photographs to plots: find the stones, set the scale, correct, and report."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from qgis.core import QgsMapLayer, QgsPointXY, QgsProject
from qgis.gui import QgisInterface, QgsDockWidget, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QCloseEvent, QDesktopServices
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QFileDialog, QFormLayout, QLabel, QVBoxLayout, QWidget

from ...algorithms.framework.compat import LAYER_FILTER
from ...algorithms.framework.layers.on_screen import Screen
from ...algorithms.framework.layers.project_layers import is_orthophoto, lift_over, likely_orthophoto
from ...algorithms.framework.manual import page_url
from ...algorithms.framework.parameters import tr
from ...core.errors import SubstrateError
from ...core.running.progress import SILENT
from ...core.running.repeated_warnings import recording
from ...core.stones.settings import LONGEST_RULER, SHORTEST_RULER
from ..widgets import button, row, scrolling, text_label
from . import dialogs, edits
from .rulers import open_rulers
from .sieving import Sieving, is_stones_layer
from .tool import CLICKS, Mode, StoneTool

_EDITS = {Mode.DELETE: edits.delete, Mode.JOIN: edits.join, Mode.SPLIT: edits.split, Mode.ADD: edits.add}


def _mode_texts() -> dict[Mode, tuple[str, str]]:
    return {
        Mode.RULER: (tr("Ruler"), tr("Type the ruler's length, and click its two ends.")),
        Mode.FRAME: (tr("Frame"), tr("Click the frame's four inner corners in order. The first side is its length.")),
        Mode.DELETE: (tr("Delete"), tr("Click an outline that is no stone, or drag over several.")),
        Mode.JOIN: (tr("Join"), tr("Drag from one part of a stone into the others.")),
        Mode.SPLIT: (tr("Split"), tr("Drag right across an outline that holds two stones.")),
        Mode.ADD: (tr("Add"), tr("Draw round a stone. It replaces the outlines inside it.")),
    }


class StonesPanel(QgsDockWidget):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(tr("Measure stones"), iface.mainWindow())
        self.setObjectName("SubstrateStonesPanel")
        self._canvas = iface.mapCanvas()
        self.sieving: Sieving | None = None
        self.dialog: QWidget | None = None
        self._plot = 0
        self._watched: set[tuple[str, object]] = set()
        self.tool = StoneTool(self._canvas)
        self.pictures = _layer_box(LAYER_FILTER.RasterLayer)
        self.stones = _layer_box(LAYER_FILTER.PolygonLayer)
        self.area = _layer_box(LAYER_FILTER.PolygonLayer)
        self.length = _length_box(SHORTEST_RULER, 1000)
        self.width_box = _length_box(0, 0)
        self.width_box.setSpecialValueText(tr("as the length"))
        self.modes = {
            mode: button(title, partial(self._choose_mode, mode), tip, checkable=True)
            for mode, (title, tip) in _mode_texts().items()
        }
        self.find = button(tr("In this picture…"), self._find_in_picture)
        self.undo = button(tr("Undo"), self._undo)
        self.next = button(tr("Next plot"), lambda: self._look_at(self._plot + 1))
        self.finish = button(tr("Make plots and report…"), self._finish, tr("Saves your corrections first."))
        self.hint = text_label()
        self.figures = text_label()
        self.figures.setStyleSheet("font-weight: bold")
        self.setWidget(scrolling(self._column()))

        # Many changes at once are followed by one count.
        self._recount = QTimer(self, singleShot=True, interval=0, timeout=self._show_figures)
        self._reopen = QTimer(self, singleShot=True, interval=0, timeout=self._open)
        self._replan = QTimer(self, singleShot=True, interval=0, timeout=self._plan_again)
        for box in (self.pictures, self.stones, self.area):
            box.layerChanged.connect(self._forget)
        self.tool.drawn.connect(self._use_points)
        self.tool.deactivated.connect(lambda: self._show_mode(None))
        self._canvas.extentsChanged.connect(self._follow_view)
        QgsProject.instance().layersAdded.connect(self._notice_results)

    def start(self) -> None:
        """With what is on the screen."""
        screen = Screen(QgsProject.instance(), self._canvas)
        self.pictures.setLayer(likely_orthophoto(screen))
        self.stones.setLayer(next((one for one in screen.layers() if is_stones_layer(one) and screen.shows(one)), None))
        self.setUserVisible(True)
        self._open()

    def remove(self) -> None:
        """Before the plugin's code is unloaded."""
        self._canvas.unsetMapTool(self.tool)
        self._canvas.scene().removeItem(self.tool.band)
        self._canvas.extentsChanged.disconnect(self._follow_view)
        QgsProject.instance().layersAdded.disconnect(self._notice_results)

    def closeEvent(self, event: QCloseEvent) -> None:
        self._canvas.unsetMapTool(self.tool)
        super().closeEvent(event)

    def _column(self) -> QVBoxLayout:
        layers = QFormLayout()
        for title, box in (
            (tr("Picture"), self.pictures),
            (tr("Stones"), self.stones),
            (tr("Plot polygons"), self.area),
        ):
            layers.addRow(title, box)
        lengths = QFormLayout()
        lengths.addRow(tr("Length"), self.length)
        lengths.addRow(tr("Frame's width"), self.width_box)
        manual = button(tr("Help"), lambda: QDesktopServices.openUrl(QUrl(page_url("field-plots"))))
        column = QVBoxLayout()
        column.addLayout(layers)
        column.addWidget(QLabel(tr("<b>1. Find the stones</b>")))
        column.addWidget(row(self.find, button(tr("In a folder…"), self._find_in_folder)))
        column.addWidget(QLabel(tr("<b>2. Set the scale</b>")))
        column.addLayout(lengths)
        column.addWidget(row(*map(self.modes.__getitem__, CLICKS)))
        column.addWidget(QLabel(tr("<b>3. Correct the outlines</b>")))
        column.addWidget(row(self.modes[Mode.DELETE], self.modes[Mode.JOIN], self.modes[Mode.SPLIT]))
        column.addWidget(row(self.modes[Mode.ADD], self.undo))
        for widget in (self.hint, self.figures, self.next, row(self.finish, manual)):
            column.addWidget(widget)
        column.addStretch()
        return column

    @contextmanager
    def _saying_errors(self) -> Iterator[None]:
        try:
            yield
        except SubstrateError as error:
            self.hint.setText(str(error))

    def _forget(self) -> None:
        """At once, because the layer may be on its way out of the project."""
        self.sieving = None
        self._reopen.start()

    def _open(self) -> None:
        self._reopen.stop()
        self.sieving = None
        picture = self.pictures.currentLayer()
        stones = self.stones.currentLayer()
        self.hint.setText("" if picture else tr("Choose a picture, or find the stones in a folder of photographs."))
        with self._saying_errors():
            if stones is not None and not is_stones_layer(stones):
                raise SubstrateError(tr("'{0}' was not made by 'Measure stones'.").format(stones.name()))
            if picture is not None and self.isUserVisible():
                self.sieving = Sieving(picture, stones, self.area.currentLayer())
        if self.sieving and stones is not None:
            lift_over(QgsProject.instance(), [stones.id()], picture)
        self._watch()
        editable = self.sieving is not None and stones is not None
        for mode, choice in self.modes.items():
            choice.setEnabled(self.sieving is not None if mode in CLICKS else editable)
        self.find.setEnabled(picture is not None)
        self.undo.setEnabled(editable)
        self.finish.setEnabled(editable)
        self.next.setVisible(self.sieving is not None and len(self.sieving.survey.plots) > 1)
        self._plot = self.sieving.plot_near(self._on_picture(self._canvas.center())) if self.sieving else 0
        if self.sieving and not Screen(QgsProject.instance(), self._canvas).in_view(picture):
            self._look_at(0)
        self._count_soon()

    def _watch(self) -> None:
        """So that the figures also follow what is done with QGIS's own tools."""
        picture = self.pictures.currentLayer()
        followed = [(self.stones.currentLayer(), self._count_soon), (self.area.currentLayer(), self._plan_soon)]
        followed += [(layer, self._plan_soon) for layer in (open_rulers(picture) if picture else ())]
        for layer, follow in followed:
            if layer is not None and (layer.id(), follow) not in self._watched:
                self._watched.add((layer.id(), follow))
                for signal in (layer.undoStack().indexChanged, layer.dataChanged, layer.willBeDeleted):
                    signal.connect(follow)

    def _plan_soon(self) -> None:
        self._replan.start()

    def _plan_again(self) -> None:
        sieving = self.sieving
        self.sieving = None
        with suppress(SubstrateError):
            if sieving is not None:
                sieving.plan_again()
                self._plot = min(self._plot, len(sieving.survey.plots) - 1)
                self.sieving = sieving
        if self.sieving is None:
            self._open()  # which says what is wrong
        self._show_figures()

    def _look_at(self, number: int) -> None:
        if self.sieving:
            number %= len(self.sieving.survey.plots)
            extent = self.sieving.extent_of(number)
            self._canvas.setExtent(self._canvas.mapSettings().layerExtentToOutputExtent(self.sieving.picture, extent))
            self._canvas.refresh()
            self._plot = number
            self._count_soon()

    def _notice_results(self, layers: list[QgsMapLayer]) -> None:
        """Those of a run that the panel began."""
        for layer in layers if self.dialog is not None else ():
            if is_stones_layer(layer):
                self.stones.setLayer(layer)
            elif is_orthophoto(layer):
                self.pictures.setLayer(layer)

    def _choose_mode(self, mode: Mode) -> None:
        self.tool.cancel()
        self.tool.mode = mode
        self._canvas.setMapTool(self.tool)
        self._show_mode(mode)
        self.hint.setText(_mode_texts()[mode][1])

    def _show_mode(self, chosen: Mode | None) -> None:
        for mode, choice in self.modes.items():
            choice.setChecked(mode == chosen)

    def _on_picture(self, point: QgsPointXY) -> QgsPointXY:
        return self._canvas.mapSettings().mapToLayerCoordinates(self.pictures.currentLayer(), point)

    def _use_points(self, drawn: list[QgsPointXY]) -> None:
        if (sieving := self.sieving) is None:
            return
        points = list(map(self._on_picture, drawn))
        mode = self.tool.mode
        title, tip = _mode_texts()[mode]
        warnings: list[str] = []
        with self._saying_errors():
            if mode in CLICKS:
                width = (self.width_box.value() or None) if mode == Mode.FRAME else None
                sieving.set_ruler(points, self.length.value(), width, recording(SILENT, warnings))
            elif sieving.stones is not None:
                sieving.apply(_EDITS[mode](sieving.stones, points), title)
            self.hint.setText(" ".join(warnings) or tip)
        self._watch()
        self._plot = sieving.plot_near(points[0])
        self._count_soon()

    def _undo(self) -> None:
        if self.sieving and self.sieving.stones is not None:
            self.sieving.stones.undoStack().undo()
            self.sieving.stones.triggerRepaint()

    def _follow_view(self) -> None:
        if self.sieving and self.isUserVisible():
            plot = self.sieving.plot_near(self._on_picture(self._canvas.center()))
            if plot != self._plot:
                self._plot = plot
                self._count_soon()

    def _count_soon(self) -> None:
        self._recount.start()

    def _show_figures(self) -> None:
        with self._saying_errors():
            self.figures.setText(self.sieving.figures(self._plot) if self.sieving and self.isUserVisible() else "")

    def _find_in_picture(self) -> None:
        with self._saying_errors():
            self.dialog = dialogs.find_in_picture(self.pictures.currentLayer(), self.area.currentLayer())

    def _find_in_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, tr("Folder of photographs")):
            self.find_in(Path(folder))

    def find_in(self, folder: Path) -> None:
        self.dialog = dialogs.find_in_folder(folder)

    def _finish(self) -> None:
        if (sieving := self.sieving) is not None and sieving.stones is not None:
            with self._saying_errors():
                sieving.save()
                self.dialog = dialogs.make_plots(sieving.picture, sieving.area, sieving.stones)


def _layer_box(kind: object) -> QgsMapLayerComboBox:
    box = QgsMapLayerComboBox()
    box.setFilters(kind)
    box.setAllowEmptyLayer(True)
    box.setLayer(None)
    return box


def _length_box(least: float, value: float) -> QDoubleSpinBox:
    return QDoubleSpinBox(minimum=least, maximum=LONGEST_RULER, decimals=0, suffix=" mm", value=value)
