"""Uniform local binary patterns with 8 neighbours at radius 1 (Ojala et al. 2002)."""

from __future__ import annotations

from functools import lru_cache

import cv2
import numpy as np

from .pyramid import side_by_side
from .stack import BlockStack
from .workspace import working_array

BINS = 10
_COARSE = 4
# Blocks are told apart by a byte in a histogram, whose last value marks the pixels that do not count.
_MOST_LABELS = 255
_CIRCLE = ((0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0), (1, 1))


def _bin_of(pattern: int) -> int:
    turned = (pattern >> 1) | (pattern & 1) << 7
    return bin(pattern).count("1") if bin(pattern ^ turned).count("1") <= 2 else BINS - 1


_PATTERN_BINS = np.array([_bin_of(pattern) for pattern in range(256)])
_BY_BIN = np.argsort(_PATTERN_BINS, kind="stable")
_BIN_STARTS = np.searchsorted(_PATTERN_BINS[_BY_BIN], np.arange(BINS))


def pattern_shares(stack: BlockStack, channel: str) -> list[np.ndarray]:
    """Share of pixels with 0..8 adjoining neighbours at least as bright, and of all other patterns.

    Only pixels whose eight neighbours are real and inside the block count.

        bit = 1 where a neighbour on the circle of radius 1 is at least as bright as the centre
        code = the number of 1s if the bits change at most twice round the circle, and otherwise 9
        lbp_<channel>_<code> = pixels with that code / pixels that count

    Soto Parra et al. (2026), section 2.2, take this from Ojala et al. (2002). A diagonal neighbour is interpolated:
    its bit is 1 where 70 (corner - centre) + 29 (side + other side - 2 centre) >= 0. That stands for bilinear
    weights, and can differ from them only in a near tie, where the sum is within 3 of 0.

    A block of 3 x 3 has one pixel that counts. Under a bright top row its three upper neighbours are brighter (the
    diagonals by 70 x 4 - 29 x 1 > 0), so its code is 3. On a bright upright line the bits change four times, which
    is code 9. On a flat block every neighbour ties, which is code 8.

    >>> edge, line, flat = [9, 9, 9, 0, 5, 0, 0, 0, 0], [0, 9, 0, 0, 5, 0, 0, 9, 0], [5] * 9
    >>> shares = np.array(pattern_shares(BlockStack([np.uint8([edge, line, flat])] * 3, 3), "hls_l"))
    >>> shares.argmax(axis=0).tolist(), shares.max(axis=0).tolist()
    ([3, 9, 8], [1.0, 1.0, 1.0])
    """
    return _shares(stack, side_by_side(stack.grey(channel), stack.side), 1)


def coarse_pattern_shares(stack: BlockStack) -> list[np.ndarray]:
    """The same for squares of 4 x 4 pixels. All are 0 in a block too small for nine squares.

    coarse_lbp_<code> is this project's own use of the patterns. A square's value is its mean (R + 2G + B) / 4,
    rounded, and a pattern is read wherever 12 x 12 real pixels fit. So the bright top row of `pattern_shares`,
    enlarged four times, again has one pattern, of code 3.

    >>> grey = np.uint8([[9, 9, 9], [0, 5, 0], [0, 0, 0]]).repeat(4, axis=0).repeat(4, axis=1)
    >>> np.ravel(coarse_pattern_shares(BlockStack([grey.reshape(1, -1)] * 3, 12))).tolist()
    [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    >>> float(np.sum(coarse_pattern_shares(BlockStack([grey[:11, :11].reshape(1, -1)] * 3, 11))))
    0.0
    """
    if stack.side < 3 * _COARSE:
        return list(np.zeros((BINS, stack.count)))
    return _shares(stack, cv2.convertScaleAbs(stack.pyramid.squares(_COARSE), None, 1 / (4 * _COARSE**2)), _COARSE)


def _shares(stack: BlockStack, grey: np.ndarray, step: int) -> list[np.ndarray]:
    """`grey` is laid out as in a `Pyramid`."""
    fitting = stack.side - 3 * step + 1
    blocks = stack.count
    if fitting < 1:
        return list(np.zeros((BINS, blocks)))
    patterns = _patterns(grey, blocks, step).reshape(-1, blocks)
    unused = None
    if stack.valid is not None:
        usable = side_by_side(stack.usable(3 * step, 3 * step).view(np.uint8), stack.side)
        unused = (usable[:fitting, : fitting * blocks] - np.uint8(1)).reshape(-1, blocks)
    parts = (np.s_[:, start : start + _MOST_LABELS] for start in range(0, blocks, _MOST_LABELS))
    counts = np.concatenate([_histograms(patterns[part], None if unused is None else unused[part]) for part in parts])
    binned = np.add.reduceat(counts.T[_BY_BIN], _BIN_STARTS).astype(np.float64)
    return list(binned / np.maximum(binned.sum(axis=0), 1))


def _histograms(patterns: np.ndarray, unused: np.ndarray | None) -> np.ndarray:
    """(blocks, 256) from (pixels, blocks). `unused` is 255 for a pixel that does not count, and otherwise 0."""
    pixels, blocks = patterns.shape
    labels = _block_labels(pixels, blocks)
    labels = labels if unused is None else labels | unused
    return cv2.calcHist([labels, patterns], [0, 1], None, [blocks, 256], [0, blocks, 0, 256]).reshape(blocks, 256)


@lru_cache(maxsize=8)
def _block_labels(pixels: int, blocks: int) -> np.ndarray:
    return np.tile(np.arange(blocks, dtype=np.uint8), (pixels, 1))


def _patterns(grey: np.ndarray, blocks: int, step: int) -> np.ndarray:
    """The 8-bit pattern of each 3 x 3 patch that fits into its block, for neighbours that are `step` pixels apart."""
    shape = (grey.shape[0] - 2 * step, grey.shape[1] - 2 * step * blocks)

    def at(values: np.ndarray, row: int, column: int) -> np.ndarray:
        top = step * (row + 1)
        left = step * (column + 1) * blocks
        return values[top : top + shape[0], left : left + shape[1]]

    def times(weight: int, name: str) -> np.ndarray:
        return np.multiply(wide, np.int16(weight), out=working_array(name, grey.shape, np.int16))

    wide = working_array("wide", grey.shape, np.int16)
    wide[:] = grey
    # A diagonal neighbour is interpolated. Against the centre, the corner pixel weighs 1 + sqrt(2)
    # times as much as each side pixel; 70 : 29 is that ratio, and 128 x 255 still fits in 16 bits.
    corners = times(70, "corners")
    sides = times(29, "sides")
    centres = at(times(128, "wide"), 0, 0)
    needed = working_array("needed", (2, *shape), np.int16)
    needed_in_row = {row: np.subtract(centres, at(sides, row, 0), out=one) for row, one in zip((-1, 1), needed)}
    diagonal = working_array("diagonal", shape, np.int16)
    brighter = working_array("brighter", shape, np.bool_)
    patterns = np.zeros(shape, np.uint8)
    for row, column in _CIRCLE:
        if row and column:
            np.add(at(corners, row, column), at(sides, 0, column), out=diagonal)
            np.greater_equal(diagonal, needed_in_row[row], out=brighter)
        else:
            np.greater_equal(at(grey, row, column), at(grey, 0, 0), out=brighter)
        patterns += patterns
        patterns += brighter.view(np.uint8)
    return patterns
