"""Resampling whose weights come from whole-raster positions, so that tiles join without seams.

GDAL's and OpenCV's resamplers place their kernels relative to the window that they are given.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

_LANCZOS_LOBES = 3
# From this ratio on, averaging by area mimics a coarser camera. Nearer to 1 it would only blur.
_AREA_FROM = 1.5


def axis_weights(start: int, stop: int, ratio: float, size: int) -> tuple[sparse.csr_matrix, int]:
    """Weights that make cells `start` to `stop` from source pixels, and the first pixel that they use.

    `ratio` is source pixels per cell, and `size` the number of source pixels on this axis.
    """
    if ratio == 1:
        return sparse.identity(stop - start, np.float32, "csr"), start
    centres = (np.arange(start, stop)[:, None] + 0.5) * ratio
    stretch = max(ratio, 1)
    reach = ratio / 2 if ratio >= _AREA_FROM else _LANCZOS_LOBES * stretch
    pixels = np.floor(centres - reach).astype(int) + np.arange(int(2 * reach) + 2)
    if ratio >= _AREA_FROM:
        weights = np.minimum(pixels + 1, centres + reach) - np.maximum(pixels, centres - reach)
        weights[weights < 1e-6] = 0
    else:
        distance = (pixels + 0.5 - centres) / stretch
        weights = np.sinc(distance) * np.sinc(distance / _LANCZOS_LOBES) * (np.abs(distance) < _LANCZOS_LOBES)
    weights *= (pixels >= 0) & (pixels < size)
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
    cells, taps = np.nonzero(weights)
    first = int(pixels[cells, taps].min())
    return sparse.csr_matrix((weights[cells, taps].astype(np.float32), (cells, pixels[cells, taps] - first))), first


def resample(
    rgb: np.ndarray, valid: np.ndarray, down: sparse.csr_matrix, across: sparse.csr_matrix
) -> tuple[np.ndarray, np.ndarray]:
    """Apply `axis_weights`. A cell is valid only where every pixel that it draws on is."""

    def apply(plane: np.ndarray, rows: sparse.csr_matrix, columns: sparse.csr_matrix) -> np.ndarray:
        return (columns @ np.ascontiguousarray((rows @ plane.astype(np.float32)).T)).T

    result = np.empty((3, down.shape[0], across.shape[0]), np.uint8)
    for target, plane in zip(result, rgb):
        target[:] = np.rint(apply(plane, down, across)).clip(0, 255)
    if valid.all():
        return result, np.ones(result.shape[1:], bool)
    return result, np.ascontiguousarray(apply(~valid, abs(down), abs(across)) == 0)
