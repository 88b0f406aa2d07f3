"""What a field crew would bring back from the simulated river."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .reach import Fields

PEBBLES = 100
_PLOTS = 60  # on dry bed, and as many under water
_PATCH = 11  # cells: a plot, and the error of placing it
_WADEABLE = 0.7  # metres


class FieldPlots(NamedTuple):
    cells: np.ndarray  # (plots, 2) column and row
    depth: np.ndarray  # metres; 0 where dry
    pebbles: np.ndarray  # (plots, PEBBLES) b-axes in millimetres


def bare_bed(fields: Fields) -> np.ndarray:
    return (fields.plants <= 0) & (fields.mosaic > 0)


def field_plots(fields: Fields, rng: np.random.Generator) -> FieldPlots:
    """Pebble counts on even patches, clear of plants and the waterline, spread over the range of sizes."""
    size = fields.log2_d50
    even = ndimage.maximum_filter(size, _PATCH) - ndimage.minimum_filter(size, _PATCH) < 0.6
    chosen = []
    for zone in (fields.depth < -0.1, (fields.depth > 0.1) & (fields.depth < _WADEABLE)):
        clear = ndimage.minimum_filter(zone & bare_bed(fields), _PATCH, mode="constant")
        by_size = np.flatnonzero(clear & even)
        by_size = by_size[np.argsort(size.flat[by_size], kind="stable")]
        chosen += [rng.choice(stratum) for stratum in np.array_split(by_size, _PLOTS) if len(stratum)]
    rows, columns = np.unravel_index(chosen, size.shape)
    # The bed is drawn log-normal with a standard deviation of one phi.
    pebbles = 2 ** rng.normal(size[rows, columns, None], 1, (len(chosen), PEBBLES))
    return FieldPlots(np.column_stack([columns, rows]) + 0.5, np.maximum(fields.depth[rows, columns], 0), pebbles)
