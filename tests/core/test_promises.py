"""What released versions wrote still opens, and what they offered is still there."""

import configparser
import re
import shutil
from pathlib import Path

import interface
import numpy as np
import pytest
import scenes
import stones
from make_fixtures import CUT, model_2_inputs
from scenes import CLASSES, read_raster

from substrate_mapper import core
from substrate_mapper.core.libraries import requirements
from substrate_mapper.core.version import VERSION

CHECKOUT = Path(__file__).parents[2]
FOLDERS = sorted(interface.SNAPSHOTS.glob("format-*"))
MODELS = [model for folder in FOLDERS for model in sorted(folder.glob("*.smodel"))]


@pytest.mark.parametrize("model", MODELS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_stored_model_gives_the_map_that_it_gave(model, tmp_path):
    photo = scenes.write_raster(tmp_path / "o.tif", scenes.scene()[CUT])
    assert tuple(core.classify(photo, model, tmp_path / "m.tif", confidence=tmp_path / "c.tif")) == CLASSES
    np.testing.assert_allclose(read_raster(tmp_path / "c.tif"), read_raster(model.with_suffix(".tif")), atol=1e-4)


@pytest.mark.parametrize("stored", FOLDERS, ids=lambda path: path.name)
def test_stored_samples_features_maps_and_labels_open_whole(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "copy")
    result = core.train(
        folder / "samples.gpkg", tmp_path / "m.smodel", selection=folder / "selection.csv", settings=scenes.QUICK
    )
    assert (len(result.samples), result.samples.classes, result.folds) == (36, CLASSES, 3)
    assert result.nested == core.SelectionSettings()
    core.classify(
        None, folder / "extended-logistic_regression.smodel", tmp_path / "m.tif", features=folder / "features.tif"
    )
    assert np.array_equal(read_raster(tmp_path / "m.tif"), read_raster(folder / "map.tif"))
    assessed = core.accuracy(folder / "map.tif", folder / "validation.gpkg")
    assert (assessed.classes, assessed.warnings, assessed.hectares) == (CLASSES, [], pytest.approx(0.0186))
    assert assessed.estimates.overall.value > 0.9


def test_the_python_interface_is_the_promised_one():
    assert MODELS
    assert interface.differences("python-interface.txt", interface.python_lines()) == []


def test_the_version_and_requirements_are_the_same_everywhere():
    metadata = configparser.ConfigParser()
    project = (CHECKOUT / "pyproject.toml").read_text()
    metadata.read(CHECKOUT / "metadata.txt")
    assert metadata["general"]["version"] == re.search(r'^version = "(.*)"', project, re.MULTILINE)[1] == VERSION
    libraries = (*requirements.REQUIRED, requirements.MATPLOTLIB, requirements.DASK, *requirements.TRAINING)
    stated = dict(re.findall(r'"([\w-]+)>=([\d.]+)', project))
    assert all(
        requirements.version_numbers(stated[one.pip]) == requirements.version_numbers(one.oldest) for one in libraries
    )
    packages = {".".join(path.parent.relative_to(CHECKOUT).parts) for path in CHECKOUT.glob("core/**/__init__.py")}
    assert all(f'"substrate_mapper.{package}"' in project for package in packages)


def test_a_stored_grain_size_calibration_gives_the_map_that_it_gave(site, tmp_path):
    stored = interface.SNAPSHOTS / "grain-size-1"
    core.grain_size(site.bed.photo, site.bed.zones, stored / "calibration.json", tmp_path / "d.tif")
    np.testing.assert_allclose(read_raster(tmp_path / "d.tif"), read_raster(stored / "sizes.tif"), rtol=1e-3)


def test_a_stored_contact_sheet_with_its_rulers_and_stones_gives_the_plots_that_it_gave(tmp_path):
    stored = shutil.copytree(interface.SNAPSHOTS / "contact-sheet-1", tmp_path / "copy")
    given = {name: stored / f"{name}.gpkg" for name in ("rulers", "stones")}
    core.measure_stones(stored / "sheet.tif", plots=tmp_path / "p.gpkg", **given)
    for now, then in zip(*map(scenes.read_rows, (tmp_path / "p.gpkg", stored / "plots.gpkg"))):
        assert now.pop("geometry").Equals(then.pop("geometry"))
        near = {name: pytest.approx(one, rel=1e-3) if isinstance(one, float) else one for name, one in then.items()}
        assert {name: now[name] for name in then} == near
    assert core.facies_clusters(stored / "plots.gpkg").plots.column("d50") == pytest.approx([38, 54], abs=1)


@pytest.mark.parametrize("version", [2, 3])
def test_a_stored_adjustment_gives_the_maps_that_it_gave_with_zones_and_without(tmp_path, version, log):
    stored = interface.SNAPSHOTS / f"grain-size-{version}"
    inputs = {"sizes.tif": stones.write_half_wet(tmp_path), "screened.tif": (stones.write_tinted(tmp_path), None)}
    for name, (bar, zones) in inputs.items():
        core.grain_size(bar, zones, stored / "calibration.json", tmp_path / name, feedback=log)
        # Shares are stored in steps of a thousandth, and the sand in steps of a hundredth.
        np.testing.assert_allclose(read_raster(tmp_path / name), read_raster(stored / name), rtol=1e-3, atol=0.011)
    assert ("first built-in estimator" in log.warned) == (version == 2)


@pytest.mark.parametrize("kind", ["network", "stones"])
def test_a_stored_model_that_sees_sunlit_ground_gives_the_probabilities_that_it_gave(site, tmp_path, kind):
    stored = interface.SNAPSHOTS / "model-3" / f"{kind}.smodel"
    core.classify(site.photo, stored, tmp_path / "m.tif", probabilities=tmp_path / "p.tif")
    np.testing.assert_allclose(read_raster(tmp_path / "p.tif"), read_raster(stored.with_suffix(".tif")), atol=1e-3)


@pytest.mark.parametrize("kind", ["network", "mixture", "micro_classes"])
def test_a_stored_model_of_format_2_gives_the_probabilities_that_it_gave(tmp_path, kind):
    stored = interface.SNAPSHOTS / "model-2" / f"{kind}.smodel"
    photo, predictors = model_2_inputs(tmp_path)[kind]
    core.classify(photo, stored, tmp_path / "m.tif", predictors=predictors, probabilities=tmp_path / "p.tif")
    np.testing.assert_allclose(read_raster(tmp_path / "p.tif"), read_raster(stored.with_suffix(".tif")), atol=1e-3)
