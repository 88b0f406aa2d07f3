"""A chain gets the same care as a step. test_output_rules.py holds its outputs against its inputs."""

import lidar
import numpy as np
import pytest
import scenes
from osgeo import gdal, osr
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtTest import QTest

from substrate_mapper.algorithms.framework.compat import NO_THREADING

TEMPORARY = "TEMPORARY_OUTPUT"


def chains():
    algorithms = QgsApplication.processingRegistry().providerById("substrate").algorithms()
    return [one for one in algorithms if isinstance(one, QgsProcessingModelAlgorithm)]


def required_outputs(chain):
    outputs = chain.destinationParameterDefinitions()
    return {one.name(): TEMPORARY for one in outputs if not one.flags() & one.Flag.FlagOptional}


def waypoints(run, site, path, **more):
    parameters = {"INPUT": site.map, "SIZE": 6, "MIN_PER_CLASS": 2, "sample:Sample": path.with_name("v.gpkg"), **more}
    return run("maptovalidation", **parameters, **{"blind:Waypoints": path})


def test_every_chain_refuses_a_wrong_name_for_its_last_output_before_it_starts(qgis_app, tmp_path):
    assert len(chains()) == 6
    for chain in chains():
        first, *_, last = (one.name() for one in chain.destinationParameterDefinitions())
        same = dict.fromkeys((first, last), str(tmp_path / "same.tif"))
        assert "Two outputs" in chain.checkParameterValues(same, QgsProcessingContext())[1]
        for one in chain.destinationParameterDefinitions():
            if one.type() == "rasterDestination":
                wrong = {one.name(): str(tmp_path / "map.png")}
                assert "GeoTIFF" in chain.checkParameterValues(wrong, QgsProcessingContext())[1]


def test_the_first_step_makes_its_checks_before_the_chain_starts(qgis_app, site):
    chain = QgsApplication.processingRegistry().algorithmById("substrate:annotationstomap")
    parameters = {"INPUT": str(site.photo), "ANNOTATIONS": str(site.annotations), **required_outputs(chain)}
    assert chain.checkParameterValues(parameters, QgsProcessingContext()) == (True, "")
    assert (
        "Choose a block size"
        in chain.checkParameterValues({**parameters, "BLOCK_SIZE": 0.05}, QgsProcessingContext())[1]
    )


def test_a_caller_that_skips_the_checks_still_loses_no_input(qgis_app, site):
    chain = QgsApplication.processingRegistry().algorithmById("substrate:annotationstomap")
    parameters = {"INPUT": str(site.photo), "ANNOTATIONS": str(site.annotations), **required_outputs(chain)}
    feedback = QgsProcessingFeedback()
    assert not chain.run({**parameters, "train:Report": str(site.photo)}, QgsProcessingContext(), feedback)[1]
    assert "also an input" in feedback.textLog()


def test_an_optional_output_that_a_later_step_reads_may_be_skipped(run, site, tmp_path):
    rows, columns = np.indices((41, 60))
    noise = np.random.RandomState(0).normal(0, 0.02, rows.shape)
    heights = (100 + 0.2 * abs(rows - 19.5) - 0.01 * columns + noise).astype("f4")
    transform = (scenes.WEST, 0.5, 0, scenes.NORTH, 0, -0.5)
    depths = 0 * heights
    depths[18:22] = 0.5
    stones = [
        (scenes.point(3 + 5 * plot, top), f"{plot}-{top}", size + stone)
        for plot in range(5)
        for top, size in ((4, 4), (16, 90))
        for stone in range(12)
    ]
    results = run(
        "pebblestofacies",
        DEM=scenes.write_raster(tmp_path / "dem.tif", heights, transform),
        DEPTH=scenes.write_raster(tmp_path / "depth.tif", depths, transform),
        INPUT=scenes.write_layer(tmp_path / "pebbles.gpkg", stones, ("plot", "size_mm")),
        PLOT_FIELD="plot",
        SIZE_FIELD="size_mm",
        FACIES=2,
        PLOT_SIZE=2,
        **{"map:Map": TEMPORARY, "shares:Shares": tmp_path / "shares.tif"},
    )
    assert gdal.Open(results["shares:Shares"]).RasterCount == 4


