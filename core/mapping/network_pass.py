"""The pass over the pixels for a network: its outputs for every block."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from scipy import ndimage

from ..errors import SubstrateError
from ..features.compute import block_shares
from ..features.context import COVERAGE
from ..features.edges import borrow_for_slivers
from ..gis.georeferencing.grid import Window
from ..gis.rasters.orthophotos.orthophoto import PixelStrip
from ..learning.learners.network import Network
from ..progress import Progress
from .block_pass import BlockPass
from .scratch import ScratchBlocks, measured_blocks
from .sources import FeatureSource


class NetworkOutputs(FeatureSource):
    def __init__(self, blocks: ScratchBlocks) -> None:
        self._blocks, self.grid, self.names = blocks, blocks.grid, blocks.names[:-1]

    def __exit__(self, *_: object) -> None:
        """The blocks belong to another."""

    def tiles(self) -> list[Window]:
        return self._blocks.tiles()

    def read(self, window: Window) -> np.ndarray:
        values = self._blocks.read(window.grown(1))
        return borrow_for_slivers(values[:-1], np.nan_to_num(values[-1]))[:, 1:-1, 1:-1]


@contextmanager
def network_outputs(
    wanted: BlockPass, network: Network, names: Sequence[str], progress: Progress
) -> Iterator[NetworkOutputs]:
    if wanted.compute.scheduler:
        raise SubstrateError("A network runs on this machine only. Leave the Dask scheduler empty.")
    widened = wanted.with_neighbours()
    side, needed = network.side, widened.wanted

    def measure(strip: PixelStrip) -> np.ndarray:
        blocks, rgb, valid = strip
        cover, values = block_shares(valid, side), np.full((len(names), *blocks.shape), np.nan, np.float32)
        rows, columns = np.nonzero((cover > 0) & (True if needed is None else needed[blocks.slices]))
        tiles = rgb.reshape(3, blocks.height, side, blocks.width, side)[:, rows, :, columns]
        for cut in np.flatnonzero(cover[rows, columns] < 1):
            _mirror_into_gaps(tiles[cut], valid.reshape(blocks.height, side, -1, side)[rows[cut], :, columns[cut]])
        if len(tiles):
            values[:, rows, columns] = network.look_at(tiles, progress).T
        return np.concatenate([values, cover[None]])

    with measured_blocks(widened, (*names, COVERAGE), measure, progress) as blocks:
        yield NetworkOutputs(blocks)


def _mirror_into_gaps(tile: np.ndarray, valid: np.ndarray) -> None:
    """Black would be an edge to the network, and a flat colour would be water."""
    nearest = ndimage.distance_transform_edt(~valid, return_distances=False, return_indices=True)
    mirrored = (2 * nearest - np.indices(valid.shape)).clip(0, len(valid) - 1)
    rows, columns = np.where(valid[mirrored[0], mirrored[1]], mirrored, nearest)
    tile[:] = tile[:, rows, columns]
