"""Where the water is, from whatever the user has: a map, a mask, a depth raster or polygons."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..classes.sizes import read_name
from ..classes.vocabulary import WET
from ..errors import SubstrateError
from ..gis.georeferencing.grid import Grid, Window
from ..gis.rasters.maps.class_map import ClassMap
from ..gis.rasters.measurements.overlay import Overlay
from ..running.progress import Progress, listing
from .tracing import WaterMask

_WATER_WORDS = WET | {"deep", "channel", "river"}


def names_water(name: str) -> bool:
    return bool(read_name(name).words & _WATER_WORDS)


def water_in_map(class_map: ClassMap, classes: Sequence[str], progress: Progress) -> WaterMask:
    codes = class_map.codes_named(classes) or [code for code, name in class_map.names.items() if names_water(name)]
    if not codes:
        raise SubstrateError(
            f"None of the classes {listing(class_map.names.values())} is named as water. List those of the channel "
            "in CLASSES."
        )
    progress.info(f"The channel is {listing(class_map.names[code] for code in codes)}.")
    return lambda window: class_map.recoded(window, dict.fromkeys(codes, 1)) > 0


def bank_levels(heights: Overlay, water: WaterMask, grid: Grid, points: np.ndarray, width: float) -> np.ndarray:
    """The median height of the water's edge round each point. The bed would mislead: pools are lower than riffles."""
    levels = []
    for column, row in grid.from_metres(points).astype(int).tolist():
        window = Window(column, row, column + 1, row + 1).grown(min(math.ceil(width / grid.cell_size) + 2, 1000))
        wet = water(window)
        ground = heights.read(window)
        edge = (
            ndimage.maximum_filter(wet, 3) & ndimage.maximum_filter(~wet & np.isfinite(ground), 3) & np.isfinite(ground)
        )
        levels.append(np.median(ground[edge]) if edge.any() else np.nan)
    return np.array(levels)
