"""Substrate by habitat unit: what habitat models take."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import Any

import numpy as np

from ..classes.names import class_key
from ..errors import SubstrateError
from ..gis.rasters.maps.class_map import ClassMap
from ..gis.rasters.maps.class_polygons import class_outlines
from ..gis.tables.layer import Layer, column_key, new_layer
from ..gis.vectors.grid_shapes import Shape, layer_shapes
from ..gis.vectors.wkb import as_multipolygon
from ..gis.writing.styles import classes_style
from ..running.progress import Progress, listing

# A cell on a unit's edge is shared out in parts of about this size, in metres, but at most 20 x 20 of them.
_PART_SIZE = 0.05
_MAX_PARTS = 20


def summarise(class_map: ClassMap, units: Layer, progress: Progress) -> Layer:
    """The units with their own fields, then the dominant class and each class's area and share of what is mapped."""
    parts = min(max(math.ceil(class_map.grid.cell_size / _PART_SIZE - 1e-6), 1), _MAX_PARTS)
    fine = class_map.grid.coarsened(1 / parts)
    names = list(dict.fromkeys(class_map.names.values()))
    areas = np.zeros((len(units), len(names)))
    whole = np.zeros(len(units))
    for row, (shape, step) in enumerate(progress.steps(layer_shapes(units, fine, "units", progress))):
        if shape and shape.is_polygon:
            whole[row] = shape.area * fine.cell_area
            for code, count in _parts_by_class(class_map, shape, parts, step).items():
                areas[row, names.index(class_map.names[code])] += count * fine.cell_area
        step.progress(1)
    mapped = areas.sum(axis=1)
    if not mapped.any():
        raise SubstrateError(
            "No polygon of the units layer covers a mapped block. Check the layer, its filter and its CRS."
        )
    if not mapped.all():
        progress.warn(
            f"The units {listing(np.array(units.row_names())[mapped == 0])} cover no mapped block, and get no shares."
        )

    def where_mapped(values: Any) -> list[Any]:
        return [value if area else None for value, area in zip(values, mapped)]

    shares = areas / np.maximum(mapped, 1e-300)[:, None]
    added = {
        "dominant": where_mapped(names[index] for index in areas.argmax(axis=1)),
        "dominant_share": where_mapped(shares.max(axis=1).tolist()),
        "mapped_m2": mapped.tolist(),
        "mapped_share": np.minimum(mapped / np.maximum(whole, 1e-300), 1).tolist(),
    }
    for index, name in enumerate(names):
        stem = re.sub(r"\W+", "_", class_key(name)).strip("_")
        stem = stem if stem[:1].isalpha() else f"class_{stem}"
        added[_unused(f"{stem}_m2", added)] = areas[:, index].tolist()
        added[_unused(f"{stem}_share", added)] = where_mapped(shares[:, index].tolist())
    # The new names stay fixed, for models that read them; an older field of the same name gives way.
    kept: dict[str, list[Any]] = {}
    for name, values in units.columns.items():
        kept[_unused(name, {**added, **kept, "fid": []})] = values
    layer = new_layer(
        {**kept, **added}, [as_multipolygon(wkb) for wkb in units.geometries or []], "MultiPolygon", units.crs
    )
    layer.style = classes_style("dominant", names)
    return layer


def dissolved(class_map: ClassMap, progress: Progress) -> Layer:
    """One multipolygon for each mapped class."""
    codes = list(class_map.counts)
    grid = class_map.grid
    columns: dict[str, list[Any]] = {
        "code": codes,
        "class": [class_map.names[code] for code in codes],
        "area_m2": [class_map.counts[code] * grid.cell_area for code in codes],
    }
    layer = new_layer(columns, class_outlines(class_map, progress), "MultiPolygon", grid.crs)
    layer.style = classes_style("class", list(class_map.names.values()))
    return layer


def _parts_by_class(class_map: ClassMap, shape: Shape, parts: int, progress: Progress) -> Counter[int]:
    counts: Counter[int] = Counter()
    for tile, cover in shape.block_cover(class_map.grid.window, parts, progress):
        values, valid = class_map.read(tile)
        codes, members = np.unique(values[valid], return_inverse=True)
        counts.update(dict(zip(map(int, codes), np.bincount(members, cover[valid]).astype(int).tolist())))
    return counts


def _unused(name: str, columns: dict[str, Any]) -> str:
    taken = set(map(column_key, columns))
    return next(new for n in range(1, len(taken) + 2) if column_key(new := name + f"_{n}" * (n > 1)) not in taken)
