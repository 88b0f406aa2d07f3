"""A stack of image blocks, and the pixel arrays that several features share."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from . import lab
from .pyramid import Pyramid

# Small enough for the working arrays to stay in cache and for OpenCV not to start threads of its
# own, large enough that little time is spent in Python, holding the GIL.
_MAX_PIXELS = 250_000
# The kernels on the pyramid reuse their arrays, and their calls are so quick that two threads would queue for the GIL.
_MAX_PYRAMID_PIXELS = 560_000
_MAX_BLOCKS = 1024
# einsum adds three times as fast as sum(), but cuts longer rows at places that depend on the stack.
_EINSUM_ROW = 8192


def capacity(side: int, pyramid_only: bool = False) -> int:
    """The most blocks that a stack may hold. Only whole blocks may fill one that is for the `pyramid_only`."""
    pixels = _MAX_PYRAMID_PIXELS if pyramid_only else _MAX_PIXELS
    return min(max(pixels // side**2, 1), _MAX_BLOCKS)


class BlockStack:
    """N square blocks, one a row, so that every kernel is a few passes over flat arrays.

    `rgb` is three uint8 arrays of shape (N, side * side). `valid`, of that shape too, marks the real
    pixels of cut blocks; the others never reach a feature.
    """

    def __init__(self, rgb: Sequence[np.ndarray], side: int, valid: np.ndarray | None = None) -> None:
        self.red, self.green, self.blue = rgb
        self.side = side
        self.count = len(self.red)
        self.valid = valid
        self._cache: dict[str, np.ndarray] = {}
        self._linear: list[np.ndarray] = []
        self._means: list[np.ndarray] = []
        self._pyramid: Pyramid | None = None

    def lab_f(self, axis: str) -> np.ndarray:
        """CIELAB's f(X/Xn), f(Y/Yn) or f(Z/Zn), less its value on black, for axis "x", "y" or "z"."""
        if axis not in self._cache:
            self._linear = self._linear or [lab.linear(channel) for channel in (self.red, self.green, self.blue)]
            self._cache[axis] = lab.compressed(self._linear, axis)
        return self._cache[axis]

    def hls_doubled(self) -> np.ndarray:
        """Twice the HLS lightness, which is a whole number."""
        if "hls" not in self._cache:
            brightest = np.maximum(np.maximum(self.red, self.green), self.blue)
            darkest = np.minimum(np.minimum(self.red, self.green), self.blue)
            self._cache["hls"] = brightest.astype(np.uint16) + darkest
        return self._cache["hls"]

    def grey(self, channel: str) -> np.ndarray:
        """The 8-bit image that textures are measured on: "lab_l" or "hls_l"."""
        if channel not in self._cache:
            if channel == "lab_l":
                self._cache[channel] = lab.lightness_byte(self.lab_f("y"), self.red, self.green, self.blue)
            else:
                self._cache[channel] = (self.hls_doubled() >> 1).astype(np.uint8)
        return self._cache[channel]

    def pairs(self, channel: str) -> tuple[np.ndarray, np.ndarray]:
        """The darker of each grey pixel and its right neighbour, and their difference, which is 0 where not usable."""
        if f"{channel} low" not in self._cache:
            left = self.grey(channel)
            right = shifted(left, 1)
            low = np.minimum(left, right)
            self._cache[f"{channel} low"] = low
            difference = np.maximum(left, right, out=right)
            self._cache[f"{channel} difference"] = difference
            difference -= low
            difference *= self.usable(1, 2).view(np.uint8)
        return self._cache[f"{channel} low"], self._cache[f"{channel} difference"]

    @property
    def pyramid(self) -> Pyramid:
        # Not cached_property, whose one lock for all stacks would stall other threads before Python 3.12.
        self._pyramid = self._pyramid or Pyramid((self.red, self.green, self.blue), self.side, self.valid)
        return self._pyramid

    @property
    def channel_means(self) -> list[np.ndarray]:
        self._means = self._means or list(self.pyramid.means())
        return self._means

    def usable(self, height: int, width: int) -> np.ndarray:
        """Pixels at the top left of a height x width patch that is all real and inside its block."""
        inside = _inside_block(self.side, height, width)[: self.count]
        if self.valid is None:
            return inside
        if f"usable {height} {width}" not in self._cache:
            across = reduce(np.logical_and, (shifted(self.valid, column) for column in range(width)))
            patches = reduce(np.logical_and, (shifted(across, row * self.side) for row in range(height)))
            self._cache[f"usable {height} {width}"] = patches & inside
        return self._cache[f"usable {height} {width}"]

    def weights(self, height: int, width: int) -> np.ndarray:
        """`usable` as float32, which multiplies faster."""
        if self.valid is None:
            return _whole_block_weights(self.side, height, width)[: self.count]
        return self.usable(height, width).astype(np.float32)

    def usable_count(self, height: int, width: int) -> np.ndarray | int:
        """How many pixels of each block are `usable`; at least 1, to divide by."""
        if self.valid is None:
            return max(max(self.side - height + 1, 0) * max(self.side - width + 1, 0), 1)
        return np.maximum(row_sums(self.usable(height, width).view(np.uint8)), 1)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Each block's mean over its real pixels."""
        return row_sums(values if self.valid is None else values * self.valid) / self.usable_count(1, 1)

    def moments(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each block's mean and variance over its real pixels."""
        return row_moments(values, self.valid, self.usable_count(1, 1))


def shifted(values: np.ndarray, offset: int) -> np.ndarray:
    """Each pixel's neighbour `offset` places on. What wraps round a block's edge is meaningless."""
    flat = values.reshape(-1)
    return np.concatenate((flat[offset:], flat[:offset])).reshape(values.shape)


def row_sums(values: np.ndarray) -> np.ndarray:
    if values.dtype == np.uint8:
        return values.sum(axis=1, dtype=np.uint32).astype(np.float64)
    return (np.einsum("ij->i", values) if values.shape[1] <= _EINSUM_ROW else values.sum(axis=1)).astype(np.float64)


def row_squares(values: np.ndarray) -> np.ndarray:
    if values.shape[1] <= _EINSUM_ROW:
        return np.einsum("ij,ij->i", values, values).astype(np.float64)
    return row_sums(values * values)


def row_moments(values: np.ndarray, where: np.ndarray | None, count: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance of each row's `count` marked float32 values; in two passes, for smooth blocks' sake.

        mean = sum(x) / n and variance = sum((x - mean)^2) / n

    The values 1, 2 and 6 have a mean of 3 and a variance of (4 + 1 + 9) / 3. One value has no variance.

    >>> values, marked = np.float32([[1, 2, 6], [1, 2, 6]]), np.array([[True, True, True], [False, False, True]])
    >>> np.round(row_moments(values, marked, np.array([3, 1])), 3).T.tolist()
    [[3.0, 4.667], [6.0, 0.0]]
    """
    mean = row_sums(values if where is None else values * where) / count
    # Broadcasting short rows costs more than spelling them out.
    deviation = mean.astype(np.float32).repeat(values.shape[1]).reshape(values.shape)
    deviation -= values
    if where is not None:
        deviation *= where
    return mean, row_squares(deviation) / count


@lru_cache(maxsize=16)
def _inside_block(side: int, height: int, width: int) -> np.ndarray:
    inside = np.zeros((capacity(side), side, side), bool)
    inside[:, : max(side - height + 1, 0), : max(side - width + 1, 0)] = True
    return inside.reshape(-1, side * side)


@lru_cache(maxsize=16)
def _whole_block_weights(side: int, height: int, width: int) -> np.ndarray:
    return _inside_block(side, height, width).astype(np.float32)
