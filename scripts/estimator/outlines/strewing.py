"""Real stones, cut out of the photographs and laid on another bed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from ..beds import turned
from ..chance import between, clouds, one_of
from ..photographs import BedPicture
from .markings import marks, moved


class LooseStone(NamedTuple):
    rgb: np.ndarray
    mask: np.ndarray


def loose_stones(bed: BedPicture) -> list[LooseStone]:
    """The larger stones that lie on top, at their full size."""
    found = []
    for number, box in enumerate(ndimage.find_objects(bed.numbers), 1):
        if box is None or any(part.start < 2 or part.stop > size - 2 for part, size in zip(box, bed.numbers.shape)):
            continue
        mask = bed.numbers[box] == number
        hull = cv2.contourArea(cv2.convexHull(cv2.findNonZero(mask.view(np.uint8))))
        if mask.sum() >= max(0.95 * hull, 0.6 * bed.d50**2):
            found.append(LooseStone(bed.rgb[box], mask))
    return found


def strew(rng: np.random.Generator, stones: Sequence[LooseStone], rgb: np.ndarray, numbers: np.ndarray) -> None:
    """Stones of up to 450 pixels on top of the bed, so that it is poorly sorted. Changes `rgb` and `numbers`."""
    largest = between(rng, 70, 450)
    count = int(rng.uniform(0.15, 0.9) * numbers.size / (0.6 * largest) ** 2) + 1
    usual = rgb.mean(axis=(0, 1)) * 1.1
    alike = rng.random()
    shadow_side = rng.normal(0, 0.04, 2)
    areas_before = np.bincount(numbers.ravel())
    for diameter in sorted(between(rng, largest / 3, largest) for _ in range(count)):
        layers = _enlarged(rng, one_of(rng, stones), diameter)
        corner = [int(rng.integers(size)) - len(layers) // 2 for size in numbers.shape]
        box = tuple(slice(max(start, 0), min(start + len(layers), size)) for start, size in zip(corner, numbers.shape))
        layers = layers[tuple(slice(part.start - start, part.stop - start) for part, start in zip(box, corner))]
        cover = layers[..., 3]
        if not (cover > 0.5).any():
            continue
        colours = layers[..., :3] * (usual / (layers[cover > 0.5, :3].mean(axis=0) + 5)) ** alike
        shadow = cv2.blur(cover, (int(diameter * rng.uniform(0.03, 0.14)) + 2,) * 2)
        shadow = moved(shadow, shadow_side * diameter)
        rgb[box] *= ((1 - rng.uniform(0.1, 0.9) * shadow) * (1 - cover))[..., None]
        rgb[box] += colours * cover[..., None]
        numbers[box][cover > 0.5] = len(areas_before)
        areas_before = np.append(areas_before, np.count_nonzero(cover > 0.5))
    slivers = np.bincount(numbers.ravel(), minlength=len(areas_before)) < 0.2 * areas_before
    numbers[slivers[numbers]] = 0


def sprinkle(
    rng: np.random.Generator, grains: Sequence[list[np.ndarray]], rgb: np.ndarray, numbers: np.ndarray
) -> None:
    """Pebbles of 6 to 22 pixels between the stones, in the light that is there. Changes `rgb` and `numbers`."""
    light = cv2.GaussianBlur(rgb, (0, 0), 6)
    light = (light + light.mean(axis=(0, 1))) / 2
    variety = between(rng, 0.12, 0.35)
    shade = rng.uniform(0.1, 0.7)
    number = numbers.max()
    for top, left in rng.integers(0, numbers.shape, (int(between(rng, 0.001, 0.008) * numbers.size), 2)).tolist():
        if numbers[top, left]:
            continue
        pebble = turned(one_of(rng, grains), between(rng, 6, 22), rng.uniform(0, 360))
        box = np.s_[top : top + len(pebble), left : left + len(pebble)]
        whole = pebble[..., 3] > 40
        if numbers[box].shape != whole.shape or not whole.any() or (numbers[box][whole] > 0).mean() > 0.25:
            continue
        shown = whole & (numbers[box] == 0)
        colours = pebble[..., :3] / (pebble[whole, :3].mean(axis=0) + 5) * light[top, left]
        colours *= np.exp(rng.normal(0.1, variety) + rng.normal(0, 0.04, 3))
        cover = cv2.GaussianBlur(shown.astype(np.float32), (0, 0), 0.5)[..., None]
        rgb[box] *= (1 - shade * cv2.blur(shown.astype(np.float32), (4, 4))[..., None]) * (1 - cover)
        rgb[box] += colours * cover
        number += 1
        numbers[box][shown] = number


def _enlarged(rng: np.random.Generator, stone: LooseStone, diameter: float) -> np.ndarray:
    """Red, green, blue and cover, turned, in a square with room for a shadow. Fine marks replace the lost sharpness."""
    scale = diameter / np.sqrt(4 / np.pi * stone.mask.sum())
    side = int(1.4 * scale * max(stone.mask.shape))
    middle = np.array(stone.mask.shape[::-1]) / 2
    turn = cv2.getRotationMatrix2D(tuple(middle), rng.uniform(0, 360), scale)
    turn[:, 2] += side / 2 - middle
    mask = cv2.GaussianBlur(stone.mask.astype(np.float32), (0, 0), 1, borderType=cv2.BORDER_CONSTANT)
    layers = cv2.warpAffine(np.dstack([stone.rgb, mask]).astype(np.float32), turn, (side, side))
    layers[..., 3] = (0.5 + (layers[..., 3] - 0.6) * 2 * scale).clip(0, 1)
    if scale > 1.3:
        texture = between(rng, 0.02, 0.12) * clouds(rng, (side, side), 1, 0)
        texture += marks(rng, (side, side)) * (rng.random() < 0.5)
        layers[..., :3] *= np.exp(texture)[..., None]
    return layers
