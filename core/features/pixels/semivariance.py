"""The sill of each block's two-dimensional semivariogram, after Carbonneau et al. (2005)."""

from __future__ import annotations

from functools import lru_cache

import cv2
import numpy as np

from .stack import BlockStack


def first_sill_lag(side: int) -> int:
    """A quarter of the block: 8 pixels of 33. Grains up to that size no longer correlate there."""
    return max(side // 4, 1)


def sill(stack: BlockStack) -> list[np.ndarray]:
    """Half the mean squared difference of grey over all pairs of real pixels that lie far apart.

    Far is at least `first_sill_lag` across or down, so this is the semivariogram's mean over those lags,
    weighted by their pairs. It is found as all pairs less the near ones, which one box filter sums.
    Everything is a whole number until the last division. Grey is 0.30 R + 0.59 G + 0.11 B, in 8 bits.

        grey = round((77 R + 150 G + 29 B) / 256), which is those weights in 256ths
        sill = sum((a - b)^2) / (2 N), over the N far pairs of grey values a and b

    This is the SV of Carbonneau et al. (2005), equations 1 and 2. They do not say which lags form the sill, so that
    choice is this project's own.

    In a block of 8 x 8, far is 2 pixels or more. Of its 2016 pairs 210 touch, which leaves N = 1806. One corner of
    100 on black is in 60 of those, so the sill is 60 x 100^2 / 3612 = 166.11. The second block is flat.

    >>> grey = np.uint8([[100] + [0] * 63, [100] * 64])
    >>> sill(BlockStack([grey] * 3, 8))[0].round(2).tolist()
    [166.11, 0.0]

    A block with one real pixel has no pair, and gives 0.

    >>> sill(BlockStack([grey[:1]] * 3, 8, valid=grey[:1] > 0))[0].tolist()
    [0.0]
    """
    red, green, blue = (channel.astype(np.uint16) for channel in (stack.red, stack.green, stack.blue))
    grey = ((77 * red + 150 * green + 29 * blue + 128) >> 8).astype(np.uint8)
    if stack.valid is None:
        pixels = np.full(stack.count, stack.side**2)
        far = np.broadcast_to(_far_in_a_whole_block(stack.side), grey.shape)
        pairs = np.full(stack.count, far[0].sum())
    else:
        real = stack.valid.view(np.uint8)
        grey *= real
        pixels = real.sum(axis=1, dtype=np.int64)
        far = (pixels[:, None] - _near_sums(real, stack.side)) * real
        pairs = far.sum(axis=1)
    # Over ordered pairs, the sum of (a - b)^2 / 2 is the sum of a * (a - b).
    differences = far * grey
    differences += _near_sums(grey, stack.side)
    differences -= grey.sum(axis=1, dtype=np.int64)[:, None]
    return [np.einsum("ij,ij->i", differences, grey, dtype=np.int64) / np.maximum(pairs, 1)]


def _near_sums(values: np.ndarray, side: int) -> np.ndarray:
    """For each pixel, the sum over its block's pixels that are not far from it."""
    reach = first_sill_lag(side) - 1
    parted = np.zeros((len(values), side + reach, side), np.uint8)
    parted[:, :side] = values.reshape(-1, side, side)
    box = (2 * reach + 1,) * 2
    sums = cv2.boxFilter(parted.reshape(-1, side), cv2.CV_32S, box, normalize=False, borderType=cv2.BORDER_CONSTANT)
    return sums.reshape(len(values), -1)[:, : side * side]


@lru_cache(maxsize=4)
def _far_in_a_whole_block(side: int) -> np.ndarray:
    return side**2 - _near_sums(np.ones((1, side**2), np.uint8), side).astype(np.int64)
