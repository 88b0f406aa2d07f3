"""What only shows inside QGIS: memory layers, selections, styles, cancelling and missing libraries."""

import os
import subprocess
import sys

import numpy as np
import pytest
import scenes
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from scenes import CLASSES

TEMPORARY = "TEMPORARY_OUTPUT"
QUICK = {"TREES": 15, "SELECT_FEATURES": False}


def memory_layer(rows):
    layer = QgsVectorLayer(f"Polygon?crs={scenes.CRS}&field=kind:string", "drawn", "memory")
    for wkt, name in rows:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature["kind"] = name
        layer.dataProvider().addFeature(feature)
    return QgsProject.instance().addMapLayer(layer)


def test_the_whole_road_on_temporary_layers(run, site):
    bow_tie = "POLYGON((500001 5099982,500003 5099980,500003 5099982,500001 5099980,500001 5099982))"
    drawn = memory_layer([*scenes.polygons(), (scenes.box(7, 7, 9, 9), None), (bow_tie, "Dry sand")])
    samples = run("trainingsamples", INPUT=site.photo, ANNOTATIONS=drawn, CLASS_FIELD="kind", OUTPUT=TEMPORARY)[
        "OUTPUT"
    ]
    assert (samples.providerType(), samples.featureCount(), samples.crs().authid()) == ("memory", 108, scenes.CRS)
    assert samples.renderer().type() == "categorizedSymbol"
    assert "10 have no class" in run.log
    selection = run("selectfeatures", SAMPLES=samples, OUTPUT="memory:")["OUTPUT"]
    trained = run("train", SAMPLES=samples, SELECTION=selection, MODEL=TEMPORARY, TREES=15)
    assert "optimistic" not in run.log
    assert trained["SPATIAL_F1"] == 1
    found = run("classify", INPUT=site.photo, MODEL=trained["MODEL"], OUTPUT=TEMPORARY, PROBABILITIES=TEMPORARY)
    assert len(scenes.read_raster(found["PROBABILITIES"])) == 3
    sample = run("validationsample", INPUT=found["OUTPUT"], OUTPUT=TEMPORARY)["OUTPUT"]
    sample.startEditing()
    for feature in sample.getFeatures():
        feature["reference"] = CLASSES[min(int((feature["x"] - scenes.WEST) // 10), 2)]
        sample.updateFeature(feature)
    result = run("accuracy", INPUT=found["OUTPUT"], SAMPLE=sample, TABLE=TEMPORARY)
    assert result["OVERALL_ACCURACY"] == next(result["TABLE"].getFeatures())["estimate"] > 0.95


def test_selections_and_filters_are_honoured(run, site):
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(site.annotations)))

    def polygons(source):
        samples = run(
            "trainingsamples", INPUT=site.photo, ANNOTATIONS=source, CLASS_FIELD="substrate", OUTPUT=TEMPORARY
        )
        return {feature["polygon_id"] for feature in samples["OUTPUT"].getFeatures()}

    layer.selectByIds([2, 5])
    assert polygons(QgsProcessingFeatureSourceDefinition(layer.id(), True)) == {2, 5}
    layer.setSubsetString("substrate = 'Wet sand'")
    assert polygons(layer) == {7, 8, 9}


@pytest.mark.parametrize(("crs", "folds"), [("EPSG:32633", 6), (scenes.CRS, 3)], ids=["apart", "on the same ground"])
def test_samples_merged_by_qgis_train_as_two_sites(run, site, tmp_path, crs, folds):
    lower = scenes.write_raster(tmp_path / "o.tif", scenes.scene(), crs=crs)
    drawn = scenes.write_layer(tmp_path / "a.gpkg", scenes.polygons(), crs=crs)
    parts = [
        run("trainingsamples", INPUT=photo, ANNOTATIONS=layer, CLASS_FIELD="substrate", OUTPUT=TEMPORARY, SITE=name)[
            "OUTPUT"
        ]
        for name, photo, layer in (("upper", site.photo, site.annotations), ("lower", lower, drawn))
    ]
    merged = run("native:mergevectorlayers", LAYERS=parts, OUTPUT=TEMPORARY)["OUTPUT"]
    run("train", SAMPLES=merged, MODEL=tmp_path / "m.smodel", **QUICK)
    assert f"Spatial {folds}-fold" in run.log


def test_a_crs_assigned_in_qgis_counts(run, site, tmp_path):
    layer = QgsRasterLayer(str(scenes.write_raster(tmp_path / "o.tif", scenes.scene(), crs=None)))
    layer.setCrs(QgsCoordinateReferenceSystem(scenes.CRS))
    found = run("classify", INPUT=layer, MODEL=site.model, OUTPUT=tmp_path / "m.tif")["OUTPUT"]
    assert QgsRasterLayer(found).crs().authid() == scenes.CRS


def test_a_plain_frame_is_mapped_where_qgis_draws_it(run, site, tmp_path):
    frame = scenes.write_raster(tmp_path / "o.tif", scenes.scene(), None, None)
    found = run("classify", INPUT=frame, MODEL=site.model, PIXEL_SIZE=0.05, OUTPUT=tmp_path / "m.tif")["OUTPUT"]
    assert QgsRasterLayer(found).extent().contains(QgsRasterLayer(str(frame)).extent())
    assert np.array_equal(scenes.read_raster(found), scenes.true_codes())


def test_a_web_layer_is_refused_with_the_remedy(run, site, tmp_path):
    tiles = QgsRasterLayer(f"type=xyz&url=file://{tmp_path}/%7Bz%7D/%7Bx%7D/%7By%7D.png", "basemap", "wms")
    with pytest.raises(QgsProcessingException, match="Save it as a GeoTIFF"):
        run("classify", INPUT=tiles, MODEL=site.model, OUTPUT=tmp_path / "m.tif")


def test_outputs_open_styled_from_disk(run, site, tmp_path):
    found = run(
        "classify", INPUT=site.photo, MODEL=site.model, OUTPUT=tmp_path / "m.tif", CONFIDENCE=tmp_path / "c.tif"
    )
    layers = [QgsRasterLayer(found[name]) for name in ("OUTPUT", "CONFIDENCE")]
    legend = [(entry.value, entry.label, entry.color.name()) for entry in layers[0].renderer().classes()]
    assert legend == [(1, "Dry sand", "#fee391"), (2, "Dry cobble", "#c45508"), (3, "Wet sand", "#c2e0f4")]
    assert layers[1].renderer().type() == "singlebandpseudocolor"
    samples = QgsVectorLayer(str(site.samples))
    assert [category.value() for category in samples.renderer().categories()][:3] == list(CLASSES)


def test_cancelling_is_no_success(run, site, tmp_path):
    feedback = QgsProcessingFeedback()
    feedback.progressChanged.connect(lambda percent: percent > 50 and feedback.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("classify", feedback, INPUT=site.photo, MODEL=site.model, OUTPUT=tmp_path / "m.tif")
    assert list(tmp_path.iterdir()) == []


def test_runs_repeat_without_a_console_or_leaked_handles(run, site, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    # Loaded once, as on the desktop: QGIS pools a connection for every layer that it opens from a path.
    drawn = QgsVectorLayer(str(site.annotations))
    sample = QgsVectorLayer(str(site.validation))
    inputs = {"INPUT": site.photo, "ANNOTATIONS": drawn, "CLASS_FIELD": "substrate"}
    counts = []
    for _ in range(3):
        found = run("mapsubstrate", **inputs, **QUICK, OUTPUT=tmp_path / "m.tif", REPORT=tmp_path / "m.html")["OUTPUT"]
        assert run("accuracy", INPUT=found, SAMPLE=sample, REPORT=tmp_path / "a.html")["OVERALL_ACCURACY"] == 1
        counts.append(len(os.listdir("/proc/self/fd")))
    assert counts[1] == counts[2]


def test_every_algorithm_and_parameter_has_help(qgis_app):
    for algorithm in QgsApplication.processingRegistry().providerById("substrate").algorithms():
        assert len(algorithm.shortHelpString()) > 80
        if isinstance(algorithm, QgsProcessingModelAlgorithm):
            continue  # a chain's help panel describes its inputs
        assert [p.name() for p in algorithm.parameterDefinitions() if len(p.help()) < 15] == []


@pytest.mark.parametrize(("module", "package"), [("sklearn", "python3-sklearn"), ("cv2", "python3-opencv")])
def test_the_plugin_loads_without_a_library_and_names_the_command(tmp_path, module, package):
    script = f"""
import sys
sys.modules["{module}"] = None  # importing it now fails, as if it were not installed
sys.prefix = "/usr"  # as in QGIS, which runs outside any venv
from qgis.core import QgsApplication
application = QgsApplication([], False)
import substrate_mapper
plugin = substrate_mapper.classFactory(None)
plugin.initProcessing()
algorithms = application.processingRegistry().providerById("substrate").algorithms()
answers = [algorithm.canExecute() for algorithm in algorithms]
print(sum(not ok and "sudo apt install {package}\\n" in message for ok, message in answers), len(answers))
"""
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, cwd=tmp_path)
    told, total = map(int, done.stdout.split())
    assert told == total >= 10


def test_mistakes_show_before_the_run_starts(qgis_app, site):
    def problem(name, **parameters):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"substrate:{name}")
        values = {"OUTPUT": TEMPORARY, **{key: str(value) for key, value in parameters.items()}}
        return algorithm.checkParameterValues(values, QgsProcessingContext())[1]

    assert problem("blockfeatures", INPUT=site.photo) == ""
    assert "Choose a block size" in problem("blockfeatures", INPUT=site.photo, BLOCK_SIZE=0.05)
    assert "palette image" in problem("seedpoints", INPUT=site.map)
    assert "also an input" in problem("blockfeatures", INPUT=site.photo, OUTPUT=site.photo)
    assert "Choose the orthophoto" in problem("trainingsamples", ANNOTATIONS=site.annotations, CLASS_FIELD="substrate")
    assert "either an orthophoto" in problem("classify", MODEL=site.model)


def test_every_default_may_be_left_out(qgis_app):
    """As qgis_process asks it."""
    algorithms = QgsApplication.processingRegistry().providerById("substrate").algorithms()
    parameters = [(one.name(), p) for one in algorithms for p in one.parameterDefinitions() if not p.isDestination()]
    assert [
        (name, p.name())
        for name, p in parameters
        if p.defaultValue() is not None and not p.checkValueIsAcceptable(None)
    ] == []
