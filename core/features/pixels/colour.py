"""Colour and first-order features of Soto Parra et al. (2026), section 2.2.

Sums run over a block's n real pixels. In the examples each row of an array is one block of 2 x 2 pixels.
"""

from __future__ import annotations

import cv2
import numpy as np

from .stack import BlockStack

_BYTES = np.arange(256, dtype=np.float64)
# arctan2(low byte, high byte) for every pair of bytes.
_ANGLES = np.arctan2(_BYTES[None, :], _BYTES[:, None]).astype(np.float32).ravel()


def channel_means(stack: BlockStack) -> list[np.ndarray]:
    """Mean red, green and blue.

        mean_r = sum(R) / n, and likewise mean_g and mean_b

    The source is Soto Parra et al. (2026), section 2.2. Here red is (10 + 20 + 30 + 40) / 4 = 25, green is
    200 / 4 = 50 and blue is flat. A block with one real pixel takes that pixel's colour.

    >>> rgb = [np.uint8([[10, 20, 30, 40]]), np.uint8([[0, 0, 0, 200]]), np.uint8([[7, 7, 7, 7]])]
    >>> np.ravel(channel_means(BlockStack(rgb, 2))).tolist()
    [25.0, 50.0, 7.0]
    >>> np.ravel(channel_means(BlockStack(rgb, 2, valid=np.array([[True, False, False, False]])))).tolist()
    [10.0, 0.0, 7.0]
    """
    return stack.channel_means


def lab_lightness(stack: BlockStack) -> list[np.ndarray]:
    """Mean, standard deviation and variance of L*.

        L* = 116 f(Y) - 16, with f and Y as in `lab.compressed`
        mean_lab_l = sum(L*) / n
        var_lab_l = sum((L* - mean_lab_l)^2) / n, and std_lab_l is its root

    The source is Soto Parra et al. (2026), section 2.2. Black has L* = 0 and white 100, so in a block that is half
    of each, every pixel is 50 from the mean of 50. The second block is flat white, and has no spread.

    >>> grey = np.uint8([[0, 0, 255, 255], [255, 255, 255, 255]])
    >>> np.round(lab_lightness(BlockStack([grey] * 3, 2)), 2).T.tolist()
    [[50.0, 50.0, 2500.0], [100.0, 0.0, 0.0]]
    """
    mean, variance = stack.moments(stack.lab_f("y"))
    return [116 * mean, 116 * np.sqrt(variance), 116**2 * variance]


def hls_lightness(stack: BlockStack) -> list[np.ndarray]:
    """Mean, standard deviation and variance of (max + min) / 2 over the three channels.

        L = (max(R, G, B) + min(R, G, B)) / 2, from 0 to 255
        mean_hls_l = sum(L) / n
        var_hls_l = sum((L - mean_hls_l)^2) / n, and std_hls_l is its root

    The source is Soto Parra et al. (2026), section 2.2. The colour (200, 100, 0) has L = 100 and (40, 60, 20) has
    L = 40, so two pixels of each are all 30 from the mean of 70. A flat block has no spread.

    >>> rgb = [np.uint8([[200, 200, 40, 40]]), np.uint8([[100, 100, 60, 60]]), np.uint8([[0, 0, 20, 20]])]
    >>> np.ravel(hls_lightness(BlockStack(rgb, 2))).tolist()
    [70.0, 30.0, 900.0]
    >>> np.ravel(hls_lightness(BlockStack([np.uint8([[9, 9, 9, 9]])] * 3, 2))).tolist()
    [9.0, 0.0, 0.0]
    """
    mean, variance = stack.moments(stack.hls_doubled().astype(np.float32))
    return [mean / 2, np.sqrt(variance) / 2, variance / 4]


def normalised_chroma(stack: BlockStack) -> list[np.ndarray]:
    """Mean a* and mean b* over mean L*. Both are 0 on black.

        a* = 500 (f(X) - f(Y)) and b* = 200 (f(Y) - f(Z)), with f, X, Y and Z as in `lab.compressed`
        norm_a_star = mean(a*) / (mean(L*) + 1e-6)
        norm_b_star = mean(b*) / (mean(L*) + 1e-6)

    The source is Soto Parra et al. (2026), section 2.2. Pure red has f = 0.7571, 0.5969 and 0.2609, so L* = 53.24,
    a* = 80.1 and b* = 67.2, and the ratios are 1.50 and 1.26. The second block is black.

    >>> red, none = np.uint8([[255] * 4, [0] * 4]), np.zeros((2, 4), np.uint8)
    >>> np.round(normalised_chroma(BlockStack([red, none, none], 2)), 2).T.tolist()
    [[1.5, 1.26], [0.0, 0.0]]
    """
    f_x, f_y, f_z = (stack.mean(stack.lab_f(axis)) for axis in "xyz")
    lightness = 116 * f_y + 1e-6
    return [500 * (f_x - f_y) / lightness, 200 * (f_y - f_z) / lightness]


def colour_invariant(stack: BlockStack, channel: int) -> list[np.ndarray]:
    """Mean of arctan(channel / the larger of the other two): Gevers and Smeulders' c1, c2 or c3.

        c1 = mean(arctan(R / max(G, B))), in radians
        c2 = mean(arctan(G / max(R, B)))
        c3 = mean(arctan(B / max(R, G)))

    Soto Parra et al. (2026), section 2.2, take these from Gevers and Smeulders (1999). The colour (200, 100, 50)
    gives arctan(2) = 1.107, arctan(1/2) = 0.464 and arctan(1/4) = 0.245. Any grey gives pi / 4, but black gives 0.

    >>> rgb = [np.uint8([[value] * 4, [80] * 4, [0] * 4]) for value in (200, 100, 50)]
    >>> np.round([colour_invariant(BlockStack(rgb, 2), channel)[0] for channel in range(3)], 3).T.tolist()
    [[1.107, 0.464, 0.245], [0.785, 0.785, 0.785], [0.0, 0.0, 0.0]]
    """
    others = [stack.red, stack.green, stack.blue]
    own = others.pop(channel)
    pairs = cv2.merge([own, np.maximum(*others)]).view("<u2")[..., 0]
    # OpenCV looks up 16-bit values from version 5, three times as fast as NumPy.
    angles = _ANGLES.take(pairs, mode="wrap") if cv2.__version__.startswith("4.") else cv2.LUT(pairs, _ANGLES)
    return [stack.mean(angles)]
