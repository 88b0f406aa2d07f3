"""Where each photograph was taken, by a table or by its own GPS."""

from __future__ import annotations

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from ...errors import SubstrateError
from ...gis.georeferencing.crs import reprojection, spatial_reference
from ...gis.georeferencing.degrees import WGS84
from ...gis.tables.column_names import column_words
from ...gis.tables.counted_by import BY_CAMERA
from ...gis.tables.layer import Layer
from ...gis.tables.row_names import name_text
from ...gis.vectors.field_plots import plot_places, with_geometry
from ...gis.vectors.stray_places import warn_of_strays
from ...gis.vectors.wkb import middles, point_wkb
from ...running.progress import Progress, listing
from .photographs import Photograph
from .scales import Scale

_PLOT_HEADINGS = (["plot"], ["plot", "name"], ["plot", "id"])
_HEADINGS = {"photo", "photograph", "foto", "image", "picture", "file", "filename"}


class Place(NamedTuple):
    """What is known of one photograph, or of a plot."""

    plot: str
    geometry: bytes | None  # WKB: a point, or a plot's polygon on an orthophoto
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
    if lost := [place.plot for place in places if place.geometry is None]:
        progress.warn(
            f"The plots {listing(lost, 5)} have no position. To calibrate a map with them, give a table with the "
            "columns photo, x and y in PLACES."
        )
    points = Counter(place.geometry for place in places)
    if shared := [place.plot for place in places if place.geometry and points[place.geometry] > 1]:
        progress.warn(f"Some of the plots {listing(shared, 5)} have the very same position. Move each to its own.")
    warn_of_strays([place.plot for place in places], plot_places([place.geometry for place in places], crs), progress)


def _rows(photographs: Sequence[Photograph], table: Layer, progress: Progress) -> dict[int, int]:
    """The row of each photograph."""
    columns = {name: _numbers(photographs, cells) for name, cells in table.columns.items()}
    ranks = {name: _rank(name, table.columns[name], numbers) for name, numbers in columns.items()}
    best = max(ranks, key=ranks.__getitem__, default="")
    named = columns.get(best, [])
    if not set(named) - {None}:
        raise SubstrateError(
            f"No column of the PLACES table names a photograph. Add the column 'photo', with names such as "
            f"'{photographs[0].name}'."
        )
    if rivals := [name for name in columns if ranks[name] == ranks[best] and columns[name] != named]:
        raise SubstrateError(
            f"In PLACES, both '{best}' and '{rivals[0]}' could name the photographs. Call the right one 'photo'."
        )
    if twice := [row for row, number in enumerate(named) if number is not None and named.count(number) > 1]:
        raise SubstrateError(f"Rows {table.rows(twice, named_by=best)} of PLACES name the same photograph. Keep one.")
    if unknown := [row for row, number in enumerate(named) if number is None]:
        progress.warn(f"Rows {table.rows(unknown, 5, best)} of PLACES name none of the photographs, and are not used.")
    return {number: row for row, number in enumerate(named) if number is not None}


def _numbers(photographs: Sequence[Photograph], cells: Sequence[object]) -> list[int | None]:
    """The photograph that each cell names, with or without its folder and its suffix."""
    exact = {_key(photograph.name): number for number, photograph in enumerate(photographs)}
    # A spreadsheet drops the zeros from 0042.
    numbers = {**{name.lstrip("0"): number for name, number in exact.items() if name.strip("0")}, **exact}
    files = (PureWindowsPath(_key(cell)) for cell in cells)
    return [numbers.get(file.name, numbers.get(file.stem)) for file in files]


def _key(name: object) -> str:
    """macOS stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", name_text(name)).casefold()


def _rank(heading: str, cells: Sequence[object], numbers: list[int | None]) -> tuple[object, ...]:
    """How plainly a column names the photographs. Running numbers can match files such as 1.jpg by chance."""
    found = len(set(numbers) - {None})
    has_suffix = any(PureWindowsPath(_key(cell)).suffix[1:].isalpha() for cell in cells)
    return found > 0, has_suffix, bool(_HEADINGS.intersection(column_words(heading))), found


def _plot_names(photographs: Sequence[Photograph], table: Layer | None, rows: dict[int, int]) -> list[str]:
    headings = (name for name in (table.columns if table else ()) if column_words(name) in _PLOT_HEADINGS)
    given = table and next((table.columns[name] for name in headings), None)
    names = [
        (name_text(given[rows[number]]) if given and number in rows else "") or photograph.name
        for number, photograph in enumerate(photographs)
    ]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({one.name})" for name, one in zip(names, photographs)]


def _scales(table: Layer) -> list[Scale | None]:
    field = next((name for name in table.columns if {"pixel", "mm"} <= set(column_words(name))), None)
    if field is None:
        return [None] * len(table)
    sizes = table.optional_numbers(field, "Give the millimetres of one pixel.")
    if absurd := [row for row, size in enumerate(sizes) if size < 0.005 or size > 200]:
        raise SubstrateError(
            f"Rows {table.rows(absurd)} of PLACES have a '{field}' of no photograph. Give the millimetres of "
            "one pixel, such as 0.4."
        )
    return [None if math.isnan(size) else Scale.even(size, size, "table") for size in sizes]
