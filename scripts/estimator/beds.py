"""New beds, laid from cut-out grains in any sorting and lit by any sun."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from .chance import between, clouds, earth_colour, noise, one_of
from .photographs import CUT_OUT_SIZES, BedPicture, b_axis, cut_out

_SMALLEST = 3.5  # pixels
# A stone that shows less of itself would not be outlined in a photograph.
_OUTLINED_FROM = 0.3


class BedKind(NamedTuple):
    sandy_chance: float = 0.45
    sortings: tuple[float, float] = (0.15, 1.0)  # the range of the standard deviation of ln size
    # The stones' area over the bed's. The large ones come first, so the more there are, the fewer small ones show.
    supply: float = 2.2
    relief: float = 1  # at 0, the light casts no shadow and shades no slope


def angular_grain(rng: np.random.Generator) -> list[np.ndarray]:
    """A made-up stone with facets, veins or speckle. The photographs have few that are angular or flat."""
    angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(6, 16)))
    corners = np.c_[np.cos(angles), np.sin(angles) * rng.uniform(0.5, 1)] * rng.uniform(0.8, 1, (len(angles), 1))
    mask = np.zeros((80, 80), np.uint8)
    cv2.fillConvexPoly(mask, cv2.convexHull((40 + 38 * corners).astype(np.int32)), 1)
    cv2.circle(mask, (40, 40), 12, 1, -1)
    mask = cv2.GaussianBlur(mask.astype(np.float32), (0, 0), rng.uniform(0.5, 5)) > 0.5
    pattern = between(rng, 0.02, 0.15) * clouds(rng, mask.shape, 2, 0.3) + rng.uniform(0, 0.08) * np.sign(
        noise(rng, mask.shape, 40)
    )
    box = np.ix_(mask.any(axis=1), mask.any(axis=0))
    return cut_out(np.repeat(150 * np.exp(pattern)[..., None], 3, axis=2)[box], mask[box])


def lay_bed(
    rng: np.random.Generator,
    site: str,
    grains: Sequence[list[np.ndarray]],
    side: int,
    d50: float,
    kind: BedKind = BedKind(),
) -> BedPicture:
    """Stones are laid from the top down, each under those before it, and the larger tend to come first."""
    sandy = rng.random() < kind.sandy_chance
    cover = (rng.uniform(0.35, 0.85) if rng.random() < 0.85 else rng.uniform(0.02, 0.15)) if sandy else 0.97
    diameters = _diameters(rng, d50, side**2 * (cover * 1.35 if sandy else kind.supply), kind.sortings)
    margin = int(2 * diameters.max(initial=d50)) + 4
    layers = np.zeros((side + 2 * margin,) * 2 + (4,), np.float32)
    sizes = np.zeros(layers.shape[:2], np.float32)
    taken = np.zeros(layers.shape[:2], bool)
    numbers = np.zeros(layers.shape[:2], np.int32)

    usual = np.mean([grain[0][grain[0][..., 3] > 64, :3].mean(axis=0) for grain in grains[:: len(grains) // 30 + 1]], 0)
    alike = rng.choice([0, rng.random(), 1])
    tones = rng.uniform(0.02, 0.3)
    hues = between(rng, 0.005, 0.07)
    rock = usual.mean() * earth_colour(rng) if rng.random() < 0.7 else usual
    heading = rng.uniform(0, 360)
    turning = rng.choice([25, 180, 180])
    crowding = rng.uniform(0.45, 0.85)
    sinking = rng.uniform(0, 0.3 if sandy else 0.9) * d50
    for order, diameter in enumerate(diameters):
        free = [
            place for place in rng.integers(margin, margin + side, (8, 2)).tolist() if not taken[place[0], place[1]]
        ]
        if not free:
            continue
        stone = turned(one_of(rng, grains), diameter, heading + rng.uniform(-turning, turning))
        whole = stone[..., 3] > 40
        half = len(stone) // 2
        depth = order / len(diameters)
        if half > margin or not whole.any():
            continue
        for row, column in free:
            box = np.s_[row - half : row - half + len(stone), column - half : column - half + len(stone)]
            seen = whole & ~taken[box]
            share = np.count_nonzero(seen) / np.count_nonzero(whole)
            if share >= crowding * (1 - depth**2):
                break
        else:
            continue
        if not share:
            continue
        shown = stone[seen]
        own = shown[:, :3].mean(axis=0) + 5
        shown[:, :3] *= (usual / own) ** alike * rock / usual * np.exp(rng.normal(0, tones) + rng.normal(0, hues, 3))
        shown[:, 3] = shown[:, 3] / 255 * diameter * 0.45 + sinking * (share**2 + rng.uniform(0, 0.3))
        layers[box][seen] = shown
        taken[box] = taken[box] | seen
        sizes[box][seen] = b_axis(seen) if share >= _OUTLINED_FROM else 0
        numbers[box][seen] = order + 1

    inner = np.s_[margin:-margin, margin:-margin]
    albedo = layers[inner][..., :3]
    height = layers[inner][..., 3].copy()
    gaps = ~taken[inner]
    floor = usual.mean() * earth_colour(rng) * between(rng, 0.55, 1.35) if sandy else rock * rng.uniform(0.2, 0.7)
    speckle = np.exp(between(rng, 0.05, 0.3) * clouds(rng, gaps.shape, between(rng, 1, 2.5), rng.uniform(-0.8, 0.2)))
    albedo[gaps] = speckle[gaps][:, None] * floor
    height[gaps] = (sinking * 0.6 + d50 * rng.uniform(0, 0.12) * clouds(rng, gaps.shape, 3, 0.6)[gaps]) * sandy
    lit = albedo * light(rng, height, d50)[..., None] ** kind.relief
    lit *= min(rng.uniform(110, 160) / lit.mean(), 250 / np.percentile(lit[::4, ::4], 99))
    rgb = lit.clip(0, 255).astype(np.uint8)
    outlined = numbers[inner] * (sizes[inner] > 0)
    return BedPicture(site, rgb, sizes[inner].copy(), float(gaps.mean()) * sandy, outlined)


def light(rng: np.random.Generator, height: np.ndarray, reach: float) -> np.ndarray:
    """What the sky and the sun do to each pixel's grey. `reach` is the size of what casts shadows."""
    hollows = sum(
        (cv2.GaussianBlur(height, (0, 0), reach * part) - height).clip(0) / (reach * part) for part in (0.1, 0.35)
    )
    sky = np.exp(-between(rng, 0.4, 2.5) * hollows)
    if rng.random() < 0.35:
        return sky**0.6
    azimuth = rng.uniform(0, 2 * np.pi)
    elevation = np.radians(rng.uniform(15, 70))
    across = float(np.cos(azimuth))
    down = float(np.sin(azimuth))
    rise = float(np.tan(elevation))
    dy, dx = np.gradient(cv2.GaussianBlur(height, (0, 0), 0.8))
    relief = rng.uniform(0.3, 1)
    facing = ((rise - relief * (dx * across + dy * down)) / np.sqrt(1 + relief**2 * (dx**2 + dy**2)) / rise).clip(0, 2)
    horizon = height.copy()
    for step in np.linspace(1, 1.2 * reach / rise + 1, 14).tolist():
        np.maximum(
            horizon, np.roll(height, (-round(step * down), -round(step * across)), (0, 1)) - step * rise, out=horizon
        )
    sunlit = (1 - (horizon - height) / (0.06 * reach)).clip(0)
    sun = rng.uniform(0.4, 0.92)
    return ((1 - sun) * sky + sun * facing * sunlit) ** 0.5


