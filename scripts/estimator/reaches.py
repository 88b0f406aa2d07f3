"""Scenes for the screening network: the real training frames, and reaches made up of real grains and real leaves."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from substrate_mapper.core.grainsize.zoning import screening
from substrate_mapper.core.grainsize.zoning.zones import DEEP, DRY, SHALLOW, VEGETATION

from .beds import angular_grain, lay_bed
from .camera import in_changing_light, recorded, under_water
from .chance import along, between, clouds, earth_colour, one_of
from .material import read_frame
from .photographs import cut_outs, read_photographs
from .sand import sand
from .sheets import Source

WATER = 5  # shallow or deep
NOT_DRY = 6  # and 0 is unknown
WATERS = (SHALLOW, DEEP, WATER)
_ZONE_OF_LABEL = np.array([0, WATER, DRY, VEGETATION], np.uint8)


class Scene(NamedTuple):
    inputs: np.ndarray  # of the network
    zones: np.ndarray


class Frame(NamedTuple):
    rgb: np.ndarray
    zones: np.ndarray


def read_frames(data: Path, left_out: Sequence[str]) -> list[Frame]:
    """The training frames. The test frames are never read."""
    found = []
    for path in sorted((data / "ste-marguerite" / "train").glob("*_labels.tif")):
        if (name := path.name.partition("_")[0]) not in left_out:
            rgb = np.ascontiguousarray(read_frame(data, name))
            found.append(
                Frame(rgb, _with_plain_cases(rgb, _ZONE_OF_LABEL[cv2.imread(str(path), cv2.IMREAD_UNCHANGED)]))
            )
    return found


def _with_plain_cases(rgb: np.ndarray, zones: np.ndarray) -> np.ndarray:
    """Labels by rule where it is safe: wide green is vegetation, blue or black water is deep, and brown is shallow.

    The frames' labels keep away from the banks. There, what is no brighter than the water is at least not a bar.
    """
    red, green, blue = cv2.blur(rgb, (17, 17)).transpose(2, 0, 1).astype(np.float32)
    leafy = (green > 1.07 * red) & (green > 1.07 * blue)
    wooded = cv2.blur(leafy.astype(np.float32), (129, 129)) > 0.85
    water = zones == WATER
    unknown = zones == 0
    cases = {
        VEGETATION: unknown & (wooded | leafy & (green > 1.15 * red)),
        DEEP: water & ((blue > 1.08 * red) | (red < 30)),
        SHALLOW: water & (red > 1.1 * blue) & (red > 50),
        NOT_DRY: unknown & (leafy | (red + blue < 1.15 * np.percentile((red + blue)[water][::50], 75))),
    }
    return np.select(list(cases.values()), [np.uint8(zone) for zone in cases], zones)


def read_sources(rng: np.random.Generator, data: Path, left_out: Sequence[str]) -> list[Source]:
    """The photographs, and as many laid beds four times over."""
    sources = []
    for bed in read_photographs(data / "real-grains").values():
        if bed.site not in left_out:
            grains = cut_outs(bed)
            donors = [grains, grains, grains, [angular_grain(rng) for _ in range(80)]]
            sources += [Source(bed)] * (1 if bed.site == "pit" else 4)
            sources += [Source(lay_bed(rng, bed.site, one, 768, between(rng, 10, 20))) for one in donors]
    return sources


def real_scene(rng: np.random.Generator, frame: Frame, sources: Sequence[Source]) -> Scene:
    pixels, zones, scale = real_picture(rng, frame, sources)
    return _measured(rng, pixels, zones, max(round(8 * scale * between(rng, 0.8, 1.3)), 4))


def real_picture(
    rng: np.random.Generator, frame: Frame, sources: Sequence[Source]
) -> tuple[np.ndarray, np.ndarray, float]:
    """A part of a frame through another camera, sometimes with a new bar, clouds or a seam; its zones; its scale."""
    height, width = (int(size * rng.uniform(0.45, 1)) for size in frame.zones.shape)
    top, left = (rng.integers(size - part + 1) for size, part in zip(frame.zones.shape, (height, width)))
    scale = 1 if rng.random() < 0.6 else between(rng, 0.55, 1.2)
    rgb, zones = (part[top : top + height, left : left + width] for part in frame)
    rgb = cv2.resize(rgb, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA).astype(np.float32)
    zones = cv2.resize(zones, rgb.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    if rng.random() < 0.5 and np.isin(zones, WATERS).any():
        _reflect_clouds(rng, rgb, zones)
    shallows = np.argwhere(zones[:-400:20, :-400:20] == SHALLOW) * 20
    for top, left in shallows[rng.integers(len(shallows), size=rng.integers(3))] if len(shallows) else ():
        box = np.s_[top : top + 400, left : left + 400]
        bar = any_bed(rng, sources, 400, between(rng, 0.7, 8))
        bar *= rgb[zones == SHALLOW].mean() * between(rng, 1.2, 2.1) / bar.mean()
        bar = cv2.GaussianBlur(bar.mean(axis=(0, 1)) + (bar - bar.mean(axis=(0, 1))) * rng.uniform(0.4, 1), (0, 0), 0.6)
        inside = np.hypot(along(rng, bar.shape), along(rng, bar.shape)) + 25 * clouds(
            rng, bar.shape, 16, 1
        ) < rng.uniform(50, 170)
        rgb[box][inside] = bar[inside]
        zones[box][inside] = DRY
    if rng.random() < 0.4:
        seam = np.tanh((along(rng, rgb.shape) + rng.normal(0, 200)) / between(rng, 1, 300))
        rgb *= np.exp(rng.uniform(0.05, 0.25) * seam)[..., None]
    rgb = (rgb * between(rng, 0.55, 1.35)).clip(0, 255)
    pixels = recorded(rng, rgb, 1.0) if rng.random() < 0.5 else rgb.astype(np.uint8)
    return pixels, zones, scale


def _reflect_clouds(rng: np.random.Generator, rgb: np.ndarray, zones: np.ndarray) -> None:
    """Under cloud, water is a grey mirror as bright as a bar, but for a dark fringe where it reflects the trees."""
    shape = zones.shape
    labelled = np.isin(zones, WATERS)
    red, green, blue = cv2.blur(rgb, (9, 9)).transpose(2, 0, 1)
    open_water = (zones == NOT_DRY) & (green < 1.04 * np.maximum(red, blue))
    water = labelled | open_water & (cv2.blur(labelled.astype(np.float32), (201, 201)) > 0.03)
    water = cv2.medianBlur(water.view(np.uint8), 15) > 0
    share = (rng.uniform(0.3, 1) + 0.25 * clouds(rng, shape, between(rng, 100, 400), 1)).clip(0, 0.97) * water
    sky = float(rgb[labelled].mean()) * between(rng, 0.9, 1.9) * np.exp(rng.normal([-0.04, 0, 0.04], 0.025))
    sky = (
        sky.astype(np.float32)
        * np.exp(rng.uniform(0.05, 0.25) * clouds(rng, shape, between(rng, 60, 300), 1))[..., None]
    )
    from_bank = cv2.distanceTransform(water.view(np.uint8), cv2.DIST_L2, 3)
    fringe = water & (from_bank < rng.uniform(0, 50) * clouds(rng, shape, 12, 0.7))
    rgb += share[..., None] * (sky + between(rng, 0.7, 2.5) * rng.standard_normal((*shape, 1), np.float32) - rgb)
    rgb[fringe] *= rng.uniform(0.2, 0.5)
    zones[water & ((share > 0.3) | ~labelled)] = WATER
    zones[(share > 0.8) & ~fringe] = DEEP


def made_up_scene(rng: np.random.Generator, frames: Sequence[Frame], sources: Sequence[Source]) -> Scene:
    """A bed that is all dry, or that falls into water of any colour, with or without plants."""
    cell = int(rng.choice([5, 8, 8, 12, 12, 25]))
    side = min(64 * cell, 600)
    rgb = any_bed(rng, sources, side, between(rng, 1, 25))
    zones = np.full((side, side), DRY, np.uint8)
    if rng.random() < 0.3:
        other = any_bed(rng, sources, side, between(rng, 1, 25))
        patch = clouds(rng, rgb.shape, side / 6, 1.5) > 0
        rgb[patch] = other[patch] * (rgb.mean() / other.mean() * between(rng, 0.8, 1.25))
    wet = rng.random() < 0.55
    rgb *= between(rng, 120 if wet else 65, 215) / rgb.mean()
    if not wet and np.abs(np.diff(rgb[..., 1])).mean() > 0.03 * rgb.mean() and rng.random() < 0.35:
        # Slate, greenstone, or a bar lit by the sky alone. If it were also smooth, it would be water.
        rgb *= np.exp(rng.normal([-0.06, 0, 0.06], 0.06)).astype(np.float32)
    if wet:
        depth = along(rng, rgb.shape) / side * 3 + 0.3 * clouds(rng, rgb.shape, side / 10, 1.5) + rng.uniform(-0.3, 0.8)
        seen = under_water(rng, rgb, rng.uniform(0.3, 0.9))
        deep = deep_water(rng, rgb)
        hidden = np.clip((depth - rng.uniform(0.6, 1.5)) / between(rng, 0.02, 0.8), 0, 1)
        water = seen + hidden[..., None] * (deep - seen)
        rgb[depth > 0] = water[depth > 0]
        zones = np.select([hidden > 0.85, hidden > 0.4, depth > 0], [DEEP, WATER, SHALLOW], DRY).astype(np.uint8)
    if rng.random() < 0.4:
        grown = clouds(rng, rgb.shape, side / 12, 1.3) > rng.uniform(-0.3, 1.2)
        rgb[grown] = any_plants(rng, frames, side)[grown]
        zones[grown] = VEGETATION
    if rng.random() < 0.25:
        rgb = in_changing_light(rng, rgb)
    if rng.random() < 0.1:
        rgb = rgb + between(rng, 4, 15) * rng.standard_normal((side, side, rng.choice([1, 3])), np.float32)
    return _measured(rng, recorded(rng, rgb.clip(0, 255), 1.3), zones, cell)


def any_bed(rng: np.random.Generator, sources: Sequence[Source], side: int, d50: float) -> np.ndarray:
    if rng.random() < 0.25:
        # Smooth and neutral grey is what water looks like under cloud.
        return sand(rng, (side, side)) * np.array([1.04, 1, 0.94], np.float32)
    rgb = one_of(rng, sources).view(rng, d50, side).rgb
    if rng.random() < 0.4:
        rgb *= rgb.mean() / rgb.mean(axis=(0, 1)) * earth_colour(rng)
    return rgb.mean(axis=(0, 1)) + (rgb - rgb.mean(axis=(0, 1))) * between(rng, 0.45, 1.1)


def deep_water(rng: np.random.Generator, bed: np.ndarray) -> np.ndarray:
    tints = np.array([[-0.45, 0, 0.35], [-0.5, 0, 0.05], [-0.35, 0, -0.1], [-0.1, 0, 0.1]], np.float32)
    colour = float(bed.mean()) * between(rng, 0.2, 0.55) * np.exp(tints[rng.integers(4)] * rng.uniform(0.6, 1.2))
    return colour * np.exp(between(rng, 0.005, 0.05) * clouds(rng, bed.shape, 3, 0.3))[..., None]


def any_plants(rng: np.random.Generator, frames: Sequence[Frame], side: int) -> np.ndarray:
    """Real trees and shrubs from any height, or made-up grass."""
    if rng.random() < 0.35:
        colour = between(rng, 70, 170) * np.exp(
            np.array([rng.uniform(-0.6, -0.12), 0, rng.uniform(-1, -0.45)], np.float32)
        )
        return (
            colour * np.exp(between(rng, 0.02, 0.35) * clouds(rng, (side, side), 1, rng.uniform(-0.5, 0.6)))[..., None]
        )
    size = int(side * between(rng, 0.15, 1))
    while True:
        rgb, zones = one_of(rng, frames)
        top, left = (rng.integers(length - size) for length in zones.shape)
        if (zones[top : top + size, left : left + size] == VEGETATION).mean() > 0.95:
            return cv2.resize(rgb[top : top + size, left : left + size], (side, side)).astype(np.float32)


def _measured(rng: np.random.Generator, rgb: np.ndarray, zones: np.ndarray, cell: int) -> Scene:
    height, width = (size // cell * cell for size in zones.shape)
    cells = screening.measure_cells(
        rgb[:height, :width].transpose(2, 0, 1).copy(), np.ones((height, width), bool), cell
    )
    zones = zones[cell // 2 : height : cell, cell // 2 : width : cell]
    # With pixels of a few millimetres, neighbouring cells of gravel are all but equal.
    if cell > 20 and rng.random() < 0.6:
        cells = np.array([cv2.blur(plane, (3, 3)) for plane in cells])
    # Another white balance, saturation and tone curve.
    grey = cells[:3].mean(axis=0).clip(1)
    cells[:3] = (grey + (cells[:3] - grey) * between(rng, 0.75, 1.3)).clip(0) * np.exp(rng.normal(0, 0.03, (3, 1, 1)))
    power = between(rng, 0.75, 1.3)
    cells *= (grey / 128) ** (power - 1)
    cells[3:] *= power
    return Scene(screening.network_inputs(cells).astype(np.float16), zones)
