"""Running again over outputs that are open in the project, under Windows' rule that no open file is replaced."""

import shutil

import pytest
import scenes
import windows
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)
from qgis.PyQt.QtTest import QTest

from substrate_mapper.gui.labelling import Labelling

QUICK = {"TREES": 5, "SELECT_FEATURES": False, "FEATURE_SET": 0}


@pytest.fixture(autouse=True)
def _as_on_windows():
    with windows.no_open_file_is_moved():
        yield


def legend(layer):
    return [entry.label for entry in layer.renderer().classes()]


def code_at(layer):
    return layer.dataProvider().sample(layer.extent().center(), 1)[0]


@pytest.fixture
def shown(run, site, tmp_path):
    path = run("classify", INPUT=site.photo, MODEL=site.model, OUTPUT=tmp_path / "m.tif")["OUTPUT"]
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(path, "my map"))
    layer.setOpacity(0.5)
    layer.renderer().setLabel(1, "Sable")
    assert code_at(layer) == 2
    assert path in windows.open_files()
    return layer


def test_a_map_keeps_its_layer_and_styling_and_gets_new_classes_right(run, site, shown, tmp_path):
    run("classify", INPUT=site.photo, MODEL=site.model, OUTPUT=tmp_path / "m.tif")
    assert (shown.isValid(), shown.name(), shown.opacity(), code_at(shown)) == (True, "my map", 0.5, 2)
    assert legend(shown)[0] == "Sable"
    renamed = [(wkt, name.replace("Dry cobble", "Silt")) for wkt, name in scenes.polygons()]
    drawn = scenes.write_layer(tmp_path / "a.gpkg", renamed)
    run("mapsubstrate", INPUT=site.photo, ANNOTATIONS=drawn, OUTPUT=tmp_path / "m.tif", **QUICK)
    assert (legend(shown), shown.opacity(), code_at(shown)) == (["Silt", "Dry sand", "Wet sand"], 0.5, 1)


def test_a_run_in_the_background_refreshes_the_layer(site, shown, tmp_path):
    context = QgsProcessingContext()
    feedback = QgsProcessingFeedback()
    ended = []
    context.setProject(QgsProject.instance())
    algorithm = QgsApplication.processingRegistry().algorithmById("substrate:refinemap")
    parameters = {"INPUT": str(site.photo), "MAP": str(site.map), "OUTPUT": shown.source()}
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    task.executed.connect(lambda ok, _: ended.append(ok))
    QgsApplication.taskManager().addTask(task)
    for _ in range(3000):
        if not ended:
            QTest.qWait(20)
    assert ended == [True], feedback.textLog()
    assert shown.width() == scenes.WIDTH


def test_a_failed_run_leaves_the_layer_as_it_was(run, site, shown, tmp_path):
    broken = shutil.copy(site.photo, tmp_path / "o.tif")
    broken.write_bytes(broken.read_bytes()[:400_000])
    with pytest.raises(QgsProcessingException, match="cannot be read"):
        run("classify", INPUT=broken, MODEL=site.model, OUTPUT=tmp_path / "m.tif")
    assert (shown.isValid(), code_at(shown)) == (True, 2)


@pytest.mark.parametrize("name", ["v.gpkg", "v.shp", "v.geojson"])
def test_an_unlabelled_sample_is_replaced_and_labels_go_to_the_new_file(run, site, tmp_path, name):
    def draw(size):
        return run("validationsample", INPUT=site.map, SIZE=size, MIN_PER_CLASS=1, OUTPUT=tmp_path / name)["OUTPUT"]

    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(draw(3), "mine"))
    assert len(list(layer.getFeatures())) == 3
    layer.setOpacity(0.5)
    draw(9)
    assert (len(list(layer.getFeatures())), layer.opacity(), layer.crs().authid()) == (9, 0.5, scenes.CRS)
    layer.startEditing()
    with pytest.raises(QgsProcessingException, match="is being edited"):
        draw(3)
    layer.rollBack()
    labelling = Labelling(layer)
    assert labelling.classes() == list(scenes.CLASSES)
    labelling.label("Wet sand")
    with pytest.raises(QgsProcessingException, match="holds labels"):
        draw(3)
    assert [row["reference"] for row in scenes.read_rows(tmp_path / name)].count("Wet sand") == 1


def test_a_chain_replaces_its_open_map(run, site, shown, tmp_path):
    outputs = {
        "classify:Map": shown.source(),
        "train:Model": tmp_path / "m.smodel",
        "train:Report": tmp_path / "r.html",
    }
    run("annotationstomap", INPUT=site.photo, ANNOTATIONS=site.annotations, BLOCK_SIZE=1.5, **outputs)
    assert shown.rasterUnitsPerPixelX() == 1.5


def test_what_the_user_set_on_a_layer_stays(run, site, shown):
    shown.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    shown.dataProvider().setUserNoDataValue(1, [QgsRasterRange(3, 3)])
    run("classify", INPUT=site.photo, MODEL=site.model, OUTPUT=shown.source())
    assert shown.crs().authid() == "EPSG:25832"
    assert [one.min() for one in shown.dataProvider().userNoDataValues(1)] == [3]


def test_a_renamed_table_and_a_join_follow_the_new_file(run, site, tmp_path):
    def draw(size, name):
        return run("validationsample", INPUT=site.map, SIZE=size, MIN_PER_CLASS=1, OUTPUT=tmp_path / name)["OUTPUT"]

    shutil.move(draw(3, "w.gpkg"), tmp_path / "v.gpkg")
    sample = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{tmp_path / 'v.gpkg'}|layername=w", "sample"))
    drawn = QgsProject.instance().addMapLayer(QgsVectorLayer(str(site.annotations)))
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(sample)
    join.setJoinFieldName("sample_id")
    join.setTargetFieldName("fid")
    join.setUsingMemoryCache(True)
    drawn.addJoin(join)

    def joined():
        return sum(bool(feature["sample_stratum"]) for feature in drawn.getFeatures())

    assert joined() == 3
    draw(9, "v.gpkg")
    assert (sample.featureCount(), joined()) == (9, 9)


def test_a_context_that_is_used_again_reads_the_new_file(qgis_app, site, tmp_path):
    import processing

    context = QgsProcessingContext()
    path = str(tmp_path / "v.gpkg")
    for size in (3, 9):
        drawing = {"INPUT": str(site.map), "SIZE": size, "MIN_PER_CLASS": 1, "OUTPUT": path}
        processing.run("substrate:validationsample", drawing, context=context)
        summary = {"INPUT": str(site.map), "UNITS": path, "OUTPUT": "TEMPORARY_OUTPUT"}
        assert processing.run("substrate:habitatsummary", summary, context=context)["OUTPUT"].featureCount() == size