def _diameters(rng: np.random.Generator, d50: float, area: float, sortings: tuple[float, float]) -> np.ndarray:
    """Log-normal by area, sometimes with a few much larger stones, in the order of laying."""
    steps = np.geomspace(max(_SMALLEST, d50 / 6), min(6 * d50, 150), 80)
    shares = np.exp(-0.5 * (np.log(steps / d50) / between(rng, *sortings)) ** 2)
    if rng.random() < 0.25:
        large = np.exp(-0.5 * (np.log(steps / (d50 * rng.uniform(2, 5))) / 0.3) ** 2)
        shares += large / large.sum() * shares.sum() * rng.uniform(0.03, 0.25)
    found = np.repeat(steps, rng.poisson(area * shares / shares.sum() / (1.15 * steps**2)))
    return found[np.argsort(-np.log(found) + rng.normal(0, rng.uniform(0.15, 0.7), len(found)))]


def turned(grain: list[np.ndarray], diameter: float, angle: float) -> np.ndarray:
    level = min(bisect_left(CUT_OUT_SIZES, diameter), len(CUT_OUT_SIZES) - 1)
    source = grain[level]
    scale = diameter / CUT_OUT_SIZES[level]
    side = int(1.15 * max(source.shape[:2]) * scale) + 3
    middle = (np.array(source.shape[1::-1]) - 1) / 2
    turn = cv2.getRotationMatrix2D(tuple(middle), angle, scale)
    turn[:, 2] += side // 2 - middle
    return cv2.warpAffine(source, turn, (side, side), flags=cv2.INTER_NEAREST if scale < 1.2 else cv2.INTER_LINEAR)
