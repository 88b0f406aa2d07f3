"""Read and write windows of rasters as arrays, without `gdal_array`, which is tied to one NumPy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...errors import SubstrateError
from ..gdal_calls import checked, open_dataset
from ..georeferencing.grid import Window, padded

NUMPY_TYPES = {
    "Byte": "u1",
    "Int8": "i1",
    "UInt16": "u2",
    "Int16": "i2",
    "UInt32": "u4",
    "Int32": "i4",
    "UInt64": "u8",
    "Int64": "i8",
    "Float16": "f2",
    "Float32": "f4",
    "Float64": "f8",
}
_MOST_CACHED = 48 * 2**20  # bytes


def open_raster(path: str) -> gdal.Dataset:
    dataset = open_dataset(
        path, gdal.OF_RASTER, "Check the path. Save a web layer as a GeoTIFF first: Export > Save As."
    )
    if dataset.RasterCount == 0:
        raise SubstrateError(f"'{path}' has no bands of its own. Choose one of the layers inside it.")
    return dataset


def raster_metadata(path: Path) -> dict[str, str]:
    return dict(open_dataset(str(path), gdal.OF_RASTER, "Remove it, or choose another folder.").GetMetadata())


def type_name(band: gdal.Band) -> str:
    name = gdal.GetDataTypeName(band.DataType)
    if name not in NUMPY_TYPES:
        raise SubstrateError(f"Rasters of type {name} are not supported. Convert it: Raster > Conversion > Translate.")
    return name


@contextmanager
def _reading(dataset: gdal.Dataset) -> Iterator[None]:
    name = dataset.GetDescription()
    # A VRT that is held as text has that text for its name.
    problem = "Part of the mosaic cannot be read" if name.startswith("<") else f"Part of '{name}' cannot be read"
    with checked(problem, "The file is damaged, truncated or has lost a source: copy or export it again."):
        yield


def read_bands(dataset: gdal.Dataset, window: Window, bands: Sequence[int]) -> np.ndarray:
    """A read-only (bands, height, width) array in the type of the first band."""
    first = dataset.GetRasterBand(bands[0])
    with _reading(dataset):
        data = dataset.ReadRaster(
            window.left, window.top, window.width, window.height, buf_type=first.DataType, band_list=list(bands)
        )
        values = np.frombuffer(data, NUMPY_TYPES[type_name(first)]).reshape(len(bands), *window.shape)
    return values


def read_mask(dataset: gdal.Dataset, window: Window) -> np.ndarray:
    band = dataset.GetRasterBand(1).GetMaskBand()
    with _reading(dataset):
        data = band.ReadRaster(window.left, window.top, window.width, window.height)
        mask = np.frombuffer(data, np.uint8).reshape(window.shape) > 0
        band.FlushCache()
    return mask


def drop_cache(dataset: gdal.Dataset) -> None:
    """Free decoded tiles: GDAL's cache is global and would grow to 5% of the machine's memory.

    Band by band, because flushing a JPEG dataset also rewinds its decoder.
    """
    for number in range(1, dataset.RasterCount + 1):
        dataset.GetRasterBand(number).FlushCache()


class Raster:
    """A raster that many threads read. A GDAL handle serves one thread at a time, so each borrows its own."""

    def __init__(self, path: str | Path) -> None:
        self.path = str(path)
        self._idle: list[gdal.Dataset] = []
        self._borrowed: list[None] = []  # an item for each handle in use; threads can share a list, but not a counter
        self._cached_before = gdal.GetCacheUsed()

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_idle": [], "_borrowed": []}

    @contextmanager
    def handle(self) -> Iterator[gdal.Dataset]:
        try:
            dataset = self._idle.pop()
        except IndexError:
            dataset = open_raster(self.path)
        self._borrowed.append(None)
        try:
            yield dataset
        finally:
            self._borrowed.pop()
        drop_cache(dataset)
        # A VRT's sources can keep their decoded tiles until it is closed. Handles that are still in use hold some too.
        allowed = self._cached_before + _MOST_CACHED * (1 + len(self._borrowed))
        if gdal.GetCacheUsed() < allowed or dataset.GetDriver().ShortName != "VRT":
            self._idle.append(dataset)

    def read(self, window: Window, bands: Sequence[int], outside: float) -> np.ndarray:
        """Bands in a window that overlaps the raster; cells beyond its edge get `outside`."""
        with self.handle() as dataset:
            inner = window.overlap(Window(0, 0, dataset.RasterXSize, dataset.RasterYSize)) or window
            return padded(read_bands(dataset, inner, bands), inner, window, outside)

    def close(self) -> None:
        self._idle.clear()
