"""A picture of the simulated bed from a few metres up, in which every stone is known."""

from __future__ import annotations

import cv2
import numpy as np

PIXEL = 1.5  # millimetres
USUAL_D50 = 50  # millimetres
RULE_ENDS = ((160, 700), (827, 700))  # pixels, a metre apart
_SHAPE = (768, 1024)
_RULE_WIDTH = 11
_SIZES = (5, 260)  # pixels
_CORNERS = 20
_TRIES = 6


def photograph_bed(rng: np.random.Generator, d50: float) -> tuple[np.ndarray, np.ndarray]:
    """RGB bytes, and the number of the stone in each pixel. The bed is log-normal, with a sorting of one phi."""
    numbers = _lay_stones(rng, d50 / PIXEL)
    plane = numbers.astype(np.float32)
    inner = (numbers > 0) & (cv2.dilate(plane, None) == cv2.erode(plane, None))
    inwards = cv2.distanceTransform(inner.view(np.uint8), cv2.DIST_L2, 5)
    radii = np.sqrt(np.bincount(numbers.ravel()) / np.pi).astype(np.float32)[numbers] + 1
    height = cv2.GaussianBlur(0.6 * radii * np.sqrt(1 - (1 - inwards / radii).clip(0) ** 3), (0, 0), 1.2)
    slope_down, slope_across = np.gradient(height)
    sun = ((1 + 0.4 * (slope_across + slope_down)) / np.sqrt(1 + 0.5 * (slope_across**2 + slope_down**2))).clip(0.15)
    hollows = np.exp(-0.16 * (cv2.GaussianBlur(height, (0, 0), 5) - height).clip(0))

    count = numbers.max() + 1
    colours = np.exp(rng.normal(0, 0.18, (count, 1)) + rng.normal(0.04, 0.06, (count, 1)) * (1, 0, -1.2)) * 150
    colours[0] = (128, 114, 92)
    speckle = cv2.GaussianBlur(rng.standard_normal(_SHAPE, np.float32), (0, 0), 0.7)
    roughness = np.r_[0.5, rng.uniform(0.04, 0.25, count - 1)].astype(np.float32)
    light = (0.35 + 0.65 * sun) * hollows * np.exp(roughness[numbers] * speckle)
    rgb = (colours.astype(np.float32)[numbers] * light[..., None]).clip(0, 255).astype(np.uint8)
    _add_rule(rgb)
    return cv2.GaussianBlur(rgb, (0, 0), 0.6), numbers


def _lay_stones(rng: np.random.Generator, d50: float) -> np.ndarray:
    """The largest come first, and each later one finds a place where little of it is hidden."""
    steps = np.geomspace(*_SIZES, 60)
    shares = np.exp(-0.5 * np.log2(steps / d50) ** 2)
    wanted = 0.85 * np.prod(_SHAPE) * shares / shares.sum() / steps**2
    sizes = np.repeat(steps, np.diff(np.cumsum(wanted).round(), prepend=0).astype(int))[::-1]
    margin = 2 * _SIZES[1]
    numbers = np.zeros(np.add(_SHAPE, 2 * margin), np.int32)
    bed = numbers[margin:-margin, margin:-margin]
    for number, (size, corners) in enumerate(zip(sizes, _outlines(rng, sizes)), 1):
        half = int(1.1 * size) + 1
        stone = (
            cv2.fillPoly(np.zeros((2 * half, 2 * half), np.uint8), [np.rint(corners + half).astype(np.int32)], 1) > 0
        )
        places = rng.integers(0, _SHAPE, (8 * _TRIES, 2))
        free = places[bed[tuple(places.T)] == 0][:_TRIES] + margin
        boxes = [numbers[row - half : row + half, column - half : column + half] for row, column in free.tolist()]
        if boxes:
            box = min(boxes, key=lambda box: np.count_nonzero(box[stone]))
            shown = stone & (box == 0)
            box[shown] = number * (np.count_nonzero(shown) > 0.45 * np.count_nonzero(stone))
    return bed


def _outlines(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """(stones, corners, 2): ellipses with a few bumps, turned any way."""
    angles = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
    each = (len(sizes), 1)
    bumps = sum(rng.uniform(0, 0.22 / n, each) * np.cos(n * angles + rng.uniform(0, 7, each)) for n in (3, 4, 5))
    corners = (1 + bumps) * (rng.uniform(1.05, 1.7, each) * np.cos(angles) + 1j * np.sin(angles))
    corners = corners * sizes[:, None] / 2 * np.exp(1j * rng.uniform(0, np.pi, each))
    return np.stack([corners.real, corners.imag], axis=2)


def _add_rule(rgb: np.ndarray) -> None:
    (left, middle), (right, _) = RULE_ENDS
    top = middle - _RULE_WIDTH // 2
    rgb[top + 3 : top + _RULE_WIDTH + 3, left + 3 : right + 3] //= 2
    rgb[top : top + _RULE_WIDTH, left:right] = (232, 204, 60)
    for centimetre, column in enumerate(np.linspace(left, right, 100, endpoint=False).astype(int)):
        rgb[top : top + (_RULE_WIDTH if centimetre % 10 == 0 else 4), column] = 30