def test_a_steps_warning_and_the_cause_of_its_failure_reach_the_user(run, site, tmp_path):
    class Warned(QgsProcessingFeedback):
        def pushWarning(self, text):
            warnings.append(text)

    warnings = []
    waypoints(run, site, tmp_path / "w.gpkg", feedback=Warned(), **{"sample:Sample": TEMPORARY})
    assert any("temporary" in one for one in warnings)
    with pytest.raises(QgsProcessingException, match="has 3 bands"):
        waypoints(run, site, tmp_path / "w.gpkg", INPUT=site.photo)


@pytest.mark.parametrize("suffix", ["gpx", "kml", "csv", "gpkg", "shp", "gml"])
def test_waypoints_have_their_places_and_names(run, site, tmp_path, suffix):
    path = tmp_path / f"w.{suffix}"
    for _ in range(2):
        assert waypoints(run, site, path)["blind:Waypoints"] == str(path)
    blocks = {str(row["sample_id"]): (row["x"], row["y"]) for row in scenes.read_rows(tmp_path / "v.gpkg")}
    rows = [{key.lower(): value for key, value in row.items()} for row in scenes.read_rows(path)]
    places = {row["name"]: (row["geometry"].GetX(), row["geometry"].GetY()) for row in rows}
    if suffix in ("gpx", "kml"):
        to_map = osr.CoordinateTransformation(scenes.reference("EPSG:4326"), scenes.reference(scenes.CRS))
        places = {name: to_map.TransformPoint(*place)[:2] for name, place in places.items()}
    if suffix == "csv":
        places = {row["name"]: (float(row["x"]), float(row["y"])) for row in rows}
    assert places == {name: pytest.approx(place, abs=0.01) for name, place in blocks.items()}
    assert not any("stratum" in row for row in rows)


def test_waypoints_for_a_gps_need_a_place_on_the_earth(run, site, tmp_path):
    local = 'LOCAL_CS["Flume",LOCAL_DATUM["Flume",0],UNIT["metre",1]]'
    flume = scenes.write_raster(tmp_path / "m.tif", scenes.true_codes().astype("u1"), lidar.METRES, local)
    with pytest.raises(QgsProcessingException, match="needs latitudes and longitudes"):
        waypoints(run, site, tmp_path / "w.gpx", INPUT=flume)
    assert not (tmp_path / "v.gpkg").exists()


def test_a_chain_runs_as_the_dialog_runs_it_and_its_files_are_to_be_loaded(run, site, tmp_path):
    project = QgsProject.instance()
    context = QgsProcessingContext()
    feedback = QgsProcessingFeedback()
    ended = []
    context.setProject(project)
    chain = QgsApplication.processingRegistry().createAlgorithmById("substrate:maptovalidation")
    files = {"sample:Sample": str(tmp_path / "v.gpkg"), "blind:Waypoints": str(tmp_path / "w.gpx")}
    parameters = {name: QgsProcessingOutputLayerDefinition(file, project) for name, file in files.items()}
    parameters["INPUT"] = str(site.map)
    if chain.flags() & NO_THREADING:
        ended.append(chain.run(parameters, context, feedback)[1])
    else:
        task = QgsProcessingAlgRunnerTask(chain, parameters, context, feedback)
        task.executed.connect(lambda ok, _: ended.append(ok))
        QgsApplication.taskManager().addTask(task)
    for _ in range(3000):
        if not ended:
            QTest.qWait(20)
    assert ended == [True], feedback.textLog()
    assert set(context.layersToLoadOnCompletion()) == set(files.values())
