"""How the painted classes enter a layer's drop-down and legend. What the user made of either stays as it is."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsEditorWidgetSetup,
    QgsFeatureRenderer,
    QgsReadWriteContext,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from ..algorithms.framework.compat import plain
from ..core.classes.names import class_key, class_text
from ..core.gis.writing.styles import classes_style
from .labelling import drop_down_entries

_DROP_DOWN = "ValueMap"


def style_new_layer(layer: QgsVectorLayer, field: str, classes: Sequence[str]) -> None:
    """Only for a layer that the panel has just made."""
    layer.setRenderer(_renderer(field, classes))
    setup = QgsEditorWidgetSetup(_DROP_DOWN, {"map": [{name: name} for name in classes]})
    layer.setEditorWidgetSetup(layer.fields().lookupField(field), setup)


def follow_classes(layer: QgsVectorLayer, field: str, before: Sequence[str], classes: Sequence[str]) -> None:
    """New classes join a drop-down, and a legend by class. Other kinds of widget and renderer are left alone."""
    _follow_in_drop_down(layer, field, before, classes)
    _follow_in_legend(layer, field, before, classes)
    layer.emitStyleChanged()
    layer.triggerRepaint()


def _follow_in_drop_down(layer: QgsVectorLayer, field: str, before: Sequence[str], classes: Sequence[str]) -> None:
    """An entry that describes its value is the user's, and stays even if its class goes."""
    index = layer.fields().lookupField(field)
    setup = layer.editorWidgetSetup(index)
    if setup.type() != _DROP_DOWN:
        return
    gone = [(name, name) for name in before if name not in classes]
    entries = [entry for entry in drop_down_entries(layer, field) if entry not in gone]
    known = {_key(value) for _, value in entries}
    entries += [(name, name) for name in classes if name not in before and _key(name) not in known]
    if all(shown == value and shown in classes for shown, value in entries):
        entries.sort(key=lambda entry: classes.index(entry[0]))
    config = {**setup.config(), "map": [{shown: value} for shown, value in entries]}
    layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup(_DROP_DOWN, config))


def _follow_in_legend(layer: QgsVectorLayer, field: str, before: Sequence[str], classes: Sequence[str]) -> None:
    """Only a category that still looks as the panel drew it is recoloured or dropped."""
    shown = layer.renderer()
    if not isinstance(shown, QgsCategorizedSymbolRenderer) or shown.classAttribute().strip('"') != field:
        return
    drawn = [_look(category) for category in _categories(field, before).values()]
    wanted = _categories(field, classes)
    kept = []
    for category in shown.categories():
        if _look(category) not in drawn:
            kept.append(category)
        elif category.value() in wanted:
            kept.append(wanted[category.value()])
    known = {key for category in kept for key in _keys(category)}
    added = [wanted[name] for name in classes if name not in before and _key(name) not in known]
    # The category of all other values stays at the end.
    place = len(kept) - bool(kept and _keys(kept[-1]) == [""])
    renderer = shown.clone()
    renderer.deleteAllCategories()
    for category in (*kept[:place], *added, *kept[place:]):
        renderer.addCategory(category)
    layer.setRenderer(renderer)


def _renderer(field: str, classes: Sequence[str]) -> QgsCategorizedSymbolRenderer:
    style = QDomDocument()
    style.setContent(classes_style(field, classes))
    return QgsFeatureRenderer.load(style.documentElement().firstChildElement("renderer-v2"), QgsReadWriteContext())


def _categories(field: str, classes: Sequence[str]) -> dict[str, QgsRendererCategory]:
    renderer = _renderer(field, classes)
    return dict(zip(classes, renderer.categories()))


def _look(category: QgsRendererCategory) -> tuple[object, ...]:
    symbol = category.symbol()
    parts = [(part.layerType(), part.properties()) for part in symbol.symbolLayers()]
    state = (category.renderState(), symbol.opacity(), symbol.hasDataDefinedProperties())
    return plain(category.value()), category.label(), state, parts


def _keys(category: QgsRendererCategory) -> list[str]:
    """Merged categories have several values."""
    value = category.value()
    return list(map(_key, value if isinstance(value, list) else [value]))


def _key(value: object) -> str:
    return class_key(class_text(plain(value)) or "")
