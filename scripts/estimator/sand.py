"""Beds too fine to see, with all that could pass for stones on them."""

from __future__ import annotations

import cv2
import numpy as np

from .chance import along, between, clouds, earth_colour, noise


def sand(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """(height, width, 3) grey levels: plain, rippled, trodden, rutted or stained."""
    tone = between(rng, 0.004, 0.05) * clouds(rng, shape, 1, rng.uniform(-0.8, 0.8))
    for chance, marks in ((0.4, ripples), (0.35, _footprints), (0.1, _ruts), (0.25, _stains), (0.15, _litter)):
        if rng.random() < chance:
            tone += marks(rng, shape)
    colour = between(rng, 90, 210) * earth_colour(rng)
    return colour * np.exp(tone[..., None] * rng.normal(1, 0.08, 3).astype(np.float32))


def ripples(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """A change in the logarithm of grey, as are all the marks."""
    length = between(rng, 2.5, 40)
    phase = 2 * np.pi * along(rng, shape) / length + between(rng, 0.1, 2.5) * noise(
        rng, shape, length * rng.uniform(1.5, 5)
    )
    wave = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 6))
    if rng.random() < 0.25:
        wave += rng.uniform(0.2, 0.7) * np.sin(2 * np.pi * along(rng, shape) / (length * rng.uniform(0.7, 1.5)))
    return between(rng, 0.015, 0.25) * wave * (1 + rng.uniform(0, 0.5) * noise(rng, shape, 3 * length))


def _footprints(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    length = between(rng, 3, 30)
    hollows = np.zeros(shape, np.float32)
    for _ in range(min(int(between(rng, 0.03, 1) * hollows.size / length**2) + 1, 400)):
        axes = (length * rng.uniform(0.8, 1.2), length * rng.uniform(0.35, 0.8))
        cv2.ellipse(hollows, (tuple(rng.uniform(0, shape[::-1])), axes, rng.uniform(0, 180)), rng.uniform(0.6, 1), -1)
    hollows = cv2.GaussianBlur(hollows, (0, 0), max(length * rng.uniform(0.03, 0.15), 0.5))
    dy, dx = np.gradient(hollows)
    angle = rng.uniform(0, 2 * np.pi)
    walls = dx * float(np.cos(angle)) + dy * float(np.sin(angle))
    walls *= rng.random() / (np.abs(walls).max() + 1e-6)
    return between(rng, 0.06, 0.5) * (np.minimum(walls, 0.5 * walls) - rng.random() * hollows)


def _ruts(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    width = between(rng, 2, 14)
    across = along(rng, shape) + 2 * noise(rng, shape, 40)
    tread = 1 + rng.uniform(0, 0.8) * np.sin(2 * np.pi * along(rng, shape) / width)
    return -between(rng, 0.04, 0.3) * (np.sin(across / width) > 0.7) * tread


def _stains(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Damp patches and dappled shade."""
    field = clouds(rng, shape, between(rng, 2, 16), rng.uniform(0.5, 1.3)) + rng.normal(0, 0.7)
    return between(rng, 0.03, 0.3) * np.tanh(between(rng, 0.5, 5) * field)


def _litter(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    """Twigs and specks."""
    marks = np.zeros(shape, np.float32)
    for _ in range(int(between(rng, 1, 25))):
        start = rng.uniform(0, shape[::-1])
        end = start + rng.normal(0, between(rng, 0.3, 20), 2)
        cv2.line(
            marks,
            tuple(start.astype(int).tolist()),
            tuple(end.astype(int).tolist()),
            rng.normal(-0.1, 0.25),
            int(rng.integers(1, 3)),
        )
    return cv2.GaussianBlur(marks, (0, 0), 0.6)
