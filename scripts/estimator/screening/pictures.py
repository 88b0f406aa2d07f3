"""Pictures with their zones: the real frames with more on them, parts of them alone, and made-up beds."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

import cv2
import numpy as np

from substrate_mapper.core.grainsize.zoning.zones import DEEP, DRY, SHALLOW, VEGETATION

from .. import river_parts
from ..beds import angular_grain, lay_bed
from ..camera import in_changing_light, recorded, through_jpeg
from ..chance import along, between, clouds, earth_colour, one_of
from ..photographs import BedPicture, cut_outs
from ..plants import add_dead_wood, withered
from ..reaches import WATER, WATERS, Frame, any_bed, any_plants, deep_water, read_frames, real_picture
from ..reading.relighting import contrast, relit
from ..sand import sand
from ..sheets import Source
from ..water import submerged, water_tint

_LARGEST = (1500, 1900)  # rows and columns of a frame that go into one picture
_MADE_UP_SIDE = 352
_ALGAE = np.array([0.14, 0.05, -0.28], np.float32)  # in the logarithm of red, green and blue
_ZONE_OF_PARTS = {
    river_parts.DRY_SAND: DRY,
    river_parts.DRY_STONES[:3]: DRY,
    river_parts.WET_STONES: SHALLOW,
    river_parts.ROUGH_WATER: WATER,
    river_parts.BLANK_WATER: WATER,
    river_parts.PLANTS: VEGETATION,
}


class Painter:
    """Draws on no site and no frame in `left_out`. Its pictures have pixels of about 3 cm."""

    def __init__(self, rng: np.random.Generator, data: Path, beds: list[BedPicture], left_out: Collection[str]) -> None:
        self._rng = rng
        self.frames = _labelled_frames(data, left_out)
        self._sources = [source for bed in beds if bed.site not in left_out for source in _variants(rng, bed)]
        self._parts = {
            kind: [part.rgb for part in river_parts.read_parts(data, kind) if part.frame not in left_out]
            for kind in (*_ZONE_OF_PARTS, river_parts.DEAD_WOOD)
        }

    def real(self, frame: Frame) -> Frame:
        """With further bars, dead trees and driftwood, and sometimes with water of another colour."""
        rng = self._rng
        top, left = (rng.integers(size - most + 1) for size, most in zip(frame.zones.shape, _LARGEST))
        part = Frame(*(one[top : top + _LARGEST[0], left : left + _LARGEST[1]] for one in frame))
        pixels, zones, _ = real_picture(rng, part, self._sources)
        rgb = pixels.astype(np.float32)
        water = np.isin(zones, WATERS)
        if water.any() and rng.random() < 0.3:
            self._dye(rgb, zones, water)
        for box in self._boxes(water, rng.integers(3), 150, 420):
            self._add_bar(rgb[box], zones[box], float(np.percentile(rgb[box][water[box]].mean(axis=1), 70)))
        for box in self._boxes(zones == VEGETATION, rng.integers(2, 12), 50, 200):
            self._add_dead_tree(rgb[box], zones[box])
        for box in self._boxes(water | (zones == DRY), rng.integers(2), 70, 220):
            zones[box][add_dead_wood(rng, rgb[box])] = VEGETATION
        return Frame(rgb.clip(0, 255).astype(np.uint8), zones)

    def alone(self) -> Frame:
        """A real part with no surroundings to go by, as in a tile from the middle of a bar or a riffle."""
        rng = self._rng
        kind = one_of(rng, [kind for kind in (*_ZONE_OF_PARTS, river_parts.WET_STONES) if self._parts[kind]])
        zone = _ZONE_OF_PARTS[kind]
        rgb = self._quilt(one_of(rng, self._parts[kind]), _MADE_UP_SIDE, between(rng, 0.6, 3))
        middle = rgb.mean(axis=(0, 1))
        if zone == SHALLOW:
            rgb = middle + (rgb - middle) * between(rng, 0.9, 2.2)
        if zone in WATERS and rng.random() < 0.6:
            rgb *= middle.mean() / middle * water_tint(rng, rng.uniform(0.7, 1.4))
        if zone in WATERS:
            _dim_if_smooth(rng, rgb)
        return Frame(rgb.clip(0, 255).astype(np.uint8), np.full(rgb.shape[:2], zone, np.uint8))

    def sandy(self) -> Frame:
        """The middle of a wide, dry bar whose grains do not show."""
        rng = self._rng
        shape = (_MADE_UP_SIDE, _MADE_UP_SIDE)
        colour = earth_colour(rng) * np.array([1.04, 1, 0.94], np.float32)
        kind = rng.integers(4)
        if kind == 0:
            rgb = one_of(rng, self._sources).view(rng, between(rng, 0.4, 1.2), _MADE_UP_SIDE).rgb
        else:
            rgb = sand(rng, shape) if kind > 1 else np.ones((*shape, 3), np.float32)
        rgb *= colour * rng.uniform(125, 220) / rgb.mean(axis=(0, 1))
        rgb += between(rng, 0.5, 9) * rng.standard_normal((*shape, rng.choice([1, 3])), np.float32)
        rgb = rgb.clip(0, 255)
        return Frame(recorded(rng, rgb) if rng.random() < 0.5 else rgb.astype(np.uint8), np.full(shape, DRY, np.uint8))

    def small(self, number: int) -> Frame:
        """The kinds of small picture take turns."""
        return (self.alone, self.sandy, *[self.made_up] * 5)[number % 7]()

    def made_up(self) -> Frame:
        """A bed that is all dry, all under water, or falls into it; with or without plants."""
        rng = self._rng
        side = _MADE_UP_SIDE
        rgb = self._bed(side)
        if rng.random() < 0.3:
            other = self._bed(side)
            patch = clouds(rng, rgb.shape, side / 6, 1.5) > 0
            rgb[patch] = other[patch] * (rgb.mean() / other.mean() * between(rng, 0.8, 1.25))
        zones = np.full((side, side), DRY, np.uint8)
        kind = rng.choice(["dry", "wet", "both"], p=(0.38, 0.3, 0.32))
        rgb *= between(rng, 70 if kind == "dry" else 105, 235) / rgb.mean()
        if kind != "dry":
            slope = along(rng, rgb.shape) / side * 3 + 0.3 * clouds(rng, rgb.shape, side / 10, 1.5)
            depth = slope + rng.uniform(-0.3, 0.8) if kind == "both" else 0.01 + np.abs(slope) * rng.random() ** 2
            zones = self._flood(rgb, depth, 0.3 * (kind == "wet"))
        if kind == "wet":
            _dim_if_smooth(rng, rgb)
        if rng.random() < 0.35:
            grown = clouds(rng, rgb.shape, side / between(rng, 8, 30), 1.3) > rng.uniform(-0.3, 1.5)
            rgb[grown] = any_plants(rng, self.frames, side)[grown]
            zones[grown] = VEGETATION
        for box in self._boxes(zones > 0, int(rng.random() < 0.15), 60, 180):
            zones[box][add_dead_wood(rng, rgb[box])] = VEGETATION
        if rng.random() < 0.25:
            rgb = in_changing_light(rng, rgb)
        if rng.random() < 0.08:
            rgb = rgb + between(rng, 4, 18) * rng.standard_normal((side, side, rng.choice([1, 3])), np.float32)
        rgb = rgb.clip(0, 255)
        # A finer orthophoto is shrunk to these pixels, and is then as sharp as can be.
        return Frame(recorded(rng, rgb, between(rng, 0.8, 2.2)) if rng.random() < 0.65 else rgb.astype(np.uint8), zones)

    def _bed(self, side: int) -> np.ndarray:
        rng = self._rng
        rgb = any_bed(rng, self._sources, side, between(rng, 0.7, 16))
        # Dry stones are mostly greyish. A stony bed that is brown or olive all over is far more often under water.
        if contrast(rgb) > 0.1 and rng.random() < 0.7:
            rgb *= (rgb.mean() / rgb.mean(axis=(0, 1))) ** rng.uniform(0.3, 0.9)
        return rgb

    def _flood(self, rgb: np.ndarray, depth: np.ndarray, more_colour: float) -> np.ndarray:
        """Changes `rgb`, and returns its zones."""
        rng = self._rng
        seen = submerged(rng, rgb, rng.uniform(0.35, 1), rng.random() ** 2).whole
        if rng.random() < 0.3:
            # The film of algae that browns wet stones.
            seen *= (seen.mean() / seen.mean(axis=(0, 1))) * np.exp(_ALGAE * rng.uniform(0.8, 1.6))
        seen *= (seen.mean(axis=(0, 1)) / seen.mean()) ** more_colour
        hidden = np.clip((depth - rng.uniform(0.6, 1.5)) / between(rng, 0.02, 0.8), 0, 1)
        murk = deep_water(rng, rgb) if rng.random() < 0.6 else seen.mean(axis=(0, 1)) * water_tint(rng, 0.5)
        water = seen + hidden[..., None] * (murk - seen)
        rgb[depth > 0] = water[depth > 0]
        return np.select([hidden > 0.85, hidden > 0.4, depth > 0], [DEEP, WATER, SHALLOW], DRY).astype(np.uint8)

    def _dye(self, rgb: np.ndarray, zones: np.ndarray, water: np.ndarray) -> None:
        """Only the labelled water changes its colour, so the rest of the channel is no longer known."""
        middle = rgb[::4, ::4][water[::4, ::4]].mean(axis=0)
        factors = middle.mean() / middle * water_tint(self._rng, self._rng.uniform(0.3, 1.2))
        reach = cv2.dilate(water[::8, ::8].view(np.uint8), np.ones((31, 31), np.uint8))
        reach = cv2.resize(reach, water.shape[::-1], interpolation=cv2.INTER_NEAREST) > 0
        share = cv2.blur((reach & ~np.isin(zones, (DRY, VEGETATION))).astype(np.float32), (15, 15))
        rgb *= 1 + share[..., None] * (factors - 1)
        zones[water] = WATER

    def _add_bar(self, rgb: np.ndarray, zones: np.ndarray, water_level: float) -> None:
        """From as dim as the water to burnt out. Changes both."""
        rng = self._rng
        side = len(rgb)
        real = self._parts[river_parts.DRY_STONES[:3]] + self._parts[river_parts.DRY_SAND]
        if real and rng.random() < 0.5:
            bar = self._quilt(one_of(rng, real), side, between(rng, 0.7, 1.3))
            bar *= (bar.mean() / bar.mean(axis=(0, 1)) * earth_colour(rng)) ** rng.random()
        else:
            bar = cv2.GaussianBlur(self._bed(side), (0, 0), rng.uniform(0.5, 1.1))
        middle = bar.mean(axis=(0, 1))
        bar = middle + (bar - middle) * between(rng, 0.6, 1.3)
        # A bar that is both smooth and dim would be water.
        least = 1.05 if bar.std(axis=(0, 1)).mean() > 0.08 * bar.mean() else 1.4
        bar *= min(water_level * between(rng, least, 2.2), 245) / bar.mean()
        inside = _blob(rng, side, rng.uniform(0.25, 1))
        rgb[inside] = bar[inside]
        zones[inside] = DRY

    def _add_dead_tree(self, rgb: np.ndarray, zones: np.ndarray) -> None:
        """Changes both."""
        rng = self._rng
        side = len(rgb)
        kind = rng.integers(3)
        inside = _blob(rng, side, rng.uniform(0.6, 1))
        if kind == 0:
            add_dead_wood(rng, rgb)
        else:
            wood = one_of(rng, self._parts[river_parts.DEAD_WOOD])
            tree = withered(rng, rgb) if kind == 1 else self._quilt(wood, side, between(rng, 0.8, 1.5))
            share = cv2.GaussianBlur(inside.astype(np.float32), (0, 0), 3)[..., None]
            rgb += share * (tree * rng.uniform(0.65, 1.05) - rgb)
        zones[inside] = VEGETATION

    def _quilt(self, rgb: np.ndarray, side: int, scale: float) -> np.ndarray:
        """A square of a real part, mirrored where that is too small."""
        size = round(side / scale)
        rgb = np.rot90(rgb, int(self._rng.integers(4)))
        rgb = np.pad(rgb, [*((0, max(size - length, 0)) for length in rgb.shape[:2]), (0, 0)], "symmetric")
        top, left = (self._rng.integers(length - size + 1) for length in rgb.shape[:2])
        part = rgb[top : top + size, left : left + size].astype(np.float32)
        return cv2.resize(part, (side, side), interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)

    def _boxes(
        self, allowed: np.ndarray, count: int | np.integer, smallest: int, largest: int
    ) -> list[tuple[slice, slice]]:
        """Squares whose middles lie on `allowed` pixels, moved where they would overhang."""
        middles = np.argwhere(allowed[::16, ::16]) * 16
        boxes = []
        for middle in middles[self._rng.integers(len(middles), size=count)] if len(middles) else ():
            side = min(round(between(self._rng, smallest, largest)), *allowed.shape)
            top, left = (middle - side // 2).clip(0, np.array(allowed.shape) - side)
            boxes.append(np.s_[top : top + side, left : left + side])
        return boxes


def through_another_camera(rng: np.random.Generator, rgb: np.ndarray) -> np.ndarray:
    """Bytes with another saturation and tone curve, and sometimes in haze, with a colour cast or heavily compressed."""
    saturation = between(rng, 0.75, 1.3)
    rgb = cv2.transform(rgb, saturation * np.eye(3) + (1 - saturation) / 3)
    levels = 128 * (np.arange(256)[:, None] / 128) ** between(rng, 0.75, 1.3)
    casts = np.array([(-1, 0, -1), (-0.6, 0, 0.6), (0.5, 0, -0.7), (0.4, 0, 0.4)])
    cast = one_of(rng, list(casts)) * rng.uniform(0.05, 0.25) * (rng.random() < 0.16)
    levels = levels * np.exp(rng.normal(0, 0.025, 3) + cast)
    if rng.random() < 0.12:
        levels += rng.uniform(0.15, 0.5) * (rng.uniform(160, 225) * np.array([0.96, 1, 1.05]) - levels)
    rgb = cv2.LUT(rgb, np.rint(levels).clip(0, 255).astype(np.uint8)[None])
    return through_jpeg(rgb, int(rng.integers(20, 60))) if rng.random() < 0.08 else rgb


def _dim_if_smooth(rng: np.random.Generator, water: np.ndarray) -> None:
    """With nothing beside it, what is smooth, warm and bright is more often sand than water. Changes `water`."""
    red, green, _ = water.mean(axis=(0, 1))
    if red > 0.97 * green and np.abs(np.diff(water[..., 1])).mean() < 0.04 * green:
        water *= min(rng.uniform(60, 105) / water.mean(), 1)


def _blob(rng: np.random.Generator, side: int, slimness: float) -> np.ndarray:
    """A ragged ellipse that fills a square."""
    angle = rng.uniform(0, np.pi)
    rows, columns = np.indices((side, side), np.float32) / side - 0.5
    long = rows * np.cos(angle) + columns * np.sin(angle)
    short = columns * np.cos(angle) - rows * np.sin(angle)
    return np.hypot(long, short / slimness) + 0.04 * clouds(rng, (side, side), 8, 1) < 0.42


def _labelled_frames(data: Path, left_out: Collection[str]) -> list[Frame]:
    """With their model-labelled riffles and dead wood."""
    names = sorted(path.name.partition("_")[0] for path in (data / "ste-marguerite" / "train").glob("*_labels.tif"))
    frames = dict(zip((name for name in names if name not in left_out), read_frames(data, list(left_out))))
    for parts, zone in ((river_parts.ROUGH_WATER, WATER), (river_parts.DEAD_WOOD, VEGETATION)):
        for name, left, top, right, bottom in (part for part in parts if part[0] in frames):
            own = frames[name].zones[top:bottom, left:right]
            own[~np.isin(own, (SHALLOW, DEEP, VEGETATION))] = zone
    return list(frames.values())


def _variants(rng: np.random.Generator, bed: BedPicture) -> list[Source]:
    """As photographed, in flat light, and laid anew. The pit's five tiles count as about two photographs."""
    grains = cut_outs(bed) if rng.random() < 0.7 else [angular_grain(rng) for _ in range(80)]
    laid = Source(lay_bed(rng, bed.site, grains, 640, between(rng, 10, 20)))
    if bed.site == "pit":
        return [Source(bed), laid]
    return [*[Source(bed)] * 2, Source(relit(rng, bed, 1)), laid]
