"""A bed seen through water of any colour, and what a surface lays over it. Pictures are float32 grey levels."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from .chance import between, clouds, noise
from .sand import ripples

# In the logarithm of red, green and blue: peat, silt, algae on the stones, green water, lime water and blue water.
_TINTS = np.array(
    [(0.22, 0, -0.3), (0.1, 0, -0.4), (-0.03, 0, -0.45), (-0.2, 0, -0.28), (-0.32, 0, -0.1), (-0.38, 0, 0.08)],
    np.float32,
)


class Submerged(NamedTuple):
    bed: np.ndarray  # as it would show under a surface that mirrors nothing
    whole: np.ndarray


def water_tint(rng: np.random.Generator, strength: float) -> np.ndarray:
    place = rng.uniform(0, len(_TINTS) - 1)
    tint = np.array([np.interp(place, np.arange(len(_TINTS)), band) for band in _TINTS.T], np.float32)
    return np.exp(strength * (tint - tint.mean()))


def submerged(rng: np.random.Generator, rgb: np.ndarray, clearness: float, roughness: float) -> Submerged:
    """`clearness` is the share of the bed's contrast that is left. `roughness` runs from 0, for glass, to 1."""
    shape = rgb.shape[:2]
    rows, columns = np.indices(shape, np.float32)
    waves = between(rng, 4, 30)
    sway = between(rng, 0.1, 0.5 + waves / 20)
    moved = (place + sway * noise(rng, shape, waves) for place in (columns, rows))
    rgb = cv2.remap(rgb, *moved, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
    level = float(rgb.mean())
    tint = water_tint(rng, rng.uniform(0.45, 1.3)) * rng.uniform(0.55, 0.95)
    bed = (clearness * rgb + (1 - clearness) * rgb.mean(axis=(0, 1))) * tint
    whole = bed.copy()
    if rng.random() < 0.35:
        whole *= np.exp((0.3 + roughness) * clearness * _caustics(rng, shape))[..., None]
    if rng.random() < 0.25 + 0.5 * roughness:
        whole *= np.exp((0.2 + roughness) * ripples(rng, shape))[..., None]
    for chance, sheen in ((0.2 + 0.3 * roughness, _sky), (0.1 + 0.3 * roughness, _glints), (0.3 * roughness, _foam)):
        if rng.random() < chance:
            share, brightness = sheen(rng, shape, roughness)
            whole += share[..., None] * (min(brightness * level, 270) * np.array([0.95, 1, 1.06], np.float32) - whole)
    return Submerged(bed, whole)


def _stretched(rng: np.random.Generator, shape: tuple[int, ...], scale: float) -> np.ndarray:
    """Noise that is drawn out along the crests of waves."""
    side = int(1.5 * max(shape)) + 2
    turn = cv2.getRotationMatrix2D((0, 0), rng.uniform(0, 180), 1)
    turn[0] /= between(rng, 1, 3.5)
    turn[:, 2] = side / 2 - turn[:, :2] @ np.array(shape[::-1]) / 2
    field = noise(rng, (side, side), scale)
    return cv2.warpAffine(field, turn, shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)


def _caustics(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """The net of light that waves throw on the bed."""
    lines = np.exp(-((_stretched(rng, shape, between(rng, 2.5, 14)) / rng.uniform(0.15, 0.5)) ** 2))
    return between(rng, 0.08, 0.5) * (lines - lines.mean())


def _sky(rng: np.random.Generator, shape: tuple[int, ...], roughness: float) -> tuple[np.ndarray, float]:
    facets = np.tanh(between(rng, 0.5, 3) * (_stretched(rng, shape, between(rng, 1.5, 12)) - rng.uniform(0, 1)))
    return (0.5 + 0.5 * facets) * between(rng, 0.03, 0.08 + 0.5 * roughness), rng.uniform(1.1, 1.8)


def _glints(rng: np.random.Generator, shape: tuple[int, ...], roughness: float) -> tuple[np.ndarray, float]:
    sparks = _stretched(rng, shape, between(rng, 1, 3)) - rng.uniform(2.2, 2.9) + 1.2 * roughness
    return (3 * sparks).clip(0, 1), 4


def _foam(rng: np.random.Generator, shape: tuple[int, ...], roughness: float) -> tuple[np.ndarray, float]:
    scale = between(rng, 1.2, 5)
    froth = 0.7 * clouds(rng, shape, scale, rng.uniform(0, 0.7)) + 0.7 * _stretched(rng, shape, 2 * scale)
    return (between(rng, 0.4, 1.5) * (froth + rng.uniform(-0.7, roughness))).clip(0, 1), rng.uniform(1.6, 3)
