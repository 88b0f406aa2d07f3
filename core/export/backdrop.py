"""The picture under a printed map. QGIS draws nothing where it cannot read one, and does not say so."""

from __future__ import annotations

from contextlib import closing

from ..gis.gdal_calls import checked
from ..gis.georeferencing.grid import Window
from ..gis.rasters.input_raster import PROBE_SIDE, InputRaster, probes
from ..gis.rasters.pixel_reading import drop_cache
from ..paths import PathLike
from ..running.progress import SILENT, Progress

_PIXELS_ACROSS = 2400  # of a sheet's map, at 300 dots an inch
_QUICK_PIXELS = 2e8
_STRIP_PIXELS = 2**24


def check_readable(picture: PathLike, to_be_drawn: bool, progress: Progress) -> None:
    """Read it as a sheet will. A large one that is not drawn now is only tried in places."""
    with closing(InputRaster(picture, SILENT)) as raster, raster.handle() as dataset:
        width = dataset.RasterXSize
        height = dataset.RasterYSize
        step = max(max(width, height) // _PIXELS_ACROSS, 1)
        end = Window(max(width - PROBE_SIDE, 0), max(height - PROBE_SIDE, 0), width, height)
        # Reading in steps takes the overviews, but an atlas may be drawn from the pixels themselves.
        reads = [(window, 1) for window in (*probes(dataset, 8), end)]
        if to_be_drawn or width * height < _QUICK_PIXELS:
            strips = Window(0, 0, width, height).tiles(width, max(_STRIP_PIXELS // width // 256, 1) * 256)
            reads += [(strip, step) for strip in strips]
        remedy = "The file is damaged or truncated: copy or export it again, or print without the ORTHOPHOTO."
        for (window, every), part in progress.steps(reads):
            with checked(f"Part of '{raster.path}' cannot be read", remedy):
                size = (max(window.width // every, 1), max(window.height // every, 1))
                dataset.ReadRaster(window.left, window.top, window.width, window.height, *size)
            drop_cache(dataset)
            part.progress(1)
