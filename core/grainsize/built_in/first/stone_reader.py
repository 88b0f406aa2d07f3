"""The size of the stones in a patch of pixels, read by a small network that ships with the plugin.

The network is this project's own. It sees each patch with its mean colour and its contrast taken out, so that it
goes by shape. Its convolutions run in OpenCV, their maps are averaged over the patch, and two dense layers turn that
into a `Reading`. scripts/estimator trains it.
"""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np
from scipy.special import expit

from ....features.shipped.shipped_network import ShippedNetwork

LARGEST_PATCH = 64  # pixels
# Grey levels. Keeps a flat patch's noise from being stretched to full contrast.
_QUIET = 1.0


class Reading(NamedTuple):
    """One value for each patch. Sizes are natural logarithms of b-axes in pixels, weighted by area."""

    d16: np.ndarray
    d50: np.ndarray
    d84: np.ndarray
    spread: np.ndarray  # the standard deviation of `d50`
    fine: np.ndarray  # the probability that the bed is too fine to size
    sand: np.ndarray  # the share of the patch that is sand between the stones


def normalised(patches: np.ndarray, real: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The network's two inputs for (n, 3, side, side) bytes, of which (n, side, side) are `real`.

        pixels = (value - the band's mean) / (s + 1), and 0 where not real
        facts = ln((s + 1) / (mean + 10)) + 2, ln(s + 1) - 2.5 and ln(real pixels) - 7

    s is the root mean square of all three bands about their means. For 10, 30, 10, 30 it is 10:

    >>> pixels, facts = normalised(np.tile(np.uint8([10, 30]), (1, 3, 2, 1)), None)
    >>> (11 * pixels[0, 0]).round().tolist(), facts[0].astype(float).round(2).tolist()
    ([[-10.0, 10.0], [-10.0, 10.0]], [1.0, -0.1, -5.61])
    """
    values = patches.reshape(len(patches), 3, -1).astype(np.float32)
    counts = np.full(len(patches), values.shape[2], np.float32)
    if real is not None:
        weights = real.reshape(len(patches), 1, -1).astype(np.float32)
        counts = weights.sum(axis=(1, 2)).clip(1)
        values *= weights
    means = np.einsum("ncp->nc", values) / counts[:, None]
    values -= means[..., None]
    if real is not None:
        values *= weights
    spread = np.sqrt(np.einsum("ncp,ncp->nc", values, values).sum(axis=1) / (3 * counts)) + np.float32(_QUIET)
    values *= (1 / spread)[:, None, None]
    facts = [np.log(spread / (means.mean(axis=1) + 10)) + 2, np.log(spread) - 2.5, np.log(counts) - 7]
    return values.reshape(patches.shape), np.stack(facts, axis=1)


class StoneReader:
    def __init__(self, weights_id: str) -> None:
        self._network = ShippedNetwork(weights_id)

    def read(self, patches: np.ndarray, real: np.ndarray) -> Reading:
        """For (n, 3, side, side) bytes, of which (n, side, side) are `real`."""
        batch = max(50_000 // patches.shape[2] ** 2, 1)
        parts = []
        for start in range(0, len(patches), batch):
            # Every batch is as long as every other, so a patch's result does not depend on where it falls.
            chosen = np.arange(start, start + batch).clip(max=len(patches) - 1)
            parts.append(self._summaries(patches[chosen], real[chosen])[: len(patches) - start])
        d50, below, above, log_spread, fine, sand = self._network.dense(np.concatenate(parts)).T
        d16 = d50 - np.logaddexp(0, below)
        d84 = d50 + np.logaddexp(0, above)
        return Reading(d16, d50, d84, np.exp(log_spread), expit(fine), expit(sand))

    def _summaries(self, patches: np.ndarray, real: np.ndarray) -> np.ndarray:
        cut = np.flatnonzero(~real.all(axis=(1, 2)))
        pixels, facts = normalised(patches, real if len(cut) else None)
        maps = self._network.convolve(pixels)
        weights = np.ones((len(maps), *maps.shape[2:]), np.float32)
        for place in cut:
            weights[place] = cv2.resize(real[place].astype(np.float32), maps.shape[2:], interpolation=cv2.INTER_AREA)
        means = np.einsum("ncyx,nyx->nc", maps, weights) / weights.sum(axis=(1, 2)).clip(1e-6)[:, None]
        return np.concatenate([means, facts], axis=1)
