"""Field tables as people keep them."""

import numpy as np
import pytest
import scenes
from lidar import table_2_rows, write_table
from osgeo import ogr, osr
from scenes import NORTH, WEST

from substrate_mapper import core

TO_DEGREES = osr.CoordinateTransformation(scenes.reference(scenes.CRS), scenes.reference("EPSG:4326"))
PLOTS = [
    (*TO_DEGREES.TransformPoint(WEST + 10 * n + 4.5, NORTH - y)[:2], name)
    for n, name in enumerate(scenes.CLASSES)
    for y in (3.5, 9.5)
]
PEBBLES = core.PebbleSettings("plot", "size_mm", crs=scenes.CRS)


@pytest.mark.parametrize("axes", [("x", "y"), ("Y", "X"), ("easting", "northing")])
def test_degrees_in_x_and_y_are_placed_and_said(site, tmp_path, log, axes):
    table = write_table(tmp_path / "t.csv", (*axes, "reference"), PLOTS)
    assert core.accuracy(site.map, table, feedback=log).estimates.overall.value == 1
    assert "only as degrees" in log.warned
    samples = core.training_samples(site.photo, table, "reference", blocks=scenes.PUBLISHED).columns
    assert (samples["block_column"], samples["block_row"]) == ([4, 4, 14, 14, 24, 24], [3, 9] * 3)


def test_degrees_under_a_crs_in_metres_are_placed_and_those_of_elsewhere_are_named(site, tmp_path):
    layer = scenes.write_layer(tmp_path / "p.gpkg", [(f"POINT({x} {y})", name) for x, y, name in PLOTS], ["reference"])
    assert core.accuracy(site.map, layer).estimates.overall.value == 1
    table = write_table(tmp_path / "t.csv", ("x", "y", "reference"), [(-x, y, name) for x, y, name in PLOTS])
    with pytest.raises(core.SubstrateError, match="look like degrees"):
        core.accuracy(site.map, table)


@pytest.mark.parametrize("name_once", [False, True])
@pytest.mark.parametrize("degrees", [False, True])
def test_a_plots_coordinates_may_stand_on_its_first_row_only(tmp_path, degrees, name_once):
    places = [plot[:2] if degrees else (WEST + 10 * n, NORTH) for n, plot in enumerate(PLOTS)]
    rows = [
        (plot, size, *places[plot]) if row % 100 == 0 else ("" if name_once else plot, size, "", "")
        for row, (plot, size) in enumerate(table_2_rows(0, 1)[0])
    ]
    plots = core.facies_clusters(
        write_table(tmp_path / "p.csv", ("plot", "size_mm", "x", "y"), rows), reading=PEBBLES
    ).plots
    assert plots.columns["pebbles"] == [100] * 6
    assert scenes.reference(plots.crs).IsGeographic() == degrees
    found = [ogr.CreateGeometryFromWkb(wkb).Centroid().GetPoint_2D() for wkb in plots.geometries]
    np.testing.assert_allclose(found, places, 0, 1e-6)


@pytest.mark.parametrize("with_plot", [True, False])
def test_a_single_wolman_count_gets_its_percentiles(tmp_path, log, with_plot):
    sizes = np.random.default_rng(0).lognormal(3.5, 0.6, 100).round().tolist()
    table = write_table(
        tmp_path / "riffle.csv",
        ("size_mm", "plot")[: 1 + with_plot],
        [(size, "riffle")[: 1 + with_plot] for size in sizes],
    )
    result = core.facies_clusters(
        table, table=tmp_path / "t.csv", report=tmp_path / "r.html", reading=PEBBLES, feedback=log
    )
    expected = np.percentile(sizes, (16, 50, 84))
    assert [result.plots.columns[name][0] for name in ("d16", "d50", "d84")] == pytest.approx(expected)
    assert f"riffle: D16 {expected[0]:.1f} mm" in (tmp_path / "r.html").read_text("utf-8")
    assert "Clustering needs 6 plots" in log.warned


def test_a_single_tally_needs_no_plot_and_swapped_degrees_are_named(tmp_path):
    tally = write_table(tmp_path / "t.csv", ("<2", "2-8", "8-32", "32-64"), [(10, 15, 50, 25)])
    plots = core.facies_clusters(tally, reading=core.PebbleSettings(unit=core.SizeUnit.MILLIMETRES)).plots
    assert plots.columns["d50"] == [pytest.approx(16)]
    swapped = write_table(tmp_path / "p.csv", ("plot", "size_mm", "y", "x"), [(1, 30, *PLOTS[0][:2])])
    with pytest.raises(core.SubstrateError, match="Swap them"):
        core.facies_clusters(swapped, reading=PEBBLES)
