"""How a raster is stored: which shapes of window decode cheaply, and which parts hold nothing."""

from __future__ import annotations

import html
import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from osgeo import gdal

from ...errors import SubstrateError
from ...running.progress import listing
from ..georeferencing.grid import Window, bounding_window
from .pixel_reading import open_raster

VRT_SOURCE = re.compile(r"<Source(?:Filename|Dataset)([^>]*)>([^<]*)<")
# These decode only from the top down.
_SEQUENTIAL_DRIVERS = ("JPEG", "PNG", "GIF", "BIGGIF", "WEBP")
_LOSSY_DRIVERS = ("JPEG", "WEBP", "ECW", "MrSID", "JP2OpenJPEG")
# A tile of one colour compresses to far less than this share of its pixel count.
_BLANK_BYTES_PER_PIXEL = 0.1


@dataclass
class Layout:
    path: str
    raster: Window
    files: list[str]  # with every source of a VRT
    frames: np.ndarray  # (n, 4) windows that hold pixels
    striped: bool
    sequential: bool
    lossy: bool
    tile: tuple[int, int] | None  # of a tiled GeoTIFF
    _blank: dict[bytes, bool] = field(default_factory=dict)

    @property
    def one_way(self) -> bool:
        """Whether it is one picture that decodes only from the top down."""
        return self.sequential and len(self.frames) == 1

    def jobs(self, cell: tuple[float, float], tile_size: int, workers: int, flipped: bool = False) -> list[Window]:
        """Windows of cells, each `cell` pixels wide and high, that cover the raster and are cheap to read."""
        cell_width, cell_height = cell
        columns, rows = self._cuts(tile_size**2, workers)
        if flipped:
            rows = [self.raster.height - row for row in rows]
        cells = self.raster.scaled(1 / cell_width, 1 / cell_height)
        # Rounded up, a job starts inside its frame and never needs the end of the frame before.
        xs = sorted({0, cells.width, *(min(math.ceil(column / cell_width), cells.width) for column in columns)})
        ys = sorted({0, cells.height, *(min(math.ceil(row / cell_height), cells.height) for row in rows)})
        return [Window(x0, y0, x1, y1) for y0, y1 in zip(ys, ys[1:]) for x0, x1 in zip(xs, xs[1:])]

    def _cuts(self, pixels: int, workers: int) -> tuple[list[int], list[int]]:
        """Columns and rows at which to cut the raster into jobs of about `pixels`, so that little is decoded twice."""
        width = self.raster.width
        height = self.raster.height
        if not self.striped:
            step = math.isqrt(pixels)
            return list(range(step, width, step)), list(range(step, height, step))
        frame_width, frame_height = np.median(self.frames[:, 2:] - self.frames[:, :2], axis=0)
        # A job's last blocks reach into the next frame, which is then decoded twice: wider jobs do that less.
        job_width = max(frame_width * (3 if len(self.frames) > 24 * workers else 1), math.isqrt(pixels))
        columns = _spaced(self.frames[:, 0], 0.9 * job_width)
        if self.sequential and len(self.frames) > 1:
            return columns, _spaced(self.frames[:, 1], 0.9 * frame_height)
        step = math.ceil(height / workers) if self.sequential else max(1, int(pixels / job_width))
        return columns, list(range(step, height, step))

    def inside_frames(self, window: Window) -> np.ndarray:
        """A VRT reads as zeros between its frames, whether or not it marks them as empty."""
        inside = np.zeros(window.shape, bool)
        for frame in self._frames_in(window).tolist():
            inside[(Window(*frame).overlap(window) or window).within(window).slices] = True
        return inside

    def _frames_in(self, window: Window) -> np.ndarray:
        return self.frames[((self.frames[:, :2] < window[2:]) & (self.frames[:, 2:] > window[:2])).all(axis=1)]

    def occupied(
        self, dataset: gdal.Dataset, window: Window, is_blank: Callable[[Window], bool] | None
    ) -> Window | None:
        """The part of a window that may hold image, found without decoding it.

        Blank tiles of a GeoTIFF are byte for byte alike, so `is_blank` is asked about one of each kind.
        """
        hits = self._frames_in(window)
        if not len(hits):
            return None
        if self.tile is None or is_blank is None:
            return window.overlap(Window(*hits[:, :2].min(axis=0).tolist(), *hits[:, 2:].max(axis=0).tolist()))
        width, height = self.tile
        tiles = window.scaled(1 / width, 1 / height)
        pixel_interleaved = dataset.GetMetadataItem("INTERLEAVE", "IMAGE_STRUCTURE") == "PIXEL"
        bands = [dataset.GetRasterBand(n + 1) for n in range(1 if pixel_interleaved else dataset.RasterCount)]
        with open(self.path, "rb", buffering=0) as file:

            def stored_bytes(band: gdal.Band, tile: Window) -> bytes | None:
                size = int(band.GetMetadataItem(f"BLOCK_SIZE_{tile.left}_{tile.top}", "TIFF") or 0)
                if size > _BLANK_BYTES_PER_PIXEL * width * height:
                    return None
                file.seek(int(band.GetMetadataItem(f"BLOCK_OFFSET_{tile.left}_{tile.top}", "TIFF") or 0))
                data = file.read(size)
                return data + b"|" if len(data) == size else None  # a truncated file must reach the decoder

            def is_empty(tile: Window) -> bool:
                parts = [stored_bytes(band, tile) for band in bands]
                if None in parts:
                    return False
                key = b"".join(filter(None, parts))
                pixels = tile.scaled(width, height)
                # A tile cut by the raster's edge cannot vouch for whole tiles.
                if key not in self._blank and pixels.overlap(self.raster) == pixels and len(self._blank) < 4096:
                    self._blank[key] = is_blank(pixels)
                return self._blank.get(key, False)

            cells = list(tiles.tiles(1, 1))
            if not (is_empty(cells[0]) or is_empty(cells[-1])):
                return window  # image in two opposite corners spans it all
            held = ~np.reshape([is_empty(tile) for tile in cells], tiles.shape)
        found = bounding_window(held)
        return found and window.overlap(found.moved(tiles.left, tiles.top).scaled(width, height))


