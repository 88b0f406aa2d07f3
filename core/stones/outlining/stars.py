"""Outlines as stars: a middle, and the distance from it to the outline in 32 directions.

What shows of a stone is nearly always such a shape, and thousands of them can be compared at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

RAYS = 32
_ANGLES = np.arange(RAYS) * 2 * np.pi / RAYS
DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]).astype(np.float32)
# Three rings that each stand for a third of a sector's area.
_EVEN_RINGS = np.sqrt(np.array([1, 3, 5], np.float32) / 6)
_PAIRS_AT_ONCE = 20_000


class Stars(NamedTuple):
    middles: np.ndarray  # (n, 2) x and y, where the first pixel runs from 0 to 1
    radii: np.ndarray  # (n, RAYS)

    @property
    def areas(self) -> np.ndarray:
        return (self.radii * np.roll(self.radii, 1, axis=1)).sum(axis=1) * np.sin(_ANGLES[1]) / 2

    @property
    def rings(self) -> np.ndarray:
        """(n, RAYS, 2): the corners of each outline."""
        return self.points(1)

    def points(self, share: float, beyond: float = 0) -> np.ndarray:
        """(n, RAYS, 2): the places at a share of each ray's length, and so many pixels `beyond` that."""
        return self.middles[:, None] + (share * self.radii + beyond)[..., None] * DIRECTIONS

    def only(self, chosen: np.ndarray) -> Stars:
        return Stars(self.middles[chosen], self.radii[chosen])


class Overlaps(NamedTuple):
    """One entry for each pair of stars that overlap."""

    larger: np.ndarray
    smaller: np.ndarray
    area: np.ndarray  # that they share


def overlaps(stars: Stars) -> Overlaps:
    """The pairs in which the middle of the smaller is within the longest ray of the larger."""
    areas = stars.areas
    near = KDTree(stars.middles).query_ball_point(stars.middles, stars.radii.max(axis=1, initial=0))
    larger = np.repeat(np.arange(len(areas)), [len(found) for found in near])
    smaller = np.concatenate([np.empty(0, int), *near]).astype(int)
    ordered = (areas[smaller] < areas[larger]) | ((areas[smaller] == areas[larger]) & (smaller < larger))
    larger = larger[ordered]
    smaller = smaller[ordered]
    shared = np.empty(len(larger))
    for start in range(0, len(larger), _PAIRS_AT_ONCE):
        part = slice(start, start + _PAIRS_AT_ONCE)
        shared[part] = _share_inside(stars.only(smaller[part]), stars.only(larger[part])) * areas[smaller[part]]
    return Overlaps(larger[shared > 0], smaller[shared > 0], shared[shared > 0])


def _share_inside(inner: Stars, outer: Stars) -> np.ndarray:
    """For each pair, the share of the inner star's area that lies in the outer, from 48 points in it."""
    radii = inner.radii[:, ::2]
    lengths = radii[..., None] * _EVEN_RINGS
    offsets = inner.middles - outer.middles
    x, y = (offsets[:, axis, None, None] + lengths * DIRECTIONS[::2, axis, None] for axis in (0, 1))
    rays = np.rint(np.arctan2(y, x) * (RAYS / 2 / np.pi)).astype(int) % RAYS
    inside = x**2 + y**2 <= outer.radii[np.arange(len(radii))[:, None, None], rays] ** 2
    return np.average(inside.mean(axis=2), axis=1, weights=radii**2)
