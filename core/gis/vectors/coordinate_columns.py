"""Geometries from a table's columns of coordinates."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from osgeo import ogr

from ...errors import SubstrateError
from ...progress import listing
from ..gdal_calls import collected_errors
from ..tables.layer import Layer
from .wkb import point_wkb

COORDINATE_COLUMNS = (
    ("x", "y", ""),
    ("easting", "northing", ""),
    ("longitude", "latitude", "EPSG:4326"),
    *((name, "lat", "EPSG:4326") for name in ("lon", "long", "lng")),
)


def located(layer: Layer, what: str, blanks: bool = False) -> Layer:
    """The layer with geometries, made from its columns where it is a plain table. `blanks` lets rows have none."""
    if layer.geometries is not None:
        return layer
    if layer.find("wkt"):
        texts = layer.column("wkt")
        shapes = [_wkt_to_wkb(text) for text in texts]
        unread = [row for row, text, shape in zip(layer.ids, texts, shapes) if shape is None and (text or not blanks)]
        if unread:
            raise SubstrateError(f"Rows {listing(unread)} of the {what} layer have no readable WKT. Export it again.")
        return replace(layer, geometries=shapes)
    for x, y, crs in COORDINATE_COLUMNS:
        if layer.find(x) and layer.find(y):
            remedy, read = (
                "Write coordinates as plain numbers, such as 411000.5.",
                layer.optional_numbers if blanks else layer.numbers,
            )
            places = np.column_stack([read(x, remedy), read(y, remedy)])
            if halves := np.array(layer.ids)[np.isnan(places).sum(axis=1) == 1].tolist():
                raise SubstrateError(f"Rows {listing(halves)} have only one of '{x}' and '{y}'. Give both, or neither.")
            points = [None if math.isnan(east) else point_wkb(east, north) for east, north in places.tolist()]
            return replace(layer, geometries=points, crs=crs)
    raise SubstrateError(
        f"The {what} layer has no geometry. Give it the columns x and y (in the raster's CRS), longitude and "
        "latitude, or WKT."
    )


def _wkt_to_wkb(text: str | None) -> bytes | None:
    wkb = None
    with collected_errors():
        geometry = ogr.CreateGeometryFromWkt(text) if text else None
        wkb = None if geometry is None else bytes(geometry.ExportToIsoWkb())
    return wkb
