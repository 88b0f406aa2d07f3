"""The simulated river, put together tile by tile."""

from __future__ import annotations

from collections import Counter
from itertools import count

import numpy as np

from .bed import STONE_REACH, BedPainter
from .classes import CLASS_NAMES, NO_DATA, true_classes
from .cover import add_plants_and_shade, add_water, photograph
from .grid import NODE_STEP, PIXEL_SIZE, NodeWindow, to_pixels, trim
from .noise import Noise
from .polygons import FEWEST_POLYGONS, draw_annotations
from .reach import Fields, Reach

_SHORTEST = 40.0  # metres
_LONGEST = 1000.0  # metres
_BREADTH = 60.0
_OVERHANG = 23  # pixels beyond a whole metre: real mosaics do not end on a block's edge
# Windows are cut from fixed tiles, so that not even rounding depends on the window asked for.
_TILE = 512
_MARGIN = 32  # pixels drawn round a tile and dropped, further than any shadow, blur or refraction reaches


class SimulatedRiver:
    """A drone orthophoto of a gravel-bed reach ``length`` metres long, with the true class of every pixel.

    Nothing changes after construction, so several threads may render at once.
    """

    def __init__(self, length: float = 120.0, seed: int = 0, fining: bool = False) -> None:
        if not _SHORTEST <= length <= _LONGEST:
            raise ValueError(f"The reach must be from {_SHORTEST:g} to {_LONGEST:g} m long, not {length:g} m.")
        self.pixel_size: float = PIXEL_SIZE
        self.width: int = round(round(length) / PIXEL_SIZE) + _OVERHANG
        self.height: int = round(_BREADTH / PIXEL_SIZE) + _OVERHANG
        # A few short reaches in a hundred leave one class too little room for its polygons: lay those out afresh.
        for attempt in count():
            self._noise = Noise(seed, attempt)
            self._reach = Reach(self.width * PIXEL_SIZE, self.height * PIXEL_SIZE, self._noise, fining)
            self._annotations = draw_annotations(self._reach, self.width, self.height, self._noise.generator("rings"))
            polygons = Counter(name for name, _ in self._annotations)
            if fining or all(polygons[name] >= FEWEST_POLYGONS for name in CLASS_NAMES):
                break
        self._bed = BedPainter(self._noise)

    def render(self, column: int, row: int, width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
        """RGBA, (4, height, width), and true class codes, (height, width). Both are uint8, and 0 outside the mosaic.

        The window may reach beyond the raster. Windows whose edges are multiples of 512 waste no work.
        """
        rgba = np.zeros((4, height, width), np.uint8)
        truth = np.zeros((height, width), np.uint8)
        for top, window_rows, tile_rows in _tile_spans(row, height, self.height):
            for left, window_columns, tile_columns in _tile_spans(column, width, self.width):
                image, classes = self._render_tile(NodeWindow(left, top, _TILE, _TILE))
                rgba[:3, window_rows, window_columns] = image[:, tile_rows, tile_columns]
                truth[window_rows, window_columns] = classes[tile_rows, tile_columns]
        rgba[3] = 255
        rgba *= truth != NO_DATA
        return rgba, truth

    def annotations(self) -> list[tuple[str, np.ndarray]]:
        """Training polygons, each inside one true class: its name, and a closed (n, 2) ring of (column, row)."""
        return [(name, ring.copy()) for name, ring in self._annotations]

    @property
    def confluence(self) -> float | None:
        """Metres from the western edge to where the tributary joins, in a fining reach."""
        return self._reach.confluence

    def fields(self) -> Fields:
        """The true state of the whole reach, on cells of `NODE_STEP` pixels."""
        width, height = (size // NODE_STEP * NODE_STEP for size in (self.width, self.height))
        parts = [
            self._reach.fields(NodeWindow(left, 0, min(2048, width - left), height)) for left in range(0, width, 2048)
        ]
        return Fields(*(np.hstack(field).astype(np.float32) for field in zip(*parts)))

    def generator(self, purpose: str) -> np.random.Generator:
        return self._noise.generator(purpose)

    def _render_tile(self, tile: NodeWindow) -> tuple[np.ndarray, np.ndarray]:
        window = tile.grown(_MARGIN)
        around = self._reach.fields(window.grown(STONE_REACH))
        fields = Fields(*(trim(field, STONE_REACH // NODE_STEP) for field in around))
        # A bed that nobody will see is drawn as sand, which costs least.
        hidden = (around.plants > 2) | (around.mosaic < -1)
        scene, stone_height = self._bed.draw(window, np.where(hidden, -2, around.log2_d50))
        scene = add_water(scene, stone_height, fields, window, self._noise)
        scene = add_plants_and_shade(scene, fields, window, self._noise)
        image = photograph(scene, window, self._noise)
        classes = true_classes(*map(to_pixels, (fields.log2_d50, fields.depth, fields.plants, fields.mosaic)))
        return image[:, _MARGIN:-_MARGIN, _MARGIN:-_MARGIN], trim(classes, _MARGIN)


def _tile_spans(start: int, size: int, limit: int) -> list[tuple[int, slice, slice]]:
    """Along one axis, the tiles under a window: where each starts, and the shared part within window and tile."""
    first = max(start, 0)
    stop = min(start + size, limit)
    spans = []
    for tile in range(first // _TILE * _TILE, stop, _TILE):
        low = max(first, tile)
        high = min(stop, tile + _TILE)
        if low < high:
            spans.append((tile, slice(low - start, high - start), slice(low - tile, high - tile)))
    return spans
