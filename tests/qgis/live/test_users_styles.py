from xml.etree.ElementTree import canonicalize

import pytest
import scenes
from qgis import core as qgs
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from substrate_mapper.gui.labelling import Labelling, drop_down_entries
from substrate_mapper.gui.live.painting import Painting
from substrate_mapper.gui.live.photo_layers import ANNOTATIONS, adopt, new_painted_layer

OWN = [("Sand (under 2 mm)", "SA"), ("Gravel", "GR"), ("<NULL>", "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}")]


@pytest.fixture
def photo(run, tmp_path):
    path = scenes.write_raster(tmp_path / "p.tif", scenes.scene()[:, :50, :50])
    return qgs.QgsProject.instance().addMapLayer(qgs.QgsRasterLayer(str(path), "p"))


@pytest.fixture
def survey(photo, tmp_path):
    rows = [(scenes.box(0, 0, 3, 3), "SA", "x"), (scenes.box(5, 0, 8, 3), "GR", "y")]
    path = scenes.write_layer(tmp_path / "survey.gpkg", rows, ["substrate", "reference"])
    return qgs.QgsProject.instance().addMapLayer(qgs.QgsVectorLayer(str(path), "survey"))


def red():
    return qgs.QgsFillSymbol.createSimple({"color": "red"})


def by(field):
    return qgs.QgsCategorizedSymbolRenderer(field, [qgs.QgsRendererCategory("SA", red(), "My sand")])


def style(layer):
    """All but the layer's custom properties, with attributes in a fixed order."""
    document = QDomDocument()
    layer.exportNamedStyle(document)
    return canonicalize(document.toString(), exclude_tags=["customproperties"])


def change_classes(photo, layer):
    painting = Painting(photo, adopt(layer, "substrate", photo, ANNOTATIONS))
    painting.strokes.paint(qgs.QgsGeometry.fromWkt(scenes.box(0, 5, 3, 8)), painting.add("Wood"))
    painting.rename("SA", "Fines")
    painting.remove(painting.add("Ice"))
    painting.close()
    return painting


@pytest.mark.parametrize(
    ("widget", "renderer"),
    [
        (("", {}), lambda: qgs.QgsSingleSymbolRenderer(red())),
        (("TextEdit", {"IsMultiline": True}), lambda: by("reference")),
        (("UniqueValues", {"Editable": True}), lambda: qgs.QgsRuleBasedRenderer(red())),
        (("ValueRelation", {"Layer": "codes", "Key": "code"}), lambda: by("upper(substrate)")),
    ],
)
def test_other_widgets_renderers_labels_and_stored_styles_stay(photo, survey, tmp_path, widget, renderer):
    survey.setEditorWidgetSetup(survey.fields().lookupField("substrate"), qgs.QgsEditorWidgetSetup(*widget))
    survey.setRenderer(renderer())
    survey.setLabeling(qgs.QgsVectorLayerSimpleLabeling(qgs.QgsPalLayerSettings()))
    survey.setOpacity(0.3)
    survey.saveNamedStyle(str(tmp_path / "survey.qml"))
    before = style(survey), (tmp_path / "survey.qml").read_bytes()
    classes = change_classes(photo, survey).classes
    Labelling(survey).label("Wood")
    assert (style(survey), (tmp_path / "survey.qml").read_bytes()) == before
    assert survey.listStylesInDatabase()[0] <= 0
    assert sorted(classes) == ["Fines", "GR", "Wood"]


@pytest.mark.parametrize("temporary", [False, True])
def test_a_value_map_and_a_legend_only_gain_entries(photo, survey, temporary):
    layer = qgs.QgsProject.instance().addMapLayer(survey.materialize(qgs.QgsFeatureRequest())) if temporary else survey
    setup = qgs.QgsEditorWidgetSetup("ValueMap", {"map": [{shown: code} for shown, code in OWN]})
    layer.setEditorWidgetSetup(layer.fields().lookupField("substrate"), setup)
    layer.setRenderer(by("substrate"))
    layer.setOpacity(0.3)
    painting = change_classes(photo, layer)
    assert drop_down_entries(layer, "substrate") == [*OWN, ("Wood", "Wood"), ("Fines", "Fines")]
    categories = layer.renderer().categories()
    assert [one.label() for one in categories] == ["My sand", "Wood", "Fines"]
    assert (categories[0].symbol().color(), layer.opacity()) == (QColor("red"), 0.3)
    assert painting.classes == painting.strokes.classes() == ["Fines", "GR", "Wood"]


def test_the_panels_own_layer_follows_its_classes_but_for_what_the_user_recoloured(photo):
    painting = Painting(photo, new_painted_layer(photo, ANNOTATIONS, ["Sand", "Gravel", "Cobble"]))
    layer = painting.strokes.layer
    layer.renderer().updateCategorySymbol(0, red())
    painting.rename("Gravel", "Pebble")
    painting.remove("Cobble")
    painting.close()
    categories = layer.renderer().categories()
    assert [one.label() for one in categories] == ["Sand", "Pebble", "other"]
    assert categories[0].symbol().color() == QColor("red")
    assert drop_down_entries(layer, "substrate") == [("Sand", "Sand"), ("Pebble", "Pebble")]
