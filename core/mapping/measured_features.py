"""Features from an orthophoto: the measurement that is handed to the block pass, and what is made of its values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage

from ..blocks.block_pass import BlockPass
from ..blocks.measured_blocks import MeasuredBlocks
from ..blocks.measurement import Measurement, Strip
from ..features.catalogue import DEFAULT_SET, stored_names
from ..features.derived.context import finished_features, measured_names, reach_of
from ..features.derived.edges import borrow_for_slivers
from ..features.derived.planes import COVERAGE, MEANS
from ..features.measure import measured_planes
from ..features.pixels.compute import image_features
from ..gis.georeferencing.grid import Window
from ..learning.learners.network import Network
from ..running.progress import Progress
from .network_blocks import network_outputs
from .sources import FeatureSource

# What a block is wanted for. The wide surroundings of a wanted block only lend it their mean colour.
_MEANS_ONLY = np.uint8(1)
_EVERYTHING = np.uint8(2)


class MeasuredFeatures(FeatureSource):
    """Finishes what was measured inside each block, using the blocks round it."""

    def __init__(self, blocks: MeasuredBlocks, names: Sequence[str]) -> None:
        super().__init__(blocks.grid, names)
        self.blocks = blocks
        self._planes = (*measured_names(names), COVERAGE)
        self._reach = reach_of(names)

    def tiles(self) -> list[Window]:
        return self.blocks.tiles()

    def read(self, window: Window) -> np.ndarray:
        return self.read_with_coverage(window)[0]

    def read_with_coverage(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        # One block more than is asked for, because a sliver borrows from its neighbours.
        near = window.grown(1)
        outer = near.grown(self._reach)
        planes = dict(zip(self._planes, self.blocks.read(outer, self._planes)))
        coverage = np.nan_to_num(planes[COVERAGE][near.within(outer).slices])
        finished = finished_features(planes, self.names, self._reach)
        return borrow_for_slivers(finished, coverage)[:, 1:-1, 1:-1], coverage[1:-1, 1:-1]


@contextmanager
def measure_features(
    blocks: BlockPass, names: Sequence[str], progress: Progress, network: Network | None = None
) -> Iterator[MeasuredFeatures]:
    """The named features of the wanted blocks. The outputs of a `network` are the first of them."""
    measurement = feature_measurement(names, bool(blocks.compute.cache), network)
    wanted = None if blocks.wanted is None else _with_surroundings(blocks.wanted, names)
    with replace(blocks, wanted=wanted).run(measurement, progress) as measured:
        yield MeasuredFeatures(measured, names)


def feature_measurement(names: Sequence[str], for_cache: bool, network: Network | None = None) -> Measurement:
    """Measures only what the features are made of, but for a cache all that the next model is likely to want."""
    needed = measured_names(names)
    if for_cache and not network:
        usual = measured_names(stored_names(DEFAULT_SET))
        needed = usual if set(needed) <= set(usual) else tuple(sorted(needed))
    settings = (network.digest(),) if network else ()
    return Measurement((*needed, COVERAGE), partial(_measure, needed, network), settings, with_preview=True)


def _with_surroundings(wanted: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """What to measure in each block, to finish the wanted ones."""
    reaches = (reach_of(names, beyond_means) + 1 for beyond_means in (False, True))
    means, everything = (ndimage.maximum_filter(wanted, 2 * reach + 1) for reach in reaches)
    return np.where(everything, _EVERYTHING, means * _MEANS_ONLY)


def _measure(names: tuple[str, ...], network: Network | None, strip: Strip) -> np.ndarray:
    """A plane for each name, and a last one with each block's share of real pixels."""
    work = np.full(strip.blocks.shape, _EVERYTHING) if strip.wanted is None else strip.wanted
    whole = work == _EVERYTHING
    outputs = network.outputs if network else 0
    features, coverage = measured_planes(strip.rgb, strip.side, names[outputs:] or MEANS, strip.valid, whole)
    if network:
        seen = np.full((*strip.blocks.shape, outputs), np.nan, np.float32)
        chosen = whole & (coverage > 0)
        if chosen.any():
            seen[chosen] = network_outputs(network, strip.rgb, strip.valid, chosen, strip.progress)
        features = np.dstack([seen, features])[..., : len(names)]
    if (work == _MEANS_ONLY).any():
        means, _ = image_features(strip.rgb, strip.side, MEANS, strip.valid, work == _MEANS_ONLY)
        places = [names.index(name) for name in MEANS]
        features[..., places] = np.fmax(features[..., places], means)
    return np.concatenate([features.transpose(2, 0, 1), np.where(coverage > 0, coverage, np.nan)[None]])
