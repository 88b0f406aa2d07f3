"""Geometries from a table's columns of coordinates."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from osgeo import ogr

from ...errors import SubstrateError
from ..gdal_calls import collected_errors
from ..georeferencing.degrees import WGS84
from ..tables.column_names import column_words
from ..tables.layer import Layer
from .wkb import point_wkb

# The words for each axis, in the order in which pairs are preferred.
_AXES = (
    (("x",), ("y",), ""),
    (("easting",), ("northing",), ""),
    (("longitude", "lon", "long", "lng"), ("latitude", "lat"), WGS84),
    (("east", "e", "xcoord"), ("north", "n", "ycoord"), ""),
)
# What may stand beside them. Any other word makes it something else, such as "Base latitude" or "Easting RMS".
_BESIDE = {
    *("m", "ft", "metres", "meters", "dd", "deg", "degrees", "decimal", "coord", "coordinate", "point"),
    *("gps", "gnss", "rtk", "local", "global", "grid", "map", "utm", "mtm", "wgs", "nad", "etrs", "epsg"),
}
PLAIN_NUMBERS = "Write coordinates as plain numbers, such as 411000.5."


class Pair(NamedTuple):
    """Two columns of coordinates."""

    x: str
    y: str
    crs: str  # empty where their names do not tell

    def __str__(self) -> str:
        return f"'{self.x}' and '{self.y}'"

    def points(self, layer: Layer) -> np.ndarray:
        """(rows, 2), with NaN where a row lacks a number, or has the 0, 0 of a receiver without a fix."""
        points = np.array([list(map(_number, layer.columns[name])) for name in self[:2]], float).T
        points[~(np.isfinite(points).all(axis=1) & points.any(axis=1))] = np.nan
        return points


def coordinate_pairs(layer: Layer) -> list[Pair]:
    """Every pair that the table has. Those with plain names come first."""
    words = {column: column_words(column) for column in layer.columns}

    def named(axis: tuple[str, ...]) -> dict[tuple[str, ...], str]:
        found: dict[tuple[str, ...], str] = {}
        for column, own in words.items():
            rest = tuple(word for word in own if word not in axis)
            if len(rest) == len(own) - 1 and all(word in _BESIDE or word.isdigit() for word in rest):
                found.setdefault(rest, column)
        # Digits belong to a system, as in WGS 84. Alone, they number the corners of a plot.
        return {rest: column for rest, column in found.items() if not rest or _BESIDE.intersection(rest)}

    pairs = []
    for x_words, y_words, crs in _AXES:
        ys = named(y_words)
        pairs += [(bool(rest), Pair(x, ys[rest], crs)) for rest, x in named(x_words).items() if rest in ys]
    return [pair for _, pair in sorted(pairs, key=lambda entry: entry[0])]


def has_wkt(layer: Layer) -> bool:
    """An empty column gives way to any coordinates."""
    return bool(layer.find("wkt")) and (any(layer.column("wkt")) or not coordinate_pairs(layer))


def located(layer: Layer, what: str, blanks: bool = False, pair: Pair | None = None) -> Layer:
    """The layer with geometries, made from its columns where it is a plain table. `blanks` lets rows have none."""
    if layer.geometries is not None:
        return layer
    if has_wkt(layer):
        texts = layer.column("wkt")
        shapes = [_wkt_to_wkb(text) for text in texts]
        if unread := [row for row, text in enumerate(texts) if shapes[row] is None and (text or not blanks)]:
            raise SubstrateError(
                f"Rows {layer.rows(unread)} of the {what} layer have no readable WKT. Export it again."
            )
        return replace(layer, geometries=shapes)
    pair = pair or next(iter(coordinate_pairs(layer)), None)
    if pair is None:
        raise SubstrateError(
            f"The {what} layer has no geometry. Give it the columns x and y (in the raster's CRS), longitude and "
            "latitude, or WKT."
        )
    read = layer.optional_numbers if blanks else layer.numbers
    places = np.column_stack([read(pair.x, PLAIN_NUMBERS), read(pair.y, PLAIN_NUMBERS)])
    if halves := np.flatnonzero(np.isnan(places).sum(axis=1) == 1).tolist():
        raise SubstrateError(f"Rows {layer.rows(halves)} have only one of {pair}. Give both, or neither.")
    return with_points(layer, places, pair.crs)


def with_points(layer: Layer, points: np.ndarray, crs: str) -> Layer:
    geometries = [None if math.isnan(east) else point_wkb(east, north) for east, north in points.tolist()]
    return replace(layer, geometries=geometries, crs=crs)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _wkt_to_wkb(text: str | None) -> bytes | None:
    wkb = None
    with collected_errors():
        geometry = ogr.CreateGeometryFromWkt(text) if text else None
        wkb = None if geometry is None else bytes(geometry.ExportToIsoWkb())
    return wkb
