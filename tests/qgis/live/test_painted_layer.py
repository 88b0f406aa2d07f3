import pytest
import scenes
from qgis.core import QgsDefaultValue, QgsGeometry, QgsProject, QgsRasterLayer, QgsVectorLayer, QgsVectorLayerUtils
from qgis.PyQt.QtTest import QTest

from substrate_mapper.algorithms.framework.compat import new_field
from substrate_mapper.core.errors import SubstrateError
from substrate_mapper.gui.live.painted_layer import PaintedLayer
from substrate_mapper.gui.live.painting import Painting
from substrate_mapper.gui.live.photo_layers import ANNOTATIONS, adopt


def shape(*edges):
    return QgsGeometry.fromWkt(scenes.box(*edges))


def stored(path):
    return sorted(
        (row["substrate"], row["note"] or "", round(row["geometry"].GetArea())) for row in scenes.read_rows(path)
    )


@pytest.fixture(params=["drawn.gpkg", "drawn.shp"])
def drawn(request, run, tmp_path):
    rows = [(scenes.box(0, 0, 10, 4), "A", "first"), (scenes.box(0, 0, 10, 4), "B", "twin")]
    path = scenes.write_layer(tmp_path / request.param, rows, ["substrate", "note"])
    return PaintedLayer(QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), "drawn")), "substrate"), path


def test_a_stroke_cuts_other_classes_and_is_taken_back_whole(drawn):
    painted, path = drawn
    before = stored(path)
    undo = painted.paint(shape(4, -1, 7, 5), "A")
    assert sorted((name, size) for name, _, size in stored(path)) == [("A", 18), ("A", 40), ("B", 12), ("B", 16)]
    undo()
    assert stored(path) == before


def test_renaming_leaves_a_twin_of_another_class_alone(drawn):
    painted, path = drawn
    undo = painted.rename("a", "C")
    assert stored(path) == [("B", "twin", 40), ("C", "first", 40)]
    undo()
    assert stored(path) == [("B", "twin", 40), ("a", "first", 40)]


def test_what_was_edited_since_is_not_taken_back(drawn):
    painted, path = drawn
    undo = painted.erase(shape(4, -1, 7, 5))
    painted.layer.startEditing()
    painted.layer.translateFeature(max(painted.layer.allFeatureIds()), 50, 0)
    painted.layer.commitChanges()
    before = stored(path)
    with pytest.raises(SubstrateError, match="edited since"):
        undo()
    assert stored(path) == before


def test_the_users_own_edits_and_field_settings_stay_theirs(drawn):
    painted, path = drawn
    layer = painted.layer
    before = stored(path)
    layer.addExpressionField("$area", new_field("size", float))
    layer.setDefaultValueDefinition(layer.fields().lookupField("note"), QgsDefaultValue("'painted'"))
    painted.offer(["A", "B", "C"])
    layer.startEditing()
    layer.deleteFeature(min(layer.allFeatureIds()))
    painted.paint(shape(20, 0, 22, 2), "C")
    assert stored(path) == before
    assert layer.commitChanges()
    assert stored(path) == [("B", "twin", 40), ("C", "painted", 4)]
    assert (painted.classes(), layer.fields().names()[-1]) == (["A", "B", "C"], "size")


def test_a_name_that_the_field_cannot_hold_is_refused(run, tmp_path):
    layer = QgsVectorLayer(str(scenes.write_layer(tmp_path / "n.gpkg", [(scenes.box(0, 0, 3, 3), 1)])), "numbers")
    with pytest.raises(SubstrateError, match="cannot hold 'Sand'"):
        PaintedLayer(layer, "substrate").paint(shape(5, 5, 8, 8), "Sand")


def test_a_temporary_layer_moves_to_a_file_once_its_edits_are_saved(run, tmp_path):
    project = QgsProject.instance()
    photo = project.addMapLayer(QgsRasterLayer(str(scenes.write_raster(tmp_path / "p.tif", scenes.scene())), "p"))
    layer = project.addMapLayer(QgsVectorLayer(f"Polygon?crs={scenes.CRS}&field=substrate:string", "mine", "memory"))
    layer.startEditing()
    layer.addFeature(QgsVectorLayerUtils.createFeature(layer, shape(0, 0, 3, 3), {0: "A"}))
    painting = Painting(photo, adopt(layer, "substrate", photo, ANNOTATIONS))
    layer.commitChanges()
    QTest.qWait(1000)
    painting.close()
    assert [row["substrate"] for row in scenes.read_rows(tmp_path / "p_annotations.gpkg")] == ["A"]
