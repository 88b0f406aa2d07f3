"""Write a map in our own format, with its names, colours and style."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...classes.palette import class_colours
from ..gdal_calls import writing
from ..georeferencing.grid import Grid
from ..rasters.maps.legend import CLASSES_KEY, FORMAT_KEY, MAP_FORMAT
from .raster_writer import RasterWriter
from .styles import map_style, write_style


def map_writer(
    path: Path, grid: Grid, names: Sequence[str], options: Sequence[str], notes: Mapping[str, str] | None = None
) -> RasterWriter:
    """A Byte map whose code n is `names[n - 1]`, with its colours, names and style."""
    metadata = {**(notes or {}), FORMAT_KEY: str(MAP_FORMAT), CLASSES_KEY: json.dumps(dict(enumerate(names, 1)))}
    write_style(path, map_style(names))
    writer = RasterWriter(path, grid, ["substrate"], np.uint8, 0, metadata, options)
    colours = gdal.ColorTable()
    colours.SetColorEntry(0, (0, 0, 0, 0))
    for code, colour in enumerate(class_colours(names), 1):
        colours.SetColorEntry(code, (*bytes.fromhex(colour[1:]), 255))
    with writing(path.parent):
        writer.dataset.GetRasterBand(1).SetColorTable(colours)
        writer.dataset.GetRasterBand(1).SetCategoryNames(["", *names])
    return writer
