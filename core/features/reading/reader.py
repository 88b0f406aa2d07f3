"""What a patch of pixels shows, read by a small network that ships with the plugin.

The network is this project's own. Its convolutions run in OpenCV, their maps are averaged over the patch, and two dense
layers turn that into a `Reading`. scripts/estimator/reading trains it.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.special import expit

from ..shipped.shipped_network import ShippedNetwork
from .patches import prepared

WEIGHTS_ID = "stones-2"
LARGEST_PATCH = 64  # pixels
FINEST_PIXELS = 1.5  # the least D50 that the sharpest picture shows
_FINEST_OVER_BLUR = 2.5
_PIXELS_AT_ONCE = 64_000

# The rows of a reading. Sizes are natural logarithms of b-axes in pixels, and stones count by their area.
PERCENTS = (5, 16, 30, 50, 70, 84, 95)
SIZES = slice(0, 7)  # at those per cents finer
D16 = 1
D50 = 3
D84 = 5
SPREADS = slice(7, 10)  # the standard deviations of D16, D50 and D84
SPREAD = 8  # that of D50
FINE = 10  # the chance that the bed is finer than the picture resolves
SAND = 11  # the share of the bed that is sand between the stones
COVERED = 12  # the share of the patch where plants, wood or rough water hide the bed
MURKY = 13  # the chance that no bed shows, if the patch is under water
BLUR = 14  # ln of the standard deviation of the picture's blur, in pixels
BLUR_SPREAD = 15  # the standard deviation of that
NAMES = (
    *(f"d{percent}" for percent in PERCENTS),
    *("spread_16", "spread_50", "spread_84", "fine", "sand", "covered", "murky", "blur", "blur_spread"),
)


def finest_pixels(blur: np.ndarray | float) -> np.ndarray:
    """The least D50 that a picture resolves, for the standard deviation of its blur. Both are in pixels.

    >>> finest_pixels(np.array([0.3, 1, 4])).tolist()
    [1.5, 2.5, 10.0]
    """
    return np.maximum(_FINEST_OVER_BLUR * blur, FINEST_PIXELS)


@dataclass(frozen=True)
class Reader:
    network: ShippedNetwork

    def read(self, patches: np.ndarray, real: np.ndarray) -> np.ndarray:
        """(`NAMES`, n) for (3, n, side, side) bytes with an even side, of which (n, side, side) are `real`."""
        count = len(real)
        batch = max(_PIXELS_AT_ONCE // patches.shape[2] ** 2, 1)
        parts = []
        for start in range(0, count, batch):
            # Every batch is as long as every other, so a patch's result does not depend on where it falls.
            chosen = np.arange(start, start + batch).clip(max=count - 1)
            parts.append(self._summaries(patches[:, chosen], real[chosen])[: count - start])
        return _decoded(self.network.dense(np.concatenate(parts)).T)

    def _summaries(self, patches: np.ndarray, real: np.ndarray) -> np.ndarray:
        cut = np.flatnonzero(~real.all(axis=(1, 2)))
        planes, facts = prepared(patches, real if len(cut) else None)
        maps = self.network.convolve(planes)
        weights = np.ones((len(maps), *maps.shape[2:]), np.float32)
        for place in cut:
            weights[place] = cv2.resize(planes[place, 6], maps.shape[2:], interpolation=cv2.INTER_AREA)
        means = np.einsum("ncyx,nyx->nc", maps, weights) / weights.sum(axis=(1, 2)).clip(1e-6)[:, None]
        return np.concatenate([means, facts], axis=1)


def _decoded(outputs: np.ndarray) -> np.ndarray:
    """The network gives D50 and the steps from it outwards, so the percentiles can never cross."""
    found = outputs.astype(np.float64)
    steps = np.logaddexp(0, found[SIZES])
    found[:D50] = found[D50] - steps[:D50][::-1].cumsum(axis=0)[::-1]
    found[D50 + 1 : SIZES.stop] = found[D50] + steps[D50 + 1 :].cumsum(axis=0)
    found[SPREADS] = np.exp(found[SPREADS])
    found[FINE:BLUR] = expit(found[FINE:BLUR])
    found[BLUR_SPREAD] = np.exp(found[BLUR_SPREAD])
    return found
