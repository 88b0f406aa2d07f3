"""Beds of lit, overlapping ellipsoids of known size. They share no code with what the estimator was trained on."""

from functools import lru_cache

import numpy as np
import scenes
from scipy import ndimage

PIXEL = 0.02
SIDE = 50
TRANSFORM = (scenes.WEST, PIXEL, 0, scenes.NORTH, 0, -PIXEL)
COLOUR = np.array([178, 168, 152])[:, None, None]
# Millimetres, in strips of 3 m from west to east. The first is rippled sand.
STRIPS = (1, 50, 100, 160)


@lru_cache
def bed(d50, height=200, width=150, seed=0):
    """(3, height, width) bytes of stones whose b-axis is about `d50` pixels."""
    random = np.random.RandomState(seed)
    fine = max(round(12 / d50), 1)
    tops = np.zeros((height * fine, width * fine))
    grey = np.full((height * fine, width * fine), 0.35)
    rows, columns = np.indices(tops.shape)
    for _ in range(int(5 * height * width / d50**2)):
        y, x, angle, tone = random.uniform([0, 0, 0, 0.75], [*tops.shape, np.pi, 1.25])
        radius = fine * d50 / 2 * np.exp(random.normal(0, 0.2))
        box = tuple(slice(max(int(at - 1.4 * radius), 0), int(at + 1.4 * radius) + 2) for at in (y, x))
        down = (rows[box] - y) / radius
        across = (columns[box] - x) / radius
        long = down * np.cos(angle) + across * np.sin(angle)
        short = across * np.cos(angle) - down * np.sin(angle)
        dome = np.sqrt((1 - (long / 1.3) ** 2 - short**2).clip(0))
        if (tops[box][dome > 0] > 0).sum() <= 0.35 * (dome > 0).sum():
            seen = (dome > 0) & (tops[box] == 0)
            tops[box][seen] = 1
            grey[box][seen] = (tone * (0.6 + 0.45 * dome - 0.12 * down))[seen]
    grey = grey.reshape(height, fine, width, fine).mean(axis=(1, 3))
    return (COLOUR * grey + random.normal(0, 2, (3, height, width))).clip(1, 245).astype("u1")


def rippled_sand(length, height=200, width=150):
    random = np.random.RandomState(0)
    rows, columns = np.indices((height, width))
    bends = 2 * length * ndimage.gaussian_filter(random.normal(0, length, rows.shape), 2 * length)
    grey = 1 + 0.1 * np.sin(2 * np.pi * (0.8 * rows + 0.6 * columns + bends) / length)
    return (COLOUR * grey + random.normal(0, 3, (3, height, width))).astype("u1")


def bar():
    """12 m by 4 m, in `STRIPS`."""
    return np.dstack([rippled_sand(7), *(bed(size / 20) for size in STRIPS[1:])])


def write_bar(path, pixels=None):
    return scenes.write_raster(path, bar() if pixels is None else pixels, TRANSFORM)


def write_zones(path, wet_from=4):
    """For the bar: wet from that many metres south."""
    codes = np.where(np.arange(200)[:, None] < SIDE * wet_from, 1, 2).repeat(600, 1).astype("u1")
    return scenes.write_raster(path, codes, TRANSFORM, no_data=0, names=["", "dry", "wet"])


def write_half_wet(folder):
    """The bar with its southern half dark, and its zones."""
    pixels = bar()
    pixels[:, 100:] = 0.6 * pixels[:, 100:]
    return write_bar(folder / "half-wet.tif", pixels), write_zones(folder / "zones.tif", 2)


def write_tinted(folder):
    """The bar with its southern half under green water, which the two screenings see differently."""
    pixels = bar()
    pixels[:, 100:] = pixels[:, 100:] * np.reshape([0.52, 0.75, 0.65], (3, 1, 1))
    return write_bar(folder / "tinted.tif", pixels)


def plots(factor, rows=(1,)):
    """One in the middle of each stony strip, `factor` times its size."""
    return [(scenes.point(3 * n + 1.5, row + 0.5), factor * STRIPS[n]) for row in rows for n in (1, 2, 3)]
