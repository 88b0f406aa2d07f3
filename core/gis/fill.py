"""Tell the black or white fill round a mosaic from real shadow and glint inside it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from ..progress import Progress
from .grid import Window

Pixels = tuple[np.ndarray, np.ndarray]

# Fill is flat over at least 5 x 5 pixels; a speck of the same colour is image.
_CORE_RADIUS = 2
# How far a ragged tip of fill may reach from its flat part, and the size of a JPEG block.
_REACH = 16
HALO = 2 * _CORE_RADIUS + _REACH
_NOISE, _RINGING = 2, 16
_FINE_CELL = 8
_MAX_CELLS = 4_000_000
_EDGE_RUN = 16


@dataclass(frozen=True)
class Fill:
    colour: int  # 0 or 255
    blurred: bool  # by JPEG, so that a rim is neither fill nor true image
    # Undeclared fill only counts in these cells: those joined to the raster's edge.
    outside: np.ndarray | None = None
    cell: int = 1

    def mask(self, rgb: np.ndarray, beyond: np.ndarray | None, window: Window) -> np.ndarray | None:
        """Fill pixels of a window, true except within `HALO` of its edge. `beyond` marks what is off the raster."""
        tolerance = _NOISE if self.blurred or self.outside is not None else 0
        flat = _distance(rgb, self.colour) <= tolerance
        if beyond is not None:
            flat &= ~beyond
        if not flat.any():
            return None
        core = cv2.erode((flat if beyond is None else flat | beyond).view(np.uint8), _square(_CORE_RADIUS))
        core = cv2.dilate(core, _square(_CORE_RADIUS)).view(bool) & flat
        if beyond is not None:
            # A lone dark pixel at the raster's edge is no strip of fill.
            core &= cv2.boxFilter(flat.view(np.uint8), -1, (5, 5), normalize=False) >= 5
        if self.outside is not None:
            rows = np.clip(np.arange(window.top, window.bottom) // self.cell, 0, self.outside.shape[0] - 1)
            columns = np.clip(np.arange(window.left, window.right) // self.cell, 0, self.outside.shape[1] - 1)
            core &= self.outside[rows][:, columns]
        near = cv2.dilate(core.view(np.uint8), _square(_REACH)).view(bool)
        return near if self.blurred else near & flat


def edge_colours(read: Callable[[Window], Pixels], raster: Window, spots: int) -> list[int]:
    """Which of black and white run along the raster's edge in pixels that it calls valid, at `spots` a side."""
    found = set()
    for window in _edge_windows(raster, spots):
        rgb, valid = read(window)
        for colour in (0, 255):
            flat = ((_distance(rgb, colour) <= _NOISE) & valid).ravel()
            if ndimage.minimum_filter1d(flat.view(np.uint8), _EDGE_RUN, mode="constant").any():
                found.add(colour)
    return sorted(found)


def _edge_windows(raster: Window, spots: int) -> Iterator[Window]:
    """Top to bottom, as some formats only decode in that order."""
    width, height = raster.width, raster.height
    lefts, tops = (
        np.unique(np.linspace(0, max(size - _EDGE_RUN, 0), spots).astype(int)).tolist() for size in (width, height)
    )
    yield from (Window(left, 0, min(left + _EDGE_RUN, width), 1) for left in lefts)
    for top in tops:
        yield from (Window(left, top, left + 1, min(top + _EDGE_RUN, height)) for left in (0, width - 1))
    yield from (Window(left, height - 1, min(left + _EDGE_RUN, width), height) for left in lefts)


class FillSurvey:
    """One pass over a raster, to learn which flat areas of a colour are joined to its edge."""

    def __init__(self, raster: Window, colour: int) -> None:
        self.colour = colour
        self.cell = _FINE_CELL * max(1, math.ceil(math.sqrt(raster.width * raster.height / _MAX_CELLS) / _FINE_CELL))
        self._flat_cells = np.zeros(raster.scaled(1 / self.cell).shape, bool)
        self._rim_counts: list[tuple[int, int]] = []

    def add(self, window: Window, rgb: np.ndarray) -> None:
        """Take in a window that starts on a cell's corner. Threads may add different windows."""
        distance = _distance(rgb, self.colour)
        flat = (distance <= _NOISE).view(np.uint8)
        if not flat.any():
            return
        fine = cv2.erode(flat, np.ones((_FINE_CELL, _FINE_CELL), np.uint8), anchor=(0, 0))[::_FINE_CELL, ::_FINE_CELL]
        rows, columns = np.nonzero(fine)
        cells = ((rows * _FINE_CELL + window.top) // self.cell, (columns * _FINE_CELL + window.left) // self.cell)
        self._flat_cells[cells] = True
        near = cv2.dilate(cv2.erode(flat, _square(_CORE_RADIUS)), _square(_CORE_RADIUS + 1))
        rim = distance[near > flat]
        self._rim_counts.append((len(rim), int((rim <= _RINGING).sum())))

    def result(self, lossy: bool, pixel_area: float, progress: Progress) -> Fill:
        cells = np.pad(self._flat_cells, 1, constant_values=True)
        regions, _ = ndimage.label(cells, np.ones((3, 3)))
        joined = regions == regions[0, 0]
        outside = ndimage.binary_dilation(joined, np.ones((3, 3)), iterations=2)[1:-1, 1:-1]
        # A clean edge jumps from fill to image; a compressed one passes through near-fill values.
        rim, faint = np.sum([(0, 0), *self._rim_counts], axis=0)
        name, cell_area = "white" if self.colour else "black", self.cell**2 * pixel_area
        progress.warn(
            f"About {joined[1:-1, 1:-1].sum() * cell_area:,.0f} m² of flat {name} joined to the raster's edge is "
            f"taken as fill and left unmapped; {(cells & ~joined).sum() * cell_area:,.0f} m² inside the mosaic "
            "stays image. If that is wrong, declare a no-data value or switch off DETECT_FILL."
        )
        return Fill(self.colour, lossy or bool(faint > 0.5 * rim), outside, self.cell)


def _distance(rgb: np.ndarray, colour: int) -> np.ndarray:
    """How far each pixel's furthest channel is from black or white."""
    if colour == 0:
        return np.maximum(np.maximum(rgb[0], rgb[1]), rgb[2])
    return 255 - np.minimum(np.minimum(rgb[0], rgb[1]), rgb[2])


def _square(radius: int) -> np.ndarray:
    return np.ones((2 * radius + 1, 2 * radius + 1), np.uint8)
