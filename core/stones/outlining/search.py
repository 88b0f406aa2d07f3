"""Look for stones of every size: the same network reads the picture, and copies of it that are halved again and again.

Each copy shows some of the stones at a size that the network knows well, so it needs no hint of their size.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from ...blocks.measurement import Measurement, Strip
from ...blocks.real_pixels import real_pixels
from ...features.shipped.shipped_network import ShippedNetwork
from ...gis.georeferencing.grid import Window, bounding_window
from ...running.progress import SILENT, Progress
from .candidates import LONGEST_RAY, TRAITS, Candidates, FinerView, find_candidates
from .stars import RAYS, Stars
from .stone_maps import SIDE_STEP, StoneMaps, read_maps

WEIGHTS_ID = "outlines-1"
BLOCK_SIDE = 1024  # pixels
_LEVELS = 5
_COARSEST = 2 ** (_LEVELS - 1)  # pixels of the picture across one of its last copy
# In the pixels of a copy: room for the longest ray, and some ground beyond it.
_MARGIN = 64
_OVERLAP = _MARGIN * _COARSEST
# Two blocks may place one stone's middle a little apart. Both keep it, and the judge drops one.
_SLACK = 3
# The least diameter in the picture itself, and in its copies, which leave what is smaller to the finer ones.
_SMALLEST = (4.5, 8)
# A candidate's row: its middle, its rays, its traits and its level.
_COLUMNS = 2 + RAYS + len(TRAITS) + 1
# No outline reaches further from its middle, in the picture's own pixels.
REACH = LONGEST_RAY * _COARSEST


def stone_search(network: ShippedNetwork) -> Measurement:
    """For blocks of `BLOCK_SIDE`. It counts their real pixels, and finds rows that `as_candidates` reads."""
    return replace(real_pixels(_OVERLAP), settings=(network.weights_id,), find=partial(_search, network))


def as_candidates(rows: np.ndarray) -> tuple[Candidates, np.ndarray]:
    """And the level of each: how often the picture was halved."""
    middles, radii, traits, levels = np.split(rows.reshape(-1, _COLUMNS), [2, 2 + RAYS, -1], axis=1)
    return Candidates(Stars(middles, radii), traits), levels[:, 0]


def _search(network: ShippedNetwork, strip: Strip) -> np.ndarray:
    read = strip.blocks.scaled(strip.side).grown(_OVERLAP)
    blocks = [
        block.scaled(strip.side)
        for block in strip.blocks.tiles(1, 1)
        if strip.wanted is None or strip.wanted[block.within(strip.blocks).slices].any()
    ]
    shown = bounding_window(strip.valid) or read.within(read)
    shown = shown.scaled(1 / _COARSEST).scaled(_COARSEST)
    rgb = cv2.merge(list(strip.rgb[(..., *shown.slices)]))
    return search_picture(network, rgb, strip.valid[shown.slices], shown.moved(*read[:2]), blocks, strip.progress)


def search_picture(
    network: ShippedNetwork,
    rgb: np.ndarray,
    valid: np.ndarray,
    place: Window,
    blocks: Sequence[Window],
    progress: Progress = SILENT,
) -> np.ndarray:
    """The candidates whose middles lie in `blocks`. The pixels are those of `place`, in multiples of 16."""
    copies = [_Copy(rgb, valid, place, 0)]
    while len(copies) < _LEVELS:
        copies.append(copies[-1].halved())
    found = [np.empty((0, _COLUMNS), np.float32)]
    for block in blocks:
        read: list[tuple[StoneMaps, Window]] = []
        for copy in copies:
            progress.check()
            own = block.scaled(1 / 2**copy.level)
            if (seen := copy.seen_from(own)) is None:
                break
            maps, seen_valid = copy.maps(network, seen)
            finer = [
                FinerView(closer, zoom, np.subtract(seen.scaled(zoom)[:2], window[:2], dtype=np.float32))
                for zoom, (closer, window) in zip((2, 4), read)
            ]
            candidates = find_candidates(maps, seen_valid, _SMALLEST[copy.level > 0], finer)
            found.append(_rows(candidates, seen, own, copy.level))
            read = [(maps, seen), *read[:1]]
    return np.concatenate(found)


class _Copy(NamedTuple):
    """Part of the picture, halved `level` times. Every window is in its own pixels."""

    rgb: np.ndarray
    valid: np.ndarray
    place: Window
    level: int

    def halved(self) -> _Copy:
        rgb = cv2.resize(self.rgb, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        rows = self.valid[::2] & self.valid[1::2]
        return _Copy(rgb, rows[:, ::2] & rows[:, 1::2], self.place.scaled(0.5), self.level + 1)

    def seen_from(self, block: Window) -> Window | None:
        """The real pixels in and round a block; None if there is no room for a stone of its own."""
        own = block.overlap(self.place)
        if own is None or not self.valid[own.within(self.place).slices].any():
            return None
        near = block.grown(_MARGIN).overlap(self.place) or own
        seen = (bounding_window(self.valid[near.within(self.place).slices]) or near).moved(*near[:2])
        return seen if min(seen.shape) >= _SMALLEST[self.level > 0] else None

    def maps(self, network: ShippedNetwork, window: Window) -> tuple[StoneMaps, np.ndarray]:
        """With which of their pixels are real."""
        part = window.within(self.place).slices
        filling = [(0, -size % SIDE_STEP) for size in window.shape]
        valid = np.pad(self.valid[part], filling)
        return read_maps(network, np.pad(self.rgb[part], [*filling, (0, 0)]), valid), valid


def _rows(candidates: Candidates, seen: Window, block: Window, level: int) -> np.ndarray:
    """Those of a block, in the pixels of the picture itself."""
    stars, traits = candidates
    middles = stars.middles + seen[:2]
    rows = np.column_stack([middles * 2**level, stars.radii * 2**level, traits, np.full(len(traits), level)])
    return rows[block.grown(_SLACK).holds(middles)].astype(np.float32)
