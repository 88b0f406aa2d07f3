"""From the network's maps of one picture to outlines that may be stones, each with what speaks for it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy.special import expit

from .stars import DIRECTIONS, RAYS, Stars
from .stone_maps import PULL_FADES, USUAL_DIAMETER, StoneMaps

# No outline reaches further from its middle, in pixels. A larger stone is found in a coarser copy of the picture.
LONGEST_RAY = 46
# What the judge is told of each outline, in the order that its weights expect.
TRAITS = (
    "log_diameter", "stone", "stone_outside", "edge_on_outline", "weakest_edge", "edge_inside", "depth_in_middle",
    "depth_error", "depth_on_outline", "pull_error", "pull_outside", "size_error", "size_spread", "star_fit",
    "roughness", "elongation", "cut",
    *(f"{name}_{step}" for step in (1, 2) for name in ("stone", "least_stone", "edge", "outline", "size_error")),
)  # fmt: skip
_FINER_TRAITS = 5  # for each of the two finer copies
# Log odds. A little doubt is let through, because the judge weighs it.
_STONY_FROM = -0.4
_STEP = 2.5  # pixels that one pull moves a place
_DOUBLINGS = 5  # so 32 pulls
_CORE_DEPTH = 0.7
_RAY_SAMPLES = 32
_RINGS = (0.25, 0.5, 0.75)
# With less of its outline at the picture's edge, a stone only touches it.
CUT_FROM = 2.5 / RAYS


class Candidates(NamedTuple):
    stars: Stars
    traits: np.ndarray  # (n, TRAITS)


class FinerView(NamedTuple):
    """The maps of the same ground in a finer copy of the picture."""

    maps: StoneMaps
    zoom: int
    corner: np.ndarray  # where this copy's first pixel lies in the finer maps


def find_candidates(maps: StoneMaps, valid: np.ndarray, smallest: float, finer: Sequence[FinerView]) -> Candidates:
    """Those whose diameter is at least `smallest` pixels. `finer` has up to two views, the nearest first."""
    regions = _regions(maps, (maps.stone > _STONY_FROM) & valid)
    places = np.flatnonzero(regions)
    numbers = regions.ravel()[places]
    areas = np.bincount(numbers, minlength=1)
    kept = np.flatnonzero((areas >= np.pi / 4 * smallest**2) & (areas <= np.pi * LONGEST_RAY**2))
    sums = [np.bincount(numbers, place, minlength=1)[kept] for place in np.divmod(places, valid.shape[1])[::-1]]
    middles = (np.column_stack(sums) / areas[kept, None] + 0.5).astype(np.float32)
    stars, fits = _stars(regions, kept, middles, areas[kept])
    sound = (stars.radii.max(axis=1) <= LONGEST_RAY) & (fits > 0.5)
    stars = stars.only(sound)
    seen_closer = np.zeros((2, len(stars.middles), _FINER_TRAITS), np.float32)
    for traits, view in zip(seen_closer, finer):
        traits[:] = _finer_traits(view, stars)
    return Candidates(stars, np.hstack([_traits(maps, valid, stars, fits[sound]), *seen_closer]))


def _regions(maps: StoneMaps, stony: np.ndarray) -> np.ndarray:
    """Numbers each pixel by the core that the pull leads it to."""
    height, width = stony.shape
    step = stony * np.float32(_STEP)
    columns = (maps.pull_x * step + (np.arange(width, dtype=np.float32) + 0.5)).clip(0, width - 1).astype(np.int32)
    rows = maps.pull_y * step + (np.arange(height, dtype=np.float32)[:, None] + 0.5)
    targets = (rows.clip(0, height - 1).astype(np.int32) * width + columns).ravel()
    for _ in range(_DOUBLINGS):
        targets = targets.take(targets)
    cores = (maps.depth > _CORE_DEPTH) & stony
    cores.ravel()[targets[stony.ravel()]] = True
    numbers = cv2.connectedComponents(cores.view(np.uint8))[1]
    return numbers.ravel().take(targets).reshape(height, width) * stony


def _stars(
    regions: np.ndarray, numbers: np.ndarray, middles: np.ndarray, areas: np.ndarray
) -> tuple[Stars, np.ndarray]:
    """A star of the same area for each region, and the share of that area which its rays met."""
    reach = (2.2 * np.sqrt(areas / np.pi) + 1).astype(np.float32)
    lengths = reach[:, None, None] * ((np.arange(_RAY_SAMPLES, dtype=np.float32) + 0.5) / _RAY_SAMPLES)
    x, y = (middles[:, axis, None, None] + lengths * DIRECTIONS[:, axis, None] for axis in (0, 1))
    inside = _values_at(regions.astype(np.float32), x, y, cv2.INTER_NEAREST) == numbers[:, None, None]
    radii = (np.count_nonzero(inside, axis=2) + 0.01) * reach[:, None] / _RAY_SAMPLES
    # Neighbouring rays are blended, which takes the pixels' steps out of the outline.
    radii = (np.roll(radii, 1, axis=1) + 3 * radii + np.roll(radii, -1, axis=1)) / 5
    fits = Stars(middles, radii).areas / areas
    return Stars(middles, (radii / np.sqrt(fits)[:, None]).astype(np.float32)), fits


def _values_at(plane: np.ndarray, x: np.ndarray, y: np.ndarray, method: int = cv2.INTER_LINEAR) -> np.ndarray:
    """0 beyond the plane. The first axis of `x` and `y` runs over the stars."""
    values = np.empty(x.shape, np.float32)
    # OpenCV takes no more rows at once.
    for start in range(0, len(x), 32_000):
        part = slice(start, start + 32_000)
        places = [np.float32(axis[part].reshape(len(axis[part]), -1) - 0.5) for axis in (x, y)]
        values[part] = cv2.remap(plane, *places, method).reshape(x[part].shape)
    return values


def _traits(maps: StoneMaps, valid: np.ndarray, stars: Stars, fits: np.ndarray) -> np.ndarray:
    def on(plane: np.ndarray, points: np.ndarray) -> np.ndarray:
        return _values_at(plane, points[..., 0], points[..., 1])

    def pull_to_middle(points: np.ndarray) -> np.ndarray:
        return -(on(maps.pull_x, points) * DIRECTIONS[:, 0] + on(maps.pull_y, points) * DIRECTIONS[:, 1])

    inside = np.stack([stars.points(share) for share in _RINGS], axis=1)
    rim = stars.points(1, -0.5)
    outside = stars.points(1, 1.5)
    shares = np.array(_RINGS)[:, None]
    log_diameter = np.log2(np.sqrt(4 / np.pi * stars.areas) / USUAL_DIAMETER)
    in_picture = on(valid.astype(np.float32), outside) > 0.5
    edge = np.where(in_picture, expit(np.maximum(on(maps.edge, rim), on(maps.edge, stars.points(1, -1.2)))), 0.5)
    depths = on(maps.depth, inside)
    sizes = on(maps.size, inside)
    wanted_pull = np.minimum(stars.radii[:, None] * shares / PULL_FADES, 1)
    log_radii = np.log(stars.radii)
    found = {
        "log_diameter": log_diameter,
        "stone": on(maps.stone, inside).clip(-6, 6).mean(axis=(1, 2)),
        "stone_outside": (expit(on(maps.stone, outside)) * in_picture).mean(axis=1),
        "edge_on_outline": edge.mean(axis=1),
        "weakest_edge": np.sort(edge, axis=1)[:, : RAYS // 4].mean(axis=1),
        "edge_inside": on(maps.edge, inside[:, :2]).clip(-8, 2).max(axis=(1, 2)),
        "depth_in_middle": depths[:, 0].mean(axis=1),
        "depth_error": np.abs(depths - (1.1 - shares)).mean(axis=(1, 2)),
        "depth_on_outline": np.sort(on(maps.depth, rim), axis=1)[:, -RAYS // 4 :].mean(axis=1),
        "pull_error": np.abs(pull_to_middle(inside) - wanted_pull).mean(axis=(1, 2)),
        "pull_outside": (pull_to_middle(outside) * in_picture).mean(axis=1),
        "size_error": sizes.mean(axis=(1, 2)) - log_diameter,
        "size_spread": sizes.std(axis=(1, 2)),
        "star_fit": np.abs(np.log(fits)),
        "roughness": np.abs(log_radii - (np.roll(log_radii, 2, 1) + np.roll(log_radii, -2, 1)) / 2).mean(axis=1),
        "elongation": log_radii.std(axis=1),
        "cut": 1 - in_picture.mean(axis=1),
    }
    return np.column_stack([found[name] for name in TRAITS[: -2 * _FINER_TRAITS]]).astype(np.float32)


def _finer_traits(view: FinerView, stars: Stars) -> np.ndarray:
    """From afar, a patch of sand or a cluster of pebbles can look like one stone. From closer by it does not."""
    maps = view.maps
    stars = Stars(stars.middles * view.zoom + view.corner, stars.radii * view.zoom)
    inside = np.hstack([stars.points(share) for share in (0.2, 0.4, 0.6, 0.8)])
    # Places beyond the finer maps take the nearest on them.
    x, y = np.moveaxis(inside.clip(0.5, np.subtract(maps.stone.shape[::-1], 0.5)), -1, 0)
    stone = expit(_values_at(maps.stone, x, y))
    near_outline = np.stack([stars.points(1, beyond * view.zoom) for beyond in (-1.5, -1, -0.5, 0, 0.5)], axis=1)
    log_diameter = np.log2(np.sqrt(4 / np.pi * stars.areas) / USUAL_DIAMETER)
    return np.column_stack(
        [
            stone.mean(axis=1),
            np.sort(stone, axis=1)[:, :RAYS].mean(axis=1),
            np.sqrt(expit(_values_at(maps.edge, x, y)).mean(axis=1)),
            expit(_values_at(maps.edge, *np.moveaxis(near_outline, -1, 0)).max(axis=1)).mean(axis=1),
            _values_at(maps.size, x, y).mean(axis=1) - log_diameter,
        ]
    )
