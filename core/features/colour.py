"""Colour and first-order features of Soto Parra et al. (2026), section 2.2."""

from __future__ import annotations

import cv2
import numpy as np

from .stack import BlockStack

_BYTES = np.arange(256, dtype=np.float64)
# arctan2(low byte, high byte) for every pair of bytes.
_ANGLES = np.arctan2(_BYTES[None, :], _BYTES[:, None]).astype(np.float32).ravel()


def channel_means(stack: BlockStack) -> list[np.ndarray]:
    """Mean red, green and blue."""
    return [stack.mean(channel) for channel in (stack.red, stack.green, stack.blue)]


def lab_lightness(stack: BlockStack) -> list[np.ndarray]:
    """Mean, standard deviation and variance of L*."""
    mean, variance = stack.moments(stack.lab_f("y"))
    return [116 * mean, 116 * np.sqrt(variance), 116**2 * variance]


def hls_lightness(stack: BlockStack) -> list[np.ndarray]:
    """Mean, standard deviation and variance of (max + min) / 2 over the three channels."""
    mean, variance = stack.moments(stack.hls_doubled().astype(np.float32))
    return [mean / 2, np.sqrt(variance) / 2, variance / 4]


def normalised_chroma(stack: BlockStack) -> list[np.ndarray]:
    """Mean a* and mean b* over mean L*. Both are 0 on black."""
    f_x, f_y, f_z = (stack.mean(stack.lab_f(axis)) for axis in "xyz")
    lightness = 116 * f_y + 1e-6
    return [500 * (f_x - f_y) / lightness, 200 * (f_y - f_z) / lightness]


def colour_invariant(stack: BlockStack, channel: int) -> list[np.ndarray]:
    """Mean of arctan(channel / the larger of the other two): Gevers and Smeulders' c1, c2 or c3."""
    others = [stack.red, stack.green, stack.blue]
    own = others.pop(channel)
    pairs = cv2.merge([own, np.maximum(*others)]).view("<u2")[..., 0]
    # OpenCV looks up 16-bit values from version 5, three times as fast as NumPy.
    angles = _ANGLES.take(pairs, mode="wrap") if cv2.__version__.startswith("4.") else cv2.LUT(pairs, _ANGLES)
    return [stack.mean(angles)]
