"""Texture at several scales, since grain size is scale. Every value is a ratio, so exposure cancels.

These features are this project's own. Grey is (R + 2G + B) / 4, and means and standard deviations are over a
block's n real pixels, dividing by n. In the examples each row of an array is one block of 2 x 2 pixels.
"""

from __future__ import annotations

import numpy as np

from ..catalogue import SCALES
from .pyramid import BRIGHTEST_GREY, Pyramid
from .stack import BlockStack
from .workspace import working_array

# Grey levels that keep the ratios finite.
_DARK = 1.0  # on black blocks
_FLAT = 0.02  # on flat ones


def band_energies(stack: BlockStack) -> list[np.ndarray]:
    """For each scale s, three measures of the Haar wavelets between neighbouring squares of s x s pixels.

    grain: log of the mean absolute chequered (diagonal) wavelet over the block's mean grey. Smooth shading
        does not excite that wavelet.
    peak: root mean square over mean absolute step, across and down. High for a few sharp edges.
    stripe: how unequal the steps across and down are, from 0 to 1.

    A scale too large for a block's real pixels repeats the one before.

    With a and b the mean grey of two squares side by side, and c and d of those below, wherever all four fit:

        H = |a - b + c - d|, V = |a + b - c - d| and D = |a - b - c + d|
        edge = (mean(H) + mean(V)) / 2 + 0.02
        grain_s = ln((mean(D) + 0.02) / (mean(grey) + 1))
        peak_s = sqrt((mean(H^2) + mean(V^2)) / 2 + 0.02^2) / edge
        stripe_s = |mean(H) - mean(V)| / (2 edge)

    The block 30 10 over 20 20 has H = 20, V = 0, D = 20 and a mean of 20. So grain is ln(20.02 / 21), peak is
    14.142 / 10.02 and stripe is 20 / 20.04. A flat block of 19 gives ln(0.02 / 20), 1 and 0.

    >>> grey = np.uint8([[30, 10, 20, 20], [19, 19, 19, 19]])
    >>> energies = np.round(band_energies(BlockStack([grey] * 3, 2)), 3)
    >>> energies[:3].T.tolist()
    [[-0.048, 1.411, 0.998], [-6.908, 1.0, 0.0]]
    >>> energies[3:6].tolist() == energies[:3].tolist()  # Scale 2 does not fit.
    True
    """
    pyramid = stack.pyramid
    brightness = _mean_grey(stack) + _DARK
    results: list[np.ndarray] = []
    for scale in SCALES:
        fitting = pyramid.real_count(2 * scale)
        if results and not fitting.any():
            results += results[-3:]
            continue
        totals, energy = _wavelet_totals(pyramid, scale)
        count = np.maximum(fitting, 1)
        unit = 4 * scale**2  # one grey level, in the pyramid's sums
        step_across, step_down, grain = totals / (count * unit) + _FLAT
        edge = (step_across + step_down) / 2
        found = [
            np.log(grain / brightness),
            np.sqrt(energy / (2.0 * count * unit**2) + _FLAT**2) / edge,
            np.abs(step_across - step_down) / (2 * edge),
        ]
        if results and not fitting.all():
            found = [np.where(fitting > 0, new, old) for new, old in zip(found, results[-3:])]
        results += found
    return results


def _wavelet_totals(pyramid: Pyramid, scale: int) -> tuple[np.ndarray, np.ndarray]:
    """Each block's sums of H, V and D, and its sum of H^2 + V^2."""
    sums = pyramid.pairs(scale)
    steps = working_array("steps", sums.shape, sums.dtype)
    np.subtract(*pyramid.left_and_right(pyramid.squares(scale), scale), out=steps)
    wavelets = working_array("wavelets", (3, *sums[scale:].shape), sums.dtype)
    np.add(steps[:-scale], steps[scale:], out=wavelets[0])
    np.subtract(sums[:-scale], sums[scale:], out=wavelets[1])
    np.subtract(steps[:-scale], steps[scale:], out=wavelets[2])
    np.abs(wavelets, out=wavelets)
    real = pyramid.real(2 * scale)
    if real is not None:
        wavelets *= real
    if scale == 1:
        totals = pyramid.whole_totals(wavelets, 2 * BRIGHTEST_GREY)
        edges = pyramid.floats(wavelets[:2])
    else:
        floats = pyramid.floats(wavelets)
        totals = pyramid.totals(floats)
        edges = floats[:2]
    return totals, pyramid.product_totals(edges, edges).sum(axis=0)


def grey_shape(stack: BlockStack) -> list[np.ndarray]:
    """Log of the coefficient of variation, and the skewness, which dark gaps between stones make negative.

        spread = sd(grey) + 0.2
        variation = ln(spread / (mean(grey) + 1))
        skewness = mean((grey - mean(grey))^3) / spread^3

    The block 0 40 40 40 has a mean of 30 and a spread of sqrt(300) + 0.2 = 17.52. So variation is ln(17.52 / 31),
    and skewness is (-27000 + 3000) / 4 / 17.52^3. A flat block of 19 gives ln(0.2 / 20) and 0.

    >>> grey = np.uint8([[0, 40, 40, 40], [19, 19, 19, 19]])
    >>> np.round(grey_shape(BlockStack([grey] * 3, 2)), 3).T.tolist()
    [[-0.571, -1.116], [-4.605, 0.0]]
    """
    pyramid = stack.pyramid
    mean = _mean_grey(stack)
    count = pyramid.real_count(1)
    deviation, offset = pyramid.deviations(pyramid.squares(1), 4 * mean)
    squared = np.square(deviation, out=working_array("squared", deviation.shape, np.float32))
    second = pyramid.totals(squared) / count
    third = pyramid.product_totals(squared, deviation) / count
    spread = np.sqrt(np.maximum(second - offset**2, 0)) / 4 + 10 * _FLAT
    return [np.log(spread / (mean + _DARK)), (third - 3 * offset * second + 2 * offset**3) / (4 * spread) ** 3]


def colour_spread(stack: BlockStack) -> list[np.ndarray]:
    """Log of the standard deviations of red minus green and of blue minus green, over the mean grey.

        red_spread = ln((sd(R - G) + 0.2) / (mean(grey) + 1))
        blue_spread = ln((sd(B - G) + 0.2) / (mean(grey) + 1))

    Here the mean grey is 20. R - G is -10 or 10, which gives ln(10.2 / 21). B - G is flat, which gives ln(0.2 / 21).

    >>> red, flat = np.uint8([[10, 30, 10, 30]]), np.uint8([[20, 20, 20, 20]])
    >>> np.round(colour_spread(BlockStack([red, flat, flat], 2)), 3).ravel().tolist()
    [-0.722, -4.654]
    """
    pyramid = stack.pyramid
    results = []
    red, green, blue = pyramid.channels
    mean_red, mean_green, mean_blue = stack.channel_means
    for channel, mean in ((red, mean_red), (blue, mean_blue)):
        difference = np.subtract(channel, green, out=working_array("centred", channel.shape, np.int16))
        deviation, offset = pyramid.deviations(difference, mean - mean_green)
        variance = np.maximum(pyramid.product_totals(deviation, deviation) / pyramid.real_count(1) - offset**2, 0)
        results.append(np.log((np.sqrt(variance) + 10 * _FLAT) / (_mean_grey(stack) + _DARK)))
    return results


def _mean_grey(stack: BlockStack) -> np.ndarray:
    red, green, blue = stack.channel_means
    return (red + 2 * green + blue) / 4
