"""The stones of a whole picture, tile by tile."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from ...blocks.block_pass import BlockPass
from ...blocks.measured_blocks import MeasuredBlocks
from ...features.shipped.shipped_network import ShippedNetwork
from ...gis.georeferencing.grid import Window
from ...running.progress import Progress
from .judge import Outlines, choose
from .search import REACH, WEIGHTS_ID, as_candidates, stone_search

_TILE = 4096  # pixels
_SEARCH_SHARE = 0.85  # of the progress bar


@contextmanager
def outlined(
    blocks: BlockPass, progress: Progress, network: ShippedNetwork | None = None
) -> Iterator[Iterator[Outlines]]:
    """The outlines of one tile after another. Each stone is in the tile that holds its middle."""
    network = network or ShippedNetwork(WEIGHTS_ID)
    with blocks.run(stone_search(network), progress.part(0, _SEARCH_SHARE)) as measured:
        tiles = list(blocks.photo.grid.window.tiles(_TILE, _TILE))
        yield map(partial(_in_tile, network, measured), progress.part(_SEARCH_SHARE, 1).steps(tiles))


def _in_tile(network: ShippedNetwork, measured: MeasuredBlocks, step: tuple[Window, Progress]) -> Outlines:
    tile, progress = step
    progress.progress(0)
    # A stone's rivals lie within reach of it, and they are judged by what lies within reach of them.
    rows = np.concatenate([part.ravel() for part in measured.found(tile.grown(2 * REACH))] or [np.empty(0)])
    stars, confidence, cut = choose(network, *as_candidates(rows))
    own = np.flatnonzero(tile.holds(stars.middles))
    # From the top down, whichever job found them.
    own = own[np.lexsort(stars.middles[own].T)]
    return Outlines(stars.only(own), confidence[own], cut[own])
