"""Uniform local binary patterns with 8 neighbours at radius 1 (Ojala et al. 2002)."""

from __future__ import annotations

import numpy as np

from .stack import BlockStack

BINS = 10
_COARSE = 4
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
    """
    return _shares(stack, stack.grey(channel), 1)


def coarse_pattern_shares(stack: BlockStack) -> list[np.ndarray]:
    """The same for squares of 4 x 4 pixels. All are 0 in a block too small for nine squares."""
    return _shares(stack, np.rint(stack.squares(_COARSE)).astype(np.uint8), _COARSE)


def _shares(stack: BlockStack, grey: np.ndarray, step: int) -> list[np.ndarray]:
    if 3 * step > stack.side:
        return list(np.zeros((BINS, stack.count)))
    counts = stack.histograms(_patterns(grey, stack.side, step), 3 * step, 3 * step)
    binned = np.add.reduceat(counts[:, _BY_BIN], _BIN_STARTS, axis=1)
    return list((binned / np.maximum(binned.sum(axis=1, keepdims=True), 1)).T)


def _patterns(grey: np.ndarray, side: int, step: int) -> np.ndarray:
    """The 8-bit pattern of each 3 x 3 patch, stored at its top left pixel."""
    flat = grey.reshape(-1)
    size = flat.size - 2 * step * (side + 1)

    def at(values: np.ndarray, row: int, column: int) -> np.ndarray:
        start = step * ((row + 1) * side + column + 1)
        return values[start : start + size]

    # A diagonal neighbour is interpolated. Against the centre, the corner pixel weighs 1 + sqrt(2)
    # times as much as each side pixel; 70 : 29 is that ratio, and 128 x 255 still fits in 16 bits.
    wide = flat.astype(np.int16)
    corners, sides, centres = wide * np.int16(70), wide * np.int16(29), wide * np.int16(128)
    needed = {row: at(centres, 0, 0) - at(sides, row, 0) for row in (-1, 1)}
    patterns = np.zeros(flat.size, np.uint8)
    bits = patterns[:size]
    for row, column in _CIRCLE:
        if row and column:
            brighter = at(corners, row, column) + at(sides, 0, column) >= needed[row]
        else:
            brighter = at(flat, row, column) >= at(flat, 0, 0)
        bits += bits
        bits += brighter.view(np.uint8)
    return patterns.reshape(grey.shape)
