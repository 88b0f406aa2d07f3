"""A stack's pixels as whole numbers, with the blocks side by side in memory.

Arrays here are (rows, columns x blocks): one pixel of every block, then the next pixel of every block. So a pixel's
neighbour is a plain offset, a sum down the rows adds whole vectors, and nothing is copied to shift it.
"""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from .workspace import working_array

BRIGHTEST_GREY = 4 * 255


class Pyramid:
    """`rgb` and `valid` are those of a `BlockStack`. Grey here is R + 2G + B, which is four times the usual.

    Its arrays are the thread's working arrays, so a thread can use only its newest pyramid.

    Two blocks of 2 x 2, whose red is 1 to 4 and 10 to 40, have these sums over their one square of that size:

    >>> red, none = np.uint8([[1, 2, 3, 4], [10, 20, 30, 40]]), np.zeros((2, 4), np.uint8)
    >>> pyramid = Pyramid([red, none, none], 2, None)
    >>> pyramid.squares(1).tolist(), pyramid.squares(2).tolist()
    ([[1, 10, 2, 20], [3, 30, 4, 40]], [[10, 100]])
    """

    def __init__(self, rgb: Sequence[np.ndarray], side: int, valid: np.ndarray | None) -> None:
        self.side = side
        self.count = len(rgb[0])
        self.channels = working_array("channels", (3, side, side * self.count), np.int16)
        for wide, channel in zip(self.channels, rgb):
            turned = working_array("turned", (side * side, self.count), np.uint8)
            wide[:] = cv2.transpose(channel, turned).reshape(side, -1)
        self._real = {} if valid is None else {1: side_by_side(valid.view(np.uint8), side)}
        self._squares: dict[int, np.ndarray] = {}
        self._pairs: dict[int, np.ndarray] = {}
        self._counts: dict[int, np.ndarray] = {}

    def left_and_right(self, values: np.ndarray, pixels: int) -> tuple[np.ndarray, np.ndarray]:
        """The values that have another one `pixels` to their right in the block, and those others."""
        offset = pixels * self.count
        return values[:, :-offset], values[:, offset:]

    def squares(self, size: int) -> np.ndarray:
        """The sum of grey over each size x size square that fits into a block; `size` is a power of two."""
        if size not in self._squares:
            self._squares[size] = self._grey() if size == 1 else self._doubled(size // 2)
        return self._squares[size]

    def pairs(self, size: int) -> np.ndarray:
        """The sum of each square and the next one to its right."""
        if size not in self._pairs:
            left, right = self.left_and_right(self.squares(size), size)
            self._pairs[size] = np.add(left, right, out=working_array(f"pairs {size}", left.shape, left.dtype))
        return self._pairs[size]

    def real(self, size: int) -> np.ndarray | None:
        """1 where a square of `squares` is all real; None in whole blocks."""
        if self._real and size not in self._real:
            half = size // 2
            across = np.bitwise_and(*self.left_and_right(np.asarray(self.real(half)), half))
            self._real[size] = across[:-half] & across[half:]
        return self._real.get(size)

    def real_count(self, size: int) -> np.ndarray:
        """How many such squares each block has; one number for whole blocks."""
        if size not in self._counts:
            real = self.real(size) if size <= self.side else None
            in_whole = max(self.side - size + 1, 0) ** 2
            self._counts[size] = np.array([in_whole]) if real is None else self.totals(real)
        return self._counts[size]

    def floats(self, values: np.ndarray) -> np.ndarray:
        """As float32, in a working array that the next call overwrites."""
        if values.dtype == np.float32:
            return values
        found = working_array("floats", values.shape, np.float32)
        found[:] = values
        return found

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Each block's sum, for any number of planes."""
        return self._block_sums(np.add.reduce(values, -2, np.float32))

    def whole_totals(self, values: np.ndarray, largest: int) -> np.ndarray:
        """The same for int16 values from 0 to `largest`. They add fastest in 16 bits, where a column's sum fits."""
        if largest * values.shape[-2] > np.iinfo(np.uint16).max:
            return self.totals(values)
        return self._block_sums(np.add.reduce(values.view(np.uint16), -2, np.uint16))

    def product_totals(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Each block's sum of the product of two float32 arrays."""
        return self._block_sums(np.einsum("...ij,...ij->...j", first, second))

    def means(self) -> np.ndarray:
        """Each block's mean red, green and blue."""
        real = self.real(1)
        return self.whole_totals(self.channels if real is None else self.channels * real, 255) / self.real_count(1)

    def deviations(self, values: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The real pixels less the whole number nearest their block's mean, as `floats`; and the mean that is left."""
        nearest = np.rint(means)
        centred = working_array("centred", values.shape, np.int16)
        np.subtract(values, np.tile(nearest.astype(np.int16), self.side), out=centred)
        real = self.real(1)
        if real is not None:
            centred *= real
        return self.floats(centred), means - nearest

    def _grey(self) -> np.ndarray:
        red, green, blue = self.channels
        grey = np.add(red, blue, out=working_array("squares 1", red.shape, np.int16))
        grey += green
        grey += green
        return grey

    def _doubled(self, size: int) -> np.ndarray:
        pairs = self.pairs(size)
        name = f"squares {2 * size}"
        upper = pairs[:-size]
        lower = pairs[size:]
        if 2 * size < 8:
            return np.add(upper, lower, out=working_array(name, upper.shape, np.int16))
        # From a size of 8 on, differences of these sums outgrow 16 bits. Float32 holds them exactly.
        return np.add(upper.view(np.uint16), lower.view(np.uint16), out=working_array(name, upper.shape, np.float32))

    def _block_sums(self, columns: np.ndarray) -> np.ndarray:
        # Whole numbers add up exactly in float64, so the number of blocks cannot change a total.
        return np.add.reduce(columns.reshape(*columns.shape[:-1], -1, self.count), -2, np.float64)


def side_by_side(blocks: np.ndarray, side: int) -> np.ndarray:
    """From bytes with one block a row."""
    return cv2.transpose(blocks).reshape(side, -1)
