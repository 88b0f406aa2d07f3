"""Features of every block in a piece of image."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..catalogue import CHANNELS, COARSE_PATTERNS, SCALES
from . import colour, glcm, lbp, scales, semivariance
from .stack import BlockStack, capacity

Kernel = Callable[[BlockStack], list[np.ndarray]]
# Before NumPy 1.23, only a contiguous array can be viewed as items of another size.
_NEEDS_CONTIGUOUS = np.lib.NumpyVersion(np.__version__) < "1.23.0"


def _kernels() -> dict[tuple[str, ...], Kernel]:
    kernels: dict[tuple[str, ...], Kernel] = {
        ("mean_r", "mean_g", "mean_b"): colour.channel_means,
        ("mean_lab_l", "std_lab_l", "var_lab_l"): colour.lab_lightness,
        ("norm_a_star", "norm_b_star"): colour.normalised_chroma,
        ("mean_hls_l", "std_hls_l", "var_hls_l"): colour.hls_lightness,
    }
    for index in range(3):
        kernels[(f"c{index + 1}",)] = partial(colour.colour_invariant, channel=index)
    for channel in CHANNELS:
        moments = tuple(
            f"glcm_{channel}_{name}" for name in ("contrast", "dissimilarity", "homogeneity", "correlation")
        )
        kernels[moments] = partial(glcm.moment_features, channel=channel)
        order = tuple(f"glcm_{channel}_{name}" for name in ("asm", "energy", "entropy"))
        kernels[order] = partial(glcm.order_features, channel=channel)
        patterns = tuple(f"lbp_{channel}_{code}" for code in range(lbp.BINS))
        kernels[patterns] = partial(lbp.pattern_shares, channel=channel)
    energies = tuple(f"{name}_{scale}" for scale in SCALES for name in ("grain", "peak", "stripe"))
    kernels[energies] = scales.band_energies
    kernels["variation", "skewness"] = scales.grey_shape
    kernels["red_spread", "blue_spread"] = scales.colour_spread
    kernels[COARSE_PATTERNS] = lbp.coarse_pattern_shares
    kernels[("sill",)] = semivariance.sill
    return kernels


_KERNELS = _kernels()
_PYRAMID_KERNELS = (
    colour.channel_means,
    scales.band_energies,
    scales.grey_shape,
    scales.colour_spread,
    lbp.coarse_pattern_shares,
)
_ON_THE_PYRAMID = frozenset(name for names, kernel in _KERNELS.items() if kernel in _PYRAMID_KERNELS for name in names)


def image_features(
    rgb: np.ndarray, side: int, names: Sequence[str], valid: np.ndarray | None = None, wanted: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The named features of a (3, height, width) uint8 image that is a whole number of blocks.

    Returns float32 features of shape (rows, columns, len(names)), and each block's share of valid
    pixels. A cut block is measured on its valid pixels alone. A block without one valid 3 x 3 patch
    has no texture to measure, and is NaN, as are blocks that are not `wanted`.

    The catalogue says where each formula is. These two blocks of 3 x 3 have rows of 0 1 2 and of 3 4 5, so their
    means are 1 and 4. Without one pixel, the first has a share of 8/9 and no whole patch.

    >>> rgb = np.tile(np.arange(6, dtype=np.uint8), (3, 3, 1))
    >>> image_features(rgb, 3, ["mean_r"])[0].tolist()
    [[[1.0], [4.0]]]
    >>> features, shares = image_features(rgb, 3, ["mean_r"], valid=np.arange(18).reshape(3, 6) > 0)
    >>> features.tolist(), shares.astype(float).round(3).tolist()
    ([[[nan], [4.0]]], [[0.889, 1.0]])
    """
    rows = rgb.shape[1] // side
    columns = rgb.shape[2] // side
    rgb = rgb if rgb.strides[-1] == 1 else np.ascontiguousarray(rgb)
    features = np.full((rows, columns, len(names)), np.nan, np.float32)
    coverage = np.ones((rows, columns), np.float32) if valid is None or valid.all() else block_shares(valid, side)
    pyramid_only = _ON_THE_PYRAMID.issuperset(names)

    for cut, chosen in ((False, coverage == 1), (True, (coverage > 0) & (coverage < 1))):
        block_rows, block_columns = np.nonzero(chosen if wanted is None else chosen & wanted)
        # Stacks of even size, because a small last one takes as many calls as a full one.
        stacks = math.ceil(len(block_rows) / capacity(side, pyramid_only and not cut))
        per_stack = math.ceil(len(block_rows) / stacks) if stacks else 1
        for start in range(0, len(block_rows), per_stack):
            row = block_rows[start : start + per_stack]
            column = block_columns[start : start + per_stack]
            pixels = [_gather(plane, side, row, column) for plane in rgb]
            real = _gather(valid, side, row, column) if cut and valid is not None else None
            features[row, column] = _stack_features(BlockStack(pixels, side, real), names)
    return features, coverage


def block_shares(mask: np.ndarray, side: int) -> np.ndarray:
    """Share of true pixels in each block of a boolean image."""
    rows = mask.shape[0] // side
    columns = mask.shape[1] // side
    by_column = mask.view(np.uint8).reshape(rows, side, -1).sum(axis=1, dtype=np.uint16)
    return (by_column.reshape(rows, columns, side).sum(axis=2) / side**2).astype(np.float32)


def _gather(plane: np.ndarray, side: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Blocks of a one-byte image, one a row. Seen as one item, a block's line of pixels is copied in one go."""
    lines = (
        (np.ascontiguousarray(plane) if _NEEDS_CONTIGUOUS else plane)
        .view(f"V{side}")
        .reshape(-1, side, plane.shape[1] // side)
    )
    return np.ascontiguousarray(lines[rows, :, columns]).view(plane.dtype)


def _stack_features(stack: BlockStack, names: Sequence[str]) -> np.ndarray:
    values: dict[str, np.ndarray] = {}
    for provided, kernel in _KERNELS.items():
        if not set(provided).isdisjoint(names):
            values.update(zip(provided, kernel(stack)))
    features = np.array([values[name] for name in names]).T
    if stack.valid is not None:
        features[~stack.usable(3, 3).any(axis=1)] = np.nan
    return features
