"""Every length in the registry is refused when it is absurd. A new one fails here until it has a case."""

import re
import shutil

import pytest
import scenes
from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingModelAlgorithm

# However large, these only mean "all of it", or cost and change nothing.
HARMLESS = {"MAX_GAP", "MAX_DISTANCE", "NEIGHBOURHOOD", "GROUP_SIZE"}
# No value in their range is absurd, so it is enough that the next one is refused.
BOUNDED = {"TILE_SIZE", "TILE_PIXELS", "SIZE"}
# A sheet of any great length is the whole reach, and test_sheet_text.py tries short ones.
ELSEWHERE = {"SHEET_LENGTH"}
REFUSAL = "larger than the whole|no river survey|no field plot|texture needs|beyond use|does not fit|smaller window"


def lengths():
    return [
        (algorithm, one)
        for algorithm in QgsApplication.processingRegistry().providerById("substrate").algorithms()
        for one in algorithm.parameterDefinitions()
        if one.type() == "number" and re.search(r"\((m|pixels)\)", one.description())
    ]


def inputs(algorithm, site, tmp_path):
    """Enough for a step to get as far as its sizes."""
    name = algorithm.name()
    on_photo = algorithm.parameterDefinition("FEATURE_SET") or name in (
        *("seedpoints", "classify", "suggestannotations", "refinemap", "grainsize", "channelzones", "measurestones"),
    )
    special = {
        "calibrategrainsize": {"INPUT": site.bed.photo, "PLOTS": site.bed.plots},
        "longprofile": {"INPUT": site.map, "CENTRELINE": site.bed.line},
        "faciesclusters": {"INPUT": site.pebbles},
        "classifyframes": {"INPUT": site.photo.parent, "PATTERN": "photo.tif"},
        "correctbackscatter": {"INPUT": site.sonar.soundings, "CRS": scenes.CRS},
        "backscattercoherence": {"INPUT": site.sonar.backscatter, "BATHYMETRY": site.sonar.bathymetry},
        "filterbackscatter": {"INPUT": site.sonar.backscatter},
        "importnetwork": {
            "INPUT": shutil.copy(site.model, tmp_path / "n.onnx"),
            "CLASSES": "a,b",
            "MODEL": tmp_path / "n.smodel",
        },
        "trainnetwork": {"INPUTS": [str(site.photo)], "MODEL": tmp_path / "n.smodel"},
        "mapsubstrate": {"MODEL": None},
    }
    usual = {
        **{"INPUT": site.photo if on_photo else site.map, "MODEL": site.model, "MAP": site.map},
        **{"MAPS": [str(site.map)] * 2, "SAMPLE": site.validation, "ANNOTATIONS": site.annotations},
        **({"TABLE": site.pebbles} if name == "faciesshares" else {}),
    }
    outputs = {one.name(): "TEMPORARY_OUTPUT" for one in algorithm.destinationParameterDefinitions()}
    return {
        **{key: value for key, value in usual.items() if algorithm.parameterDefinition(key)},
        **outputs,
        **special.get(name, {}),
    }


def test_the_largest_value_of_every_length_is_refused(run, site, tmp_path):
    wrong = {}
    for algorithm, one in lengths():
        if one.name() in HARMLESS | ELSEWHERE or isinstance(algorithm, QgsProcessingModelAlgorithm):
            continue
        value = one.maximum() + (one.name() in BOUNDED)
        with pytest.raises(QgsProcessingException) as refusal:
            run(algorithm.name(), **{**inputs(algorithm, site, tmp_path), one.name(): value})
        if not re.search(f"{REFUSAL}|Give a number from|must be longer|needs torch", str(refusal.value)):
            wrong[algorithm.name(), one.name()] = str(refusal.value)
    assert wrong == {}


@pytest.mark.parametrize(
    ("name", "parameter", "value", "words"),
    [
        ("habitatsummary", "PIXEL_SIZE", 100, "far from the 1 m"),
        ("seedpoints", "PIXEL_SIZE", 5, "far from the 0.05 m"),
        ("classify", "PIXEL_SIZE", 0.00005, "far from the 0.05 m"),
        ("correctbackscatter", "CELL_SIZE", 0.01, "nearly all empty"),
    ],
)
def test_a_size_in_the_wrong_unit_is_refused(run, site, tmp_path, name, parameter, value, words):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"substrate:{name}")
    with pytest.raises(QgsProcessingException, match=words):
        run(name, **inputs(algorithm, site, tmp_path), **{parameter: value})


def test_a_block_that_dwarfs_a_predictor_is_refused(run, site):
    parameters = {"PREDICTORS": [str(site.sonar.backscatter)], "ANNOTATIONS": site.sonar.ground_truth}
    with pytest.raises(QgsProcessingException, match="A block of 100000 m is larger than the whole survey"):
        run("trainingsamples", **parameters, BLOCK_SIZE=1e5, OUTPUT="TEMPORARY_OUTPUT")
