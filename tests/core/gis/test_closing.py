"""Each generation of GDAL's bindings closes a dataset in its own way."""

import resource

import pytest
import windows
from osgeo import gdal

from substrate_mapper import core
from substrate_mapper.core.gis.gdal_calls import close_dataset, writing

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


def unwritten_raster(path):
    """Its pixels are still in GDAL's cache."""
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), 600, 600, 1, gdal.GDT_Byte, ["TILED=YES"])
    for row in range(600):  # whole tiles would go straight to the disk
        dataset.WriteRaster(0, row, 600, 1, bytes([7]) * 600)
    return dataset


def test_a_closed_file_is_whole_and_free_while_its_dataset_is_still_held(tmp_path):
    path = tmp_path / "a.tif"
    dataset = unwritten_raster(path)
    assert str(path) in windows.open_files()
    close_dataset(dataset)
    assert str(path) not in windows.open_files()
    assert gdal.Open(str(path)).ReadRaster() == bytes([7]) * 360_000
    with pytest.raises(TypeError):
        dataset.GetGeoTransform()


def test_a_disk_that_fills_while_closing_is_named_and_the_file_is_free(tmp_path):
    path = tmp_path / "a.tif"
    dataset = unwritten_raster(path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(core.SubstrateError, match="disk has room"), writing(path):
            close_dataset(dataset)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert str(path) not in windows.open_files()
