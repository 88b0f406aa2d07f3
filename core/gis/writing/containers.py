"""Whether a GeoPackage, database or workbook may be replaced: only if it holds nothing but an earlier result.

People name such a file for an output because they expect a layer to be added to it.
"""

from __future__ import annotations

import errno
import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal

from ...errors import SubstrateError
from ...running.progress import listing
from ..gdal_calls import close_dataset, collected_errors
from ..tables.layer import column_key
from ..vectors.vector_files import layer_names

CONTAINERS = (".gpkg", ".sqlite", ".xlsx", ".ods")
_NEVER_WRITTEN = (".db", ".xls", ".zip", ".kmz", ".mbtiles", ".qgz", ".qgs")
# Followed by the time of the layer's last change, which GDAL and QGIS move on with every edit.
_MARK = "Written by Substrate Mapper at "
_TELLING_COLUMNS = 4  # any table may share a few, such as plot, x and y
_UNREGISTERED_TABLES = (
    "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT IN (SELECT table_name FROM gpkg_contents) "
    "AND name NOT GLOB 'gpkg*' AND name NOT GLOB 'rtree_*' AND name NOT GLOB 'sqlite_*' AND name NOT GLOB 'qgis_*' "
    "AND name NOT IN ('layer_styles', 'ogr_empty_table')"
)


class HeldLayer(NamedTuple):
    """The one layer of a file, where only its columns can tell whether it is an earlier result."""

    file: Path
    name: str
    columns: list[str]
    edited: bool  # since a step wrote it

    def refuse_unless_like(self, columns: Sequence[str]) -> None:
        """A result's columns differ with the classes and the release, but most of them stay."""
        held = {column_key(name) for name in self.columns}
        new = {column_key(name) for name in columns}
        if held <= new:
            alike = 2 * len(held) > len(new)
        else:
            alike = not self.edited and len(held & new) >= max(_TELLING_COLUMNS, min(len(held), len(new)) / 2)
        if not alike:
            raise _loss(self.file, f"its layer '{self.name}'")


def refuse_container(path: Path) -> None:
    """For an output that is no layer, such as a report or a model."""
    if path.suffix.lower() in (*CONTAINERS, *_NEVER_WRITTEN) and _has_content(path):
        raise SubstrateError(f"Replacing '{path}' would lose all that is in it. Choose another file.")


def doubtful_layer(path: Path) -> HeldLayer | None:
    """Refuses a file that plainly holds the user's work. None where nothing would be lost."""
    if path.suffix.lower() not in CONTAINERS or not _has_content(path):
        return None
    if _query(path, "SELECT 1 FROM qgis_projects"):
        raise _loss(path, "the QGIS project in it")
    with collected_errors():
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
        try:
            return _only_layer(path, dataset)
        finally:
            _close(dataset)
    with path.open("rb") as file:
        if file.read(6).startswith((b"SQLite", b"PK")):  # locked or damaged
            raise SubstrateError(f"'{path}' cannot be read, and may hold your work. Delete it, or choose another file.")
    return None


def _only_layer(path: Path, dataset: gdal.Dataset) -> HeldLayer | None:
    if dataset.RasterCount or dataset.GetSubDatasets():
        raise _loss(path, "the rasters in it")
    # GDAL does not list a table that another program has made without registering it.
    unlisted = _query(path, _UNREGISTERED_TABLES) or []
    names = list(dict.fromkeys([*layer_names(dataset), *(name for (name,) in unlisted)]))
    if len(names) > 1 or unlisted:
        raise _loss(path, f"its layers {listing(names)}")
    if not names:
        return None
    layer = dataset.GetLayerByName(names[0])
    columns = [field.GetName() for field in layer.schema]
    marks = _query(path, "SELECT description, '' || last_change FROM gpkg_contents WHERE table_name != 'layer_styles'")
    marked = [(mark, changed) for mark, changed in marks or () if mark.startswith(_MARK)]
    if any(mark == _MARK + changed for mark, changed in marked):
        return None
    if not marked and path.suffix.lower() == ".gpkg" and names[0] != path.stem:  # a result is named after its file
        raise _loss(path, f"its layer '{names[0]}'")
    return HeldLayer(path, names[0], columns, bool(marked)) if columns or layer.GetFeatureCount() else None


def mark_as_result(geopackage: Path) -> None:
    try:
        with closing(sqlite3.connect(geopackage)) as database, database:
            database.execute("UPDATE gpkg_contents SET description = ? || last_change", (_MARK,))
    except sqlite3.Error as error:
        raise OSError(errno.EIO, str(error), str(geopackage)) from error


def _has_content(path: Path) -> bool:
    return os.path.isfile(path) and os.path.getsize(path) > 0


def _query(path: Path, question: str) -> list[tuple[str, ...]] | None:
    """None if the file is no database, or lacks the table.

    Through GDAL, because a second copy of SQLite in one process would drop the locks that QGIS holds on the file.
    """
    rows = None
    with collected_errors():
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, allowed_drivers=["GPKG", "SQLite"])
        try:
            answer = dataset and dataset.ExecuteSQL(question)
            if answer is not None:
                rows = [tuple(map(row.GetFieldAsString, range(row.GetFieldCount()))) for row in answer]
                dataset.ReleaseResultSet(answer)
        finally:
            _close(dataset)
    return rows


def _close(dataset: gdal.Dataset | None) -> None:
    """With GDAL's exceptions on, a traceback would keep the file open, and Windows could not replace it."""
    if dataset is not None:
        close_dataset(dataset)


def _loss(path: Path, what: str) -> SubstrateError:
    adding = ", or add a layer to this one with 'Save to GeoPackage' in QGIS" * (path.suffix.lower() == ".gpkg")
    return SubstrateError(f"Replacing '{path}' would lose {what}. Choose another file{adding}.")
