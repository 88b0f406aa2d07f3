"""Write a contact sheet: a GeoTIFF with photographs on it, and a mask over the room between them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...running.progress import Progress
from ..gdal_calls import progress_callback, writing
from ..georeferencing.grid import Grid, Window
from ..georeferencing.ground_size import PLAIN_FRAME
from .raster_writer import RasterWriter

_TILE = 256
_OPTIONS = ("COMPRESS=JPEG", "PHOTOMETRIC=YCBCR", "JPEG_QUALITY=95", "SPARSE_OK=TRUE")


def sheet_grid(width: int, height: int) -> Grid:
    return Grid(width, height, PLAIN_FRAME, "", 1, 1, 1)


class SheetWriter(RasterWriter):
    def __init__(self, path: Path, grid: Grid, metadata: Mapping[str, str]) -> None:
        super().__init__(path, grid, ("red", "green", "blue"), np.uint8, None, metadata, _OPTIONS)
        self._whole = grid.window
        with writing(self.folder), _internal_mask():
            self.dataset.CreateMaskBand(gdal.GMF_PER_DATASET)

    def _describe(self, grid: Grid, metadata: Mapping[str, str]) -> None:
        """With no georeference: each photograph has a scale of its own, even if QGIS assigns the sheet a CRS."""
        self.dataset.SetMetadata(dict(metadata))

    def __enter__(self) -> SheetWriter:
        return self

    def add(self, window: Window, rgb: np.ndarray, valid: np.ndarray) -> None:
        """`rgb` is (height, width, 3). The window starts at the corner of a tile, and shares none with another."""
        # Against black, JPEG would ring along the photograph's edge.
        tiles = window.scaled(1 / _TILE).scaled(_TILE).overlap(self._whole) or window
        filling = ((0, tiles.height - window.height), (0, tiles.width - window.width), (0, 0))
        self.write(tiles, np.pad(rgb, filling, "edge").transpose(2, 0, 1))
        with writing(self.folder):
            mask = self.dataset.GetRasterBand(1).GetMaskBand()
            mask.WriteRaster(window.left, window.top, window.width, window.height, (valid * np.uint8(255)).tobytes())
            mask.FlushCache()

    def add_overviews(self, progress: Progress) -> None:
        """So that QGIS draws the whole sheet quickly."""
        steps = [step for step in (8, 32) if min(self._whole.shape) // step >= _TILE]
        if steps:
            with writing(self.folder), _internal_mask(), progress_callback(progress) as callback:
                self.dataset.BuildOverviews("NEAREST", steps, callback)


@contextmanager
def _internal_mask() -> Iterator[None]:
    """Before GDAL 3.9 a mask goes into a second file, which is easily left behind."""
    option = "GDAL_TIFF_INTERNAL_MASK"
    before = gdal.GetThreadLocalConfigOption(option, None)
    gdal.SetThreadLocalConfigOption(option, "YES")
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(option, before)
