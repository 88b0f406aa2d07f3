"""The names of a map's classes, wherever its maker put them."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from osgeo import gdal

from ....classes.names import class_text
from ....errors import SubstrateError
from ....running.progress import Progress, listing
from ...vectors.vector_files import load_layer

MAP_FORMAT = 1
FORMAT_KEY = "SUBSTRATE_MAP_FORMAT"
CLASSES_KEY = "SUBSTRATE_CLASSES"
MERGE_REMEDY = (
    "Join the original maps with Raster > Miscellaneous > Build Virtual Raster instead, whose classes are matched "
    "by name."
)
# What gdalwarp leaves of an item on which its inputs disagree.
_CONFLICT = "*"
BACKGROUND = ("no data", "nodata", "unclassified", "background")
_NAME_COLUMNS = ("classname", "substrat", "class", "name", "label")


def stored_names(dataset: gdal.Dataset, progress: Progress) -> dict[int, str]:
    """From our metadata, GDAL's category names, an attribute table or ArcGIS's .vat.dbf, in that order."""
    metadata = dataset.GetMetadata()  # also makes GDAL 3.6 load the sidecar with the category names
    path = dataset.GetDescription()
    band = dataset.GetRasterBand(1)
    names: Mapping[int, Any] = dict(enumerate(band.GetCategoryNames() or []))
    if CLASSES_KEY in metadata:
        names = _own_names(metadata, path)
    elif not any(names.values()):
        names = _sidecar_names(path, progress) or _table_names(band.GetDefaultRAT(), path, progress)
    texts = {code: class_text(name) for code, name in names.items()}
    return {code: text for code, text in texts.items() if text and not (code == 0 and text.lower() in BACKGROUND)}


def _own_names(metadata: Mapping[str, str], path: str) -> dict[int, Any]:
    if metadata[CLASSES_KEY] == _CONFLICT:
        raise SubstrateError(
            f"'{path}' was merged from maps with different classes, so one code stands for several. {MERGE_REMEDY}"
        )
    try:
        newer = int(metadata.get(FORMAT_KEY, 1)) > MAP_FORMAT
        names = {int(code): name for code, name in json.loads(metadata[CLASSES_KEY]).items()}
    except (ValueError, AttributeError) as error:
        raise SubstrateError(f"The class names in '{path}' are damaged. Classify again.") from error
    if newer:
        raise SubstrateError(f"'{path}' was made by a newer Substrate Mapper. Update the plugin.")
    return names


def _sidecar_names(path: str, progress: Progress) -> dict[int, Any]:
    stems = (path, os.path.splitext(path)[0])
    found = [stem + suffix for stem in stems for suffix in (".vat.dbf", ".VAT.DBF") if os.path.isfile(stem + suffix)]
    if not found:
        return {}
    table = load_layer(found[0], progress)
    if not len(table):
        progress.warn(f"The attribute table '{os.path.basename(found[0])}' is empty, so the codes are the names.")
        return {}
    codes = table.numbers("value", f"Build the attribute table '{found[0]}' again.")
    return _named(codes, table.columns, found[0], progress)


def _table_names(table: gdal.RasterAttributeTable | None, path: str, progress: Progress) -> dict[int, Any]:
    if table is None:
        return {}
    rows = range(table.GetRowCount())
    titles = [table.GetNameOfCol(n) for n in range(table.GetColumnCount())]
    code_column = table.GetColOfUsage(gdal.GFU_MinMax)
    name_column = table.GetColOfUsage(gdal.GFU_Name)
    if code_column < 0:
        code_column = next((n for n, title in enumerate(titles) if title.lower() == "value"), -1)
    texts = [n for n in range(len(titles)) if table.GetTypeOfCol(n) == gdal.GFT_String]
    columns = {
        titles[n]: [table.GetValueAsString(row, n) for row in rows]
        for n in ([name_column] if name_column >= 0 else texts)
    }
    codes = [table.GetValueAsDouble(row, code_column) if code_column >= 0 else row for row in rows]
    return _named(codes, columns, path, progress)


def _named(codes: Sequence[float], columns: Mapping[str, list], path: str, progress: Progress) -> dict[int, Any]:
    """By the column that is called most like a name, or else by one that has another text for every code."""
    texts = {
        title: [value.strip() for value in values if isinstance(value, str) and value.strip()]
        for title, values in columns.items()
    }
    keys = {title: re.sub(r"[\W_]+", "", title.lower()) for title, values in texts.items() if values}
    called = [title for word in _NAME_COLUMNS for title in sorted(keys, key=len) if word in keys[title]]
    distinct = [title for title in keys if len(set(texts[title])) == len(texts[title])]
    if not (titles := called or distinct):
        return {}
    chosen = f"The classes of '{os.path.basename(path)}' are named by the column '{titles[0]}'"
    if len(set(titles)) > 1 and keys[titles[0]] != _NAME_COLUMNS[0]:
        progress.warn(f"{chosen}, of {listing(dict.fromkeys(titles))}. To choose another, call it CLASS_NAME.")
    else:
        progress.info(f"{chosen}.")
    return {int(code): name for code, name in zip(codes, columns[titles[0]])}
