"""Sand and fine gravel between the stones, and over part of them."""

from __future__ import annotations

import cv2
import numpy as np

from ..chance import between, clouds, earth_colour, noise
from ..photographs import BedPicture
from .markings import moved


def fine_ground(rng: np.random.Generator, shape: tuple[int, ...], bed: BedPicture) -> np.ndarray:
    """Factors of about 1 for red, green and blue: grains of a pixel or two, on lumpy and patchy ground.

    Half the time the grains are those of a real bed, seen from far away.
    """
    if rng.random() < 0.5:
        scale = between(rng, 1.2, 2.8) / bed.d50
        small = cv2.resize(bed.rgb, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA).astype(np.float32) + 20
        # Small pieces from anywhere in it, so that no pattern repeats.
        cells = rng.random((2, shape[0] // 6 + 1, shape[1] // 6 + 1)).repeat(6, 1).repeat(6, 2)
        rows, columns = np.indices(shape) % 6 + cells[:, : shape[0], : shape[1]] * (min(small.shape[:2]) - 6)
        grains = np.log(small / small.mean(axis=(0, 1)))[rows.astype(int), columns.astype(int)]
    else:
        grains = 0.3 * clouds(rng, shape, between(rng, 1, 2), rng.uniform(-0.8, 0))[..., None]
    coarseness = between(rng, 0.15, 1.1) * np.exp(rng.uniform(0, 0.5) * noise(rng, shape, between(rng, 30, 150)))
    lumps = clouds(rng, shape, between(rng, 3, 30), rng.uniform(0.3, 1.3))
    slopes = lumps - moved(lumps, rng.normal(0, 3, 2))
    slopes /= slopes.std() + 1e-6
    shading = between(rng, 0.01, 0.14) * (slopes + rng.random() * np.minimum(slopes + 1, 0) * 2).clip(-6, 2)
    damp = between(rng, 0.01, 0.15) * np.tanh(between(rng, 0.5, 3) * clouds(rng, shape, 12, 1))
    return np.exp(grains * coarseness.clip(0, 1.5)[..., None] + (shading + damp)[..., None]).astype(np.float32)


def bury(rng: np.random.Generator, rgb: np.ndarray, numbers: np.ndarray, bed: BedPicture) -> None:
    """Fill the gaps, and cover many stones wholly and others round their edges. Changes `rgb` and `numbers`."""
    areas = np.bincount(numbers.ravel()).clip(1)
    size = float(np.sqrt(np.median(areas[numbers[numbers > 0]])))
    odds = np.log(areas / size**2) * rng.uniform(0, 0.8) + rng.uniform(-1, 2)
    numbers[(rng.logistic(size=len(areas)) > odds)[numbers]] = 0
    plane = numbers.astype(np.float32)
    inner = (numbers > 0) & (cv2.dilate(plane, None) == cv2.erode(plane, None))
    depth = cv2.distanceTransform(inner.view(np.uint8), cv2.DIST_L2, 3)
    level = rng.uniform(0, 0.1) * size * (0.5 + clouds(rng, numbers.shape, size / 4, 1)).clip(0)
    shown = (depth - level).clip(0, 1)
    numbers[shown < 0.5] = 0
    numbers[(np.bincount(numbers.ravel(), minlength=len(areas)) < 0.15 * areas)[numbers]] = 0
    shown = cv2.GaussianBlur((numbers > 0).astype(np.float32), (0, 0), between(rng, 0.5, 1.3))

    stones = rgb[numbers > 0].mean(axis=0) if numbers.any() else rgb.mean(axis=(0, 1))
    colour = stones if rng.random() < 0.3 else stones.mean() * earth_colour(rng)
    ground = colour * between(rng, 0.6, 1.25) * fine_ground(rng, numbers.shape, bed)
    # The buried stones leave lumps and hollows, which are no stones.
    relief = cv2.GaussianBlur(rgb.mean(axis=2) + 20, (0, 0), between(rng, 2, 2 + size / 5))
    ground *= ((relief / relief.mean()) ** rng.choice([0, rng.uniform(0, 0.7)]))[..., None]
    shadow = moved(cv2.GaussianBlur(shown, (0, 0), between(rng, 1, 1 + size / 12)), rng.normal(0, size / 25, 2))
    ground *= (1 - rng.uniform(0, 0.8) * shadow)[..., None]
    dust = rng.choice([0, rng.uniform(0, 0.55)]) * (0.6 + 0.4 * clouds(rng, numbers.shape, 4, 0.7)).clip(0, 1.5)
    cover = (shown * (1 - dust))[..., None]
    rgb *= cover
    rgb += ground * (1 - cover)
