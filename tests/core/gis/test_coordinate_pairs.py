"""Tables with several pairs of coordinates, and what the names of columns say."""

import numpy as np
import pytest
import scenes
from lidar import write_table
from osgeo import ogr, osr
from scenes import NORTH, WEST

from substrate_mapper import core
from substrate_mapper.core.gis.tables.column_names import stated_percentile, stated_unit
from substrate_mapper.core.gis.tables.layer import Layer

PLACES = [(WEST + 10 * n + 4.5, NORTH - y) for n in range(3) for y in (3.5, 9.5)]
CLASSES = np.repeat(scenes.CLASSES, 2).tolist()
BLOCKS = ([4, 4, 14, 14, 24, 24], [3, 9] * 3)
BOTH = ("Easting", "Northing", "Longitude", "Latitude")
EMPTY = [("", "")] * 6


def moved(crs):
    change = osr.CoordinateTransformation(scenes.reference(scenes.CRS), scenes.reference(crs))
    return [change.TransformPoint(*place)[:2] for place in PLACES]


DEGREES = moved("EPSG:4326")
OTHER_GRID = moved("EPSG:3035")


def table(folder, header, *pairs):
    rows = [(f"P{n + 1}", *(v for pair in pairs for v in pair[n]), CLASSES[n], 3 * 2**n) for n in range(6)]
    return write_table(folder / "t.csv", ("plot", *header, "substrate", "size_mm"), rows)


def blocks_of(site, source, log):
    samples = core.training_samples(site.photo, source, "substrate", blocks=scenes.PUBLISHED, feedback=log).columns
    return samples["block_column"], samples["block_row"]


@pytest.mark.parametrize(
    ("header", "pairs", "said"),
    [
        (BOTH, (PLACES, DEGREES), "placed by 'Easting' and 'Northing', and not by 'Longitude'"),
        (BOTH, (OTHER_GRID, DEGREES), "placed by 'Longitude' and 'Latitude', because 'Easting'"),
        (BOTH, ([(0, 0)] * 6, DEGREES), "placed by 'Longitude'"),
        (BOTH, (PLACES, [("46°03'N", "9°E")] * 6), "placed by 'Easting'"),
        (BOTH, (PLACES[:4] + EMPTY[:2], EMPTY[:4] + DEGREES[4:]), "6 (plot P5), 7 (plot P6) of the annotation layer"),
        (BOTH, (PLACES, DEGREES[:5] + DEGREES[4:5]), "rows 7 (plot P6) of the annotation layer lie up to 6 m"),
        (("x", "y", "E (m)", "N (m)"), ([(1, 2)] * 6, PLACES), "placed by 'E (m)' and 'N (m)'"),
        (("Base longitude", "Base latitude", "Lon_WGS84", "Lat_WGS84"), (DEGREES[:1] * 6, DEGREES), ""),
        (("Y", "X"), (PLACES,), "with 'X' as the northing"),
        (("WKT", "remark", "lon", "lat"), (EMPTY, DEGREES), ""),
    ],
)
def test_the_pair_on_the_survey_is_taken(site, tmp_path, log, header, pairs, said):
    assert blocks_of(site, table(tmp_path, header, *pairs), log) == BLOCKS
    assert said in log.text


def test_points_loaded_by_the_wrong_pair_are_placed_by_their_degrees(site, tmp_path, log):
    rows = [(f"POINT({x} {y})", name, *degrees) for (x, y), name, degrees in zip(OTHER_GRID, CLASSES, DEGREES)]
    assert blocks_of(site, scenes.write_layer(tmp_path / "p.gpkg", rows, ["substrate", "lon", "lat"]), log) == BLOCKS
    assert "placed by 'lon' and 'lat'" in log.warned


def test_rows_that_no_pair_places_are_refused_by_name(site, tmp_path, log):
    with pytest.raises(core.SubstrateError, match="by 'Easting' and 'Northing' or by 'Longitude' and 'Latitude'"):
        blocks_of(site, table(tmp_path, BOTH, OTHER_GRID, [(-x, y) for x, y in DEGREES]), log)
    with pytest.raises(core.SubstrateError, match=r"Row 7 \(plot P6\) has nothing in 'Longitude'"):
        blocks_of(site, table(tmp_path, BOTH, EMPTY, DEGREES[:5] + EMPTY[:1]), log)


@pytest.mark.parametrize(
    ("metres", "crs", "expected"),
    [
        (PLACES, scenes.CRS, PLACES),
        (PLACES, "", DEGREES),
        (OTHER_GRID, scenes.CRS, DEGREES),
        (EMPTY, scenes.CRS, DEGREES),
    ],
)
def test_pebble_counts_take_the_pair_that_is_in_their_crs(tmp_path, log, metres, crs, expected):
    reading = core.PebbleSettings("plot", "size_mm", crs=crs)
    plots = core.facies_clusters(table(tmp_path, BOTH, metres, DEGREES), reading=reading, feedback=log).plots
    found = [ogr.CreateGeometryFromWkb(wkb).Centroid().GetPoint_2D() for wkb in plots.geometries]
    np.testing.assert_allclose(found, expected, 0, 1e-6)
    assert f"placed by '{'Easting' if expected is PLACES else 'Longitude'}'" in log.text
    assert "far from the others" not in log.text


def test_a_pebble_count_with_a_wrong_digit_in_its_place_is_named(tmp_path, log):
    places = [*DEGREES[:5], (DEGREES[5][0], DEGREES[5][1] + 0.1)]
    core.facies_clusters(
        table(tmp_path, BOTH[2:], places), reading=core.PebbleSettings("plot", "size_mm"), feedback=log
    )
    assert "Plots P6 (11 km) lie far from the others" in log.warned


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"id": [1, 2], "Plot no.": [7.0, 9.0]}, ["7", "9"]),
        ({"id": [0, 0], "Name": ["riffle", "pool"]}, ["riffle", "pool"]),
        ({"id": [None, None], "plot_size": [1, 2], "date": ["2024-05-01", "2024-05-02"]}, ["2", "3"]),
        ({"Messpunkt": ["M-01", "M-02"], "site": ["Inn", "Inn"]}, ["M-01", "M-02"]),
        ({"label": ["Sand", "Gravel"]}, ["2", "3"]),
    ],
)
def test_the_column_of_names_is_found(columns, names):
    assert Layer(columns, [2, 3]).row_names("label") == names


@pytest.mark.parametrize(
    ("name", "percentile", "unit"),
    [
        ("D84 (mm)", 84, "millimetres"),
        ("d_16_cm", 16, "centimetres"),
        ("D90[m]", 90, "metres"),
        ("surfaceD84", 84, None),
        ("84th percentile, inches", 84, "inches"),
        ("d50_phi", 50, "phi"),
        ("bed50", None, None),
        ("Dm", None, None),
    ],
)
def test_a_name_states_its_percentile_and_unit(name, percentile, unit):
    assert (stated_percentile(name), stated_unit(name)) == (percentile, unit)
