"""What the built-in screening learned, for blocks: how much each looks like dry bed, and like plants.

A user's few bars cannot teach that water under cloud is as bright as they are. This perceptron has seen that, with
shade, seams and other cameras. It is this project's own, and scripts/estimator trains it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..catalogue import BED_SIZE, COVER, READ_PLANES, SCALES, SECOND_COVER, SLOPES, STONE_SIZE, SURROUNDINGS
from ..shipped.shipped_network import ShippedNetwork

INPUTS = (
    *SURROUNDINGS,
    *(STONE_SIZE, "too_fine", "red_spread", "blue_spread", "grain_1", "variation"),
    *(
        f"alike_{name}"
        for name in (*SLOPES, *(f"grain_{scale}" for scale in SCALES), "peak_1", "skewness", "variation")
    ),
)
# The second also knows what the estimator read, and has seen dead trees, dim bars and water of other colours.
SECOND_INPUTS = (*INPUTS, BED_SIZE, *READ_PLANES[2:], "patchiness")


class Judge(NamedTuple):
    network: ShippedNetwork
    inputs: tuple[str, ...]  # finished features
    outputs: tuple[str, ...]


JUDGES = (
    Judge(ShippedNetwork("cover-1"), INPUTS, COVER),
    Judge(ShippedNetwork("cover-2"), SECOND_INPUTS, SECOND_COVER),
)


def log_odds(scores: np.ndarray) -> np.ndarray:
    """A judge's two outputs, from its scores d, v and w for dry bed, vegetation and water.

        looks_dry = d - ln(exp(v) + exp(w)), and looks_leafy = v - ln(exp(d) + exp(w))

    Three equal scores are odds of one to two:

    >>> np.exp(log_odds(np.zeros(3))).round(3).tolist()
    [0.5, 0.5]
    """
    dry, leafy, water = scores
    with np.errstate(invalid="ignore"):
        return np.array([dry - np.logaddexp(leafy, water), leafy - np.logaddexp(dry, water)])
