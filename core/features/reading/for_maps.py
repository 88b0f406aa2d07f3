"""The built-in estimator's reading as the measurements that a trained map starts from.

Most of a river's orthophoto is plants and blank water. Reading those would halve the speed of a map, so the textures
that are measured anyway decide which blocks are worth it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from ..catalogue import READ_PLANES
from ..derived.planes import blue_yellow, magenta_green
from ..derived.stone_size import INPUTS
from ..shipped.shipped_network import ShippedNetwork
from .blocks import SMALLEST_BLOCK, read_blocks
from .reader import COVERED, D50, FINE, MURKY, WEIGHTS_ID, Reader

_READER = Reader(ShippedNetwork(WEIGHTS_ID))
_PLANTS = ShippedNetwork("plants-2")
_SURELY_PLANTS = 0.9
_BLANK = math.log(0.03)  # the standard deviation of grey over its mean


def plant_inputs(planes: Mapping[str, np.ndarray]) -> np.ndarray:
    """What the perceptron sees that tells plants by a block's own textures and colour."""
    own = dict(planes)
    return np.array([*(own[name] for name in INPUTS), magenta_green(own), blue_yellow(own)])


def read_planes(rgb: np.ndarray, valid: np.ndarray, side: int, planes: Mapping[str, np.ndarray]) -> np.ndarray:
    """The `READ_PLANES` of an image of whole blocks, whose textures and means are `planes`. NaN where those are."""
    plants = expit(_PLANTS.perceive(plant_inputs(planes))[0])
    found = np.empty((len(READ_PLANES), *plants.shape), np.float32)
    found[:] = np.array([0, 0, 1, 0, 1])[:, None, None]
    found[READ_PLANES.index("read_covered")] = plants
    rows, columns = np.nonzero((plants < _SURELY_PLANTS) & (planes["variation"] > _BLANK) & (side >= SMALLEST_BLOCK))
    if len(rows):
        *bands, real = (one.reshape(len(plants), side, -1, side)[rows, :, columns] for one in (*rgb, valid))
        readings = read_blocks(_READER, np.array(bands), real, in_full=False)
        done = np.isfinite(readings[D50])
        found[:, rows[done], columns[done]] = np.ones(done.sum()), *readings[[D50, FINE, COVERED, MURKY]][:, done]
    return np.where(np.isfinite(plants), found, np.nan)
