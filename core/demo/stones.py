"""A library of sunlit stones of every size, ready to be stamped on the bed."""

from typing import NamedTuple

import numpy as np

from .grid import PIXEL_SIZE, SUN_SLOPE

SUPERSAMPLING = 2  # stones are drawn finer than the pixels, so that pebbles mix within a pixel as in a photograph
DOT_SIZE = PIXEL_SIZE / SUPERSAMPLING
SHAPES = 32
CLASS_WIDTH = 0.5  # in log2 of the diameter: the half-phi sieves of a pebble count
_LOG2_DIAMETERS_MM = np.arange(4.75, 10, CLASS_WIDTH)  # from 23 mm to 1024 mm
_SUN = np.array([-(0.5**0.5), -(0.5**0.5), SUN_SLOPE]) / np.hypot(1, SUN_SLOPE)


class SizeClass(NamedTuple):
    """Shapes of one size. Arrays are (SHAPES, dots); a shape with fewer dots repeats some."""

    log2_diameter: float  # of the intermediate axis in millimetres
    mean_area: float  # dots
    columns: np.ndarray  # of each dot, from the stone's centre
    rows: np.ndarray
    entries: np.ndarray  # of each dot, in the library's tables


class StoneLibrary(NamedTuple):
    sizes: list[SizeClass]  # finest first
    shading: np.ndarray  # by entry; entry 0 is the flat matrix between stones
    height: np.ndarray  # metres


def carve_stones(rng: np.random.Generator) -> StoneLibrary:
    sizes = []
    shading = [np.ones(1)]
    height = [np.zeros(1)]
    entry_count = 1
    for log2_diameter in _LOG2_DIAMETERS_MM:
        log2_diameters = log2_diameter + CLASS_WIDTH * rng.uniform(-0.5, 0.5, SHAPES)
        stones = [_carve_stone(2**size / 1000 / DOT_SIZE, rng) for size in log2_diameters]
        areas = [stone.shape[1] for stone in stones]
        columns, rows, lit, tall = np.stack([s[:, np.arange(max(areas)) % s.shape[1]] for s in stones], axis=1)
        entries = np.arange(entry_count, entry_count + lit.size, dtype=np.int32).reshape(lit.shape)
        sizes.append(SizeClass(log2_diameter, sum(areas) / SHAPES, columns.astype(int), rows.astype(int), entries))
        shading.append(lit.ravel() / lit.mean())
        height.append(tall.ravel() * DOT_SIZE)
        entry_count += lit.size
    return StoneLibrary(sizes, np.concatenate(shading).astype(np.float32), np.concatenate(height).astype(np.float32))


def _carve_stone(diameter: float, rng: np.random.Generator) -> np.ndarray:
    """Column, row, brightness and height of the dots of one stone: a worn polygon, raised into a faceted dome."""
    extent = int(diameter) + 2
    rows, columns = np.mgrid[-extent : extent + 1, -extent : extent + 1].astype(np.float32)
    x = columns - rng.uniform(-0.4, 0.4)
    y = rows - rng.uniform(-0.4, 0.4)
    heading = rng.normal(np.pi / 2, 0.9)  # rolled stones tend to rest with their long axis across the flow
    along = (x * np.cos(heading) + y * np.sin(heading)) / (diameter / 2 * rng.uniform(1.05, 1.55))
    across = (y * np.cos(heading) - x * np.sin(heading)) / (diameter / 2)

    face_count = int(rng.integers(5, 8))
    normals = (np.arange(face_count) + rng.uniform(-0.3, 0.3, face_count)) * 2 * np.pi / face_count
    normals += rng.uniform(0, 2 * np.pi)
    angularity = rng.uniform(4, 11)
    faces = [np.maximum(along * np.cos(a) + across * np.sin(a), 0) * rng.uniform(0.9, 1.2) for a in normals]
    radius = np.sum(np.power(faces, angularity), axis=0) ** (1 / angularity)

    dome = np.sqrt(np.maximum(1 - radius**2.5, 0))
    tilt = 1 + rng.normal(0, 0.2) * along + rng.normal(0, 0.2) * across
    height = dome * tilt * diameter * rng.uniform(0.32, 0.52)
    slope_y, slope_x = np.gradient(height)
    sunlit = (_SUN[2] - slope_x * _SUN[0] - slope_y * _SUN[1]) / np.sqrt(1 + slope_x**2 + slope_y**2)
    brightness = (0.42 + 0.75 * np.maximum(sunlit, 0)) * (0.72 + 0.28 * dome)
    return np.stack([columns, rows, brightness, height])[:, radius <= max(1, radius.min())]