def describe_layout(dataset: gdal.Dataset, files: list[str]) -> Layout:
    path = dataset.GetDescription()
    raster = Window(0, 0, dataset.RasterXSize, dataset.RasterYSize)
    frames = _vrt_frames(dataset) or [raster]
    sample = dataset
    if dataset.GetDriver().ShortName == "VRT":
        pictures = [name for name in files if re.search(r"\.(jpe?g|png|tiff?)$", name, re.IGNORECASE)]
        sample = open_raster(pictures[0]) if pictures else dataset
    driver = sample.GetDriver().ShortName
    tile_width, tile_height = sample.GetRasterBand(1).GetBlockSize()
    striped = tile_width >= sample.RasterXSize
    compression = sample.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") or ""
    lossy = driver in _LOSSY_DRIVERS or "JPEG" in compression or "WEBP" in compression
    indexed = sample is dataset and driver == "GTiff" and not striped and os.path.isfile(path)
    tile = (tile_width, tile_height) if indexed else None
    return Layout(
        path=path,
        raster=raster,
        files=files,
        frames=np.array(frames),
        striped=striped,
        sequential=driver in _SEQUENTIAL_DRIVERS,
        lossy=lossy,
        tile=tile,
    )


def raster_files(dataset: gdal.Dataset, depth: int = 0) -> list[str]:
    """Every file that the raster reads. A VRT with a missing source is refused: GDAL may read it as empty."""
    files = list(dataset.GetFileList() or [])
    if dataset.GetDriver().ShortName != "VRT" or depth > 8:
        return files
    sources = {vrt_source_path(found, dataset.GetDescription()) for found in VRT_SOURCE.finditer(vrt_text(dataset))}
    # Names such as NETCDF:"file":layer are no paths; reading reports those.
    missing = sorted(name for name in sources if not re.search(r"(^|/)\w\w+:", name) and gdal.VSIStatL(name) is None)
    if missing:
        raise SubstrateError(
            f"'{dataset.GetDescription()}' refers to files that are missing: {listing(missing, 5)}. Put them "
            "back, or build the VRT again."
        )
    for name in sorted(sources):
        files += raster_files(open_raster(name), depth + 1) if name.lower().endswith(".vrt") else [name]
    return list(dict.fromkeys(files))


def vrt_source_path(found: re.Match, vrt: str) -> str:
    """Of a match of `VRT_SOURCE`."""
    name = html.unescape(found[2])
    return os.path.join(os.path.dirname(vrt), name) if 'relativeToVRT="1"' in found[1] else name


def vrt_text(dataset: gdal.Dataset) -> str:
    return (dataset.GetMetadata("xml:VRT") or [""])[0]


def _vrt_frames(dataset: gdal.Dataset) -> list[Window]:
    text = vrt_text(dataset) if dataset.GetDriver().ShortName == "VRT" else ""
    places = re.findall(r'<DstRect xOff="(\S+)" yOff="(\S+)" xSize="(\S+)" ySize="(\S+)"', text)
    if len(places) != text.count("<SourceFilename"):
        return []
    rectangles = {tuple(map(float, place)) for place in places}
    return sorted(Window(math.floor(x), math.floor(y), math.ceil(x + w), math.ceil(y + h)) for x, y, w, h in rectangles)


def _spaced(edges: Sequence[int] | np.ndarray, distance: float) -> list[int]:
    kept = [0]
    for edge in sorted(set(map(int, edges))):
        if edge - kept[-1] >= distance:
            kept.append(edge)
    return kept[1:]
