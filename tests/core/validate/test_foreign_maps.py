"""Maps made by other tools, given to validation."""

import numpy as np
import pytest
import scenes
from osgeo import gdal
from scenes import CLASSES, NORTH, WEST, point, write_layer, write_raster

from substrate_mapper import core

METRE = (WEST, 1, 0, NORTH, 0, -1)


def assessed(folder, path, labels, **reading):
    """One point in each of the first two rows of every column."""
    rows = [(point(n + 0.5, y), label) for n, label in enumerate(labels) for y in (0.5, 1.5)]
    (folder / "s.gpkg").unlink(missing_ok=True)
    return core.accuracy(
        path, write_layer(folder / "s.gpkg", rows, ["reference"]), reading=core.MapReadingSettings(**reading)
    )


@pytest.mark.parametrize(
    ("kind", "empty", "declared"),
    [("u1", 255, 255), ("i2", -9999, -9999), ("f4", np.nan, None), ("f4", -3.4028235e38, -3.40282e38)],
)
def test_any_type_with_gaps_in_its_codes_and_no_names(tmp_path, kind, empty, declared):
    path = write_raster(tmp_path / "m.tif", np.array([[3, 10, 200, empty]] * 4, kind), METRE, no_data=declared)
    result = assessed(tmp_path, path, [3, 10, 10, 3])
    assert result.classes == ("3", "10", "200")
    assert (result.estimates.overall.value, result.hectares) == pytest.approx((2 / 3, 12e-4))
    assert "2 samples are off the map or on no-data" in result.warnings[0]
    assert len(core.validation_sample(path)) == 12


def test_zero_is_a_class_where_the_file_says_so_and_is_asked_about_where_it_does_not(tmp_path):
    codes = np.uint8([[0, 1, 2]] * 4)
    unsaid = write_raster(tmp_path / "unsaid.tif", codes, METRE)
    with pytest.raises(core.SubstrateError, match=r"33\.3%.*ZERO"):
        assessed(tmp_path, unsaid, [0, 1, 2])
    cases = [
        (unsaid, {"zero_is_class": True}, 3),
        (unsaid, {"zero_is_class": False}, 2),
        (write_raster(tmp_path / "a.tif", codes, METRE, no_data=255), {}, 3),
        (write_raster(tmp_path / "b.tif", codes, METRE, no_data=0), {}, 2),
        (tmp_path / "b.tif", {"zero_is_class": True}, 3),
        (write_raster(tmp_path / "c.tif", codes, METRE, names=["water", "sand", "rock"]), {}, 3),
        (write_raster(tmp_path / "d.tif", codes, METRE, names=["Unclassified", "sand", "rock"]), {}, 2),
    ]
    for path, reading, classes in cases:
        result = assessed(tmp_path, path, [0, 1, 2], **reading)
        assert (len(result.classes), result.estimates.overall.value) == (classes, 1)
        assert result.hectares == pytest.approx(4e-4 * classes)


def test_names_are_read_from_an_attribute_table(tmp_path):
    path = write_raster(tmp_path / "m.tif", np.uint8([[5, 9]] * 4), METRE)
    table = gdal.RasterAttributeTable()
    table.CreateColumn("Value", gdal.GFT_Integer, gdal.GFU_MinMax)
    table.CreateColumn("Class", gdal.GFT_String, gdal.GFU_Name)
    for row, (code, name) in enumerate([(5, "sand"), (9, "rock")]):
        table.SetValueAsInt(row, 0, code)
        table.SetValueAsString(row, 1, name)
    dataset = gdal.Open(str(path), gdal.GA_Update)  # from 3.12 on, GDAL keeps the table inside the file
    dataset.GetRasterBand(1).SetDefaultRAT(table)
    del dataset
    assert assessed(tmp_path, path, ["Sand", "rock"]).estimates.overall.value == 1


@pytest.mark.parametrize("cell", [0.1, 1])
def test_a_reprojected_copy_keeps_names_and_true_areas(site, tmp_path, cell):
    gdal.Warp(str(tmp_path / "m.tif"), str(site.map), dstSRS="EPSG:3857", xRes=cell, yRes=cell)
    result = core.accuracy(tmp_path / "m.tif", site.validation)
    assert (result.classes, result.estimates.overall.value) == (CLASSES, 1)
    assert result.hectares == pytest.approx(0.0651, rel=0.02)


def test_rasters_that_are_no_map_are_refused(site, tmp_path):
    cases = {
        site.photo: "has 3 bands",
        write_raster(tmp_path / "f.tif", np.float32([[1, 1.5]])): "holds fractions",
        write_raster(tmp_path / "d.tif", np.arange(1, 400, dtype="i2")[None]): "more than 255",
        write_raster(tmp_path / "e.tif", np.uint8([[0, 0]]), no_data=0): "only no-data",
    }
    for path, message in cases.items():
        with pytest.raises(core.SubstrateError, match=message):
            core.validation_sample(path)


def test_a_sample_of_another_place_is_refused(site, tmp_path):
    with pytest.raises(core.SubstrateError, match="No labelled sample lies on the map"):
        core.accuracy(
            site.map, write_layer(tmp_path / "s.gpkg", [(scenes.box(90, 0, 91, 1), "Dry sand")], ["reference"])
        )


def test_a_mask_with_nan_and_unnamed_values(tmp_path, log):
    values = np.float32([[1, 255, np.nan, 1, 7, -9999]])
    mask = np.array([[True, True, True, False, True, True]])
    path = write_raster(tmp_path / "m.tif", values, METRE, mask=mask, names=["", "sand"])
    assert len(core.validation_sample(path, feedback=log)) == 2
    assert "not the values 7" in log.warned
    assert "the value 255, which is taken as undeclared fill" in log.warned


@pytest.mark.parametrize(
    ("codes", "declared", "classes"),
    [([1, 2, 255], None, 2), ([1, 2, 255], 0, 3), ([85, 170, 255], None, 3), ([0, 255], None, 1)],
)
def test_255_is_fill_only_far_from_the_other_codes_in_a_map_that_marks_none(tmp_path, codes, declared, classes):
    path = write_raster(tmp_path / "m.tif", np.uint8([codes]), METRE, no_data=declared)
    sample = core.validation_sample(path, reading=core.MapReadingSettings(zero_is_class=False))
    assert len(set(sample.columns["stratum"])) == classes
