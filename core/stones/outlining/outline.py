"""The stones of a whole picture, tile by tile."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from ...blocks.block_pass import BlockPass
from ...blocks.measured_blocks import MeasuredBlocks
from ...features.shipped.shipped_network import ShippedNetwork
from ...gis.georeferencing.grid import Window
from ...running.parallel import running_jobs, thread_count
from ...running.progress import Progress
from .judge import Outlines, choose
from .search import REACH, WEIGHTS_ID, as_candidates, stone_search

_TILE = 4096  # pixels
# Unless the user asks for more. Each takes some 400 MB, and OpenCV spreads the network over the other cores anyway.
_MOST_THREADS = 4
_SEARCH_SHARE = 0.85  # of the progress bar


@contextmanager
def outlined(blocks: BlockPass, progress: Progress) -> Iterator[Iterator[Outlines]]:
    """The outlines of one tile after another. Each stone is in the tile that holds its middle."""
    network = ShippedNetwork(WEIGHTS_ID)
    threads = blocks.compute.threads or min(thread_count(0), _MOST_THREADS)
    blocks = replace(blocks, compute=replace(blocks.compute, threads=threads))
    with blocks.run(stone_search(network), progress.part(0, _SEARCH_SHARE)) as measured:
        tiles = list(blocks.photo.grid.window.tiles(_TILE, _TILE))
        choosing = progress.part(_SEARCH_SHARE, 1)
        # One thread chooses, while the caller's writes.
        with running_jobs(partial(_in_tile, network, measured), tiles, 1, choosing) as outlines:
            yield outlines


def _in_tile(network: ShippedNetwork, measured: MeasuredBlocks, tile: Window) -> Outlines:
    # A stone's rivals lie within reach of it, and they are judged by what lies within reach of them.
    rows = np.concatenate([part.ravel() for part in measured.found(tile.grown(2 * REACH))] or [np.empty(0)])
    stars, confidence, cut = choose(network, *as_candidates(rows))
    own = np.flatnonzero(tile.holds(stars.middles))
    # From the top down, whichever job found them.
    own = own[np.lexsort(stars.middles[own].T)]
    return Outlines(stars.only(own), confidence[own], cut[own])
