import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal, ogr
from scenes import CLASSES, NORTH, WEST, box, read_rows, write_layer

from substrate_mapper import core
from substrate_mapper.core.gis.tables.layer import new_layer


def test_areas_shares_and_the_dominant_class(site, tmp_path, log):
    rows = [
        (box(8.5, 0, 14.25, 2), "riffle", "old"),
        (box(28, 20, 35, 22), "pool", "old"),
        (box(90, 0, 91, 1), "far", None),
        (None, "none", None),
    ]
    units = write_layer(tmp_path / "u.gpkg", rows, ["unit", "dominant"])
    gdal.VectorTranslate(str(tmp_path / "degrees.gpkg"), str(units), dstSRS="EPSG:4326")
    for path in (units, tmp_path / "degrees.gpkg"):
        core.habitat_summary(site.map, path, tmp_path / "h.gpkg", feedback=log)
        riffle, pool, far, _ = read_rows(tmp_path / "h.gpkg")
        assert (riffle["unit"], riffle["dominant"], riffle["dominant_2"]) == ("riffle", "Dry cobble", "old")
        assert [riffle[f"{name}_m2"] for name in ("dry_sand", "dry_cobble", "wet_sand")] == pytest.approx([3, 8.5, 0])
        assert (riffle["dry_sand_share"], riffle["mapped_share"]) == pytest.approx((3 / 11.5, 1))
        assert (pool["wet_sand_share"], pool["mapped_m2"], pool["mapped_share"]) == pytest.approx((1, 3, 3 / 14))
        assert (far["dominant"], far["wet_sand_share"], far["mapped_m2"]) == (None, None, 0)
    assert "units far, none cover no mapped block" in log.warned


@given(st.floats(5, 25), st.floats(5, 15), st.floats(2, 5))
def test_areas_match_exact_intersections(site, x, y, radius):
    circle = ogr.CreateGeometryFromWkt(scenes.point(x, y)).Buffer(radius)
    columns = core.habitat_summary(
        site.map, new_layer({"unit": ["a"]}, [bytes(circle.ExportToWkb())], "Polygon", scenes.CRS)
    ).units.columns
    expected = [
        circle.Intersection(ogr.CreateGeometryFromWkt(box(left, 0, left + 10, 21))).Area() for left in (0, 10, 20)
    ]
    assert [columns[f"{name}_m2"][0] for name in ("dry_sand", "dry_cobble", "wet_sand")] == pytest.approx(
        expected, abs=0.1
    )


def test_the_whole_map_and_its_dissolved_polygons(tmp_path):
    codes = np.uint8([[1, 1, 1, 3], [1, 0, 1, 3], [1, 1, 1, 0], [3, 0, 0, 0]])
    path = scenes.write_raster(tmp_path / "m.tif", codes, (WEST, 2, 0, NORTH, 0, -2), no_data=0, names=["", *CLASSES])
    result = core.habitat_summary(path, None, polygons=tmp_path / "p.gpkg")
    assert (result.units.columns["dominant"], result.units.columns["mapped_m2"]) == (["Dry sand"], [pytest.approx(44)])
    found = [
        (r["class"], r["area_m2"], r["geometry"].Area(), r["geometry"].GetGeometryCount())
        for r in read_rows(tmp_path / "p.gpkg")
    ]
    assert found == [("Dry sand", 32, 32, 1), ("Wet sand", 12, 12, 2)]


def test_units_elsewhere_are_refused(site, tmp_path):
    with pytest.raises(core.SubstrateError, match="No polygon of the units layer"):
        core.habitat_summary(site.map, write_layer(tmp_path / "u.gpkg", [(box(90, 0, 91, 1), "far")]))
