"""Which bands hold an orthophoto's colours, which pixels it declares empty, and how values become bytes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from osgeo import gdal

from ..errors import SubstrateError
from ..progress import Progress
from ..settings import ImagerySettings
from .grid import Window
from .rasters import drop_cache, has_own_mask, is_no_data, read_bands, read_mask, type_name

_FULL_SCALES = (1, 255, 1023, 4095, 16383, 32767, 65535)
_TYPE_RANGES = {"Byte": (0, 255), "UInt16": (0, 65535), "Int16": (-32768, 32767)}
# Float mosaics overshoot their nominal white a little.
_OVERSHOOT = 1.5
_PROBE_SIDE = 32


@dataclass(frozen=True)
class Bands:
    rgb: tuple[int, ...]
    alpha: int | None
    masked: bool
    value_type: str
    no_data: float | None  # a value that no real pixel has
    no_data_colour: int | None  # 0 or 255, where the declared value is also a real colour
    white_level: float = 255.0

    @property
    def declares_empty(self) -> bool:
        return self.masked or any(part is not None for part in (self.alpha, self.no_data, self.no_data_colour))

    def read_raw(self, dataset: gdal.Dataset, window: Window) -> tuple[np.ndarray, np.ndarray]:
        valid = read_mask(dataset, window) if self.masked else np.ones(window.shape, bool)
        if not valid.any():
            return np.zeros((3, *window.shape), np.uint8), valid
        values = read_bands(dataset, window, self.rgb if self.alpha is None else (*self.rgb, self.alpha))
        rgb = values[:3]
        if self.alpha is not None:
            valid &= values[3] > 0
        if rgb.dtype.kind == "f":
            valid &= np.isfinite(rgb).all(axis=0)
        if self.no_data is not None:
            # One band can have the value by chance, unless it is no brightness at all.
            matches = is_no_data(rgb, self.no_data)
            valid &= ~(matches.all(axis=0) if 0 <= self.no_data <= 65535 else matches.any(axis=0))
        return rgb, valid

    def read(self, dataset: gdal.Dataset, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """(3, height, width) bytes, with 0 to the white level stretched to 0 to 255, and where they are valid."""
        rgb, valid = self.read_raw(dataset, window)
        if rgb.dtype == np.uint8 and self.white_level == 255:
            return rgb, valid
        scaled = np.empty(rgb.shape, np.uint8)
        for plane, values in zip(scaled, rgb):
            limited = np.fmin(np.fmax(values, 0), self.white_level, dtype=np.float32)
            plane[:] = np.rint(limited * np.float32(255 / self.white_level))
        return scaled, valid


def describe_bands(
    dataset: gdal.Dataset, settings: ImagerySettings, remembered: Mapping[str, float], progress: Progress
) -> Bands:
    """`remembered` holds the white level, by value type, of the imagery that a model was trained on."""
    roles = [dataset.GetRasterBand(n).GetColorInterpretation() for n in range(1, dataset.RasterCount + 1)]
    rgb = _colour_bands(dataset.GetDescription(), roles, settings.bands, progress)
    first = dataset.GetRasterBand(rgb[0])
    value_type = type_name(first)
    alphas = [n for n, role in enumerate(roles, 1) if role == gdal.GCI_AlphaBand and n not in rgb]
    alpha = next((n for n in reversed(alphas) if _is_mask(dataset, n, progress)), None)
    bands = Bands(rgb, alpha, has_own_mask(dataset), value_type, *_no_data(first.GetNoDataValue(), value_type))
    level = settings.white_level or (
        255.0 if value_type == "Byte" else _white_level(dataset, bands, remembered, progress)
    )
    if bands.no_data_colour == 255 and level < first.GetNoDataValue():
        # Above white, the value is no colour, and real glint must not be taken for it.
        return replace(bands, white_level=level, no_data=first.GetNoDataValue(), no_data_colour=None)
    return replace(bands, white_level=level)


def _colour_bands(name: str, roles: list[int], given: tuple[int, ...] | None, progress: Progress) -> tuple[int, ...]:
    if gdal.GCI_PaletteIndex in roles:
        raise SubstrateError(
            f"'{name}' is a palette image, not an RGB orthophoto. Choose the original orthophoto or, if this is "
            "a photo, expand it with Raster > Conversion > PCT to RGB."
        )
    others = [n for n, role in enumerate(roles, 1) if role != gdal.GCI_AlphaBand]
    if len(others) < 3:
        raise SubstrateError(
            f"'{name}' has {len(others)} image band(s), but red, green and blue are needed. Choose the RGB "
            "orthophoto, or stack single bands with Raster > Miscellaneous > Build Virtual Raster."
        )
    if given is not None:
        if len(set(given)) != 3 or len(given) != 3 or not all(1 <= n <= len(roles) for n in given):
            raise SubstrateError(
                f"The bands {given} do not fit '{name}'. Give three different numbers from 1 to {len(roles)}, "
                "for red, green and blue, such as 3,2,1."
            )
        return tuple(given)
    colours = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)
    if all(colour in roles for colour in colours):
        return tuple(roles.index(colour) + 1 for colour in colours)
    progress.warn(
        f"'{name}' does not say which bands are red, green and blue: taking {others[:3]} in that order. "
        "If that is wrong, set the advanced parameter BANDS."
    )
    return tuple(others[:3])


def _is_mask(dataset: gdal.Dataset, band: int, progress: Progress) -> bool:
    """GeoTIFF writers mark any fourth band as alpha, near infrared included."""
    if dataset.GetDriver().ShortName != "GTiff":
        return True
    values = np.concatenate([read_bands(dataset, window, [band]).ravel() for window in _probes(dataset, 4)])
    values = values[values > 0]
    if len(values) < _PROBE_SIDE**2 or len(np.unique(values)) < 16 or (values == values.max()).mean() > 0.2:
        return True
    progress.warn(f"Band {band} is marked as alpha but holds an image, perhaps near infrared. It is ignored.")
    return False


def _no_data(value: float | None, value_type: str) -> tuple[float | None, int | None]:
    low, high = _TYPE_RANGES.get(value_type, (-math.inf, math.inf))
    whole = value_type in _TYPE_RANGES
    if value is None or not math.isfinite(value) or not low <= value <= high or (whole and value != int(value)):
        return None, None
    if value == 0 or value == high:
        return None, 255 if value else 0
    return value, None


def _white_level(dataset: gdal.Dataset, bands: Bands, remembered: Mapping[str, float], progress: Progress) -> float:
    """The smallest usual full scale that holds the image's bright values, or else the model's."""
    bright = _bright_value(dataset, bands, progress)
    known = remembered.get(bands.value_type)
    if known is not None:
        if not known / 12 <= bright <= known * _OVERSHOOT:
            raise SubstrateError(
                f"The model learned from {bands.value_type} imagery whose white is {known:g}, but the bright "
                f"values of '{dataset.GetDescription()}' are near {bright:g}. Give this orthophoto's white level "
                "(advanced parameter WHITE_LEVEL)."
            )
        return known
    slack = _OVERSHOOT if bands.value_type.startswith("Float") else 1
    level = next((scale for scale in _FULL_SCALES if bright <= scale * (slack if scale <= 255 else 1)), bright)
    progress.warn(
        f"The {bands.value_type} values 0 to {level:g} are scaled to 0 to 255. If white is another value, set "
        "the advanced parameter WHITE_LEVEL."
    )
    return float(level)


def _bright_value(dataset: gdal.Dataset, bands: Bands, progress: Progress) -> float:
    """The 99.9th percentile of coloured pixels. Pure greys are left out, as fill is one of them."""
    for per_side in (16, 128):
        found = [np.empty(0)]
        for window in _probes(dataset, per_side):
            progress.check()
            rgb, valid = bands.read_raw(dataset, window)
            found.append(rgb.max(axis=0)[valid & ((rgb[0] != rgb[1]) | (rgb[1] != rgb[2]))])
        values = np.concatenate(found)
        if len(values):
            return float(np.percentile(values, 99.9))
    raise SubstrateError(
        f"Found no coloured pixels in '{dataset.GetDescription()}' to scale it by. Give its white level "
        "(advanced parameter WHITE_LEVEL)."
    )


def _probes(dataset: gdal.Dataset, per_side: int) -> Iterator[Window]:
    """Small windows spread evenly over the raster."""
    width, height = dataset.RasterXSize, dataset.RasterYSize
    for top in sorted({height * (2 * n + 1) // (2 * per_side) for n in range(per_side)}):
        for left in sorted({width * (2 * n + 1) // (2 * per_side) for n in range(per_side)}):
            yield Window(left, top, min(left + _PROBE_SIDE, width), min(top + _PROBE_SIDE, height))
        drop_cache(dataset)
