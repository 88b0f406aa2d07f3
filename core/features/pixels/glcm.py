"""Grey-level co-occurrence features (Haralick): distance 1, horizontal, symmetric, 256 levels.

The 256 x 256 matrix P is never built. A pair of neighbours (i, j) is described by its difference
d = |i - j| and its sum s = i + j, or by (d, min(i, j)), which names its two mirrored cells of P.

P(i, j) is the share of a block's side-by-side pairs of real pixels that have the levels i and j, each pair
being counted both ways round. The features are named glcm_<channel>_<property>.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import lru_cache, partial

import cv2
import numpy as np

from .stack import BlockStack, row_moments, row_squares, row_sums

# One less 1 / (1 + d^2), so that the zeros of unused pairs add nothing.
_UNLIKENESS = (1 - 1 / (1 + np.arange(256.0) ** 2)).astype(np.float32)
# Whole numbers add up exactly, so a block's entropy cannot depend on its place in the stack.
_FIXED_POINT = 2**20


def moment_features(stack: BlockStack, channel: str) -> list[np.ndarray]:
    """Contrast E[d^2], dissimilarity E[d], homogeneity E[1 / (1 + d^2)] and correlation.

    Correlation is (Var[s] - E[d^2]) / (Var[s] + E[d^2]), and 1 for a flat block.

        contrast = sum(P (i - j)^2)
        dissimilarity = sum(P |i - j|)
        homogeneity = sum(P / (1 + (i - j)^2))
        correlation = sum(P (i - m) (j - m)) / v, where m = sum(P i) and v = sum(P (i - m)^2)

    Soto Parra et al. (2026), section 2.2, name these, and the formulas are those of scikit-image's `graycoprops`.

    Three rows of 0 0 2 give P(0, 0) = 1/2 and P(0, 2) = P(2, 0) = 1/4. So contrast is 4/2, dissimilarity is 2/2 and
    homogeneity is 1/2 + 1/10. With m = 1/2 and v = 3/4, correlation is (1/8 - 3/8) / v. The second block is flat.

    >>> grey = np.uint8([[0, 0, 2] * 3, [5, 5, 5] * 3])
    >>> np.round(moment_features(BlockStack([grey] * 3, 3), "hls_l"), 3).T.tolist()
    [[2.0, 1.0, 0.6, -0.333], [0.0, 0.0, 1.0, 1.0]]
    """
    low, difference = stack.pairs(channel)
    pairs = stack.usable_count(1, 2)
    homogeneity = 1 - row_sums(cv2.LUT(difference, _UNLIKENESS)) / pairs
    difference = difference.astype(np.float32)
    dissimilarity = row_sums(difference) / pairs
    contrast = row_squares(difference) / pairs
    sums = low.astype(np.float32)
    sums += sums
    sums += difference
    _, sum_variance = row_moments(sums, stack.weights(1, 2), pairs)
    correlation = 1 - 2 * contrast / np.maximum(sum_variance + contrast, 1e-12)
    return [contrast, dissimilarity, homogeneity, correlation]


def order_features(stack: BlockStack, channel: str) -> list[np.ndarray]:
    """Angular second moment sum(P^2), energy (its root) and entropy -sum(P log2 P).

    Sorting a block's pair codes turns each occupied cell of P into a run, whose length is its count.

    Soto Parra et al. (2026), section 2.2, name these. The formulas of `asm` and `energy` are those of scikit-image's
    `graycoprops`, but `entropy` is in bits, where that function takes natural logarithms.

    Three rows of 0 0 2 fill three cells, with 1/2, 1/4 and 1/4. So the moment is 1/4 + 2/16 = 0.375, its root is
    0.612, and the entropy is 1/2 x 1 + 2/4 x 2 = 1.5 bits. The second block is flat, and fills one cell.

    >>> grey = np.uint8([[0, 0, 2] * 3, [5, 5, 5] * 3])
    >>> np.round(order_features(BlockStack([grey] * 3, 3), "hls_l"), 3).T.tolist()
    [[0.375, 0.612, 1.5], [1.0, 1.0, 0.0]]
    """
    low, difference = stack.pairs(channel)
    pixels = low.shape[1]
    # 0xFFFF is no real pair, and sorts last. Every block has some: its last column.
    unused = stack.usable(1, 2).view(np.uint8) - np.uint8(1)
    difference = difference | unused
    codes = cv2.merge([low | unused, difference]).view("<u2")[..., 0]
    flat = _fastest_sort()(codes).reshape(-1)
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


@lru_cache(maxsize=1)
def _fastest_sort() -> Callable[[np.ndarray], np.ndarray]:
    """All three give the same order. Which is fastest, by up to ten times, depends on NumPy and the processor."""
    sorts: list[Callable[[np.ndarray], np.ndarray]] = [
        partial(np.sort, kind="stable"),  # radix
        np.sort,  # vectorised with AVX-512
        lambda codes: np.sort(codes.astype(np.uint32)),  # vectorised with AVX2 or NEON
    ]
    probe = np.random.default_rng(0).integers(0, 4000, (8, 2500), np.uint16)
    return min(sorts, key=lambda sort: min(_seconds(sort, probe) for _ in range(5)))


def _seconds(sort: Callable[[np.ndarray], np.ndarray], codes: np.ndarray) -> float:
    start = time.perf_counter()
    sort(codes)
    return time.perf_counter() - start


@lru_cache(maxsize=4)
def _count_log_table(largest: int) -> np.ndarray:
    counts = np.arange(largest + 1)
    return np.rint(counts * np.log2(np.maximum(counts, 1)) * _FIXED_POINT).astype(np.int64)
