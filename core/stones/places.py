"""Where each photograph was taken, by a table or by its own GPS."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from ..errors import SubstrateError
from ..gis.georeferencing.crs import reprojection, spatial_reference
from ..gis.georeferencing.degrees import WGS84
from ..gis.tables.counted_by import BY_CAMERA
from ..gis.tables.layer import Layer
from ..gis.tables.row_names import name_text
from ..gis.vectors.field_plots import plot_places, with_geometry
from ..gis.vectors.stray_places import warn_of_strays
from ..gis.vectors.wkb import middles, point_wkb
from ..running.progress import Progress, listing
from .photographs import Photograph
from .scales import Scale
from .settings import PHOTO_FIELD

PIXEL_FIELD = "pixel_mm"


class Place(NamedTuple):
    """What is known of one photograph."""

    plot: str
    point: bytes | None  # WKB
    source: str | None
    scale: Scale | None  # as the table gives it


def read_places(
    photographs: Sequence[Photograph], table: Layer | None, crs: str, progress: Progress
) -> tuple[list[Place], str]:
    """One for each photograph, and their CRS. The table overrules a camera."""
    rows = {} if table is None else _rows(photographs, table, progress)
    placed = None if table is None else with_geometry(table, crs, "PLACES", progress)
    target = placed.crs if placed else spatial_reference(WGS84).ExportToWkt(["FORMAT=WKT2_2018"])
    points = middles(placed.geometries or []) if placed else None
    scales = [] if table is None else _scales(table)
    found = []
    for number, (photograph, name) in enumerate(zip(photographs, _plot_names(photographs, table, rows))):
        row = rows.get(number)
        scale = None if row is None else scales[row]
        if row is not None and points is not None and np.isfinite(points[row]).all():
            found.append(Place(name, point_wkb(*points[row]), "table", scale))
        elif photograph.exif.place:
            reproject = reprojection(WGS84, target, "The camera's position") or (lambda same: same)
            found.append(Place(name, point_wkb(*reproject(np.array([photograph.exif.place]))[0]), BY_CAMERA, scale))
        else:
            found.append(Place(name, None, None, scale))
    return found, target


def warn_of_places(places: Sequence[Place], crs: str, progress: Progress) -> None:
    if by_camera := [place.plot for place in places if place.source == BY_CAMERA]:
        progress.warn(
            f"The plots {listing(by_camera, 5)} are placed by the camera's GPS. A phone's position can be metres "
            "off, so check each on the orthophoto and move it, or give surveyed positions in PLACES."
        )
    if lost := [place.plot for place in places if place.point is None]:
        progress.warn(
            f"The plots {listing(lost, 5)} have no position. To calibrate a map with them, give a table with the "
            "columns photo, x and y in PLACES."
        )
    warn_of_strays([place.plot for place in places], plot_places([place.point for place in places], crs), progress)


def _rows(photographs: Sequence[Photograph], table: Layer, progress: Progress) -> dict[int, int]:
    """The row of each photograph. Without the column "photo", that which names the most of them is taken."""
    numbers = {_key(photograph.name): number for number, photograph in enumerate(photographs)}

    def number_of(cell: object) -> int | None:
        file = PureWindowsPath(name_text(cell))
        return numbers.get(_key(file.name), numbers.get(_key(file.stem)))

    columns = {name: list(map(number_of, cells)) for name, cells in table.columns.items()}
    best = table.find(PHOTO_FIELD) or max(columns, key=lambda name: len(set(columns[name]) - {None}), default="")
    named = columns.get(best, [])
    if not set(named) - {None}:
        raise SubstrateError(
            f"No column of the PLACES table names a photograph. Add the column 'photo', with names such as "
            f"'{photographs[0].name}'."
        )
    if twice := [row for row, number in enumerate(named) if number is not None and named.count(number) > 1]:
        raise SubstrateError(f"Rows {table.rows(twice, named_by=best)} of PLACES name the same photograph. Keep one.")
    if unknown := [row for row, number in enumerate(named) if number is None]:
        progress.warn(f"Rows {table.rows(unknown, 5, best)} of PLACES name none of the photographs, and are not used.")
    return {number: row for row, number in enumerate(named) if number is not None}


def _key(name: str) -> str:
    """macOS stores an accent apart from its letter, and a spreadsheet drops the zeros from 0042."""
    return unicodedata.normalize("NFC", name).casefold().lstrip("0") if name.strip("0") else name


def _plot_names(photographs: Sequence[Photograph], table: Layer | None, rows: dict[int, int]) -> list[str]:
    given = table.column("plot") if table is not None and table.find("plot") else None
    names = [
        (name_text(given[rows[number]]) if given and number in rows else "") or photograph.name
        for number, photograph in enumerate(photographs)
    ]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({one.name})" for name, one in zip(names, photographs)]


def _scales(table: Layer) -> list[Scale | None]:
    if not table.find(PIXEL_FIELD):
        return [None] * len(table)
    sizes = table.optional_numbers(PIXEL_FIELD, "Give the millimetres of one pixel.")
    if absurd := [row for row, size in enumerate(sizes) if size < 0.005 or size > 200]:
        raise SubstrateError(
            f"Rows {table.rows(absurd)} of PLACES have a '{PIXEL_FIELD}' of no photograph. Give the millimetres of "
            "one pixel, such as 0.4."
        )
    return [None if math.isnan(size) else Scale.even(size, size, "table") for size in sizes]
