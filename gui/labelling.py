"""Step through a validation sample, saving each label as it is given."""

from __future__ import annotations

from qgis.core import QgsFeature, QgsFeatureRequest, QgsVectorLayer

from ..algorithms.framework.compat import plain
from ..core.errors import SubstrateError

REFERENCE = "reference"
SAMPLE_ID = "sample_id"
_NULL_CHOICE = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # stands for NULL in a drop-down of QGIS


def is_sample(layer: object) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.isSpatial() and layer.fields().lookupField(REFERENCE) >= 0


def drop_down_entries(layer: QgsVectorLayer, field: str) -> list[tuple[str, object]]:
    """What each entry shows, and what it stores."""
    entries = layer.editorWidgetSetup(layer.fields().lookupField(field)).config().get("map") or []
    return [pair for entry in (entries if isinstance(entries, list) else [entries]) for pair in entry.items()]


def drop_down_values(layer: QgsVectorLayer, field: str) -> list[str]:
    values = [value for _, value in drop_down_entries(layer, field)]
    return [str(value) for value in map(plain, values) if value not in (None, "", _NULL_CHOICE)]


class Labelling:
    def __init__(self, layer: QgsVectorLayer) -> None:
        self.layer = layer
        request = QgsFeatureRequest()
        if layer.fields().lookupField(SAMPLE_ID) >= 0:
            request.addOrderBy(f'to_real("{SAMPLE_ID}")')
        self._ids = [feature.id() for feature in layer.getFeatures(request)]
        self.position = -1
        self.go_to_unlabelled()

    def __len__(self) -> int:
        return len(self._ids)

    @property
    def feature(self) -> QgsFeature:
        return self.layer.getFeature(self._ids[self.position])

    def labels(self) -> list[str]:
        """Read afresh, as they may also be typed into the form or the table. Empty where unlabelled."""
        values = {feature.id(): plain(feature[REFERENCE]) for feature in self.layer.getFeatures()}
        return ["" if values.get(number) is None else str(values[number]).strip() for number in self._ids]

    def classes(self) -> list[str]:
        """Those of the field's drop-down, then any others already used."""
        return list(dict.fromkeys([*drop_down_values(self.layer, REFERENCE), *filter(None, self.labels())]))

    def step(self, by: int) -> None:
        self.position = (self.position + by) % len(self)

    def go_to_unlabelled(self) -> None:
        """The next one, wrapping round. With none left, it stays where it is."""
        waiting = [index for index, label in enumerate(self.labels()) if not label]
        self.position = next(
            (i for i in waiting if i > self.position), waiting[0] if waiting else max(self.position, 0)
        )

    def label(self, name: str) -> None:
        """Saved at once, unless the user has the layer in edit mode."""
        layer = self.layer
        own_edit = not self.layer.isEditable()
        saved = (not own_edit or layer.startEditing()) and layer.changeAttributeValue(
            self._ids[self.position], layer.fields().lookupField(REFERENCE), name
        )
        if not saved or (own_edit and not layer.commitChanges()):
            if own_edit:
                layer.rollBack()
            raise SubstrateError(
                f"The label could not be saved to '{layer.name()}'. Check that its file is writable and that "
                f"'{REFERENCE}' is a text field."
            )
        self.go_to_unlabelled()
