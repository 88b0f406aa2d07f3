"""Dead trees and driftwood, which are as pale as a bar. Pictures are (height, width, 3) float32 grey levels."""

from __future__ import annotations

import cv2
import numpy as np

from .chance import between, earth_colour


def branches(rng: np.random.Generator, side: int) -> np.ndarray:
    """How much of each pixel is wood: a bare crown from above, or a heap of logs with their twigs."""
    fine = np.zeros((2 * side, 2 * side), np.uint8)
    is_crown = rng.random() < 0.55
    heading = rng.uniform(0, np.pi)
    scatter = between(rng, 0.2, 2)
    for _ in range(int(between(rng, 10, 45) if is_crown else between(rng, 3, 30))):
        angle = rng.uniform(0, 2 * np.pi) if is_crown else heading + rng.normal(0, scatter)
        way = np.array([np.cos(angle), np.sin(angle)])
        length = side * rng.uniform(0.5, 0.95)
        start = side + (rng.normal(0, 0.03 * side, 2) if is_crown else rng.normal(0, 0.25 * side, 2) - way * length / 2)
        width = between(rng, 1, 4) if is_crown else between(rng, 2, 2 + side / 8)
        _draw(fine, start, start + length * way, rng.uniform(150, 255), width)
        for _ in range(rng.integers(12 if is_crown else 6)):
            root = start + rng.uniform(0.2, 1) * length * way
            twig = (way + rng.normal(0, 0.7, 2)) * length * rng.uniform(0.05, 0.25)
            _draw(fine, root, root + twig, rng.uniform(110, 255), width / 2)
    return cv2.resize(fine, (side, side), interpolation=cv2.INTER_AREA).astype(np.float32) / 255


def _draw(plane: np.ndarray, start: np.ndarray, end: np.ndarray, level: float, width: float) -> None:
    cv2.line(plane, start.astype(int).tolist(), end.astype(int).tolist(), level, max(round(width), 1), cv2.LINE_AA)


def add_dead_wood(rng: np.random.Generator, rgb: np.ndarray) -> np.ndarray:
    """Changes the square `rgb`, and returns where the wood lies thick."""
    wood = cv2.GaussianBlur(branches(rng, len(rgb)), (0, 0), rng.uniform(0.4, 0.9))
    shadow = np.roll(wood, rng.integers(-4, 5, 2), (0, 1))
    rgb *= 1 - rng.uniform(0.2, 0.8) * shadow[..., None]
    rgb += wood[..., None] * (rng.uniform(150, 255) * earth_colour(rng) ** rng.uniform(-0.4, 1) - rgb)
    return cv2.blur(wood, (11, 11)) > 0.2


def withered(rng: np.random.Generator, leaves: np.ndarray) -> np.ndarray:
    """Real foliage in the grey or the rust of a dead tree."""
    grey = leaves.mean(axis=2, keepdims=True)
    pale = grey * min(between(rng, 1, 1.7), 200 / float(grey.mean() + 1)) * earth_colour(rng) ** rng.uniform(-0.5, 1.3)
    return pale + (leaves - grey) * rng.uniform(0, 0.25)
