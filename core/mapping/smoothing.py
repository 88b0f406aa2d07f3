"""Average class probabilities over neighbouring blocks. No-data holds zeros, and so counts in no mean."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..features.catalogue import STONE_SIZE, size_feature

_DOUBT = 0.7  # the distance between two blocks' probabilities at which they count by 0.6
_COLOUR_STEPS = {"magenta_green": 0.1, "blue_yellow": 0.4}
_SIZE_STEP = 1.1
_EDGE_DOUBT = 0.7


def smoothing_reach(sigma: float) -> int:
    return math.ceil(3 * sigma) + 1 if sigma else 0


def smoothed(shares: np.ndarray, sigma: float) -> np.ndarray:
    """By a Gaussian, for (classes, rows, columns)."""
    shares = ndimage.gaussian_filter(shares, (0, sigma, sigma), mode="constant", truncate=3)
    return shares / np.maximum(shares.sum(axis=0), 1e-300)


def smoothed_along_edges(shares: np.ndarray, features: Mapping[str, np.ndarray], sigma: float) -> np.ndarray:
    """The same, but a neighbour counts less if it is sure of another class, has another colour, or has other stones.

        weight = Gaussian x exp(-(|dp| / 0.7)^2 / 2 - c / 2) x (1 - exp(-4 c) (1 - 1 / (1 + (ds / 1.1)^6)))
        c = (dm / 0.1)^2 + (dy / 0.4)^2

    dp, dm, dy and ds are the steps in the probabilities, magenta_green, blue_yellow and the size. Size counts only
    between like colours, because a block across a bank has the size of neither side. The rule is this project's own.

    A doubtful block goes with its neighbours, unless its stones are far larger:

    >>> shares = np.array([[[0.9, 0.9, 0.4, 0.9, 0.9]], [[0.1, 0.1, 0.6, 0.1, 0.1]]])
    >>> for size in (0, 3):
    ...     print(smoothed_along_edges(shares, {"stone_size": np.array([[0, 0, size, 0, 0]])}, 1).argmax(axis=0))
    [[0 0 0 0 0]]
    [[0 0 1 0 0]]
    """
    colours = [features[name] / step for name, step in _COLOUR_STEPS.items() if name in features]
    guides = np.nan_to_num([features[size_feature(features) or STONE_SIZE] / _SIZE_STEP, *colours]).astype(np.float32)
    shares = shares.astype(np.float32)
    totals = shares.copy()
    # A wide mean samples its window, so that its cost stays that of a narrow one.
    stride = max(math.floor(sigma / 1.5), 1)
    steps = range(-math.ceil(2 * sigma / stride) * stride, math.ceil(2 * sigma) + stride, stride)
    height, width = shares.shape[1:]
    for down, across in ((down, across) for down in steps for across in steps if (down, across) > (0, 0)):
        if down >= height or abs(across) >= width:
            continue
        # A pair weighs the same both ways.
        first = np.s_[:, : height - down, max(-across, 0) : width - max(across, 0)]
        second = np.s_[:, down:, max(across, 0) : width - max(-across, 0)]
        gaps = (guides[first] - guides[second]) ** 2
        size = gaps[0]
        colour = gaps[1:].sum(axis=0)
        doubt = ((shares[first] - shares[second]) ** 2).sum(axis=0)
        weights = np.exp(-0.5 * ((down**2 + across**2) / sigma**2 + doubt / _DOUBT**2 + colour))
        weights *= 1 - np.exp(-4 * colour) * (1 - 1 / (1 + size * size * size))
        totals[first] += weights * shares[second]
        totals[second] += weights * shares[first]
    return totals / np.maximum(totals.sum(axis=0, dtype=np.float64), 1e-300)


def less_sure_at_edges(shares: np.ndarray) -> np.ndarray:
    """Calibration sees only pure patches, and a block on a boundary is more often wrong. No class changes.

        q is proportional to p^(1 / (1 + 0.7 e)), where e is the share of the mapped 3 x 3 blocks in another class

    The second block here has e = 1/3, so its odds of 9 become 9^(1 / 1.233) = 5.9. The first keeps its own.

    >>> less_sure_at_edges(np.array([[[0.9, 0.9, 0.1]], [[0.1, 0.1, 0.9]]]))[0, 0, :2].round(3).tolist()
    [0.9, 0.856]
    """
    winners = np.where(shares.any(axis=0), shares.argmax(axis=0) + 1, 0)
    around = sliding_window_view(np.pad(winners, 1), winners.shape).reshape(9, *winners.shape)
    others = 1 - (around == winners).sum(axis=0) / (around > 0).sum(axis=0).clip(1)
    shares = shares ** (1 / (1 + _EDGE_DOUBT * others.clip(0)))
    return shares / np.maximum(shares.sum(axis=0), 1e-300)
