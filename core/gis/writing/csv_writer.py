"""Write a layer as CSV that a spreadsheet opens safely."""

from __future__ import annotations

import csv
import io
from dataclasses import replace
from pathlib import Path

from osgeo import ogr

from ..tables.layer import Layer
from ..tables.spreadsheets import (
    FORMULA_STARTS,
)


def as_table(layer: Layer) -> Layer:
    """The layer with its geometry in a WKT column, for formats that hold none."""
    if layer.geometries is None:
        return layer
    texts = [ogr.CreateGeometryFromWkb(wkb).ExportToWkt() if wkb else None for wkb in layer.geometries]
    return replace(layer, columns={**layer.columns, "WKT": texts}, geometries=None, geometry_type="", crs="", style="")


def write_csv(layer: Layer, path: Path) -> None:
    """UTF-8, marked as such where a spreadsheet needs it. Text that would run as a formula gets an apostrophe."""
    columns = layer.columns
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(columns)
    writer.writerows([_as_text(cell) for cell in row] for row in zip(*columns.values()))
    text = buffer.getvalue()
    path.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
