"""A class means its name, whatever its code, in merged maps and in other tools' tables."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from scenes import NORTH, WEST, point, write_layer, write_raster

from substrate_mapper import core
from substrate_mapper.core.classes.names import ordered_classes
from substrate_mapper.core.classes.palette import class_colours
from substrate_mapper.core.gis.georeferencing.crs import spatial_reference
from substrate_mapper.core.gis.georeferencing.ground_size import ground_grid
from substrate_mapper.core.gis.writing.map_writer import map_writer


def areas(path, log=None):
    columns = core.habitat_summary(path, None, dissolve=True, feedback=log).polygons.columns
    assert len(set(columns["class"])) == len(columns["class"])
    return dict(zip(columns["class"], map(round, columns["area_m2"])))


def our_map(folder, east, names):
    """Class n covers n square metres, beside one that is empty."""
    codes = np.repeat(range(len(names) + 1), [1, *range(1, len(names) + 1)])[None]
    grid = ground_grid(
        codes.size, 1, (WEST + east, 1, 0, NORTH, 0, -1), spatial_reference("EPSG:32632").ExportToWkt(), ""
    )
    with map_writer(folder / f"{east} & co.tif", grid, names, ()) as writer:
        writer.write(grid.window, codes)
    return str(folder / f"{east} & co.tif")


@pytest.mark.parametrize("options", [{}, {"srcNodata": "none", "VRTNodata": 0}, {"addAlpha": True}])
def test_a_virtual_mosaic_adds_classes_by_name(tmp_path, options):
    parts = [our_map(tmp_path, 0, ["Sand", "Gravel"]), our_map(tmp_path, 20, ["gravel", "Cobble", "Boulder"])]
    gdal.BuildVRT(str(tmp_path / "m.vrt"), parts, **options)
    assert areas(tmp_path / "m.vrt") == {"Sand": 1, "Gravel": 3, "Cobble": 2, "Boulder": 3}
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "m.vrt")])
    with pytest.raises(core.SubstrateError, match="different classes"):
        areas(tmp_path / "outer.vrt")


def test_other_merges_keep_alike_classes_and_never_mix_others_unsaid(tmp_path, log):
    first, alike, other = (
        our_map(tmp_path, 20 * n, ["Sand", last]) for n, last in enumerate(("Gravel", "Gravel", "Cobble"))
    )
    for name, merge in (("a.vrt", gdal.BuildVRT), ("a.tif", gdal.Warp)):
        merge(str(tmp_path / name), [first, alike])
        assert areas(tmp_path / name, log) == {"Sand": 2, "Gravel": 4}
    assert log.warnings == []
    gdal.Warp(str(tmp_path / "b.tif"), [first, other])
    with pytest.raises(core.SubstrateError, match=r"merged from maps with different classes.*Build Virtual Raster"):
        areas(tmp_path / "b.tif")
    gdal.BuildVRT(str(tmp_path / "c.vrt"), [first, other])
    gdal.Translate(str(tmp_path / "c.tif"), str(tmp_path / "c.vrt"))
    areas(tmp_path / "c.tif", log)
    assert "If it was merged from maps with different classes" in log.warned
    bare = write_raster(tmp_path / "bare.tif", np.uint8([[1, 2]]), (WEST + 90, 1, 0, NORTH, 0, -1), no_data=0)
    text = (tmp_path / "c.vrt").read_text().replace("40 &amp; co.tif", bare.name)
    (tmp_path / "d.vrt").write_text(text)
    with pytest.raises(core.SubstrateError, match=r"maps that do not \(bare.tif\)"):
        areas(tmp_path / "d.vrt")


def with_dbf(folder, columns, rows, encoding="UTF-8"):
    path = write_raster(folder / "bed.tif", np.uint8([[5, 9, 9, 12]] * 2), (WEST, 1, 0, NORTH, 0, -1), no_data=0)
    store = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(f"{path}.vat.dbf")
    table = store.CreateLayer("bed.tif.vat", geom_type=ogr.wkbNone, options=[f"ENCODING={encoding}"])
    for name, value in zip(columns, rows[0]):
        table.CreateField(ogr.FieldDefn(name, ogr.OFTString if isinstance(value, str) else ogr.OFTInteger))
    for row in rows:
        feature = ogr.Feature(table.GetLayerDefn())
        for name, value in zip(columns, row):
            feature[name] = value
        table.CreateFeature(feature)
    return path


@pytest.mark.parametrize(
    ("column", "encoding"), [("Class_name", "UTF-8"), ("Substrat", "CP1252"), ("CLASSNAME", "LDID/87")]
)
def test_names_are_read_from_arcgis_table(tmp_path, column, encoding):
    rows = [(9, 4, "Galet mouillé"), (5, 2, "Sable"), (12, 2, "Bloc")]
    assert areas(with_dbf(tmp_path, ("Value", "Count", column), rows, encoding)) == {
        "Sable": 2,
        "Galet mouillé": 4,
        "Bloc": 2,
    }


def test_codes_of_one_name_are_one_class(tmp_path):
    path = with_dbf(tmp_path, ("VALUE", "NOTE", "CLASS"), [(5, "a", "Sand"), (9, "b", "Gravel"), (12, "c", "sand")])
    assert areas(path) == {"Sand": 4, "Gravel": 4}
    sample = write_layer(
        tmp_path / "s.gpkg", [(point(x + 0.5, 0.5), code) for x, code in enumerate((12, 9, 9, 5))], ["reference"]
    )
    assert core.accuracy(path, sample).estimates.overall.value == 1


@pytest.mark.parametrize(
    "names",
    [
        (
            "Silt/Clay",
            "Silty sand",
            "Sand",
            "sand-gravel",
            "Sandy gravel",
            "Gravel",
            "Gravel+Cobble",
            "Cobble",
            "CobbleBoulder",
        ),
        ("Fines", "Boulder", "Wet mud", "sand (wet)", "Wet sand/gravel", "Vegetation"),
        ("<2 mm", "2-16 mm", "16–64 mm", "6.4-25.6 cm", ">256 mm", "1-2 m"),
    ],
)
def test_compound_names_run_from_fine_to_coarse(names):
    assert ordered_classes(sorted(names)) == names


def test_a_compound_is_coloured_between_its_parts():
    assert class_colours(["Silt/Clay"]) == class_colours(["Silt and clay"]) == class_colours(["clay_silt"])
    sand, mixed, gravel = (bytes.fromhex(colour[1:])[2] for colour in class_colours(["Sand", "sand-gravel", "Gravel"]))
    assert mixed == pytest.approx((sand + gravel) / 2, abs=1)


def test_a_column_that_names_no_class_merges_none(tmp_path):
    for folder, columns, rows, names in (
        ("a", ("Value", "Surveyor"), [(5, "JB"), (9, "JB"), (12, "JB")], ["5", "9", "12"]),
        ("b", ("Value", "TYPE", "SUBSTRAT"), [(5, "rock", "a"), (9, "rock", "b"), (12, "rock", "c")], ["a", "b", "c"]),
    ):
        (tmp_path / folder).mkdir()
        assert list(areas(with_dbf(tmp_path / folder, columns, rows))) == names
