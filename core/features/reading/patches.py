"""Patches of pixels as the reading network takes them."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

CHANNELS = 8
FACTS = 3
# Grey levels. Keeps a flat patch's noise from being stretched to full contrast.
_QUIET = 1.0


class Prepared(NamedTuple):
    planes: np.ndarray  # (n, CHANNELS, side / 2, side / 2)
    facts: np.ndarray  # (n, FACTS)


def prepared(patches: np.ndarray, real: np.ndarray | None) -> Prepared:
    """For (3, n, side, side) bytes with an even side, of which (n, side, side) are `real`; None is all.

    Each square of 2 x 2 pixels becomes one cell, because OpenCV convolves eight channels far faster than three. The
    planes are the square's four greys, its red less green, its blue less green, whether it is real, and the contrast.

        grey = (R + 2 G + B) / 4, and s = sd(grey) + 1
        each of the first six = (value - its mean over the patch) / s, and 0 where not real
        facts = contrast, ln(s) - 2.5 and ln(real pixels) - 7, where contrast = ln(s / (mean(grey) + 10)) + 2

    So neither exposure nor a colour cast reaches the network. For greys of 10, 30, 10, 30, s is 11:

    >>> planes, facts = prepared(np.tile(np.uint8([10, 30]), (3, 1, 2, 1)), None)
    >>> (11 * planes[0, :6, 0, 0]).round().tolist(), facts[0].astype(float).round(2).tolist()
    ([-10.0, 10.0, -10.0, 10.0, 0.0, 0.0], [1.0, -0.1, -5.61])
    """
    _, count, side, _ = patches.shape
    half = side // 2
    red, green, blue = (band.reshape(-1, side) for band in patches)
    grey = cv2.addWeighted(cv2.add(red, blue, dtype=cv2.CV_16S), 0.25, green, 0.5, 0, dtype=cv2.CV_32F)
    planes = np.empty((count, CHANNELS, half, half), np.float32)
    squares = grey.reshape(count, half, 2, half, 2)
    for place, (down, across) in enumerate(np.ndindex(2, 2)):
        planes[:, place] = squares[:, :, down, :, across]
    small_red, small_green, small_blue = (halved(band).reshape(count, half, half) for band in (red, green, blue))
    np.subtract(small_red, small_green, out=planes[:, 4], dtype=np.float32)
    np.subtract(small_blue, small_green, out=planes[:, 5], dtype=np.float32)
    planes[:, 6] = (
        1 if real is None else (halved(real.reshape(-1, side) * np.uint8(255)) == 255).reshape(-1, half, half)
    )

    cells = planes.reshape(count, CHANNELS, -1)
    values = cells[:, :6]
    weights = cells[:, 6]
    counts = weights.sum(axis=1).clip(1)
    means = np.einsum("ncp,np->nc", values, weights) / counts[:, None]
    means[:, :4] = means[:, :4].mean(axis=1, keepdims=True)
    values -= means[..., None]
    if real is not None:
        values *= weights[:, None]
    spread = np.sqrt(np.einsum("ncp,ncp->n", values[:, :4], values[:, :4]) / (4 * counts)) + np.float32(_QUIET)
    values *= (1 / spread)[:, None, None]
    contrast = np.log(spread / (means[:, 0] + 10)) + 2
    np.multiply(weights, contrast[:, None], out=cells[:, 7])
    return Prepared(planes, np.stack([contrast, np.log(spread) - 2.5, np.log(4 * counts) - 7], axis=1))


def halved(plane: np.ndarray) -> np.ndarray:
    """The means of the squares of 2 x 2 pixels."""
    return cv2.resize(plane, (plane.shape[1] // 2, plane.shape[0] // 2), interpolation=cv2.INTER_AREA)
