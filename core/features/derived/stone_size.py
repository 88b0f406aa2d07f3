"""The built-in estimator's lesson, at almost no cost: a block's stone size from textures that are measured anyway.

Reading every block's pixels with the estimator's network would more than double the time of a map. So a perceptron of
two hidden layers learns from the same material which mixtures of wavelets mean which size, whatever the rock, the light
and the blur. It is this project's own, and scripts/estimator trains it.
"""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from ..catalogue import SCALES
from ..shipped.shipped_network import ShippedNetwork
from .planes import Planes, shared

INPUTS = (
    *(f"{name}_{scale}" for name in ("grain", "peak", "stripe") for scale in SCALES),
    *("variation", "skewness", "red_spread", "blue_spread"),
)
NO_STONES = -0.3
_NETWORK = ShippedNetwork("stone-size-1")


def read_stones(outputs: np.ndarray) -> np.ndarray:
    """stone_size and too_fine, from the perceptron's s and too_fine.

        stone_size = (1 - f) s - 0.3 f, where f = 1 / (1 + exp(-too_fine))

    s is ln D50 in pixels, and f the chance that the bed is too fine to read. An s of 2 at even odds gives 1.7 / 2:

    >>> read_stones(np.array([2.0, 0.0])).tolist()
    [0.85, 0.0]
    """
    size, too_fine = outputs
    return np.array([(1 - expit(too_fine)) * size + NO_STONES * expit(too_fine), too_fine])


@shared
def stones(planes: Planes) -> np.ndarray:
    return read_stones(_NETWORK.perceive(np.array([planes[name] for name in INPUTS])))
