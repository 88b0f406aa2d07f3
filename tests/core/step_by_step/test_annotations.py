from collections import Counter

import numpy as np
import pytest
import scenes
from osgeo import gdal, ogr, osr
from scenes import CLASSES, NORTH, WEST, box, point, polygons, ring, write_layer

from substrate_mapper import core
from substrate_mapper.core.gis.tables.layer import new_layer
from substrate_mapper.core.learning.samples.sample_table import read_samples
from substrate_mapper.core.running.progress import SILENT, Progress


@pytest.fixture
def sample(site, tmp_path, log):
    def run(rows, name="a.gpkg", field="substrate", photo=site.photo, min_cover=90, **layer):
        path = write_layer(tmp_path / name, rows, [field], **layer)
        settings = {"blocks": scenes.PUBLISHED, "sampling": core.SamplingSettings(min_cover)}
        return core.training_samples(photo, path, field, feedback=log, **settings)

    return run


def cells(layer):
    return sorted(zip(layer.columns["block_column"], layer.columns["block_row"], layer.columns["class"]))


def rectangle(left, top, right, bottom, name="a"):
    return [(x, y, name) for x in range(left, right) for y in range(top, bottom)]


CLEAN = sorted(
    cell
    for n, name in enumerate(CLASSES)
    for top in (2, 8, 14)
    for cell in rectangle(10 * n + 2, top, 10 * n + 6, top + 3, name)
)


def reprojected(rows, crs):
    transformation = osr.CoordinateTransformation(scenes.reference(scenes.CRS), scenes.reference(crs))
    geometries = [ogr.CreateGeometryFromWkt(wkt) for wkt, _ in rows]
    assert not any(geometry.Transform(transformation) for geometry in geometries)
    return [(geometry.ExportToWkt(), name) for geometry, (_, name) in zip(geometries, rows)]


@pytest.mark.parametrize(
    ("name", "crs"),
    [("a.gpkg", scenes.CRS), ("a.geojson", "EPSG:4326"), ("a.shp", "EPSG:3857"), ("a.gpkg", "EPSG:3035")],
)
def test_any_format_and_crs_gives_the_same_blocks(sample, log, name, crs):
    assert cells(sample(reprojected(polygons(), crs), name, "substrate_class", crs=crs)) == CLEAN
    assert log.warnings == []
    assert log.text.count("): 12 blocks") == 9


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_a_layer_without_a_crs_is_taken_to_be_in_the_rasters(sample, log, name):
    assert cells(sample(polygons(), name, crs=None)) == CLEAN
    assert "no coordinate system" in log.warned


def test_a_legacy_code_page_is_decoded(site, tmp_path, log):
    path = write_layer(tmp_path / "a.shp", [(box(1, 1, 2, 2), "Galet mouillé")], options=["ENCODING=CP1252"])
    for declared in (True, False):
        assert cells(core.training_samples(site.photo, path, "substrate", feedback=log)) == [(1, 1, "Galet mouillé")]
        assert ("read as cp1252" in log.warned) != declared
        path.with_suffix(".cpg").unlink(missing_ok=True)


@pytest.mark.parametrize(("min_cover", "right"), [(90, 4), (95, 3), (50, 5)])
def test_a_block_must_lie_mostly_inside(sample, min_cover, right):
    rows = [(box(1, 1, 3.9, 2), "a"), (box(1, 5, 4.6, 6), "a")]
    found = cells(sample(rows, min_cover=min_cover))
    assert max(x for x, y, _ in found if y == 1) == (2 if min_cover == 95 else 3)
    assert max(x for x, y, _ in found if y == 5) == (4 if right == 5 else 3)


def test_polygons_of_one_class_that_touch_are_one_group_but_share_no_block(sample):
    edges = ((1, 2.5, "a"), (2.5, 4, "a"), (4, 5.5, "b"), (5.7, 7, "b"), (8, 9, "b"))
    layer = sample([(box(left, 1, right, 2), name) for left, right, name in edges])
    assert list(zip(layer.columns["block_column"], layer.columns["polygon_id"])) == [
        (1, 1),
        (3, 1),
        (4, 3),
        (6, 3),
        (8, 5),
    ]


