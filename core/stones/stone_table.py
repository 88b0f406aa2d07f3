"""The layer of stones. docs/formats.md describes its fields."""

from __future__ import annotations

import math
from itertools import count
from typing import Any

import numpy as np

from ..gis.tables.layer import Layer, column_key, new_layer
from ..gis.writing.styles import stones_style
from .batches import Batch
from .settings import PHOTO_FIELD
from .survey import Sizes, Survey

_FIELDS = {
    "stone_id": int,
    "plot": str,
    "a_mm": float,
    "b_mm": float,
    "direction": float,
    "cut": int,
    "a_px": float,
    "b_px": float,
    PHOTO_FIELD: str,
    "confidence": float,
}


def measured_columns(sizes: Sizes, survey: Survey) -> dict[str, list[Any]]:
    """The fields that follow from an outline alone."""
    plots: list[str | None] = [None] * len(sizes.photographs)
    # A stone counts in every plot that it lies in, and is named after the smallest.
    for number in sorted(sizes.members, key=lambda number: -survey.plots[number].shape.area):
        for stone in sizes.members[number].tolist():
            plots[stone] = survey.plots[number].name
    _, _, east, _, _, north = survey.picture.grid.transform
    picture_bearing = math.degrees(math.atan2(-east, -north))
    names = [*(photograph.name for photograph in survey.picture.photographs), None]
    return {
        "plot": plots,
        "a_mm": _rounded(sizes.millimetres.a, 2),
        "b_mm": _rounded(sizes.millimetres.b, 2),
        "direction": _rounded((sizes.pixels.direction + picture_bearing).round() % 180, 0),
        "a_px": _rounded(sizes.pixels.a, 1),
        "b_px": _rounded(sizes.pixels.b, 1),
        PHOTO_FIELD: [names[number] for number in sizes.photographs.tolist()],
    }


def stone_layer(batch: Batch, survey: Survey, first_id: int) -> Layer:
    """The user's own fields follow ours."""
    given = {column_key(name): values for name, values in batch.given.items()}
    blank = [None] * batch.edges.polygons
    ours = {
        "stone_id": stone_ids(given.get("stone_id", blank), first_id),
        "cut": batch.cut.astype(int).tolist(),
        "confidence": given.get("confidence", blank),
        **measured_columns(batch.sizes, survey),
    }
    theirs = {name: values for name, values in batch.given.items() if column_key(name) not in (*_FIELDS, "fid")}
    columns = {**{name: ours[name] for name in _FIELDS}, **theirs}
    layer = new_layer(columns, batch.geometries, batch.geometry_type, survey.picture.grid.crs)
    layer.types.update(_FIELDS)
    layer.style = stones_style()
    return layer


def stone_ids(given: list[Any], first: int) -> list[int]:
    """A stone keeps its number. A new one gets the next, and so does the second half of one that was split."""
    numbers = [int(value) if isinstance(value, (int, float)) and value >= 1 else 0 for value in given]
    fresh = count(max(first, max(numbers, default=0) + 1))
    taken = {0}
    found = []
    for number in numbers:
        found.append(next(fresh) if number in taken else number)
        taken.add(number)
    return found


def _rounded(values: np.ndarray, places: int) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.round(places).tolist()]
