"""Polygons for output layers."""

from __future__ import annotations

import numpy as np
from osgeo import gdal, ogr

from ....running.progress import Progress
from ...gdal_calls import checked, progress_callback
from ...vectors.grid_shapes import memory_layer
from .class_map import ClassMap


def class_outlines(class_map: ClassMap, progress: Progress) -> list[bytes | None]:
    """A multipolygon for each class in `class_map.counts`, in that order."""
    codes = np.array(list(class_map.counts))
    grid = class_map.grid
    outlines = [ogr.Geometry(ogr.wkbMultiPolygon) for _ in codes]
    with checked("The map could not be turned into polygons", "Clip it to a smaller area."), memory_layer() as patches:
        raster = gdal.GetDriverByName("MEM").Create("", grid.width, grid.height, 1, gdal.GDT_UInt16)
        raster.SetGeoTransform(grid.transform)
        for window, values, valid in class_map.strips(progress.part(0, 0.2)):
            numbers = np.where(valid, np.searchsorted(codes, values) + 1, 0).astype(np.uint16)
            raster.WriteRaster(0, window.top, window.width, window.height, numbers.tobytes())
        patches.CreateField(ogr.FieldDefn("number", ogr.OFTInteger))
        with progress_callback(progress.part(0.2, 1)) as callback:
            gdal.Polygonize(raster.GetRasterBand(1), raster.GetRasterBand(1), patches, 0, callback=callback)
        for patch in patches:
            outlines[patch.GetField(0) - 1].AddGeometry(patch.GetGeometryRef())
    return [bytes(outline.ExportToIsoWkb()) for outline in outlines]
