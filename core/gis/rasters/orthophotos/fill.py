"""The pixels of an orthophoto's black or white fill, and quick looks for whether there may be any."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from ...georeferencing.grid import Window, bounding_window

Pixels = tuple[np.ndarray, np.ndarray]

COLOURS = (0, 255)
# Fill is flat over at least 5 x 5 pixels; a speck of the same colour is image.
CORE_RADIUS = 2
_REACH = 16  # pixels that a ragged tip of fill may reach from its flat part; also the size of a JPEG block
HALO = 2 * CORE_RADIUS + _REACH  # pixels that must be read round a window, to find the fill inside it
NOISE = 2  # grey levels by which fill may differ from pure black or white
RINGING = 16  # the same at its rim, after JPEG compression
_EDGE_RUN = 16  # flat pixels in a row along the raster's edge that hint at fill
_UNPADDED = slice(CORE_RADIUS, -CORE_RADIUS)


@dataclass(frozen=True)
class Fill:
    colour: int  # 0 or 255
    blurred: bool  # by JPEG, so that a rim is neither fill nor true image
    declared: bool = False
    # Whether the fill is known before the reading starts. Holes are only met on the way, so a window must show by its
    # own pixels that it may have some: they take no pixel that is not joined to them.
    expected: bool = True

    def mask(
        self, pixels: Pixels, beyond: np.ndarray | None, judged: Callable[[Window], np.ndarray]
    ) -> np.ndarray | None:
        """Fill pixels of a window, true except within `HALO` of its edge.

        `beyond` marks what is off the raster, and `judged` tells where undeclared fill lies in a part of the window.
        """
        away = distance(pixels[0], self.colour)
        flat = away <= (0 if self.declared and not self.blurred else NOISE)
        if not self.declared:
            flat &= pixels[1]
        elif beyond is not None:
            flat &= ~beyond
        if not flat.any():
            return None
        core = opened(flat if beyond is None else flat | beyond, CORE_RADIUS) & flat
        if beyond is not None:
            # A lone dark pixel at the raster's edge is no strip of fill.
            core &= cv2.boxFilter(flat.view(np.uint8), -1, (5, 5), normalize=False) >= 5
        if (part := bounding_window(core)) and not self.declared:
            core[part.slices] &= judged(part)
        if not core.any():
            return None
        if not self.expected:
            joining = opened((away <= RINGING) & pixels[1], CORE_RADIUS) | core if self.blurred else flat
            return grown_through(core, joining, _REACH)
        near = cv2.dilate(core.view(np.uint8), square(_REACH)).view(bool)
        return near if self.blurred else near & flat

    def suspects(self, pixels: Pixels) -> list[Window]:
        """The parts of a window that a hole may lie in, or reach into from outside."""
        rgb, valid = pixels
        height, width = valid.shape
        found = []
        whole = Window(0, 0, width, height)
        for side in ({"bottom": 1}, {"top": height - 1}, {"right": 1}, {"left": width - 1}):
            line = whole._replace(**side)
            near = distance(rgb[(..., *line.slices)], self.colour) <= (RINGING if self.blurred else NOISE)
            near &= valid[line.slices]
            if self.blurred and near.any():
                # A square may reach in at a corner by a single pixel.
                near = opened(np.pad(near, CORE_RADIUS, constant_values=True), CORE_RADIUS)[_UNPADDED, _UNPADDED]
            if part := bounding_window(near):
                found.append(part.moved(line.left, line.top))
        # Any 5 x 5 pixels hold 2 x 2 of these.
        green = rgb[1, ::2]
        some = (green >= 255 - NOISE if self.colour else green <= NOISE) & valid[::2]
        some = some[:-1] & some[1:]
        if part := bounding_window(some[:, :-2] & some[:, 2:]):
            part = part.scaled(1, 2).grown(2 * CORE_RADIUS).overlap(whole) or part
            flat = (distance(rgb[(..., *part.slices)], self.colour) <= NOISE) & valid[part.slices]
            if core := bounding_window(opened(flat, CORE_RADIUS)):
                found.append(core.moved(part.left, part.top))
        return found


def edge_colours(read: Callable[[Window], Pixels], raster: Window, spots: int) -> list[int]:
    """Which of black and white run along the raster's edge in pixels that it calls valid, at `spots` a side."""
    found = set()
    for window in _edge_windows(raster, spots):
        rgb, valid = read(window)
        for colour in COLOURS:
            flat = ((distance(rgb, colour) <= NOISE) & valid).ravel()
            if ndimage.minimum_filter1d(flat.view(np.uint8), _EDGE_RUN, mode="constant").any():
                found.add(colour)
    return sorted(found)


def _edge_windows(raster: Window, spots: int) -> Iterator[Window]:
    """Top to bottom, as some formats only decode in that order."""
    width = raster.width
    height = raster.height
    lefts, tops = (
        np.unique(np.linspace(0, max(size - _EDGE_RUN, 0), spots).astype(int)).tolist() for size in (width, height)
    )
    yield from (Window(left, 0, min(left + _EDGE_RUN, width), 1) for left in lefts)
    for top in tops:
        yield from (Window(left, top, left + 1, min(top + _EDGE_RUN, height)) for left in (0, width - 1))
    yield from (Window(left, height - 1, min(left + _EDGE_RUN, width), height) for left in lefts)


def distance(rgb: np.ndarray, colour: int) -> np.ndarray:
    """How far each pixel's furthest channel is from black or white."""
    if colour == 0:
        return np.maximum(np.maximum(rgb[0], rgb[1]), rgb[2])
    return 255 - np.minimum(np.minimum(rgb[0], rgb[1]), rgb[2])


def square(radius: int) -> np.ndarray:
    return np.ones((2 * radius + 1, 2 * radius + 1), np.uint8)


def opened(mask: np.ndarray, radius: int) -> np.ndarray:
    """The parts of a mask that hold a whole square. Beyond its edge, the mask counts as true."""
    return cv2.morphologyEx(np.ascontiguousarray(mask).view(np.uint8), cv2.MORPH_OPEN, square(radius)).view(bool)


def grown_through(seeds: np.ndarray, allowed: np.ndarray, steps: int) -> np.ndarray:
    for _ in range(steps):
        seeds = cv2.dilate(seeds.view(np.uint8), square(1)).view(bool) & allowed
    return seeds
