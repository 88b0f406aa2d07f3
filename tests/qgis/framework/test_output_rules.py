"""No output in the registry, of a step or of a chain, replaces the user's work."""

import itertools
import resource
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import scenes
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)


def algorithms():
    return QgsApplication.processingRegistry().providerById("substrate").algorithms()


def file_outputs(algorithm):
    return [one for one in algorithm.destinationParameterDefinitions() if one.type() != "folderDestination"]


def refusal(algorithm, parameters):
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return algorithm.checkParameterValues(parameters, context)[1]


@pytest.fixture
def river(site, tmp_path):
    """The user's GeoPackage, with one layer that they have drawn."""
    return shutil.copy(site.annotations, tmp_path / "river.gpkg")


def test_no_output_replaces_any_input_however_that_is_given(run, site, river, tmp_path):
    project = QgsProject.instance()
    shapes = tmp_path / "drawn.shp"
    mosaic = tmp_path / "mosaic.vrt"
    gdal.VectorTranslate(str(shapes), str(river))
    gdal.BuildVRT(str(mosaic), [str(site.map)])
    filtered = project.addMapLayer(QgsVectorLayer(f"{river}|layername=annotations|subset=fid > 1", "filtered"))
    raster = project.addMapLayer(QgsRasterLayer(str(site.map), "map"))
    (table := tmp_path / "plots.csv").write_text("x,y\n1,2\n")
    delimited = QgsVectorLayer(f"{table.as_uri()}?xField=x&yField=y", "plots", "delimitedtext")
    ways = {
        "source": [
            (f"{river}|layername=annotations", river),
            (QgsProcessingFeatureSourceDefinition(filtered.id(), True), river),
            (str(shapes), shapes.with_suffix(".dbf")),
            (delimited, table),
        ],
        "raster": [(raster.name(), site.map), (str(mosaic), site.map)],
        "multilayer": [([str(site.photo), raster], site.map)],
        "file": [(str(site.model), site.model)],
    }
    tried = {
        (algorithm.name(), given.name(), output.name(), file.name): refusal(
            algorithm, {given.name(): value, output.name(): str(file)}
        )
        for algorithm in algorithms()
        for given in algorithm.parameterDefinitions()
        for output in file_outputs(algorithm)
        for value, file in ways.get(given.type(), ())
    }
    assert len(tried) > 400
    assert [case for case, message in tried.items() if "also an input" not in message] == []


def test_no_output_replaces_a_geopackage_of_the_users(qgis_app, river):
    def refused(algorithm, output, destination):
        return "would" in refusal(algorithm, {output.name(): destination})

    outputs = [(algorithm, output) for algorithm in algorithms() for output in file_outputs(algorithm)]
    passed = [(one.name(), output.name()) for one, output in outputs if not refused(one, output, str(river))]
    assert passed == [("seedpoints", "ANNOTATIONS")]  # which it leaves as it is
    sinks = [(one, output) for one, output in outputs if output.type() == "sink"]
    ways = (f"ogr:dbname='{river}' table=\"Annotations\" (geom)", f"ogr:dbname='{river}'", f"ogr:{river}")
    assert all(refused(*sink, way) for sink, way in zip(sinks, itertools.cycle(ways)))


def test_a_layer_can_be_added_to_the_geopackage_of_an_input(run, site, river):
    added = f"ogr:dbname='{river}' table=\"summary\" (geom)"
    run("habitatsummary", INPUT=site.map, UNITS=f"{river}|layername=annotations", OUTPUT=added)
    counts = [QgsVectorLayer(f"{river}|layername={name}").featureCount() for name in ("annotations", "summary")]
    assert counts == [len(scenes.polygons())] * 2


def test_a_result_is_the_users_once_they_have_typed_into_it(run, site, tmp_path):
    path = tmp_path / "v.gpkg"
    layer = QgsVectorLayer(run("validationsample", INPUT=site.map, OUTPUT=path)["OUTPUT"])
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("reference"), "Dry sand")
    assert layer.commitChanges()
    with pytest.raises(QgsProcessingException, match="would lose its layer 'v'"):
        run("habitatsummary", INPUT=site.map, OUTPUT=path)
    assert scenes.read_rows(path)[0]["reference"] == "Dry sand"


def test_a_style_that_the_user_saved_for_another_file_stays(run, site, tmp_path):
    gdal.VectorTranslate(str(tmp_path / "reach.shp"), str(site.annotations))
    QgsVectorLayer(str(tmp_path / "reach.shp")).saveNamedStyle(str(tmp_path / "reach.qml"))
    style = Path(tmp_path, "reach.qml").read_bytes()
    run("classify", INPUT=site.photo, MODEL=site.model, OUTPUT=tmp_path / "reach.tif")
    assert Path(tmp_path, "reach.qml").read_bytes() == style
    assert "your style of 'reach.shp'" in run.log


def test_a_layer_that_does_not_fit_in_the_users_geopackage_is_an_error(run, river, tmp_path):
    large = scenes.write_raster(tmp_path / "m.tif", np.ones((60, 60), "u1"))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (river.stat().st_size + 20_000, limits[1]))
    try:
        with pytest.raises(QgsProcessingException, match="Could not write"):
            run("validationsample", INPUT=large, SIZE=3000, OUTPUT=f"ogr:dbname='{river}' table=\"v\" (geom)")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert QgsVectorLayer(f"{river}|layername=annotations").featureCount() == len(scenes.polygons())
    assert not list(QgsVectorLayer(f"{river}|layername=v").getFeatures())
