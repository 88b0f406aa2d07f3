"""Class names that exist only in a style count as those in the file do. `test_raster_rules` walks the registry."""

import numpy as np
import pytest
import scenes
from lidar import METRES, write_table
from osgeo import gdal
from styled_layers import styled

from substrate_mapper import core

NAMES = {1: "Sand <2 mm", 2: 'Gravel & "grès"', 3: "Cobble > 64 mm"}
CODES = np.repeat([[1, 2, 2, 3, 3, 3]], 2, 0).astype("u1")


def areas(run, raster, folder, **more):
    table = run("exportsubstrate", INPUT=raster, OUTPUT=folder / "out.gpkg", **more)["OUTPUT"]
    return {row["class"]: row["area_m2"] for row in scenes.read_rows(table)}


@pytest.mark.parametrize("save", [False, True])
@pytest.mark.parametrize(
    ("kind", "values"), [("paletted", (1, 2, 3)), ("EXACT", (1, 2, 3)), ("DISCRETE", (1.5, 2, np.inf))]
)
def test_each_kind_of_style_names_the_classes(run, tmp_path, kind, values, save):
    path = scenes.write_raster(tmp_path / "m.tif", CODES, METRES)
    raster = styled(path, dict(zip(values, NAMES.values())), kind, save)
    wanted = dict(zip(NAMES.values(), (2, 4, 6)))
    assert areas(run, raster, tmp_path) == wanted
    if save:
        table = core.export_substrate(path, core.ExportFormat.POLYGONS, tmp_path / "python.gpkg")
        assert dict(zip(table.column("class"), table.column("area_m2"))) == wanted


def test_a_layout_and_a_chain_take_them_too(run, tmp_path):
    layer = styled(scenes.write_raster(tmp_path / "m.tif", CODES.repeat(9, 0).repeat(9, 1), METRES), NAMES)
    run("printlayout", INPUT=layer, OUTPUT=tmp_path / "m.pdf")
    assert "named by its style" in run.log
    run(
        "maptovalidation", INPUT=layer, **{"sample:Sample": tmp_path / "v.gpkg", "blind:Waypoints": tmp_path / "w.gpkg"}
    )
    assert "named by its style" in run.log


def test_the_layer_counts_before_the_saved_style_and_the_file_before_both(run, tmp_path):
    path = styled(scenes.write_raster(tmp_path / "a.tif", CODES, METRES), NAMES, save=True)
    assert set(areas(run, styled(path, {1: "A", 2: "B", 3: "C"}), tmp_path)) == set("ABC")
    named = scenes.write_raster(tmp_path / "b.tif", CODES, METRES, names=["", "Silt", "Class 2"])
    assert list(areas(run, styled(named, NAMES), tmp_path)) == ["Silt", NAMES[2], NAMES[3]]
    assert "labels of its style are not used" in run.log


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("paletted", {1: "1", 2: "2.0000", 3: ""}),
        ("DISCRETE", {1: "<= 1,00", 2: "1 - 2 mm", np.inf: "> 2"}),
        ("INTERPOLATED", {1: "Low", 3: "High"}),
    ],
)
def test_labels_that_are_no_names_are_ignored(run, tmp_path, kind, labels):
    path = scenes.write_raster(tmp_path / "m.tif", CODES, METRES)
    assert set(areas(run, styled(path, labels, kind), tmp_path)) == set("123")


@pytest.mark.parametrize("kind", ["u2", "f4"])
def test_a_style_does_not_make_classes_of_grain_sizes(run, tmp_path, kind):
    path = scenes.write_raster(tmp_path / "m.tif", np.linspace(10, 200, 40).astype(kind)[None], METRES)
    assert set(areas(run, styled(path, {30: "Fine", np.inf: "Coarse"}, "DISCRETE"), tmp_path)) == {"Gravel", "Cobble"}


def test_zero_and_background_keep_their_meaning(run, tmp_path):
    path = scenes.write_raster(tmp_path / "m.tif", CODES - 1, METRES, no_data=255)
    assert areas(run, styled(path, {0: "0", 1: "Sand", 2: "No data"}), tmp_path) == {"0": 2, "Sand": 4}
    assert areas(run, styled(path, {0: "Background", 1: "Sand", 2: "Mud"}), tmp_path) == {"Sand": 4, "Mud": 6}


@pytest.mark.parametrize("labels", [{0: "Terre", 1: "Eau"}, {0: "No water", 1: "Water"}])
def test_a_styled_mask_gives_the_same_centreline(run, tmp_path, labels):
    path = scenes.write_raster(tmp_path / "m.tif", np.pad(np.ones((6, 60), "u1"), ((9, 3), (0, 0))), METRES)
    lines = [
        scenes.read_rows(
            run("centreline", INPUT=one, FLOW=core.Flow.EAST.value, OUTPUT=tmp_path / f"{n}.gpkg")["OUTPUT"]
        )[0]["geometry"]
        for n, one in enumerate((path, styled(path, labels)))
    ]
    assert lines[0].Equals(lines[1])


def test_a_mosaic_matches_the_styles_of_its_maps_by_name(run, tmp_path):
    east = (METRES[0] + 6, *METRES[1:])
    parts = [
        styled(
            scenes.write_raster(tmp_path / f"{n}.tif", CODES, place, no_data=0), dict(enumerate(names, 1)), save=True
        )
        for n, (place, names) in enumerate([(METRES, "ABC"), (east, "CDA")])
    ]
    gdal.BuildVRT(str(tmp_path / "both.vrt"), list(map(str, parts))).FlushCache()
    table = core.export_substrate(tmp_path / "both.vrt", core.ExportFormat.POLYGONS, tmp_path / "out.gpkg")
    assert dict(zip(table.column("class"), table.column("area_m2"))) == {"A": 8, "B": 4, "C": 8, "D": 4}


def test_what_was_labelled_with_codes_still_fits_a_map_that_is_styled_later(run, tmp_path):
    path = styled(scenes.write_raster(tmp_path / "m.tif", CODES, METRES), NAMES, save=True)
    reference = scenes.write_raster(tmp_path / "r.tif", CODES, METRES)
    assert core.compare_maps(path, reference).pooled.accuracy == core.compare_maps(reference, path).pooled.accuracy == 1
    run("substratechange", MAPS=[str(path), str(reference)], OUTPUT=tmp_path / "change.tif")
    assert "matched by number" in run.log
    rows = [(METRES[0] + column + 0.5, METRES[3] - 0.5, code) for column, code in enumerate(CODES[0].tolist())]
    assert (
        core.accuracy(path, write_table(tmp_path / "s.csv", ("x", "y", "reference"), rows)).estimates.overall.value == 1
    )
