"""The paper's fifteen predictors, for one tile."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..gis.georeferencing.grid import Grid, Window
from ..gis.rasters.measurements.terrain import gdaldem
from . import neighbourhood
from .waterline import Waterline

_OF_TERRAIN = (
    *("distance_to_water", "longitudinal_aspect", "lateral_aspect", "slope", "tri", "roughness", "tpi"),
    *("flow_direction", "curvature", "variability"),
)


def band_names(intensities: list[str]) -> tuple[str, ...]:
    """`intensities` are "green", "nir", both or neither. The local mean and spread are of the first."""
    local = (f"{intensities[0]}_local_mean", f"{intensities[0]}_local_sd") if intensities else ()
    return ("detrended_elevation", *(f"{name}_intensity" for name in intensities), *local, *_OF_TERRAIN)


class TileInputs(NamedTuple):
    heights: np.ndarray  # these two have a margin of one cell
    intensities: Mapping[str, np.ndarray]
    wet: np.ndarray
    kept: np.ndarray


def tile_predictors(tile: Window, grid: Grid, inputs: TileInputs, waterline: Waterline) -> np.ndarray:
    """(bands, rows, columns), NaN where a cell is not kept."""
    heights, intensities, wet, kept = inputs
    heights = heights.astype(np.float64)
    inner = (slice(1, -1),) * 2
    steps = grid.to_metres(np.ones(2))[0].tolist()
    planes = gdaldem(heights, grid)
    whole = np.isfinite(planes["slope"])
    planes["flow_direction"] = np.where(whole, neighbourhood.flow_direction(heights, *steps), np.nan)
    planes["curvature"] = np.where(whole, neighbourhood.curvature(heights, grid.cell_width, grid.cell_height), np.nan)
    planes["variability"] = neighbourhood.variability(heights)
    planes.update({f"{name}_intensity": values for name, values in intensities.items()})
    for name in list(intensities)[:1]:
        planes[f"{name}_local_mean"], planes[f"{name}_local_sd"] = neighbourhood.local_moments(intensities[name])
    values = {name: plane[inner][kept] for name, plane in planes.items()}

    points = grid.to_metres(np.argwhere(kept)[:, ::-1] + tile[:2] + 0.5)
    place = waterline.line.locate(points)
    distance, nearest = waterline.edge.query(points)
    values["detrended_elevation"] = heights[inner][kept] - waterline.levels[nearest]
    values["distance_to_water"] = np.where(wet[kept], 0, distance)
    downhill = -np.array([axis[inner][kept] for axis in neighbourhood.gradient(heights, *steps)])
    east, north = downhill / np.maximum(np.hypot(*downhill), 1e-12)
    ahead_x, ahead_y = waterline.heading(place.along)
    values["longitudinal_aspect"] = east * ahead_x + north * ahead_y
    values["lateral_aspect"] = (east * ahead_y - north * ahead_x) * np.sign(place.across)

    names = band_names(list(intensities))
    result = np.full((len(names), *tile.shape), np.nan, np.float32)
    result[:, kept] = [values[name] for name in names]
    return result
