"""The dock panel: it passes the user's strokes to the live map, and shows what comes back."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial

from qgis.core import QgsGeometry, QgsMapLayer, QgsProject, QgsRasterLayer
from qgis.gui import QgisInterface, QgsDockWidget, QgsMapTool
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QCloseEvent
from qgis.PyQt.QtWidgets import QProgressBar, QVBoxLayout, QWidget

from ...algorithms.framework.layers.on_screen import Screen
from ...algorithms.framework.layers.project_layers import MAP, ROLE, is_orthophoto, overlaps, photo_over
from ...algorithms.framework.parameters import tr
from ...core.errors import SubstrateError
from ...core.live import events
from ...core.settings import ImagerySettings
from ..messages import show_warning
from ..notices import About, Notices, as_in_dialog
from ..widgets import scrolling, text_label
from . import keys
from .choices import Choices
from .class_list import ClassList
from .finishing import Finishing
from .ground import Ground, outline
from .guide import Guide
from .overlay import MapOverlay
from .paint_tool import Mode
from .painting import Painting
from .photo_layers import ANNOTATIONS, adopt, new_painted_layer, painted_layer
from .session import Session
from .stroke_files import file_of, is_guess
from .tool_bar import ToolBar


class LivePanel(QgsDockWidget):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__(tr("Map substrate live"), iface.mainWindow())
        self.setObjectName("SubstrateLivePanel")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self._open = False
        self.session: Session | None = None
        self.painting: Painting | None = None
        self.ground: Ground | None = None
        self._photo_id = ""
        self.edition = 0  # counts the changes to the strokes
        self._threads: list[threading.Thread] = []
        self.choices = Choices()
        self.classes = ClassList(self._attempt)
        self.tools = ToolBar(self._canvas, self._undo)
        self.finishing = Finishing()
        self.notices = Notices()
        self.guide = Guide(self._canvas, self._accept_proposal)
        self.overlay = MapOverlay(self._canvas)
        self.status = text_label()
        self.measured = QProgressBar(format=tr("Reading the orthophoto: %p%"))
        self._lay_out()
        self._connect()

    def start(self) -> None:
        self._open = True
        self.setUserVisible(True)
        screen = Screen(QgsProject.instance(), self._canvas)
        photo = self.choices.likely_photo(screen, self._iface.activeLayer())
        if self.session is None or (photo is not None and photo.id() != self._photo_id and screen.shows(photo)):
            self.choices.photo.setLayer(photo)
            self._open_photo()

    def stop(self) -> None:
        self._open = False
        self._close_photo()

    def remove(self) -> None:
        """No thread may outlive the plugin's code, or QGIS."""
        self.stop()
        self.finishing.stop()
        for thread in self._threads:
            thread.join()
        for signal, slot in self._outside:
            signal.disconnect(slot)
        self._canvas.removeEventFilter(self._keys)
        for item in (self.overlay, self.tools.tool.band, *self.guide.bands):
            self._canvas.scene().removeItem(item)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.stop()
        super().closeEvent(event)

    def _lay_out(self) -> None:
        column = QVBoxLayout()
        parts = (self.choices, self.measured, self.status, self.classes, self.tools, self.guide)
        for widget in parts:
            column.addWidget(widget, 1 if widget in (self.classes, self.guide) else 0)
        self.setWidget(QWidget())
        whole = QVBoxLayout(self.widget())
        whole.setContentsMargins(0, 0, 0, 0)
        whole.setSpacing(0)
        whole.addWidget(scrolling(column), 1)
        whole.addWidget(self.notices)
        whole.addWidget(self.finishing)

    def _connect(self) -> None:
        self.choices.photo_chosen.connect(self._open_photo)
        self.choices.sizes_chosen.connect(self._open_photo)
        self.choices.layer_chosen.connect(partial(self._attempt, self._take_chosen_layer))
        self.classes.chosen.connect(self._dip_brush)
        self.tools.tool.drawn.connect(lambda shape: self._attempt(partial(self._apply_stroke, shape)))
        self.tools.hide_map.toggled.connect(self._show_picture)
        self.tools.unsure.toggled.connect(self._show_picture)
        self.tools.overrule.toggled.connect(self._show_classes)
        self.guide.proposals_wanted.connect(self._ask_for_proposals)
        self.guide.said.connect(self._show_picture)
        self.finishing.asked.connect(self._finish)
        self.finishing.mapped.connect(lambda: self.tools.hide_map.setChecked(True))
        self.finishing.warned.connect(self._show_warnings_of_run)
        project = QgsProject.instance()
        self._outside = (
            (self._canvas.extentsChanged, self._follow_view),
            (self._canvas.destinationCrsChanged, self.guide.redraw),
            (project.layersWillBeRemoved, self._let_go),
            (project.layersAdded, self._notice_layers),
            (project.cleared, self.finishing.cancel),
        )
        for signal, slot in self._outside:
            signal.connect(slot)
        self._later = QTimer(self, singleShot=True, interval=0)
        self._later.timeout.connect(self._start_if_idle)
        self._keys = keys.Keys(self, self._action_for)
        for widget in (self._canvas, self):
            widget.installEventFilter(self._keys)

    def _attempt(self, change: Callable[[], object]) -> None:
        try:
            change()
        except SubstrateError as error:
            self._iface.messageBar().pushWarning("Substrate Mapper", str(error))

    def _open_photo(self) -> None:
        self._close_photo()
        if (photo := self.choices.photo.currentLayer()) is None:
            return
        self.choices.show_photo(photo)
        block_size, pixel_size = self.choices.sizes
        try:
            self.session = Session(photo, block_size, ImagerySettings(pixel_size))
        except SubstrateError as error:
            self.status.setText(str(error))
            return
        self._photo_id = photo.id()
        self.finishing.turn_to(photo)
        self._threads = [*(thread for thread in self._threads if thread.is_alive()), self.session.thread_of_work]
        self.session.heard.connect(self._hear)
        self.status.setText(tr("Opening the orthophoto…"))

    def _close_photo(self) -> None:
        """The one place where all that belongs to a reach is let go."""
        if self.session:
            self.session.stop()
        self.session = None
        self.ground = None
        self.guide.ground = None
        self._photo_id = ""
        self._set_painting(None)
        self.tools.reset()
        self.finishing.turn_to(None)
        self.notices.reset()
        self.measured.hide()
        self.status.setText(tr("Add an orthophoto to the project, and choose it here."))

    def _begin_painting(self, opened: events.Opened) -> None:
        photo = QgsProject.instance().mapLayer(self._photo_id)
        self.ground = Ground(self._canvas, opened.grid, photo.crs())
        self.guide.ground = self.ground
        if self.ground.view() is None:
            self.ground.fly_to(opened.grid.window)
        self._follow_view()
        self.status.setText(tr("Choose the annotations under Settings."))
        self._uncover(photo)
        strokes = painted_layer(photo, ANNOTATIONS) or new_painted_layer(photo, ANNOTATIONS)
        self._set_painting(Painting(photo, strokes))
        if is_guess(strokes.layer, photo):
            text = tr(
                "'{0}' does not say which orthophoto it was painted on, and was found by its name. If its strokes "
                "are those of another flight, choose other annotations under Settings, or none for a new layer."
            )
            self.notices.add(About.PHOTO, text.format(file_of(strokes.layer)))

    def _uncover(self, photo: QgsRasterLayer) -> None:
        """Strokes must follow the picture that they teach."""
        project = QgsProject.instance()
        if node := project.layerTreeRoot().findLayer(photo):
            node.setItemVisibilityCheckedParentRecursive(True)
        if cover := photo_over(Screen(project, self._canvas), photo):
            text = tr("'{0}' is drawn over '{1}', which you are painting on. Untick it, to see what you paint.")
            self.notices.add(About.PHOTO, text.format(cover.name(), photo.name()))

    def _take_chosen_layer(self) -> None:
        photo = self.choices.photo.currentLayer()
        layer = self.choices.layer.currentLayer()
        field = self.choices.field.currentField()
        if self.ground and layer and field:
            self._set_painting(Painting(photo, adopt(layer, field, photo, ANNOTATIONS)))
        elif self.ground and not layer:
            self._set_painting(Painting(photo, new_painted_layer(photo, ANNOTATIONS)))

    def _set_painting(self, painting: Painting | None) -> None:
        if self.painting:
            self.painting.close()
        self.painting = painting
        self.classes.painting = painting
        self.edition += 1
        self.classes.scores = None
        self.choices.show_strokes(painting.strokes if painting else None)
        self.overlay.clear()
        self.guide.reset()
        self._show_classes()
        for widget in (self.classes, self.tools, self.guide, self.finishing.finish):
            widget.setEnabled(painting is not None)
        if painting is None:
            self.tools.put_down()
            return
        painting.strokes_changed.connect(self._send_strokes)
        painting.corrections_changed.connect(self._send_corrections)
        painting.classes_changed.connect(self._show_classes)
        self.tools.tool.ground = self.ground
        self.tools.take(Mode.BRUSH)
        self._send_corrections()
        self._send_strokes()

    def _let_go(self, layer_ids: list[str]) -> None:
        painting = self.painting
        if self.session and self._photo_id in layer_ids:
            self.choices.photo.setLayer(None)
            self._close_photo()
        elif painting and painting.strokes.id in layer_ids:
            self._set_painting(None)
            self.choices.settings.setCollapsed(False)
            self.status.setText(tr("The annotations have left the project. Choose a layer, or the orthophoto again."))
        elif painting and painting.corrections and painting.corrections.id in layer_ids:
            painting.forget_corrections()

    def _notice_layers(self, layers: list[QgsMapLayer]) -> None:
        if self._open and self.session is None and any(map(is_orthophoto, layers)):
            self._later.start()

    def _start_if_idle(self) -> None:
        """A project that is being opened must be whole first, or its annotations would be loaded twice."""
        if self._canvas.isFrozen():
            self._later.start(100)
        elif self._open and self.session is None:
            self.start()

    def _hear(self, event: events.Event) -> None:
        if getattr(event, "edition", self.edition) != self.edition:
            return
        if isinstance(event, events.Opened):
            self._attempt(partial(self._begin_painting, event))
        elif isinstance(event, events.Measured):
            self.measured.setValue(int(100 * event.share))
            self.measured.setVisible(event.share < 1)
        elif isinstance(event, events.Picture):
            self.overlay.picture = event
            self._show_picture()
        elif isinstance(event, events.NoMap):
            self.overlay.clear()
            self.guide.forget_model()
            self.classes.scores = {}
            self._show_classes()
            self.status.setText(event.reason)
        elif isinstance(event, events.Places):
            self.guide.take_places(event)
        elif isinstance(event, events.Review):
            self.classes.scores = event.f1
            self._show_classes()
            self.guide.take_review(event)
        elif isinstance(event, events.Proposals):
            self.guide.take_proposals(list(event.patches) if self.painting else [])
            self.notices.replace(About.PROPOSALS, map(as_in_dialog, event.warnings))
        elif isinstance(event, events.Notice):
            self.notices.add(About.PHOTO, as_in_dialog(event.message))
        elif isinstance(event, events.Corrected):
            self.notices.replace(About.CORRECTIONS, map(as_in_dialog, event.warnings))
        elif event.photo_changed:
            self._open_photo()
        else:
            said = self.notices.shown  # they may explain it
            self._close_photo()
            self.notices.replace(About.PHOTO, said)
            self.choices.settings.setCollapsed(False)
            self.status.setText(event.message)

    def _show_warnings_of_run(self, warnings: list[str], about_this_photo: bool) -> None:
        if about_this_photo:
            advice = self.guide.advice.toPlainText()
            self.notices.replace(About.FINISH, (one for one in warnings if one not in advice))
        else:
            for warning in warnings:
                show_warning(self._iface.messageBar(), warning)

    def _send_strokes(self) -> None:
        if self.painting and self.session and self.session.live:
            self.edition += 1
            self.session.live.paint(self.painting.strokes.read(), self.painting.strokes.field, self.edition)
            self.guide.await_model()
            self.status.setText(tr("Learning…"))

    def _send_corrections(self) -> None:
        if self.painting and self.session and self.session.live:
            corrections = self.painting.corrections
            self.session.live.correct(corrections.read() if corrections else None)

    def _follow_view(self) -> None:
        if self.ground and self.session and self.session.live:
            self.session.live.look_at(self.ground.view())

    def _ask_for_proposals(self) -> None:
        if self.session and self.session.live:
            self.session.live.ask_for_proposals()

    def _show_picture(self) -> None:
        # A proposal is judged on the bare orthophoto.
        self.overlay.setVisible(not (self.tools.hide_map.isChecked() or self.guide.proposals))
        if not (self.painting and self.ground and (picture := self.overlay.picture)):
            return
        colours = list(map(self.classes.colour, picture.classes))
        self.overlay.show_picture(picture, self.ground, colours, self.tools.unsure.isChecked())
        if self.painting.strokes.layer.isModified():
            self.status.setText(tr("The annotations have unsaved edits of yours. New strokes are saved with those."))
        elif picture.edition == self.edition:
            coarse = tr("This is a coarse preview. Zoom in to see every block.")
            self.status.setText(coarse if picture.step > 1 else tr("Paint where the map is wrong."))

    def _show_classes(self) -> None:
        self.classes.offers_blank = self.tools.overrule.isChecked()
        self.classes.refresh()
        self.tools.undo.setEnabled(bool(self.painting and self.painting.can_undo))

    def _dip_brush(self) -> None:
        self.tools.tool.colour = self.classes.colour(self.classes.current)
        self.tools.tool.show_stroke()

    def _apply_stroke(self, shape: QgsGeometry) -> None:
        painting = self.painting
        ground = self.ground
        overrule = self.tools.overrule.isChecked()
        if painting is None or ground is None:
            return
        if self.tools.tool.mode == Mode.ERASER:
            painting.erase(ground, shape, overrule)
        elif overrule:
            painting.correct(ground, shape, self.classes.current or None)
        elif self.classes.current:
            painting.paint(ground, shape, self.classes.current)
        else:
            raise SubstrateError(tr("Add a class first."))
        self._go_back_to_preview()

    def _go_back_to_preview(self) -> None:
        """A finished map would show through the live one, and mix its colours."""
        project = QgsProject.instance()
        photo = project.mapLayer(self._photo_id)
        nodes = [node for node in project.layerTreeRoot().findLayers() if node.isVisible() and node.layer()]
        for node in nodes:
            if node.layer().customProperty(ROLE) == MAP and overlaps(project, node.layer(), photo):
                node.setItemVisibilityChecked(False)
                self.tools.hide_map.setChecked(False)

    def _accept_proposal(self, name: str = "") -> None:
        """With a `name` of the user's own choosing, the patch is theirs."""

        def accept(painting: Painting, ground: Ground, proposal: events.Proposal) -> None:
            with painting.as_one_step():
                proposed = painting.like(proposal.name) or (proposal.name if name else painting.add(proposal.name))
                painting.paint(ground, outline(proposal.window), name or proposed, name in ("", proposed))
            self.guide.go_on()

        if self.painting and self.ground and self.guide.proposals:
            self._attempt(partial(accept, self.painting, self.ground, self.guide.proposals[0]))

    def _undo(self) -> None:
        if self.painting:
            self._attempt(self.painting.undo)

    def _finish(self) -> None:
        if self.painting:
            self.finishing.map(self.painting, *self.choices.sizes)

    def _choose_class(self, name: str) -> None:
        self.classes.choose(name)
        if not self.tools.tool.points:
            self.tools.take(Mode.POLYGON if self.tools.tool.mode == Mode.POLYGON else Mode.BRUSH)

    def _action_for(self, key: str) -> Callable[[], object] | None:
        tool = self.tools.tool
        active = self._canvas.mapTool()
        digitising = active is not None and active is not tool and active.flags() & QgsMapTool.Flag.EditTool
        if self.painting is None or digitising or not self.isVisible():
            return None
        actions = {**self.tools.keys(), "n": self.guide.go_on}
        edited = self._iface.activeLayer()
        if active is tool or not (edited and edited.undoStack().canUndo() and edited.isEditable()):
            actions[keys.UNDO] = self._undo
        if tool.points:
            actions.update({keys.ENTER: tool.finish, keys.ESCAPE: tool.cancel, keys.BACKSPACE: tool.take_back_point})
        elif self.guide.proposals:
            actions.update({keys.ENTER: self._accept_proposal, keys.ESCAPE: self.guide.stop})
        if (name := self.classes.name_of_key(key)) is not None:
            return partial(self._accept_proposal if self.guide.proposals and name else self._choose_class, name)
        return actions.get(key)
