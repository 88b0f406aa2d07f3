"""The polygons of a sample table that are pieces of one patch: in merged tables, and in those of earlier releases."""

from __future__ import annotations

import numpy as np

from ...gis.georeferencing.crs import defined_crs, spatial_reference
from ...gis.tables.layer import Layer
from ...gis.vectors.wkb import bounds
from .touching import ACROSS_A_CUT, leaders, neighbours

_MERGED_FROM = ("layer", "path")  # the fields that QGIS's "Merge vector layers" adds


def patch_leaders(
    layer: Layer, polygons: np.ndarray, labels: np.ndarray, sites: np.ndarray, blocks: np.ndarray
) -> np.ndarray:
    """For each polygon, the first one of its patch. The arrays have a value a row; `blocks` are columns and rows."""
    origins = zip(sites.tolist(), *(map(str, layer.columns[name]) for name in _MERGED_FROM if name in layer.columns))
    numbers: dict[tuple, int] = {}
    runs = np.array([numbers.setdefault(origin, len(numbers)) for origin in origins])
    # Each orthophoto counts its blocks from its own corner, so only the ground tells whether those of two meet.
    ground = _on_the_ground(layer) if runs.any() else None
    places = blocks if ground is None else ground
    kinds = labels * (sites.max() + 1) + sites if ground is None else labels
    pairs = neighbours(places, polygons, kinds)
    if runs.any():
        # Within a run the polygons themselves were compared, but not between runs.
        drawn = np.bincount(polygons)[polygons] > 1
        pieces = polygons * len(numbers) + runs
        near, near_runs = np.divmod(neighbours(places[drawn], pieces[drawn], kinds[drawn], ACROSS_A_CUT), len(numbers))
        pairs = np.concatenate([pairs, near[near_runs[:, 0] != near_runs[:, 1]]])
    return leaders(polygons.max() + 1, pairs)


def _on_the_ground(layer: Layer) -> np.ndarray | None:
    """The middle of each block, in blocks. None without a true georeference, as frames then all lie on one spot."""
    crs = defined_crs(layer.crs)
    if not (crs and layer.geometries) or spatial_reference(crs).IsLocal():
        return None
    corners = bounds(layer.geometries)
    sizes = corners[:, 1] - corners[:, 0]
    whole = (sizes > 0).all(axis=1)
    return corners.mean(axis=1) / np.median(sizes[whole], axis=0) if whole.any() else None
