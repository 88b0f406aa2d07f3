"""An airborne lidar survey of the simulated river."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .grid import NODE_SIZE, blur, ramp
from .reach import Fields

_NODES = 3
CELL_SIZE = _NODES * NODE_SIZE
WATER_LEVEL = 250.0  # metres, at the western edge
VALLEY_SLOPE = 0.006  # the fall to the east


class Lidar(NamedTuple):
    dem: np.ndarray  # metres, of the bed also under water
    green: np.ndarray
    nir: np.ndarray
    vegetation: np.ndarray  # 1 or 0


def survey(fields: Fields, rng: np.random.Generator) -> Lidar:
    """Coarse beds are rougher and, with more shade between their stones, darker. Both signs are noisy."""
    rows, columns = (size // _NODES for size in fields.depth.shape)

    def cells(field: np.ndarray) -> np.ndarray:
        return field[: rows * _NODES, : columns * _NODES].reshape(rows, _NODES, columns, _NODES).mean(axis=(1, 3))

    def noise(sigma: float = 0) -> np.ndarray:
        white = rng.normal(size=(rows, columns))
        return blur(white, sigma) * 3.5 * sigma if sigma else white

    depth = cells(fields.depth)
    size = cells(fields.log2_d50)
    plants = cells(fields.plants) > 0
    level = WATER_LEVEL - VALLEY_SLOPE * CELL_SIZE * (np.arange(columns) + 0.5)
    dem = level - depth + np.hypot(0.25 * 2**size / 1000, 0.01) * noise()
    damp = ramp(depth, -0.25, 0)
    green = (175 - 9 * size.clip(0) + 7 * noise(12)) * (1 - 0.15 * damp) * np.exp(-0.9 * depth.clip(0)) + 8 * noise()
    nir = (150 - 5 * size.clip(0) + 9 * noise(12)) * (1 - 0.4 * damp) * np.exp(-30 * depth.clip(0)) + 9 * noise()
    green = np.where(plants, 60 + 15 * noise(), green)
    nir = np.where(plants, 200 + 20 * noise(), nir)
    outside = np.where(cells(fields.mosaic) > 0, 0, np.nan)
    return Lidar(dem + outside, green.clip(0, 255) + outside, nir.clip(0, 255) + outside, plants + outside)
