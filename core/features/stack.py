"""A stack of image blocks, and the pixel arrays that several features share."""

from __future__ import annotations

from functools import lru_cache

import cv2
import numpy as np

from . import lab

# Blocks are told apart by a byte in `histograms`; the last value marks pixels that do not count.
MAX_BLOCKS = 255


class BlockStack:
    """N square blocks, one a row, so that every kernel is a few passes over flat arrays.

    `rgb` is uint8 of shape (3, N, side * side). `valid`, of shape (N, side * side), marks the real
    pixels of cut blocks; the others never reach a feature.
    """

    def __init__(self, rgb: np.ndarray, side: int, valid: np.ndarray | None = None) -> None:
        self.red, self.green, self.blue = rgb
        self.side = side
        self.count = rgb.shape[1]
        self.valid = valid
        self._cache: dict[str, np.ndarray] = {}

    def lab_f(self, axis: str) -> np.ndarray:
        """CIELAB's f(X/Xn), f(Y/Yn) or f(Z/Zn) for axis "x", "y" or "z"."""
        if axis not in self._cache:
            self._cache[axis] = lab.compressed(self.red, self.green, self.blue, axis)
        return self._cache[axis]

    def hls_doubled(self) -> np.ndarray:
        """Twice the HLS lightness, which is a whole number."""
        if "hls" not in self._cache:
            brightest = np.maximum(np.maximum(self.red, self.green), self.blue)
            darkest = np.minimum(np.minimum(self.red, self.green), self.blue)
            self._cache["hls"] = cv2.add(brightest, darkest, dtype=cv2.CV_16U)
        return self._cache["hls"]

    def grey(self, channel: str) -> np.ndarray:
        """The 8-bit image that textures are measured on: "lab_l" or "hls_l"."""
        if channel not in self._cache:
            if channel == "lab_l":
                self._cache[channel] = lab.lightness_byte(self.lab_f("y"), self.red, self.green, self.blue)
            else:
                self._cache[channel] = (self.hls_doubled() >> 1).astype(np.uint8)
        return self._cache[channel]

    def usable(self, height: int, width: int) -> np.ndarray:
        """Pixels at the top left of a height x width patch that is all real and inside its block."""
        inside = _inside_block(self.count, self.side, height, width)
        if self.valid is None:
            return inside
        usable = inside.copy()
        for row in range(height):
            for column in range(width):
                usable &= shifted(self.valid, row * self.side + column)
        return usable

    def histograms(self, values: np.ndarray, height: int, width: int) -> np.ndarray:
        """Each block's 256-bin histogram of the uint8 values at its `usable` pixels."""
        if self.valid is None:
            labels = _whole_block_labels(self.count, self.side, height, width)
        else:
            labels = _block_labels(self.usable(height, width))
        counts = cv2.calcHist([labels, values], [0, 1], None, [self.count, 256], [0, self.count, 0, 256])
        return counts.reshape(self.count, 256).astype(np.float64)


def shifted(values: np.ndarray, offset: int) -> np.ndarray:
    """Each pixel's neighbour `offset` places on. What wraps round a block's edge is meaningless."""
    flat = values.reshape(-1)
    return np.concatenate((flat[offset:], flat[:offset])).reshape(values.shape)


def block_mean(values: np.ndarray, where: np.ndarray | None) -> np.ndarray:
    """Mean of each row, over the marked pixels. It is 0 where none is marked."""
    total_type = np.uint32 if values.dtype == np.uint8 else np.float32
    if where is None:
        return values.sum(axis=1, dtype=total_type).astype(np.float64) / values.shape[1]
    count = where.view(np.uint8).sum(axis=1, dtype=np.uint32)
    return (values * where).sum(axis=1, dtype=total_type).astype(np.float64) / np.maximum(count, 1)


def block_moments(values: np.ndarray, where: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of each row of float32 values, in two passes so that smooth blocks stay accurate."""
    mean = block_mean(values, where)
    deviation = values - mean.astype(np.float32)[:, None]
    deviation *= deviation
    return mean, block_mean(deviation, where)


@lru_cache(maxsize=16)
def _inside_block(count: int, side: int, height: int, width: int) -> np.ndarray:
    inside = np.zeros((count, side, side), bool)
    inside[:, : side - height + 1, : side - width + 1] = True
    return inside.reshape(count, -1)


@lru_cache(maxsize=16)
def _whole_block_labels(count: int, side: int, height: int, width: int) -> np.ndarray:
    return _block_labels(_inside_block(count, side, height, width))


def _block_labels(usable: np.ndarray) -> np.ndarray:
    return np.arange(len(usable), dtype=np.uint8)[:, None] | (usable.view(np.uint8) - np.uint8(1))
