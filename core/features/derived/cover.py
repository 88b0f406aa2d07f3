"""What the built-in screening learned, for blocks: how much each looks like dry bed, and like plants.

A user's few bars cannot teach that water under cloud is as bright as they are. This perceptron has seen that, with
shade, seams and other cameras. It is this project's own, and scripts/estimator trains it.
"""

from __future__ import annotations

import numpy as np

from ..catalogue import SCALES, SLOPES, STONE_SIZE, SURROUNDINGS
from ..shipped.shipped_network import ShippedNetwork

NETWORK = ShippedNetwork("cover-1")
INPUTS = (
    *SURROUNDINGS,
    *(STONE_SIZE, "too_fine", "red_spread", "blue_spread", "grain_1", "variation"),
    *(
        f"alike_{name}"
        for name in (*SLOPES, *(f"grain_{scale}" for scale in SCALES), "peak_1", "skewness", "variation")
    ),
)


def log_odds(scores: np.ndarray) -> np.ndarray:
    """looks_dry and looks_leafy, from the perceptron's scores d, v and w for dry bed, vegetation and water.

        looks_dry = d - ln(exp(v) + exp(w)), and looks_leafy = v - ln(exp(d) + exp(w))

    Three equal scores are odds of one to two:

    >>> np.exp(log_odds(np.zeros(3))).round(3).tolist()
    [0.5, 0.5]
    """
    dry, leafy, water = scores
    with np.errstate(invalid="ignore"):
        return np.array([dry - np.logaddexp(leafy, water), leafy - np.logaddexp(dry, water)])
