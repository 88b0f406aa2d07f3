"""From a QGIS raster layer to the core's source."""

from __future__ import annotations

import math

from qgis.core import QgsColorRampShader, QgsRasterLayer, QgsRasterRange

from ....core.errors import SubstrateError
from ....core.gis.rasters.source import NoDataRange, RasterSource, steps
from ..compat import crs_text


def raster_source(layer: QgsRasterLayer) -> RasterSource:
    """The layer's file, with the CRS, the no-data values and the class names that the user set in its properties."""
    if layer.providerType() != "gdal":
        raise SubstrateError(
            f"'{layer.name()}' is a web or database layer, whose pixels GDAL cannot read. Save it as a GeoTIFF "
            "at full resolution first: right-click it, Export > Save As."
        )
    provider = layer.dataProvider()
    bands = range(1, provider.bandCount() + 1)
    return RasterSource(
        layer.source(),
        "" if layer.crs() == provider.crs() else crs_text(layer.crs()),
        tuple(_closed(one, band) for band in bands for one in provider.userNoDataValues(band)),
        all(provider.useSourceNoDataValue(band) for band in bands if provider.sourceHasNoDataValue(band)),
        _legend(layer),
    )


def _legend(layer: QgsRasterLayer) -> tuple[tuple[float | tuple[float, float], str], ...]:
    """The labels of a paletted, exact or discrete style. The core decides which of them are names."""
    renderer = layer.renderer()
    if renderer is None or renderer.usesBands() != [1]:
        return ()
    if renderer.type() == "paletted":
        return tuple((entry.value, entry.label) for entry in renderer.classes())
    shader = renderer.shader() if renderer.type() == "singlebandpseudocolor" else None
    ramp = shader.rasterShaderFunction() if shader else None
    if not isinstance(ramp, QgsColorRampShader):
        return ()
    items = [(item.value, item.label) for item in ramp.colorRampItemList()]
    kind = ramp.colorRampTypeAsQString()
    return tuple(items) if kind == "EXACT" else steps(items) if kind == "DISCRETE" else ()


def _closed(values: QgsRasterRange, band: int) -> NoDataRange:
    """In QGIS an end may be left out of the range, or be NaN for no limit."""
    kinds = QgsRasterRange.BoundsType
    low = -math.inf if math.isnan(values.min()) else values.min()
    high = math.inf if math.isnan(values.max()) else values.max()
    if values.bounds() in (kinds.IncludeMax, kinds.Exclusive):
        low = _next(low, 1)
    if values.bounds() in (kinds.IncludeMin, kinds.Exclusive):
        high = _next(high, -1)
    return NoDataRange(low, high, band)


def _next(value: float, way: int) -> float:
    """Far enough to be another value in Float32 too."""
    return value + way * max(abs(value) * 2**-23, 1e-37) if math.isfinite(value) else value


def whole_copy(layer: QgsRasterLayer) -> QgsRasterLayer:
    """QGIS's own clone forgets what the user set as no-data."""
    copy = layer.clone()
    provider = layer.dataProvider()
    for band in range(1, provider.bandCount() + 1):
        copy.dataProvider().setUserNoDataValue(band, provider.userNoDataValues(band))
        copy.dataProvider().setUseSourceNoDataValue(band, provider.useSourceNoDataValue(band))
    return copy
