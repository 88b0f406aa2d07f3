"""Which blocks the built-in estimator reads, and which of their pixels."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from ...blocks.measurement import LookUp, Strip
from ..bed import LEAST_COVER, BedZones
from ..zoning.zones import DEEP, DRY, SHALLOW

_SPLIT = 8  # points across a block at which the zones are looked up
_SPECK = 0.08  # of the ground within a block's length
_EDGE = 8  # added to the zone of a point beside another zone


class BedBlocks(NamedTuple):
    rows: np.ndarray  # in the strip
    columns: np.ndarray
    zone: np.ndarray  # DRY or SHALLOW
    own: np.ndarray  # (blocks, side, side): the pixels of that zone


def zone_points(zones: BedZones, side: int) -> LookUp:
    """What a strip must know: the zones at `_SPLIT` x `_SPLIT` points in each block, with their edges marked."""
    return zones.sampler(side, _SPLIT, _with_edges)


def bed_blocks(strip: Strip) -> BedBlocks:
    """The wanted blocks that are mostly bed."""
    height, width = strip.blocks.shape
    has_bed = np.isin(strip.known % _EDGE, (DRY, SHALLOW)).any(axis=(2, 3))
    rows, columns = np.nonzero(has_bed if strip.wanted is None else has_bed & strip.wanted)
    valid = strip.valid.reshape(height, strip.side, width, strip.side)[rows, :, columns]
    zone, own = _own_pixels(strip.known[rows, columns], valid)
    kept = slice(None) if zone.all() else zone > 0
    return BedBlocks(rows[kept], columns[kept], zone[kept], own[kept])


def mostly_water(strip: Strip) -> np.ndarray:
    """(rows, columns): the wanted blocks that have real pixels, and of which half is shallow or deep water."""
    middles = strip.valid[strip.side // 2 :: strip.side, strip.side // 2 :: strip.side]
    is_water = np.isin(strip.known % _EDGE, (SHALLOW, DEEP)).mean(axis=(2, 3)) >= 0.5
    return is_water & middles & (True if strip.wanted is None else strip.wanted)


def true_counts(masks: np.ndarray) -> np.ndarray:
    return masks.view(np.uint8).sum(axis=1, dtype=np.uint16).sum(axis=1, dtype=np.int64)


def _own_pixels(zones: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each block's zone, or 0 if it is not mostly bed; and which of its pixels to read."""
    side = valid.shape[1]
    places = (2 * np.arange(side) + 1) * _SPLIT // (2 * side)
    zone = zones[:, 0, 0].copy()
    own = valid.copy()
    counts = true_counts(valid)
    mixed = np.flatnonzero((zones != zone[:, None, None]).any(axis=(1, 2)))
    pixels = zones[mixed].take(places, axis=2).take(places, axis=1) * valid[mixed]
    plain = pixels % _EDGE
    dry, wet, hidden = (true_counts(mask) for mask in (plain == DRY, plain == SHALLOW, plain > SHALLOW))
    most = np.maximum(dry, wet)
    zone[mixed] = np.where(dry >= wet, DRY, SHALLOW) * ((most >= LEAST_COVER * counts[mixed]) & (most >= hidden))
    own[mixed] &= pixels == zone[mixed, None, None]
    return zone * ((true_counts(own) > 0) & (zone <= SHALLOW)), own


def _with_edges(zones: np.ndarray) -> np.ndarray:
    """A bank or a waterline would be read as a row of boulders, so the bed's edge is marked, to be left out.

    A speck of another zone joins the bed round it, because a gap looks more like a stone than the speck does.
    """
    marked = zones.copy()
    box = (2 * _SPLIT - 1,) * 2
    for zone in (DRY, SHALLOW):
        own = zones == zone
        other = (zones != zone) & (zones > 0)
        near, foreign = (cv2.boxFilter(mask.view(np.uint8), cv2.CV_32S, box, normalize=False) for mask in (own, other))
        speck = other & (foreign < _SPECK * near)
        edge = cv2.dilate((other & ~speck).view(np.uint8), np.ones((3, 3), np.uint8)) > 0
        marked[speck] = zone
        marked[own & edge & (marked == zone)] = zone + _EDGE
    return marked
