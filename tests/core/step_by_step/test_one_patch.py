"""Pieces of one patch are one group, however they come."""

import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from scenes import box, point
from scipy import ndimage

from substrate_mapper import core
from substrate_mapper.core.gis.rasters.orthophotos.orthophoto import Orthophoto
from substrate_mapper.core.gis.tables.layer import new_layer
from substrate_mapper.core.gis.vectors.vector_files import load_layer
from substrate_mapper.core.learning.evaluation.advice import advise
from substrate_mapper.core.learning.samples.sample_table import read_samples
from substrate_mapper.core.learning.samples.touching import leaders, neighbours
from substrate_mapper.core.network.tiles import annotated_tiles
from substrate_mapper.core.running.progress import SILENT

OTHER = (box(20, 1, 22, 3), "b")


def sampled(site, /, path, shapes, fields=("substrate",), **sampling):
    rows = [shape if isinstance(shape, tuple) else (shape, "a") for shape in shapes]
    layer = scenes.write_layer(path, rows, fields)
    settings = {"blocks": scenes.PUBLISHED, "sampling": core.SamplingSettings(**sampling)}
    return core.training_samples(site.photo, layer, "substrate", **settings)


@pytest.mark.parametrize(
    ("shapes", "plot_size", "groups"),
    [
        ([box(1, 1, 3.96, 3), box(4.04, 1, 7, 3)], 0, 1),
        ([box(1, 1, 3.4, 3), box(3.6, 1, 7, 3)], 0, 1),
        ([box(1, 1, 3, 3), box(4, 1, 7, 3)], 0, 2),
        ([point(1.5, 1.5), point(3.5, 2.5), point(2.5, 2.5)], 0, 1),
        ([point(1.5, 1.5), point(3.5, 1.5)], 0, 2),
        ([box(1, 1, 3, 3), point(3.5, 1.5)], 0, 1),
        ([point(2, 2), point(5, 2)], 3, 1),
        ([point(1.5, 1.5), (point(2.5, 1.5), "b"), point(3.5, 1.5)], 0, 3),
    ],
)
def test_pieces_that_touch_or_nearly_do_are_one_group(site, tmp_path, shapes, plot_size, groups):
    assert len(set(sampled(site, tmp_path / "a.gpkg", shapes, plot_size=plot_size).column("polygon_id"))) == groups


@given(st.integers(0, 999))
def test_neighbouring_blocks_make_scipys_patches(seed):
    taken = np.random.default_rng(seed).random((9, 9)) < 0.3
    count = taken.sum()
    found = leaders(count, neighbours(np.argwhere(taken), np.arange(count), np.zeros(count)))
    expected = ndimage.label(taken, np.ones((3, 3)))[0][taken]
    assert np.array_equal(found[:, None] == found, expected[:, None] == expected)


@pytest.mark.parametrize(
    ("cut", "start", "second_site", "crs", "groups"),
    [
        (4, 4, "x", "", 1),
        (4, 4, "y", scenes.CRS, 1),
        (3.5, 3.6, "y", scenes.CRS, 1),
        (3, 5, "y", scenes.CRS, 2),
        (4, 4, "y", "", 2),
    ],
)
def test_merged_samples_are_grouped_by_the_ground(site, tmp_path, cut, start, second_site, crs, groups):
    one = sampled(site, tmp_path / "a.gpkg", [box(1, 1, cut, 3), OTHER], site="x")
    other = sampled(site, tmp_path / "b.gpkg", [OTHER, box(start, 1, 7, 3)], site=second_site)
    columns = {name: values + other.columns[name] for name, values in one.columns.items()}
    merged = new_layer(columns, one.geometries + other.geometries, "Polygon", crs)
    assert read_samples(merged, SILENT).groups_per_class()[0] == groups


def test_a_network_holds_out_a_patch_whole_across_slivers_and_orthophotos(site, tmp_path):
    rows = [(box(1, 1, 5.96, 4), "a"), (box(6.04, 1, 12, 4), "a"), OTHER]
    layer = load_layer(scenes.write_layer(tmp_path / "a.gpkg", rows), SILENT)
    east = scenes.write_raster(tmp_path / "e.tif", scenes.scene(), (scenes.WEST + 8, *scenes.TRANSFORM[1:]))
    groups = set()
    for number, path in enumerate((site.photo, east)):
        with Orthophoto(path, core.ImagerySettings(), SILENT) as photo:
            tiles = annotated_tiles(number, photo, 10, layer, "substrate", SILENT)
        groups |= set(zip(tiles.names.tolist(), tiles.groups.tolist()))
    assert sorted(groups) == [("a", 0), ("b", 2)]


def test_advice_calls_a_polygon_by_its_name(site, tmp_path):
    rows = [(box(1, 1, 8, 8), "a", "Upper bar"), (point(1.5, 12.5), "a", "P2"), (point(5.5, 12.5), "a", None)]
    samples = sampled(site, tmp_path / "a.gpkg", [*rows, (*OTHER, "Pool")], ("substrate", "name"))
    assert list(samples.columns)[-1] == "polygon_name"
    assert "Polygon Upper bar gives 96%" in advise(read_samples(samples, SILENT), (), None)[0]
