import runpy

import numpy as np
import pytest
import scenes
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from skimage.color import rgb2lab
from skimage.feature import graycomatrix, graycoprops, local_binary_pattern

from substrate_mapper.core.features.catalogue import FeatureSet, feature_names
from substrate_mapper.core.features.derived.edges import borrow_for_slivers
from substrate_mapper.core.features.pixels.compute import image_features
from substrate_mapper.core.features.pixels.stack import BlockStack

NAMES = feature_names(FeatureSet.PUBLISHED)
blocks = st.integers(4, 12).flatmap(lambda side: arrays("u1", (3, side, side)))


def features_of(block, valid=None):
    return dict(zip(NAMES, image_features(block, block.shape[1], NAMES, valid)[0][0, 0]))


@pytest.mark.parametrize(("frame", "side"), [("train/26607.jpg", 33), ("train/27113.jpg", 50), ("test/31198.jpg", 33)])
def test_real_frames_match_the_published_definition(frame, side):
    definition = runpy.run_path(str(scenes.shared("reference/paper_features.py")))["block_features"]
    image = scenes.read_raster(scenes.shared(f"data/ste-marguerite/{frame}"))
    rows = image.shape[1] // side
    columns = image.shape[2] // side
    found = image_features(image[:, : rows * side, : columns * side], side, NAMES)[0]
    places = [(row, column) for row in range(0, rows, 4) for column in range(0, columns, 5)]
    expected = [definition(image[:, r * side :, c * side :][:, :side, :side].transpose(1, 2, 0)) for r, c in places]
    assert tuple(expected[0]) == NAMES
    expected = np.array([list(block.values()) for block in expected])
    errors = np.abs(found[tuple(zip(*places))] - expected).max(axis=0)
    assert (errors <= 1e-3 * np.ptp(expected, axis=0)).all()
    assert errors[28:].max() <= 0.005


@given(blocks)
def test_colour_matches_scikit_image(block):
    found = features_of(block)
    lightness, a, b = rgb2lab(block.transpose(1, 2, 0)).transpose(2, 0, 1)
    assert found["mean_g"] == pytest.approx(block[1].mean())
    assert found["mean_lab_l"] == pytest.approx(lightness.mean(), abs=1e-4)
    assert found["std_lab_l"] == pytest.approx(lightness.std(), abs=1e-4)
    assert found["norm_a_star"] * lightness.mean() == pytest.approx(a.mean(), abs=1e-3)
    assert found["norm_b_star"] * lightness.mean() == pytest.approx(b.mean(), abs=1e-3)
    assert found["c3"] == pytest.approx(np.arctan2(block[2] * 1.0, block[:2].max(axis=0) * 1.0).mean(), abs=1e-5)


@given(blocks)
def test_glcm_matches_scikit_image(block):
    found = features_of(block)
    grey = ((block.max(axis=0).astype(int) + block.min(axis=0)) // 2).astype("u1")
    matrix = graycomatrix(grey, [1], [0], symmetric=True, normed=True)
    for name in ("contrast", "dissimilarity", "homogeneity", "ASM", "energy", "correlation"):
        assert found[f"glcm_hls_l_{name.lower()}"] == pytest.approx(graycoprops(matrix, name)[0, 0], 1e-5, 1e-5)
    cells = matrix[matrix > 0]
    assert found["glcm_hls_l_entropy"] == pytest.approx(-(cells * np.log2(cells)).sum(), abs=1e-5)


@pytest.mark.parametrize("spread", [2, 12, 256])
def test_lbp_matches_scikit_image(spread):
    grey = np.random.default_rng(spread).integers(0, spread, (40, 40), "u1")
    found = features_of(np.stack([grey] * 3))
    codes = local_binary_pattern(grey, 8, 1, "uniform")[1:-1, 1:-1]
    assert [found[f"lbp_hls_l_{n}"] for n in range(10)] == pytest.approx(
        [(codes == n).mean() for n in range(10)], abs=2e-3
    )


def test_lightness_bytes_are_exact():
    colours = np.random.default_rng(0).integers(0, 256, (3, 1, 700 * 700), "u1")
    expected = np.rint(rgb2lab(colours.transpose(1, 2, 0))[..., 0] * 2.55)
    assert np.array_equal(BlockStack(colours, 700).grey("lab_l"), expected)


@pytest.mark.parametrize("colour", [(0, 0, 0), (255, 255, 255), (90, 90, 90), (255, 0, 0)])
def test_flat_blocks_are_finite(colour):
    found = features_of(np.tile(np.uint8(colour)[:, None, None], (1, 33, 33)))
    assert np.isfinite(list(found.values())).all()
    assert (found["glcm_lab_l_correlation"], found["glcm_lab_l_asm"], found["lbp_lab_l_8"]) == (1, 1, 1)
    assert found["glcm_lab_l_entropy"] == pytest.approx(0, abs=1e-6)
    assert any(colour) or found["norm_a_star"] == found["norm_b_star"] == 0


@given(blocks, st.integers(0, 255))
def test_a_cut_block_has_the_features_of_its_real_pixels(block, padding):
    side = block.shape[1]
    larger = np.full((3, side + 3, side + 3), padding, "u1")
    valid = np.zeros((side + 3, side + 3), bool)
    larger[:, 1 : side + 1, :side] = block
    valid[1 : side + 1, :side] = True
    assert features_of(larger, valid) == pytest.approx(features_of(block), 1e-4, 1e-4)


@given(st.sets(st.sampled_from(NAMES), min_size=1), st.integers(0, 29))
def test_a_block_has_one_set_of_values_whatever_is_computed_with_it(names, column):
    names = sorted(names)
    image = scenes.scene()[:, :40, :600]
    together = image_features(image, 20, NAMES)[0][1, column, [NAMES.index(name) for name in names]]
    alone = image_features(image[:, 20:, column * 20 : column * 20 + 20], 20, names)[0][0, 0]
    assert np.array_equal(together, alone)


def test_large_blocks_keep_their_values_and_their_precision():
    image = np.tile(scenes.scene(), (1, 1, 2))[:, :300, :900]
    together = image_features(image, 300, NAMES)[0][0, 1]
    assert together.tolist() == list(features_of(image[:, :, 300:600]).values())
    lightness = rgb2lab(image[:, :, 300:600].transpose(1, 2, 0))[..., 0]
    assert together[[3, 12]] == pytest.approx([lightness.mean(), lightness.var()], rel=1e-5)


def test_slivers_borrow_from_the_fullest_side_neighbour():
    coverage = np.array([[1.0, 0.6, 0.0, 0.0], [0.8, 0.2, 0.0, 0.3]])
    features = np.where(coverage > 0, np.arange(8.0).reshape(1, 2, 4), np.nan)
    np.testing.assert_array_equal(
        borrow_for_slivers(features, coverage)[0], [[0, 1, np.nan, np.nan], [4, 4, np.nan, 7]]
    )
