"""A network's outputs for the blocks of a strip of pixels."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..learning.learners.network import Network
from ..running.progress import Progress


def network_outputs(
    network: Network, rgb: np.ndarray, valid: np.ndarray, wanted: np.ndarray, progress: Progress
) -> np.ndarray:
    """(blocks, outputs) for the `wanted` blocks, in the order of their rows. Each must have a real pixel."""
    side = network.side
    rows, columns = np.nonzero(wanted)
    tiles = rgb.reshape(3, len(wanted), side, -1, side)[:, rows, :, columns]
    real = valid.reshape(len(wanted), side, -1, side)[rows, :, columns]
    for cut in np.flatnonzero(~real.all(axis=(1, 2))):
        _mirror_into_gaps(tiles[cut], real[cut])
    return network.look_at(tiles, progress)


def _mirror_into_gaps(tile: np.ndarray, valid: np.ndarray) -> None:
    """Black would be an edge to the network, and a flat colour would be water."""
    nearest = ndimage.distance_transform_edt(~valid, return_distances=False, return_indices=True)
    mirrored = (2 * nearest - np.indices(valid.shape)).clip(0, len(valid) - 1)
    rows, columns = np.where(valid[mirrored[0], mirrored[1]], mirrored, nearest)
    tile[:] = tile[:, rows, columns]
