"""The scene's geometry: pixels, the coarser nodes that carry smooth fields, and the sun."""

from dataclasses import dataclass

import cv2
import numpy as np

PIXEL_SIZE = 0.02  # metres
NODE_STEP = 8  # pixels; each node lies at the centre of its square of pixels
NODE_SIZE = NODE_STEP * PIXEL_SIZE
SUN_SLOPE = 1.15  # tangent of the sun's elevation; it stands towards the top left corner


@dataclass(frozen=True)
class NodeWindow:
    """A rectangle of pixels whose edges fall on multiples of ``NODE_STEP``."""

    column: int
    row: int
    width: int
    height: int

    def grown(self, margin: int) -> "NodeWindow":
        return NodeWindow(self.column - margin, self.row - margin, self.width + 2 * margin, self.height + 2 * margin)

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Node coordinates in metres: a row of x and a column of y, which broadcast together."""
        x = np.arange(self.column, self.column + self.width, NODE_STEP) + NODE_STEP / 2
        y = np.arange(self.row, self.row + self.height, NODE_STEP) + NODE_STEP / 2
        return x[None, :] * PIXEL_SIZE, y[:, None] * PIXEL_SIZE


def trim(values: np.ndarray, margin: int) -> np.ndarray:
    return values[margin:-margin, margin:-margin]


def to_pixels(nodes: np.ndarray) -> np.ndarray:
    """Interpolate linearly, so that no pixel leaves the range of the four nodes round it."""
    return cv2.resize(nodes.astype(np.float32), None, fx=NODE_STEP, fy=NODE_STEP, interpolation=cv2.INTER_LINEAR)


def ramp(values: np.ndarray, zero_at: float, one_at: float) -> np.ndarray:
    return np.clip((values - zero_at) / (one_at - zero_at), 0, 1)


def blur(values: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(values, (0, 0), sigma)


def blend(under: np.ndarray, over: np.ndarray, opacity: np.ndarray) -> np.ndarray:
    return under + (over - under) * opacity


def colour(red: float, green: float, blue: float) -> np.ndarray:
    """A colour that broadcasts against (3, height, width) images."""
    return np.array([red, green, blue], np.float32)[:, None, None]
