"""The one way to open a user's raster, whatever it holds: its CRS, its bands, and which cells it says are empty."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator

import numpy as np
from osgeo import gdal

from ...errors import SubstrateError
from ...paths import PathLike
from ...running.progress import Progress
from ..georeferencing.grid import Grid, Window
from ..georeferencing.ground_size import dataset_grid
from .no_data import NoData
from .pixel_reading import Raster, drop_cache, read_bands, read_mask, type_name
from .source import RasterSource
from .storage import raster_files

COLOURS = ("red", "green", "blue")
_ROLES = {gdal.GCI_RedBand: "red", gdal.GCI_GreenBand: "green", gdal.GCI_BlueBand: "blue"}
_WHOLE_RANGES = {"Byte": (0, 255), "UInt16": (0, 65535), "Int16": (-32768, 32767)}
# In this order, so that "red edge" and "near infra-red" are not red.
_LIGHT_WORDS = {
    "nir": r"nir|near ?(infra ?red|ir)",
    "other": r"red ?edge|infra ?red|coastal( blue)?|deep blue|swir|lwir|thermal|pan(chromatic)?",
    "red": r"red|^r$|rouge|rot|rojo",
    "green": r"green|^g$|vert|gr[uü]e?n|verde",
    "blue": r"blue|^b$|bleu|blau|azul",
}
_NANOMETRES = {"blue": (450, 510), "green": (520, 590), "red": (620, 690), "nir": (760, 950)}
PROBE_SIDE = 32


class InputRaster(Raster):
    """`path` may be a `RasterSource`. The readers of orthophotos, measurements, maps and features build on this."""

    def __init__(self, path: PathLike, progress: Progress) -> None:
        if not path:
            raise SubstrateError("Choose the raster.")
        source = path if isinstance(path, RasterSource) else RasterSource(path)
        super().__init__(os.path.abspath(path) if os.path.exists(path) else os.fspath(path))
        self.title = f"'{os.path.basename(self.path)}'"
        self._crs = source.crs
        with self.handle() as dataset:
            self.files = raster_files(dataset)
            self.metadata: dict[str, str] = dict(dataset.GetMetadata())
            bands = {number: dataset.GetRasterBand(number) for number in range(1, dataset.RasterCount + 1)}
            roles = {number: band.GetColorInterpretation() for number, band in bands.items()}
            names = {number: band.GetDescription() for number, band in bands.items()}
            alphas = [n for n, role in roles.items() if n > 1 and role == gdal.GCI_AlphaBand]
            masks = [n for n in alphas if not light_named(names[n]) and _is_mask(dataset, n, progress)]
            self.alpha = masks[-1] if masks else None
            # An internal or .msk mask, as opposed to one that GDAL derives from alpha or no-data.
            self.masked = bands[1].GetMaskFlags() == gdal.GMF_PER_DATASET
            self.band_names = {number: name for number, name in names.items() if number not in masks}
            self.colour_roles = {_ROLES[role]: number for number, role in reversed(roles.items()) if role in _ROLES}
            self.value_types = {number: type_name(band) for number, band in bands.items()}
            self.declared = {number: _declared(band, source) for number, band in bands.items()}
            self.no_data = {number: _no_data(self.declared[number], source, number) for number in bands}
            table = bands[1].GetColorTable()
            self.palette = [table.GetColorEntry(n)[:3] for n in range(table.GetCount())] if table is not None else []

    def grid(self, pixel_size: float | None = None, crs: str = "") -> Grid:
        """A given `pixel_size` (metres) or `crs` overrides the layer's, which overrides the file's."""
        with self.handle() as dataset:
            return dataset_grid(dataset, pixel_size, crs or self._crs)

    def states_empty(self, band: int) -> bool:
        """Whether the file or the user marks empty cells in some way."""
        return self.masked or self.alpha is not None or bool(self.no_data[band])

    def unmasked(self, dataset: gdal.Dataset, window: Window) -> np.ndarray:
        """The cells that neither the mask nor the alpha band hides."""
        shown = read_mask(dataset, window) if self.masked else np.ones(window.shape, bool)
        return shown if self.alpha is None else shown & (read_bands(dataset, window, [self.alpha])[0] > 0)

    def described_band(self, light: str) -> int | None:
        """The band whose description is that colour, or "nir". Of several, the plainest: "Red" before "Red-650"."""
        found = [number for number, name in self.band_names.items() if light_named(name) == light]
        return min(found, key=lambda number: len(self.band_names[number]), default=None)


def light_named(description: str) -> str:
    """The light that a band's description names, in words or nanometres; empty if none."""
    words = " ".join(re.findall(r"[^\W\d_]+", description.casefold()))
    words = re.sub(r"^band ", "", words) if re.search(r"[a-z]\d+$", description.casefold()) is None else f"{words} n"
    for light, pattern in _LIGHT_WORDS.items():
        if re.search(rf"\b({pattern})\b", words):
            return light
    length = re.search(r"(?<![\d.])(\d{3})(\.\d+)?[ _]?(nm|nanomet)", description.casefold())
    return next((light for light, (low, high) in _NANOMETRES.items() if length and low <= int(length[1]) <= high), "")


def probes(dataset: gdal.Dataset, per_side: int) -> Iterator[Window]:
    """Small windows spread evenly over the raster."""
    width = dataset.RasterXSize
    height = dataset.RasterYSize
    for top in sorted({height * (2 * n + 1) // (2 * per_side) for n in range(per_side)}):
        for left in sorted({width * (2 * n + 1) // (2 * per_side) for n in range(per_side)}):
            yield Window(left, top, min(left + PROBE_SIDE, width), min(top + PROBE_SIDE, height))
        drop_cache(dataset)


def _is_mask(dataset: gdal.Dataset, band: int, progress: Progress) -> bool:
    """GeoTIFF writers mark any fourth band as alpha, near infrared included."""
    if dataset.GetDriver().ShortName != "GTiff":
        return True
    values = np.concatenate([read_bands(dataset, window, [band]).ravel() for window in probes(dataset, 4)])
    values = values[values > 0]
    if len(values) < PROBE_SIDE**2 or len(np.unique(values)) < 16 or (values == values.max()).mean() > 0.2:
        return True
    progress.warn(f"Band {band} is marked as alpha but holds an image, perhaps near infrared. It hides nothing.")
    return False


def _declared(band: gdal.Band, source: RasterSource) -> float | None:
    """None also for a value that the band's type cannot hold."""
    value = band.GetNoDataValue() if source.use_declared_no_data else None
    low, high = _WHOLE_RANGES.get(type_name(band), (-math.inf, math.inf))
    if value is None or (type_name(band) in _WHOLE_RANGES and not (low <= value <= high and value == int(value))):
        return None
    return value


def _no_data(declared: float | None, source: RasterSource, band: int) -> NoData:
    added = [one for one in source.no_data if one.band in (None, band)]
    values = (*(() if declared is None else (declared,)), *(one.low for one in added if one.low == one.high))
    return NoData(values, tuple((one.low, one.high) for one in added if one.low != one.high))
