"""How the pixels of a picture become millimetres on the ground."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np


class Scale(NamedTuple):
    matrix: np.ndarray  # 3 x 3, so that it can take out a tilt
    source: str  # in words, for the report

    @classmethod
    def even(cls, across: float, down: float, source: str) -> Scale:
        """From the millimetres of a pixel."""
        return cls(np.diag([across, down, 1.0]), source)

    @classmethod
    def of_frame(cls, corners: np.ndarray, length: float, width: float) -> Scale:
        """From a rectangle's four corners in order. Its `length` runs from the first to the second.

        Seen at a slant, the far side of a square frame is shorter. It is still a square:

        >>> corners = np.array([(100, 0), (300, 0), (400, 300), (0, 300)])
        >>> (Scale.of_frame(corners, 500, 500).to_millimetres(corners).round() + 0).tolist()
        [[0.0, 0.0], [500.0, 0.0], [500.0, 500.0], [0.0, 500.0]]
        """
        ground = np.array([(0, 0), (length, 0), (length, width), (0, width)], np.float32)
        # From the first corner, as OpenCV takes only 32-bit numbers.
        shift = np.array([[1, 0, -corners[0, 0]], [0, 1, -corners[0, 1]], [0, 0, 1]])
        return cls(cv2.getPerspectiveTransform(np.float32(corners - corners[0]), ground) @ shift, "frame")

    def to_millimetres(self, pixels: np.ndarray) -> np.ndarray:
        moved = pixels @ self.matrix[:, :2].T + self.matrix[:, 2]
        return moved[:, :2] / moved[:, 2:]

    def pixel_sides(self, pixels: np.ndarray) -> np.ndarray:
        """(n, 2): the millimetres that the pixel at each place is long and wide, the longer first."""
        here = self.to_millimetres(pixels)
        steps = np.stack([self.to_millimetres(pixels + step) - here for step in np.eye(2)], axis=1)
        return np.linalg.svd(steps, compute_uv=False)
