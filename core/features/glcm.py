"""Grey-level co-occurrence features (Haralick): distance 1, horizontal, symmetric, 256 levels.

The 256 x 256 matrix P is never built. A pair of neighbours (i, j) is described by its difference
d = |i - j| and its sum s = i + j, or by (d, min(i, j)), which names its two mirrored cells of P.
"""

from __future__ import annotations

from functools import lru_cache

import cv2
import numpy as np

from .stack import BlockStack, block_moments, shifted

_DIFFERENCES = np.arange(256, dtype=np.float64)
# Whole numbers add up exactly, so a block's entropy cannot depend on its place in the stack.
_FIXED_POINT = 2**20


def moment_features(stack: BlockStack, channel: str) -> list[np.ndarray]:
    """Contrast E[d^2], dissimilarity E[d], homogeneity E[1 / (1 + d^2)] and correlation.

    Correlation is (Var[s] - E[d^2]) / (Var[s] + E[d^2]), and 1 for a flat block.
    """
    left = stack.grey(channel)
    right = shifted(left, 1)
    counts = stack.histograms(cv2.absdiff(left, right), 1, 2)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    contrast = (shares * _DIFFERENCES**2).sum(axis=1)
    dissimilarity = (shares * _DIFFERENCES).sum(axis=1)
    homogeneity = (shares / (1 + _DIFFERENCES**2)).sum(axis=1)
    _, sum_variance = block_moments(cv2.add(left, right, dtype=cv2.CV_32F), stack.usable(1, 2))
    correlation = 1 - 2 * contrast / np.maximum(sum_variance + contrast, 1e-12)
    return [contrast, dissimilarity, homogeneity, correlation]


def order_features(stack: BlockStack, channel: str) -> list[np.ndarray]:
    """Angular second moment sum(P^2), energy (its root) and entropy -sum(P log2 P).

    Sorting a block's pair codes turns each occupied cell of P into a run, whose length is its count.
    """
    left = stack.grey(channel)
    right = shifted(left, 1)
    pixels = left.shape[1]
    # 0xFFFF is no real pair, and sorts last. Every block has some: its last column.
    unused = stack.usable(1, 2).view(np.uint8) - np.uint8(1)
    difference = cv2.absdiff(left, right) | unused
    codes = cv2.merge([np.minimum(left, right) | unused, difference]).view("<u2")[..., 0]
    codes.sort(axis=1, kind="stable")  # a radix sort

    flat = codes.reshape(-1)
    is_boundary = np.ones(flat.size + 1, bool)
    np.not_equal(flat[1:], flat[:-1], out=is_boundary[1:-1])
    is_boundary[::pixels] = True
    boundaries = np.flatnonzero(is_boundary)
    lengths = boundaries[1:] - boundaries[:-1]

    starts = np.arange(stack.count + 1) * pixels
    first_runs = np.searchsorted(boundaries, starts)
    unused_runs = first_runs[1:] - 1
    pairs = np.maximum(pixels - lengths[unused_runs], 1)
    lengths[unused_runs] = 0
    on_diagonal = (difference == 0).view(np.uint8).sum(axis=1, dtype=np.uint32)
    first_off_diagonal = np.searchsorted(boundaries, starts[:-1] + on_diagonal)

    count_logs = np.add.reduceat(_count_log_table(pixels).take(lengths), first_runs[:-1]) / _FIXED_POINT
    # Off the diagonal a count is split between two cells: half the square, and one more bit.
    entropy = np.log2(pairs) - count_logs / pairs + 1 - on_diagonal / pairs
    halves = np.add.reduceat(lengths * lengths, np.column_stack([first_runs[:-1], first_off_diagonal]).ravel())
    second_moment = (np.where(on_diagonal > 0, halves[::2], 0) + halves[1::2] / 2) / pairs.astype(np.float64) ** 2
    return [second_moment, np.sqrt(second_moment), np.maximum(entropy, 0)]


@lru_cache(maxsize=4)
def _count_log_table(largest: int) -> np.ndarray:
    counts = np.arange(largest + 1)
    return np.rint(counts * np.log2(np.maximum(counts, 1)) * _FIXED_POINT).astype(np.int64)
