"""Marks on stones and shadows across them, none of which is an outline."""

from __future__ import annotations

import cv2
import numpy as np
from scipy import ndimage

from ..chance import along, between, clouds, noise, one_of

_MARKED_FROM = 14  # pixels across


def repaint(rng: np.random.Generator, rgb: np.ndarray, numbers: np.ndarray) -> None:
    """Make the stones more alike or more varied in colour, and mark some. Changes `rgb`, which is float32."""
    counts = np.bincount(numbers.ravel()).clip(1)
    own = np.stack([np.bincount(numbers.ravel(), rgb[..., band].ravel()) / counts for band in range(3)], 1) + 5
    usual = rgb.mean(axis=(0, 1)) if len(own) == 1 else np.average(own[1:], 0, counts[1:])
    factors = (usual / own) ** rng.choice([0, rng.random(), 0.9])
    factors *= np.exp(rng.normal(0, between(rng, 0.02, 0.25), (len(own), 1)))
    factors *= np.exp(rng.normal(0, between(rng, 0.003, 0.05), own.shape))
    # A few are rusty, red or greenish, so that colour alone does not tell a leaf.
    tints = np.array([(0.35, 0, -0.6), (0.4, -0.1, -0.25), (0.2, 0.1, -0.45), (-0.1, 0.05, -0.08)])
    strengths = rng.random((len(own), 1)) * (rng.random((len(own), 1)) < rng.choice([0, 0.04, 0.2]))
    factors *= np.exp(strengths * tints[rng.integers(len(tints), size=len(own))])
    # Gaps keep their darkness, but not a colour that would give them away.
    factors[0] = (usual / usual.mean() / (own[0] / own[0].mean())) ** rng.random()
    rgb *= cv2.GaussianBlur(factors.astype(np.float32)[numbers], (0, 0), 0.7)

    marked_share = rng.uniform(0, 0.5)
    for number, box in enumerate(ndimage.find_objects(numbers), 1):
        if box and counts[number] > _MARKED_FROM**2 and rng.random() < marked_share:
            mask = numbers[box] == number
            rgb[box] *= np.exp(marks(rng, mask.shape) * mask)[..., None]


def marks(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """A change in the logarithm of grey."""
    kind = one_of(rng, (_veins, _veins, _veins, _bands, _crystals, _crystals, _blotches, _faces))
    return kind(rng, shape, max(shape))


def _veins(rng: np.random.Generator, shape: tuple[int, ...], size: int) -> np.ndarray:
    """White quartz, or a dark crack."""
    found = np.zeros(shape, np.float32)
    for _ in range(rng.integers(1, 4)):
        across = along(rng, shape) + size * (rng.normal(0, 0.15) + rng.uniform(0, 0.08) * noise(rng, shape, size / 3))
        found = np.maximum(found, np.exp(-((across / between(rng, 0.6, 0.6 + size / 14)) ** 4)))
    return found * rng.uniform(0.2, 0.6) * (1 if rng.random() < 0.75 else -1)


def _bands(rng: np.random.Generator, shape: tuple[int, ...], size: int) -> np.ndarray:
    across = along(rng, shape) + rng.uniform(0, 0.1) * size * noise(rng, shape, size / 2)
    places = np.arange(-size, size, between(rng, 1.5, 1.5 + size / 8))
    return np.interp(across, places, rng.normal(0, between(rng, 0.04, 0.2), len(places))).astype(np.float32)


def _crystals(rng: np.random.Generator, shape: tuple[int, ...], size: int) -> np.ndarray:
    field = noise(rng, shape, between(rng, 1, 1 + size / 30)) + rng.normal(0, 0.6)
    return between(rng, 0.06, 0.35) * np.tanh(2 * field)


def _blotches(rng: np.random.Generator, shape: tuple[int, ...], size: int) -> np.ndarray:
    """Lichen, dried silt, or the half that is still wet."""
    field = clouds(rng, shape, between(rng, 1.5, 1.5 + size / 10), rng.uniform(0.4, 1.2)) + rng.normal(0, 0.5)
    return between(rng, 0.05, 0.3) * np.tanh(between(rng, 1, 6) * field)


def _faces(rng: np.random.Generator, shape: tuple[int, ...], size: int) -> np.ndarray:
    """A broken face, or a ledge with a thin shadow under it."""
    across = along(rng, shape) + size * (rng.normal(0, 0.15) + rng.uniform(0, 0.08) * noise(rng, shape, size / 3))
    ledge = rng.choice([0, rng.uniform(0.2, 0.7)]) * np.exp(-((across / (0.7 + size / 50)) ** 2))
    ledge *= (0.4 + noise(rng, shape, size / 3)).clip(0, 1)
    return rng.uniform(0.05, 0.25) * np.tanh(across / between(rng, 0.7, 3)) - ledge


def moved(plane: np.ndarray, shift: np.ndarray) -> np.ndarray:
    return cv2.warpAffine(plane, np.c_[np.eye(2), shift], plane.shape[::-1], flags=cv2.INTER_NEAREST)


def cast_shadows(rng: np.random.Generator, rgb: np.ndarray, numbers: np.ndarray) -> None:
    """Each stone shades the smaller ones beside it, as in a low sun. Changes `rgb`."""
    heights = np.sqrt(np.bincount(numbers.ravel())).astype(np.float32)
    heights *= rng.uniform(0.6, 1.2, len(heights))
    heights[0] = 0
    height = heights[numbers]
    angle = rng.uniform(0, 2 * np.pi)
    way = np.array([np.cos(angle), np.sin(angle)])
    length = between(rng, 0.08, 0.6)
    horizon = height.copy()
    for step in np.geomspace(1, max(length * heights.max(), 2), 14).tolist():
        np.maximum(horizon, moved(height, step * way) - step / length, out=horizon)
    shade = cv2.GaussianBlur((horizon > height).astype(np.float32), (0, 0), between(rng, 0.6, 2.5))
    rgb *= np.exp(-rng.uniform(0.25, 1.1) * shade[..., None] * np.array([1.08, 1, 0.88], np.float32))
