"""Which files an output may replace."""

import shutil
import sqlite3
import zipfile
from contextlib import closing

import pytest
import scenes
from osgeo import gdal

from substrate_mapper import core
from substrate_mapper.core.gis.writing.input_files import holding_file


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize("suffix", [".gpkg", ".sqlite", ".xlsx", ".ods"])
def test_a_container_is_replaced_only_if_it_holds_an_earlier_result(site, tmp_path, suffix):
    mine = tmp_path / f"river{suffix}"
    gdal.VectorTranslate(str(mine), str(site.annotations), layerName="river")
    before = scenes.snapshot(tmp_path)
    with pytest.raises(core.SubstrateError, match="would lose its layer 'river'"):
        core.habitat_summary(site.map, None, mine)
    with pytest.raises(core.SubstrateError, match="would lose all that is in it"):
        core.accuracy(site.map, site.validation, report=mine)
    assert scenes.snapshot(tmp_path) == before
    for units in (None, site.annotations):
        core.habitat_summary(site.map, units, tmp_path / f"summary{suffix}")
    assert len(scenes.read_rows(tmp_path / f"summary{suffix}")) == len(scenes.polygons())


def test_an_untouched_result_gives_way_to_any_other_and_an_unmarked_one_to_its_like(site, tmp_path):
    path = tmp_path / "out.gpkg"
    core.validation_sample(site.map, path)
    core.habitat_summary(site.map, None, path)
    execute(path, "UPDATE gpkg_contents SET description = ''")  # as earlier releases wrote it
    core.habitat_summary(site.map, site.annotations, path)
    assert len(scenes.read_rows(path)) == len(scenes.polygons())


@pytest.mark.parametrize(("table", "lost"), [("qgis_projects", "the QGIS project"), ("notes", "its layers out, notes")])
def test_what_was_stored_beside_a_result_is_kept(site, tmp_path, table, lost):
    core.validation_sample(site.map, tmp_path / "out.gpkg")
    execute(tmp_path / "out.gpkg", f"CREATE TABLE {table} AS SELECT 'mine' AS name")
    with pytest.raises(core.SubstrateError, match=lost):
        core.habitat_summary(site.map, None, tmp_path / "out.gpkg")


def test_the_parts_of_an_input_are_inputs(site, tmp_path):
    gdal.VectorTranslate(str(tmp_path / "v.shp"), str(site.validation), layers=["validation"])
    photo = tmp_path / "reach.tiff"
    gdal.Translate(str(photo), str(site.photo), creationOptions=["TFW=YES"])
    with pytest.raises(core.SubstrateError, match="also an input"):
        core.accuracy(site.map, tmp_path / "v.shp", report=tmp_path / "v.dbf")
    core.classify(photo, site.model, tmp_path / "reach.tif")
    assert (tmp_path / "reach.tfw").exists()


def test_the_file_is_found_in_each_of_gdals_ways_to_name_a_layer(site, tmp_path):
    file = shutil.copy(site.annotations, tmp_path / "a b.gpkg")
    archive = tmp_path / "all.zip"
    zipfile.ZipFile(archive, "w").close()
    assert {holding_file(one) for one in (f"{file}|layername=a", f"GPKG:{file}:a", f'NETCDF:"{file}":a')} == {file}
    assert holding_file(f"/vsizip/{archive}/folder/a.shp") == archive
    assert holding_file("memory:a") is None
