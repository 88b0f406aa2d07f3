"""gdaldem's measures of a piece of DEM, and the unit of a DEM's heights."""

from __future__ import annotations

import re

import numpy as np
from osgeo import gdal

from ....errors import SubstrateError
from ...gdal_calls import checked
from ...georeferencing.crs import spatial_reference
from ...georeferencing.grid import Grid

FOOT = 0.3048
US_FOOT = 1200 / 3937
_NO_DATA = -99999.0
# The paper's TRI is Wilson's, which was gdaldem's only one before GDAL 3.3.
_MEASURES = {
    "slope": ("slope", []),
    "tri": ("TRI", ["-alg", "Wilson"] if int(gdal.VersionInfo()) >= 3030000 else []),
    "roughness": ("roughness", []),
    "tpi": ("TPI", []),
}
_UNITS = {
    r"m|met(er|re)s?": 1.0,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"us.*f(oo|ee)?t|f(oo|ee)?t.?us": US_FOOT,
    r"(international )?f(oo|ee)?t": FOOT,
}


def gdaldem(heights: np.ndarray, grid: Grid) -> dict[str, np.ndarray]:
    """Slope in degrees, TRI, roughness and TPI of heights in metres; NaN wherever one of the 3 x 3 cells is."""
    results = {}
    with checked("The terrain could not be measured", "Check the DEM."):
        piece = gdal.GetDriverByName("MEM").Create("", *heights.shape[::-1], 1, gdal.GDT_Float32)
        piece.SetGeoTransform((0, grid.cell_width, 0, 0, 0, -grid.cell_height))
        piece.GetRasterBand(1).SetNoDataValue(_NO_DATA)
        piece.WriteRaster(0, 0, *heights.shape[::-1], np.nan_to_num(heights, nan=_NO_DATA).astype("f4").tobytes())
        for name, (mode, options) in _MEASURES.items():
            found = gdal.DEMProcessing("", piece, mode, options=gdal.DEMProcessingOptions([*options], format="MEM"))
            values = np.frombuffer(found.ReadRaster(), np.float32).reshape(heights.shape)
            results[name] = np.where(values == found.GetRasterBand(1).GetNoDataValue(), np.nan, values)
    return results


def stated_height_unit(band_unit: str, crs: str) -> float | None:
    """Metres in the unit that the band or a vertical CRS states, if either does."""
    if text := band_unit.strip().lower():
        for pattern, metres in _UNITS.items():
            if re.fullmatch(pattern, text):
                return metres
        raise SubstrateError(
            f"A raster's heights are in '{band_unit}', an unknown unit. Convert them, or set HEIGHT_UNIT."
        )
    reference = spatial_reference(crs) if crs else None
    return reference.GetTargetLinearUnits("VERT_CS") if reference and reference.IsCompound() else None


def horizontal_unit(crs: str) -> float:
    """Metres in the CRS's unit; 1 where that is no length."""
    reference = spatial_reference(crs) if crs else None
    return reference.GetLinearUnits() if reference and not reference.IsGeographic() else 1.0
