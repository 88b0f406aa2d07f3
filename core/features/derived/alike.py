"""Textures pooled over the neighbours that are like the block, and so never across an edge. This project's own."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .edges import OWN_PIXELS_FROM
from .planes import COVERAGE, MEANS, Derived, Planes, blue_yellow, brightness, magenta_green, shared
from .stone_size import INPUTS, stones

# The step in each of these at which a neighbour counts by half.
_EDGES = np.array([0.5, 0.1, 0.2, 0.9])[:, None, None]
_STEPS = [(top, left) for top in range(3) for left in range(3) if (top, left) != (1, 1)]


def neighbours(values: np.ndarray, beyond: float = np.nan) -> Iterator[np.ndarray]:
    """The last two axes moved to each of the eight neighbours, with a value for what is `beyond` the edge."""
    *planes, height, width = values.shape
    wider = np.full((*planes, height + 2, width + 2), beyond, np.float64)
    wider[..., 1:-1, 1:-1] = values
    for top, left in _STEPS:
        yield wider[..., top : top + height, left : left + width]


def likeness(guides: np.ndarray, sound: np.ndarray) -> list[np.ndarray]:
    """The weight of each of the eight neighbours, beside 1 for the block itself. It is 0 for one that is not `sound`.

        weight = 1 / (1 + d^6), where d^2 = (db / 0.5)^2 + (dm / 0.1)^2 + (dy / 0.2)^2 + (ds / 0.9)^2

    db, dm, dy and ds are the steps in the `guides`: ln(grey + 1), magenta_green, blue_yellow and stone_size. So noise
    is pooled in full, and an edge not at all. These are the weights of the right neighbour, for steps in size of
    0.3, 0.9 and 1.8:

    >>> guides = np.zeros((4, 1, 4))
    >>> guides[3] = 0, 0.3, 1.2, 3
    >>> likeness(guides, np.ones((1, 4), bool))[4].round(3).tolist()
    [[0.999, 0.5, 0.015, 0.0]]
    """
    guides = guides / _EDGES
    squares = (((other - guides) ** 2).sum(axis=0) for other in neighbours(np.where(sound, guides, np.nan)))
    # Against NaN, fmax gives the 0.
    return [np.fmax(1 / (1 + square * square * square), 0) for square in squares]


@shared
def _shares(planes: Planes) -> list[np.ndarray]:
    guides = np.array([brightness(planes), magenta_green(planes), blue_yellow(planes), stones(planes)[0]])
    weights = likeness(guides, planes[COVERAGE] >= OWN_PIXELS_FROM)
    total = 1 + np.sum(weights, axis=0)
    return [weight / total for weight in (1, *weights)]


def among_alike(texture: Derived) -> Derived:
    """alike_<texture> = sum(weight x texture) / sum(weight) over 3 x 3 blocks, with the weights of `likeness`."""

    def compute(planes: Planes) -> np.ndarray:
        values = texture.compute(planes)
        own, *shares = _shares(planes)
        pooled = own * values
        # A neighbour without a value has no share.
        for share, other in zip(shares, neighbours(np.where(np.isnan(values), 0, values), 0)):
            pooled += share * other
        return pooled

    return Derived(tuple(dict.fromkeys((*texture.needs, *INPUTS, *MEANS))), 1, compute)