def test_cut_blocks_never_train(sample, tmp_path):
    valid = np.ones((scenes.HEIGHT, scenes.WIDTH), bool)
    valid[365, 565] = False
    photo = scenes.write_raster(tmp_path / "o.tif", scenes.with_alpha(scenes.scene(), valid))
    assert cells(sample([(box(28, 18, 35, 25), "a")], photo=photo)) == rectangle(28, 18, 30, 20)[1:]


def with_z(edges):
    return ring(*edges).replace(",", " 5 7,").replace(")", " 5 7)")


@pytest.mark.parametrize(
    ("wkt", "expected"),
    [
        (f"MULTIPOLYGON(({ring(1, 1, 3, 2)}),({ring(5, 5, 6, 6)}))", [*rectangle(1, 1, 3, 2), (5, 5, "a")]),
        (f"MULTIPOLYGON(({ring(1, 1, 3, 2)}),({ring(2, 1, 4, 2)}))", rectangle(1, 1, 4, 2)),
        (
            f"POLYGON({ring(1, 1, 4, 4)},{ring(2, 2, 3, 3)})",
            [cell for cell in rectangle(1, 1, 4, 4) if cell[:2] != (2, 2)],
        ),
        (f"POLYGON ZM({with_z((1, 1, 3, 3))})", rectangle(1, 1, 3, 3)),
        (
            f"CURVEPOLYGON(CIRCULARSTRING({WEST + 3.5} {NORTH - 5},{WEST + 6.5} {NORTH - 5},{WEST + 3.5} {NORTH - 5}))",
            rectangle(4, 4, 6, 6),
        ),
        (
            "POLYGON(("
            + ",".join(f"{WEST + x} {NORTH - y}" for x, y in [(1, 1), (5, 5), (5, 1), (1, 5), (1, 1)])
            + "))",
            [*rectangle(1, 2, 2, 4), *rectangle(4, 2, 5, 4)],
        ),
        (f"GEOMETRYCOLLECTION({box(1, 1, 2, 2)},LINESTRING(0 0,1 1))", [(1, 1, "a")]),
        (point(7.3, 2.9), [(7, 2, "a")]),
        (f"MULTIPOINT(({WEST + 1.5} {NORTH - 1.5}),({WEST + 4.5} {NORTH - 1.5}))", [(1, 1, "a"), (4, 1, "a")]),
    ],
    ids=["multipart", "overlapping parts", "holed", "zm", "curved", "bow tie", "collection", "point", "points"],
)
def test_every_kind_of_geometry(sample, wkt, expected):
    layer = sample([(wkt, "a")])
    assert cells(layer) == expected
    assert set(layer.columns["polygon_id"]) == {1}


def test_annotations_that_give_nothing_are_named(sample, log):
    rows = [(box(1, 1, 2, 2), "a"), (box(3, 3, 3.5, 3.5), "b"), (box(90, 1, 95, 5), "a"), (box(5, 5, 7, 7), None)]
    rows += [
        (box(8, 5, 9, 7), "  "),
        (None, "a"),
        ("POLYGON EMPTY", "a"),
        ("LINESTRING(0 0,1 1)", "a"),
        (point(-1, 1), "a"),
    ]
    assert cells(sample(rows)) == [(1, 1, "a")]
    for words in (
        "Polygon 2 (b) gave nothing: no block lies 90%",
        "2 of 4 annotations gave nothing (polygon 3 (a), point 9 (a)). For each, it lies off",
        "4, 5 have no class",
    ):
        assert words in log.warned
    for words in ("6, 7, 8 are empty", "'b' gave no block"):
        assert words in log.warned


def test_blocks_claimed_by_two_classes_are_left_out(sample, log):
    layer = sample([(box(1, 1, 5, 2), "a"), (box(3.8, 1, 8, 2), "b"), (point(1.5, 1.5), "b"), (point(6.5, 1.5), "b")])
    assert cells(layer) == [(2, 1, "a"), *rectangle(5, 1, 8, 2, "b")]
    assert set(layer.columns["polygon_id"]) == {1, 2}
    assert "polygon 1 (a) with polygon 2 (b)" in log.warned
    assert "polygon 1 (a), point 3 (b)" in log.warned


