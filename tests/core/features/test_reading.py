"""The reading network's inputs, and the curves that are made of its outputs."""

import numpy as np
import pytest
import stones
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from substrate_mapper.core.features.reading import reader
from substrate_mapper.core.features.reading.blocks import joined, read_blocks
from substrate_mapper.core.features.reading.curves import percentiles_of, shares_finer, sieves_between
from substrate_mapper.core.features.reading.patches import prepared
from substrate_mapper.core.features.shipped.shipped_network import ShippedNetwork

SHARES = np.array(reader.PERCENTS) / 100
READER = reader.Reader(ShippedNetwork(reader.WEIGHTS_ID))


@given(st.floats(1, 4), st.floats(0.25, 1.2))
def test_a_curve_is_scipys_log_normal_and_gives_its_percentiles_back(mean, sorting):
    sizes = stats.norm.ppf(SHARES, mean, sorting)
    sieves = sieves_between(0.1, 1000)
    finer = shares_finer(sizes, reader.PERCENTS, sieves)
    np.testing.assert_allclose(finer, stats.norm.cdf(sieves, mean, sorting), atol=1e-5)
    np.testing.assert_allclose(percentiles_of(finer, sieves, reader.PERCENTS), sizes, atol=0.03)


@given(st.integers(0, 999))
def test_any_curve_rises_through_its_own_percentiles(seed):
    sizes = np.random.default_rng(seed).uniform(0.01, 1, (7, 5)).cumsum(axis=0)
    np.testing.assert_allclose(shares_finer(sizes, reader.PERCENTS, sizes), np.tile(SHARES[:, None], 5), atol=1e-4)
    assert (np.diff(shares_finer(sizes, reader.PERCENTS, np.linspace(-2, 9, 50)[:, None]), axis=0) >= 0).all()


def test_patches_are_joined_as_their_stones_would_be_counted_together():
    means, areas = (1.0, 2.5), (3, 1)
    parts = np.full((len(reader.NAMES), 1, 2), 1e-3)
    parts[reader.SIZES, 0] = stats.norm.ppf(SHARES[:, None], means, 0.4)
    rng = np.random.default_rng(0)
    counted = np.concatenate([rng.normal(mean, 0.4, 50_000 * area) for mean, area in zip(means, areas)])
    found = joined(parts, np.array([areas]))[reader.SIZES, 0]
    np.testing.assert_allclose(found, np.percentile(counted, reader.PERCENTS), atol=0.02)


@given(st.integers(0, 999))
def test_what_is_not_real_and_a_colour_offset_never_reach_the_network(seed):
    rng = np.random.default_rng(seed)
    patches = rng.integers(0, 200, (3, 2, 12, 12), np.uint8)
    real = np.tile(np.arange(12) < rng.integers(4, 12), (2, 12, 1))
    other = np.where(real, patches + np.uint8([40, 0, 8])[:, None, None, None], rng.integers(0, 255, 12, np.uint8))
    np.testing.assert_allclose(prepared(other, real).planes[:, :7], prepared(patches, real).planes[:, :7], atol=1e-4)


@pytest.mark.parametrize("side", [20, 28, 33, 36, 50, 60, 64, 75, 130, 200])
def test_the_size_does_not_depend_on_the_side_of_the_block(side):
    count = 400 // side
    bed = stones.bed(5, 400, 400)[:, : count * side, : count * side]
    blocks = bed.reshape(3, count, side, count, side).swapaxes(2, 3).reshape(3, -1, side, side)
    found = read_blocks(READER, blocks, np.ones(blocks.shape[1:], bool))
    assert np.exp(np.median(found[reader.D50])) == pytest.approx(5, rel=0.15)
    assert (np.diff(found[reader.SIZES], axis=0) >= 0).all()


def test_a_block_with_too_few_real_pixels_is_not_read():
    blocks = np.stack([stones.bed(5)[:, :100, :100]] * 2, axis=1)
    real = np.ones((2, 100, 100), bool)
    real[1, 3:] = False
    assert np.isfinite(read_blocks(READER, blocks, real)).all(axis=0).tolist() == [True, False]
