import numpy as np
import pytest
from grains import brute_force_sill
from hypothesis import given
from hypothesis import strategies as st

from substrate_mapper.core.features.pixels.compute import image_features


def sill(rgb, valid=None):
    return image_features(rgb, rgb.shape[1], ["sill"], valid)[0][0, :, 0]


@given(st.integers(4, 34), st.integers(0, 999), st.sampled_from([1, 0.9, 0.6]))
def test_the_sill_is_the_brute_force_sum(side, seed, share):
    rng = np.random.default_rng(seed)
    rgb = (rng.integers(0, 128, (3, side, 2 * side)) + np.arange(2 * side)).astype("u1")
    valid = rng.random(rgb.shape[1:]) < share
    valid[:3, side - 3 : side + 3] = True
    expected = [brute_force_sill(block, mask) for block, mask in zip(np.split(rgb, 2, 2), np.split(valid, 2, 1))]
    assert sill(rgb, valid) == pytest.approx(expected, rel=1e-6)


def test_white_noise_has_its_variance_as_sill_even_in_the_largest_block():
    grey = np.random.default_rng(0).choice(np.uint8([0, 255]), (1000, 1000))
    assert sill(np.stack([grey] * 3)) == pytest.approx(grey.var(), rel=1e-3)


def test_masked_pixels_add_no_contrast():
    rgb = np.full((3, 33, 33), 200, "u1")
    rgb[:, :, 20:] = 10
    assert sill(rgb) > 5000
    assert sill(rgb, rgb[0] == 200) == 0
