"""The panel's orthophoto and its few settings, which the project remembers."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QFormLayout, QWidget

from ...algorithms.framework.compat import LAYER_FILTER
from ...algorithms.framework.layers.on_screen import Screen
from ...algorithms.framework.layers.project_layers import is_orthophoto, likely_orthophoto, photo_over
from ...algorithms.framework.parameters import tr
from ...core.settings import CLASS_FIELD, BlockSettings
from .painted_layer import PaintedLayer

_SCOPE = "substrate_mapper"
_LAST_PHOTO = "live_photo"
_BLOCK_SIZE = "substrate_mapper/block_size"
_PIXEL_SIZE = "substrate_mapper/pixel_size"


class Choices(QWidget):
    """The signals tell only of what the user chose, and not of what follows from layers coming and going."""

    photo_chosen = pyqtSignal()
    layer_chosen = pyqtSignal()
    sizes_chosen = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.photo = QgsMapLayerComboBox()
        self.layer = QgsMapLayerComboBox()
        self.field = QgsFieldComboBox()
        self.photo.setFilters(LAYER_FILTER.RasterLayer)
        self.layer.setFilters(LAYER_FILTER.PolygonLayer)
        for box in (self.photo, self.layer):
            box.setAllowEmptyLayer(True)
        self.block_size = QDoubleSpinBox(minimum=0.05, maximum=1000, singleStep=0.25, suffix=" m")
        self.block_size.setToolTip(tr("The side of a cell of the map. Each should hold several of the largest stones."))
        self.pixel_size = QDoubleSpinBox(decimals=4, maximum=100, singleStep=0.005, suffix=" m")
        self.pixel_size.setSpecialValueText(tr("From the file"))
        self._sizes = self.sizes
        self.settings = QgsCollapsibleGroupBoxBasic(tr("Settings"))
        inner = QFormLayout(self.settings)
        inner.addRow(tr("Annotations"), self.layer)
        inner.addRow(tr("Class field"), self.field)
        inner.addRow(tr("Block size"), self.block_size)
        inner.addRow(tr("Pixel size"), self.pixel_size)
        self.settings.setCollapsed(True)
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow(tr("Orthophoto"), self.photo)
        form.addRow(self.settings)
        for box in (self.photo, self.layer, self.field):
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # or a class's key would choose another layer
        self.photo.activated.connect(lambda _: self.photo_chosen.emit())
        self.layer.activated.connect(self._offer_fields)
        self.field.activated.connect(lambda _: self.layer_chosen.emit())
        for spin in (self.block_size, self.pixel_size):
            spin.editingFinished.connect(self._keep_sizes)

    def likely_photo(self, screen: Screen, active: QgsMapLayer | None) -> QgsRasterLayer | None:
        """The one on the screen. Of several side by side, or if there is none, the last one or the active one."""
        project = screen.project
        last = project.mapLayer(project.readEntry(_SCOPE, _LAST_PHOTO)[0])
        known = [one for one in (last, active if is_orthophoto(active) else None) if one is not None]
        top = likely_orthophoto(screen)
        if top is not None and screen.shows(top):
            known = [one for one in known if screen.shows(one) and photo_over(screen, one) is None]
        return known[0] if known else top

    def show_photo(self, photo: QgsRasterLayer) -> None:
        QgsProject.instance().writeEntry(_SCOPE, _LAST_PHOTO, photo.id())
        self.block_size.setValue(float(photo.customProperty(_BLOCK_SIZE, BlockSettings().block_size)))
        self.pixel_size.setValue(float(photo.customProperty(_PIXEL_SIZE, 0)))
        self._sizes = self.sizes

    def show_strokes(self, strokes: PaintedLayer | None) -> None:
        self.layer.setLayer(strokes.layer if strokes else None)
        self.field.setLayer(strokes.layer if strokes else None)
        self.field.setField(strokes.field if strokes else "")

    @property
    def sizes(self) -> tuple[float, float | None]:
        """Of a block and of a pixel, in metres."""
        return self.block_size.value(), self.pixel_size.value() or None

    def _offer_fields(self) -> None:
        layer = self.layer.currentLayer()
        self.field.setLayer(layer)
        names = layer.fields().names() if layer else []
        self.field.setField(next((name for name in names if name.casefold() in (CLASS_FIELD, "class")), ""))
        self.layer_chosen.emit()

    def _keep_sizes(self) -> None:
        if (photo := self.photo.currentLayer()) and self.sizes != self._sizes:
            self._sizes = self.sizes
            photo.setCustomProperty(_BLOCK_SIZE, self.block_size.value())
            photo.setCustomProperty(_PIXEL_SIZE, self.pixel_size.value())
            self.sizes_chosen.emit()
