from types import SimpleNamespace

import grains
import lidar
import pytest
import scenes
from hypothesis import settings
from osgeo import gdal, ogr, osr

from substrate_mapper import core

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--gdal-exceptions", action="store_true", help="switch them on, as current QGIS does for everyone")


def pytest_configure(config):
    for module in (gdal, ogr, osr):
        module.UseExceptions() if config.getoption("--gdal-exceptions") else module.DontUseExceptions()


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The clean scene, taken through every step. Tests must not change these files."""
    folder = tmp_path_factory.mktemp("site")
    files = SimpleNamespace(
        photo=scenes.write_raster(folder / "photo.tif", scenes.scene()),
        annotations=scenes.write_layer(folder / "annotations.gpkg", scenes.polygons()),
        samples=folder / "samples.gpkg",
        model=folder / "model.smodel",
        map=folder / "map.tif",
        validation=folder / "validation.gpkg",
    )
    core.training_samples(files.photo, files.annotations, "substrate", files.samples, blocks=scenes.PUBLISHED)
    core.train(files.samples, files.model, settings=scenes.QUICK)
    core.classify(files.photo, files.model, files.map)
    core.validation_sample(files.map, files.validation, settings=core.ValidationSettings(60))
    scenes.fill_in(files.validation, "reference", scenes.true_class)
    files.bed = grains.write_bed(folder)
    files.bed.calibration, linear = folder / "bed.json", core.GrainCalibrationSettings(core.GrainForm.LINEAR)
    core.calibrate_grain_size(
        files.bed.photo, files.bed.zones, files.bed.plots, "d50", files.bed.calibration, settings=linear
    )
    files.bend = lidar.bend(folder)
    files.pebbles = lidar.write_table(folder / "pebbles.csv", ("plot", "size_mm"), lidar.table_2_rows(0, 2)[0])
    files.sonar = core.demo_data(folder / "sonar", settings=core.DemoSettings(150, 1, core.DemoScene.SONAR))
    return files


@pytest.fixture
def log():
    return scenes.Log()
