"""Texture at several scales, since grain size is scale. Every value is a ratio, so exposure cancels."""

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
    """Log of the coefficient of variation, and the skewness, which dark gaps between stones make negative."""
    grey = stack.squares(1)
    mean, variance = stack.moments(grey)
    deviation = grey - mean.astype(np.float32)[:, None]
    spread = np.sqrt(variance) + 10 * _FLAT
    return [np.log(spread / (mean + _DARK)), stack.mean(deviation * deviation * deviation) / spread**3]


def colour_spread(stack: BlockStack) -> list[np.ndarray]:
    """Log of the standard deviations of red minus green and of blue minus green, over the mean grey."""
    brightness = stack.mean(stack.squares(1)) + _DARK
    green = stack.green.astype(np.float32)
    variances = (stack.moments(channel.astype(np.float32) - green)[1] for channel in (stack.red, stack.blue))
    return [np.log((np.sqrt(variance) + 10 * _FLAT) / brightness) for variance in variances]
