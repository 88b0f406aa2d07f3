"""Lay a folder's photographs side by side in one raster, so that one layer of outlines lies on them all."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import SubstrateError
from ...gis.georeferencing.grid import Window
from ...gis.rasters.exif import Exif, read_exif
from ...gis.writing.sheet_writer import SheetWriter, sheet_grid
from ...paths import PathLike
from ...running.progress import SILENT, Progress, listing
from ...settings import ImagerySettings
from ..outlining.search import BLOCK_SIDE
from .photographs import SHEET_KEY, Photograph, open_picture, sheet_metadata

_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp")
_UNREAD = (".heic", ".heif", ".dng", ".cr2", ".cr3", ".nef", ".arw")
_MOST_PIXELS = 220_000_000  # a little more than any phone's
_GAP = 128  # pixels, at least


def photograph_files(folder: PathLike, progress: Progress) -> list[Path]:
    """In the order of their names, with IMG_9 before IMG_10."""
    try:
        files = [path for path in Path(folder).iterdir() if path.is_file() and not path.name.startswith(".")]
    except OSError as error:
        raise SubstrateError(f"Could not open the folder '{folder}' ({error.strerror}). Check the path.") from error
    found = [path for path in files if path.suffix.lower() in _SUFFIXES and not _is_sheet(path)]
    stems = {path.stem for path in found}
    unread = sorted(path.name for path in files if path.suffix.lower() in _UNREAD and path.stem not in stems)
    advice = f"{listing(unread, 5)} cannot be read: export them as JPEG, with their location."
    if not found:
        remedy = advice if unread else "Choose the folder that holds the JPEG, PNG or TIFF files themselves."
        raise SubstrateError(f"The folder '{folder}' holds no photographs. {remedy}")
    if unread:
        progress.warn(advice)
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.casefold()))


def _is_sheet(path: Path) -> bool:
    picture = open_picture(path, ImagerySettings(), SILENT)
    with picture.pixels as pixels:
        return SHEET_KEY in pixels.metadata


def write_contact_sheet(files: Sequence[Path], path: Path, imagery: ImagerySettings, progress: Progress) -> None:
    """Each photograph is upright, and starts at the corner of a block."""
    imagery = replace(imagery, pixel_size=None, detect_fill=False)
    stems = Counter(file.stem.casefold() for file in files)
    names = [file.name if stems[file.stem.casefold()] > 1 else file.stem for file in files]
    exifs, shapes = zip(*(_described(file, imagery) for file in files))
    down, across = (math.ceil((size + _GAP) / BLOCK_SIDE) * BLOCK_SIDE for size in np.max(shapes, axis=0).tolist())
    columns = math.ceil(math.sqrt(len(files)))
    windows = [
        Window(0, 0, width, height).moved(number % columns * across, number // columns * down)
        for number, (height, width) in enumerate(shapes)
    ]
    grid = sheet_grid(max(window.right for window in windows), max(window.bottom for window in windows))
    photographs = list(map(Photograph, names, windows, exifs))
    with SheetWriter(path, grid, sheet_metadata(photographs, grid)) as writer:
        for (file, photograph), step in progress.part(0, 0.7).steps(list(zip(files, photographs))):
            step.progress(0)
            with open_picture(file, imagery, step).pixels as pixels, pixels.reader() as reader:
                rgb, valid = reader.read(pixels.grid.window)
            upright = photograph.exif.upright
            writer.add(photograph.window, upright(rgb.transpose(1, 2, 0)), upright(valid))
        writer.add_overviews(progress.part(0.7, 1))


def _described(file: Path, imagery: ImagerySettings) -> tuple[Exif, tuple[int, int]]:
    """With its shape once it is upright."""
    with open_picture(file, imagery, SILENT).pixels as pixels:
        if pixels.grid.crs or pixels.grid.width * pixels.grid.height > _MOST_PIXELS:
            raise SubstrateError(
                f"'{file}' is an orthophoto or a map, and no field photograph. Move it out of the folder, and "
                "give it as INPUT in a run of its own."
            )
        exif = read_exif(pixels.metadata)
        height, width = pixels.grid.window.shape
    return exif, (width, height) if exif.turn[0] else (height, width)
