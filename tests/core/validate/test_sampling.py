"""Seed points and validation samples."""

from collections import Counter

import numpy as np
import scenes
from hypothesis import given
from hypothesis import strategies as st
from scenes import metres, read_rows, write_raster
from scipy.stats import chisquare

from substrate_mapper import core
from substrate_mapper.core.assessment.validation_design import allocate
from substrate_mapper.core.gis.rasters.maps import class_map


def test_the_allocation_is_the_papers():
    assert allocate({1: 9000, 2: 700, 3: 293, 4: 7}, 150, 20) == {1: 135, 2: 20, 3: 20, 4: 7}


@given(st.lists(st.integers(1, 10**7), min_size=1, max_size=9), st.integers(1, 999), st.integers(1, 50))
def test_no_class_gets_too_few_or_more_than_it_has(counts, size, least):
    sizes = allocate(dict(enumerate(counts)), size, least)
    assert all(min(least, count) <= sizes[code] <= count for code, count in enumerate(counts))


def test_the_sample_is_stratified_shuffled_and_blind(site, tmp_path, monkeypatch):
    monkeypatch.setattr(class_map, "_CELLS_AT_ONCE", 100)
    core.validation_sample(site.map, tmp_path / "v.gpkg")
    rows = read_rows(tmp_path / "v.gpkg")
    codes = [scenes.true_codes()[int(y), int(x)] for x, y in (metres(row["geometry"]) for row in rows)]
    assert Counter(codes) == {1: 48, 2: 48, 3: 53}
    assert len({metres(row["geometry"]) for row in rows}) == len(rows)
    assert np.count_nonzero(np.diff(codes)) > 70
    assert [row["sample_id"] for row in rows] == list(range(1, 150))
    assert len({(code, row["stratum"], row["stratum_size"]) for code, row in zip(codes, rows)}) == 3
    assert {(row["stratum"], row["reference"], row["geometry"].Area()) for row in rows} == {(s, None, 1) for s in "ABC"}
    assert sorted({row["stratum_size"] for row in rows}) == [210, 231]


def test_every_block_of_a_class_is_equally_likely(tmp_path):
    path = write_raster(tmp_path / "m.tif", np.ones((4, 5), "u1"), no_data=0)
    draws = [core.validation_sample(path, settings=core.ValidationSettings(5, 1, seed)) for seed in range(120)]
    counts = Counter(geometry for layer in draws for geometry in layer.geometries)
    assert len(counts) == 20
    assert chisquare(list(counts.values())).pvalue > 0.01
