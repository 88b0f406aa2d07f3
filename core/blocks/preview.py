"""A small picture of the orthophoto for reports, gathered while its pixels pass by."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..gis.georeferencing.grid import Window

_LONGEST_SIDE = 2400
_MOST_PIXELS = 1_000_000


@dataclass(frozen=True)
class Preview:
    """Every `step`-th pixel of a raster, across and down, inside `window`."""

    window: Window  # in steps
    step: int

    @classmethod
    def of(cls, pixels: Window) -> Preview:
        step = math.ceil(max(max(pixels.shape) / _LONGEST_SIDE, math.sqrt(pixels.width * pixels.height / _MOST_PIXELS)))
        return cls(pixels.scaled(1 / step), step)

    def place(self, pixels: Window) -> Window | None:
        """The steps that fall in a piece of the raster."""
        return Window(*(math.ceil(edge / self.step) for edge in pixels)).overlap(self.window)

    def cropped(self, pixels: Window) -> Preview:
        """The part that shows a piece of the raster."""
        return Preview(pixels.scaled(1 / self.step).overlap(self.window) or self.window, self.step)

    def draw(self, picture: np.ndarray, shown: Window, pixels: Window, rgb: np.ndarray, valid: np.ndarray) -> None:
        """Put a piece of the raster into the RGBA `picture` of the steps that are `shown`."""
        place = self.place(pixels)
        if place is None:
            return
        source = place.scaled(self.step).within(pixels)
        rows = slice(source.top, source.bottom, self.step)
        columns = slice(source.left, source.right, self.step)
        target = picture[place.within(shown).slices]
        for channel, plane in enumerate(rgb):
            target[..., channel] = plane[rows, columns]
        target[..., 3] = valid[rows, columns] * np.uint8(255)
