"""Where the water is, from whatever the user has: a map, a mask, a depth raster or polygons."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..classes import class_words
from ..errors import SubstrateError
from ..gis.class_map import ClassMap
from ..gis.grid import Grid
from ..gis.surface import Overlay
from ..progress import Progress, listing
from .tracing import WaterMask

_WATER_WORDS = frozenset(("water", "wet", "wetted", "shallow", "deep", "submerged", "channel", "river"))


def water_in_map(class_map: ClassMap, classes: Sequence[str], progress: Progress) -> WaterMask:
    codes = class_map.codes_named(classes) or [
        code for code, name in class_map.names.items() if class_words(name) & _WATER_WORDS
    ]
    if not codes:
        raise SubstrateError(
            f"None of the classes {listing(class_map.names.values())} is named as water. List those of the channel "
            "in CLASSES."
        )
    progress.info(f"The channel is {listing(class_map.names[code] for code in codes)}.")
    return lambda window: class_map.recoded(window, dict.fromkeys(codes, 1)) > 0


def values_at(overlay: Overlay, grid: Grid, points: np.ndarray) -> np.ndarray:
    """The overlay's values in the cells of its `grid` that hold these points, given in metres."""
    cell = grid.window._replace(right=1, bottom=1)
    return np.array([overlay.read(cell.moved(*place))[0, 0] for place in grid.from_metres(points).astype(int).tolist()])
