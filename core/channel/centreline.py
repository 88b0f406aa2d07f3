"""A line down a channel, and the along-and-across coordinates that it gives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

_MOST_VERTICES = 200_000


class ChannelCoordinates(NamedTuple):
    along: np.ndarray  # metres downstream; below 0 or above the length for points beyond the ends
    across: np.ndarray  # metres, positive towards the left bank
    heading: np.ndarray  # (points, 2): the unit vector downstream


class Centreline:
    """(n, 2) points in ground metres, from upstream down. `step` is how finely a point's place is searched for."""

    def __init__(self, points: np.ndarray, step: float = 0.5) -> None:
        lengths = np.hypot(*np.diff(points, axis=0).T)
        self.points = points[np.r_[True, lengths > 1e-9]]
        self._corners = np.r_[0, lengths[lengths > 1e-9].cumsum()]
        self.length = float(self._corners[-1])
        # With the corners among them, every stretch between two vertices is straight.
        even = np.arange(0, self.length, max(step, self.length / _MOST_VERTICES))
        distances = np.union1d(self._corners, even)
        self._distances = distances[np.r_[True, np.diff(distances) > 1e-9]]
        self._vertices = self.at(self._distances)
        self._headings = np.diff(self._vertices, axis=0) / np.diff(self._distances)[:, None]
        # Cells that hug a curve make searches from far away many times faster.
        self._tree = cKDTree(self._vertices, leafsize=32, compact_nodes=True)

    def at(self, distances: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(distances, self._corners, axis) for axis in self.points.T])

    def locate(self, points: np.ndarray) -> ChannelCoordinates:
        """By the nearest point of the line, so that on a bend no ground is counted twice or missed."""
        last = len(self._headings) - 1
        nearest = self._tree.query(points)[1]
        stretches = np.array([nearest - 1, nearest]).clip(0, last)
        offsets = points - self._vertices[stretches]
        headings = self._headings[stretches]
        ahead = (offsets * headings).sum(axis=-1)
        held = ahead.clip(0, np.diff(self._distances)[stretches])
        gaps = np.linalg.norm(offsets - held[..., None] * headings, axis=-1)
        best = gaps.argmin(axis=0), np.arange(len(points))
        stretch = stretches[best]
        heading = headings[best]
        offset = offsets[best]
        beyond = ((stretch == 0) & (ahead[best] < 0)) | ((stretch == last) & (ahead[best] > held[best]))
        left = heading[:, 0] * offset[:, 1] - heading[:, 1] * offset[:, 0]
        along = self._distances[stretch] + np.where(beyond, ahead[best], held[best])
        return ChannelCoordinates(along, np.where(beyond, left, np.copysign(gaps[best], left)), heading)
