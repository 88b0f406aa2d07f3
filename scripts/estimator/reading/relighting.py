"""The same stones in other light and of other rock, from a low sun down to no shadow at all."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np
from scipy import ndimage

from ..chance import between, clouds
from ..outlines.markings import cast_shadows, repaint
from ..outlines.matrix import fine_ground
from ..photographs import BedPicture

# Flat light, haze and a dull tone curve would together leave nothing to see, and teach that a blank can be stones.
LEAST_CONTRAST = 0.07


def contrast(rgb: np.ndarray) -> float:
    return float(rgb[..., 1].std() / (rgb[..., 1].mean() + 1))


def with_contrast(rgb: np.ndarray, least: float) -> np.ndarray:
    stretch = least / (contrast(rgb) + 1e-6)
    if stretch <= 1:
        return rgb
    middle = rgb.mean(axis=(0, 1))
    return (middle + (rgb - middle) * stretch).clip(0, 255)


def relit(rng: np.random.Generator, bed: BedPicture, flat_chance: float) -> BedPicture:
    rgb = bed.rgb.astype(np.float32)
    is_flat = rng.random() < flat_chance
    if is_flat:
        rgb = _without_gaps(rng, rgb, bed) if rng.random() < 0.7 else _with_lifted_shadows(rng, rgb)
    if rng.random() < 0.6:
        repaint(rng, rgb, bed.numbers)
    if rng.random() < 0.3:
        # Granite, lichen and dried silt mottle a stone more than flat light outlines it.
        mottle = clouds(rng, rgb.shape, max(bed.d50 * between(rng, 0.03, 0.2), 1), rng.uniform(-0.6, 0.2))
        strengths = between(rng, 0.03, 0.18) * rng.random(bed.numbers.max() + 1, np.float32)
        rgb *= np.exp(mottle * strengths[bed.numbers])[..., None]
    if not is_flat and rng.random() < 0.3:
        cast_shadows(rng, rgb, bed.numbers)
    rgb *= min(140 / rgb.mean(), 250 / np.percentile(rgb[::4, ::4], 99.5))
    return replace(bed, rgb=with_contrast(rgb, LEAST_CONTRAST).clip(0, 255).astype(np.uint8))


def _with_lifted_shadows(rng: np.random.Generator, rgb: np.ndarray) -> np.ndarray:
    """Whatever is darker than the stones keeps only a little of its darkness."""
    grey = rgb.mean(axis=2, keepdims=True) + 1
    floor = np.percentile(grey[::4, ::4], rng.uniform(25, 60))
    return rgb + (np.maximum(floor - grey, 0) * rng.uniform(0.6, 0.97)).astype(np.float32)


def _without_gaps(rng: np.random.Generator, rgb: np.ndarray, bed: BedPicture) -> np.ndarray:
    """Each stone keeps its colour and its grain but loses its shading, and the gaps are as bright as the stones."""
    numbers = bed.numbers
    logs = np.log(rgb + 15)
    counts = np.bincount(numbers.ravel()).clip(1)
    own = np.stack([np.bincount(numbers.ravel(), logs[..., band].ravel()) / counts for band in range(3)], 1)
    usual = np.average(own[1:], 0, counts[1:])
    gaps = numbers == 0
    nearest = numbers[tuple(ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True))]
    plain = own.astype(np.float32)[nearest]
    filling = usual + rng.uniform(-0.15, 0.15) + np.log(fine_ground(rng, numbers.shape, bed)) * rng.uniform(0.2, 1)
    plain[gaps] += rng.uniform(0.5, 1) * (filling - plain)[gaps]
    plain = cv2.GaussianBlur(plain, (0, 0), 0.6)

    detail = (logs - cv2.GaussianBlur(logs, (0, 0), max(bed.d50 / 20, 1))).clip(-0.3, 0.3)
    inside = cv2.erode((~gaps).view(np.uint8), np.ones((3, 3), np.uint8), iterations=max(round(bed.d50 / 25), 1))
    left = rng.uniform(0, 0.35)
    logs = plain + left * (logs - plain) + rng.uniform(0, 1 - left) * detail * inside[..., None]
    return (np.exp(logs) - 15).clip(1).astype(np.float32)
