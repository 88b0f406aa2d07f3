"""Whether the files behind a raster still hold the same pixels."""

from __future__ import annotations

import os
import re
import zlib
from collections.abc import Iterable

from osgeo import gdal

from .pixel_reading import open_raster
from .storage import vrt_text

# QGIS writes these, and the same items of a VRT, merely by showing a raster.
_ONLY_FOR_DISPLAY = (".aux.xml", ".ovr", ".rrd", ".aux", ".qml")
_STATISTICS = re.compile(r"<(Metadata|Histograms|OverviewList)\b.*?</\1>|\s", re.DOTALL)
_SAMPLES = 16
_SAMPLE_BYTES = 2048


def file_stamps(files: Iterable[str]) -> list[object]:
    return [_stamp(name) for name in files if not name.lower().endswith(_ONLY_FOR_DISPLAY)]


def _stamp(name: str) -> object:
    if name.lower().endswith(".vrt"):
        return _STATISTICS.sub("", vrt_text(open_raster(name)))
    if os.path.isfile(name):
        found = os.stat(name)
        # Archives and copying tools set the time of writing at will. On Linux and macOS they cannot set `st_ctime`.
        return found.st_size, found.st_mtime_ns, found.st_ctime_ns, _sampled_content(name, found.st_size)
    remote = gdal.VSIStatL(name)
    return remote and (remote.size, remote.mtime)


def _sampled_content(name: str, size: int) -> int:
    """A checksum of a few places that are spread over the file. Reading it all would take as long as mapping it."""
    checksum = 0
    with open(name, "rb", buffering=0) as file:
        for place in range(0, size, max(size // _SAMPLES, _SAMPLE_BYTES)):
            file.seek(place)
            checksum = zlib.crc32(file.read(_SAMPLE_BYTES), checksum)
    return checksum
