"""Texture at several scales, since grain size is scale. Every value is a ratio, so exposure cancels.

These features are this project's own. Grey is (R + 2G + B) / 4, and means and standard deviations are over a
block's n real pixels, dividing by n. In the examples each row of an array is one block of 2 x 2 pixels.
"""

from __future__ import annotations

import numpy as np

from .catalogue import SCALES
from .stack import BlockStack, row_squares, row_sums, shifted

# Keeps the ratios finite on black and on flat blocks; in grey levels.
_DARK, _FLAT = 1.0, 0.02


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
    brightness = stack.mean(stack.squares(1)) + _DARK
    results: list[np.ndarray] = []
    for scale in SCALES:
        squares = stack.squares(scale)
        weights, count = stack.weights(2 * scale, 2 * scale), stack.usable_count(2 * scale, 2 * scale)
        right = shifted(squares, scale)
        sums, steps = squares + right, squares - right
        below = shifted(steps, scale * stack.side)
        across, down, chequered = steps + below, sums - shifted(sums, scale * stack.side), steps - below
        for wavelet in (across, down, chequered):
            np.abs(wavelet, out=wavelet)
            wavelet *= weights
        step_across, step_down, grain = (row_sums(wavelet) / count + _FLAT for wavelet in (across, down, chequered))
        edge = (step_across + step_down) / 2
        peak = np.sqrt((row_squares(across) + row_squares(down)) / (2 * count) + _FLAT**2) / edge
        found = [
            np.log(grain / brightness),
            peak,
            np.abs(step_across - step_down) / (2 * edge),
        ]
        fits = weights.any(axis=1) if stack.valid is not None else 2 * scale <= stack.side
        results += [np.where(fits, new, old) for new, old in zip(found, results[-3:] or found)]
    return results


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
    grey = stack.squares(1)
    mean, variance = stack.moments(grey)
    deviation = grey - mean.astype(np.float32)[:, None]
    spread = np.sqrt(variance) + 10 * _FLAT
    return [np.log(spread / (mean + _DARK)), stack.mean(deviation * deviation * deviation) / spread**3]


def colour_spread(stack: BlockStack) -> list[np.ndarray]:
    """Log of the standard deviations of red minus green and of blue minus green, over the mean grey.

        red_spread = ln((sd(R - G) + 0.2) / (mean(grey) + 1))
        blue_spread = ln((sd(B - G) + 0.2) / (mean(grey) + 1))

    Here the mean grey is 20. R - G is -10 or 10, which gives ln(10.2 / 21). B - G is flat, which gives ln(0.2 / 21).

    >>> red, flat = np.uint8([[10, 30, 10, 30]]), np.uint8([[20, 20, 20, 20]])
    >>> np.round(colour_spread(BlockStack([red, flat, flat], 2)), 3).ravel().tolist()
    [-0.722, -4.654]
    """
    brightness = stack.mean(stack.squares(1)) + _DARK
    green = stack.green.astype(np.float32)
    variances = (stack.moments(channel.astype(np.float32) - green)[1] for channel in (stack.red, stack.blue))
    return [np.log((np.sqrt(variance) + 10 * _FLAT) / brightness) for variance in variances]
