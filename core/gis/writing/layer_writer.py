"""Write a vector layer or table, and never over what someone has entered."""

from __future__ import annotations

import errno
import os
import sqlite3
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

from osgeo import gdal, ogr

from ...errors import SubstrateError
from ...paths import PathLike
from ...running.progress import Progress, listing
from ..gdal_calls import close_dataset, writing
from ..georeferencing.crs import spatial_reference
from ..tables.layer import TABLE_SUFFIXES, Layer, column_key, joined
from ..vectors.vector_files import ROWS_BETWEEN_CHECKS, load_layer
from .containers import HeldLayer, doubtful_layer, mark_as_result
from .csv_writer import as_table, write_csv
from .outputs import Outputs
from .sidecars import styles_a_raster

LAYER_DRIVERS = {
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".fgb": "FlatGeobuf",
    ".sqlite": "SQLite",
    ".xlsx": "XLSX",
    ".ods": "ODS",
    ".csv": "CSV",
}
_FIELD_TYPES = {int: ogr.OFTInteger64, float: ogr.OFTReal}


def holds_entries(destination: PathLike, own_columns: Collection[str]) -> bool:
    """Whether a file holds rows other than the ones that a step fills in by itself, in `own_columns`."""
    if not os.path.isfile(destination):
        return False
    try:
        layer = load_layer(destination, Progress(), [*own_columns, "reference"])
    except SubstrateError:
        # A table that cannot be read was most likely typed into.
        return Path(destination).suffix.lower() in TABLE_SUFFIXES and os.path.getsize(destination) > 0
    filled = {column_key(name) for name, values in layer.columns.items() if any(v not in (None, "") for v in values)}
    own = {key for name in (*own_columns, "wkt", "fid") for key in (name, name[:10])}
    return len(layer) > 0 and not (filled and filled <= own)


class LayerOutput:
    """A vector output that is checked when the step starts and written when it ends.

    Without a destination nothing is written, and the caller keeps the layer in memory. `known_result` is for a step
    that has itself found the layer there to be an earlier result, whose columns may be quite other ones.
    """

    def __init__(self, outputs: Outputs, destination: PathLike | None, known_result: bool = False) -> None:
        self._final = Path(destination) if destination else None
        if self._final is None:
            return
        self._staged = outputs.file(self._final, self._final.suffix.lower())
        held = check_layer_file(self._final)
        self._held = None if known_result else held

    def refuse_edited(self, remedy: str) -> None:
        """For a result that the user is meant to correct. Only a GeoPackage tells whether they have."""
        if self._final is not None and self._held and self._held.edited:
            raise SubstrateError(f"You have edited '{self._final}', and replacing it would lose that. {remedy}")

    @property
    def folder(self) -> Path | None:
        """One beside the destination for scratch files, which goes when the step ends."""
        return self._staged.parent if self._final else None

    def write(self, layer: Layer, progress: Progress) -> None:
        self.write_parts(iter([layer]), progress)

    def write_parts(self, parts: Iterator[Layer], progress: Progress) -> None:
        """For more rows than memory holds. There is at least one part, and all are taken, even with no destination."""
        if self._final is None:
            deque(parts, maxlen=0)
            return
        driver = LAYER_DRIVERS[self._staged.suffix]
        layer = as_table(joined(list(parts))) if self._staged.suffix in TABLE_SUFFIXES else next(parts)
        if self._held:
            self._held.refuse_unless_like(list(layer.columns))
        if driver == "GeoJSON" and layer.crs and not spatial_reference(layer.crs).GetAuthorityCode(None):
            raise SubstrateError(f"GeoJSON cannot hold this layer's custom CRS. Save '{self._final}' as a GeoPackage.")
        if driver == "CSV":
            write_csv(layer, self._staged)
            return
        with writing(self._final):
            _write(layer, parts, self._staged, self._final.stem, driver, progress)
        progress.progress(1)
        if driver == "GPKG":
            mark_as_result(self._staged)
        if layer.style and driver == "GPKG":
            _embed_style(self._staged, self._final.stem, layer.style)
        elif layer.style and not styles_a_raster(self._final):
            self._staged.with_suffix(".qml").write_text(layer.style, "utf-8")


def check_layer_file(destination: Path) -> HeldLayer | None:
    """Refuse what can be refused before the layer is made."""
    if destination.suffix.lower() not in LAYER_DRIVERS:
        raise SubstrateError(f"Cannot write '{destination}'. End its name with one of {listing(LAYER_DRIVERS)}.")
    return doubtful_layer(destination)


def _write(layer: Layer, further: Iterable[Layer], path: Path, name: str, driver: str, progress: Progress) -> None:
    dataset = gdal.GetDriverByName(driver).Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    try:
        kind = getattr(ogr, f"wkb{layer.geometry_type or None}")
        options = {"ESRI Shapefile": ["ENCODING=UTF-8"], "FlatGeobuf": ["SPATIAL_INDEX=NO"]}.get(driver, [])
        target = dataset.CreateLayer(name, spatial_reference(layer.crs) if layer.crs else None, kind, options)
        kinds = {**_FIELD_TYPES, int: ogr.OFTInteger} if layer.small_integers else _FIELD_TYPES
        types = [kinds.get(layer.types.get(column, str), ogr.OFTString) for column in layer.columns]
        for column, field_type in zip(layer.columns, types):
            target.CreateField(ogr.FieldDefn(column, field_type))
        target.StartTransaction()
        for part in chain([layer], further):
            _add_rows(part, target, progress)
        target.CommitTransaction()
        close_dataset(dataset)
    finally:
        # Closes the file now, even while a traceback keeps this frame alive.
        dataset = None
        target = None


def _add_rows(layer: Layer, target: ogr.Layer, progress: Progress) -> None:
    definition = target.GetLayerDefn()
    for number, row in enumerate(zip(*layer.columns.values())):
        if number % ROWS_BETWEEN_CHECKS == 0:
            progress.progress(number / len(layer))
        feature = ogr.Feature(definition)
        for index, value in enumerate(row):
            if value is None:
                feature.SetFieldNull(index)
            else:
                feature.SetField(index, value if isinstance(value, (int, float)) else str(value))
        if layer.geometries is not None and layer.geometries[number]:
            feature.SetGeometryDirectly(ogr.CreateGeometryFromWkb(layer.geometries[number]))
        target.CreateFeature(feature)


def _embed_style(path: Path, layer_name: str, style: str) -> None:
    """Store the layer's default style where QGIS looks for it, so that it travels with the file."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(
                "CREATE TABLE layer_styles (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT, "
                "f_table_schema TEXT, f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT, "
                "styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT, update_time DATETIME)"
            )
            database.execute(
                "INSERT INTO layer_styles VALUES (1, '', '', ?, 'geom', 'default', ?, '', 1, '', '', NULL, "
                "strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))",
                (layer_name, style),
            )
            database.execute(
                "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
                "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
            )
    except sqlite3.Error as error:
        raise OSError(errno.EIO, str(error), str(path)) from error