def test_a_chain_of_overlaps_in_one_class_is_one_group(sample):
    layer = sample([(box(1, 1, 3.6, 2), "a"), (box(6, 1, 9, 2), "a"), (box(3.4, 1, 7, 2), "A"), (box(1, 5, 2, 6), "a")])
    assert cells(layer) == sorted([*rectangle(1, 1, 9, 2), (1, 5, "a")])
    assert Counter(layer.columns["polygon_id"]) == {1: 8, 4: 1}


@pytest.mark.parametrize(
    ("values", "classes"),
    [
        ([10, 0, 2, 2], ("0", "2", "10")),
        ([1.0, 2.5, 0.0, 1.0], ("0", "1", "2.5")),
        (["Wet Sand", "wet sand ", "WET_SAND", "2-64 mm"], ("2-64 mm", "Wet Sand")),
        (["Galet mouillé", "galet mouille\u0301", "Песок", "ПЕСОК"], ("Galet mouillé", "Песок")),
    ],
)
def test_class_values(sample, log, values, classes):
    layer = sample([(box(n, 1, n + 1, 2), value) for n, value in enumerate(values)])
    assert read_samples(layer, SILENT).classes == classes
    assert ("taken as one class" in log.warned) == isinstance(values[0], str)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "is empty"),
        ([(box(1, 1, 2, 2), None)], "empty in every annotation"),
        ([(box(100, 1, 102, 3), "a")], "lies off the orthophoto"),
        ([(box(1, 1, 2, 2), n) for n in range(256)], "probably the wrong field"),
    ],
)
def test_useless_annotations_are_refused(sample, rows, message):
    with pytest.raises(core.SubstrateError, match=message):
        sample(rows)


def test_a_wrong_field_or_block_size_names_the_choices(site, tmp_path):
    with pytest.raises(core.SubstrateError, match=r"no field 'kind'\. Its fields are: substrate"):
        core.training_samples(site.photo, site.annotations, "kind")
    with pytest.raises(core.SubstrateError, match=r"from 0\.2 to 50 m"):
        core.training_samples(site.photo, site.annotations, "substrate", blocks=core.BlockSettings(0.1))
    with pytest.raises(core.SubstrateError, match="GeoPackage"):
        core.training_samples(site.photo, site.annotations, "substrate", tmp_path / "s.shp")


def test_one_class_is_refused(sample):
    with pytest.raises(core.SubstrateError, match="only the class Dry sand"):
        read_samples(sample(polygons()[:3]), SILENT)


def merged(first, **changes):
    return new_layer(
        {
            name: values + ([changes[name]] * len(first) if name in changes else values)
            for name, values in first.columns.items()
        }
    )


def test_merged_samples_keep_sites_apart_and_must_share_a_scale(sample, log):
    layer = sample(polygons())
    assert (
        read_samples(merged(layer, site="other", pixel_size=0.051), Progress(log)).polygons_per_class().tolist()
        == [6] * 3
    )
    assert "takes the commonest" in log.warned
    for changes, message in (
        ({"pixel_size": 0.1}, "0.05 m pixels.*0.1 m pixels"),
        ({"c1": None}, "in 'c1'"),
        ({"white_level": 200.0}, "WHITE_LEVEL"),
    ):
        with pytest.raises(core.SubstrateError, match=message):
            read_samples(merged(layer, **changes), SILENT)


@pytest.mark.parametrize("suffix", [".csv", ".geojson", ".fgb"])
def test_samples_survive_other_formats(site, tmp_path, suffix):
    core.training_samples(site.photo, site.annotations, "substrate", tmp_path / f"s{suffix}", blocks=scenes.PUBLISHED)
    core.train(tmp_path / f"s{suffix}", tmp_path / "m.smodel", settings=scenes.QUICK)
    assert (tmp_path / "m.smodel").read_bytes() == site.model.read_bytes()


def test_samples_exported_as_a_shapefile_are_refused(site, tmp_path):
    gdal.VectorTranslate(str(tmp_path / "s.shp"), str(site.samples), layers=["samples"])
    with pytest.raises(core.SubstrateError, match="cut their feature names"):
        core.train(tmp_path / "s.shp", tmp_path / "m.smodel")


def test_a_typed_table_of_field_points_annotates(site, tmp_path):
    (tmp_path / "a.csv").write_text("X;Y;Substrate\n500001,5;5099997,5;sand\n")
    assert cells(core.training_samples(site.photo, tmp_path / "a.csv", "substrate")) == [(1, 2, "sand")]
