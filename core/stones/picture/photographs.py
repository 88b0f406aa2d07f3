"""The picture that stones are measured in: an orthophoto, one photograph, or a contact sheet of many."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import SubstrateError
from ...gis.georeferencing.grid import Grid, Window
from ...gis.rasters.exif import Exif, read_exif
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...gis.vectors.grid_shapes import Shape
from ...paths import PathLike
from ...running.progress import SILENT, Progress
from ...settings import ImagerySettings
from .scales import Scale

SHEET_KEY = "SUBSTRATE_PHOTOGRAPHS"
_SHEET_FORMAT = 1
# Lets a picture with no scale be read. No size is ever taken from it.
_ANY_PIXEL_SIZE = 0.001


class Photograph(NamedTuple):
    name: str
    window: Window  # its pixels in the picture
    exif: Exif

    @property
    def shape(self) -> Shape:
        return Shape.of_ring(self.window.corners)


@dataclass(frozen=True)
class Picture:
    """Use its `pixels` in a `with` statement."""

    pixels: Orthophoto
    photographs: tuple[Photograph, ...]
    scale: Scale | None  # from its georeference or PIXEL_SIZE

    @property
    def grid(self) -> Grid:
        return self.pixels.grid

    def photograph_at(self, points: np.ndarray) -> np.ndarray:
        """For (n, 2) pixels, the number of the photograph that each lies in, or -1."""
        found = np.full(len(points), -1)
        for number, photograph in enumerate(self.photographs):
            found[photograph.window.holds(points)] = number
        return found

    def check_owners(self, stated: Sequence[object], numbers: np.ndarray, what: str) -> None:
        """Refuse things that say that they were drawn on other photographs than those that they lie on now."""
        names = [photograph.name for photograph in self.photographs]
        pairs = [(str(name), names[number] if number >= 0 else "") for name, number in zip(stated, numbers) if name]
        strays = [name for name, found in pairs if name != found]
        if len(strays) > 0.02 * len(pairs):
            raise SubstrateError(
                f"The {what} of the photograph '{strays[0]}' do not lie on it in this picture. Choose the picture "
                "that they were drawn on as INPUT; for a folder, that is the contact sheet of the first run. If you "
                "have only renamed the photograph, empty their field 'photo'."
            )


def check_one_source(picture: PathLike | None, folder: PathLike | None) -> None:
    if bool(picture) == bool(folder):
        raise SubstrateError("Choose either a picture (INPUT) or a folder of photographs (FOLDER).")


def open_picture(path: PathLike, imagery: ImagerySettings, progress: Progress) -> Picture:
    scaled = _has_scale(path, imagery)
    # A plain photograph has no background, so black and white at its edge are ground.
    plain = replace(imagery, pixel_size=_ANY_PIXEL_SIZE, detect_fill=False)
    pixels = Orthophoto(path, imagery if scaled else plain, progress)
    grid = pixels.grid
    source = "pixel size" if imagery.pixel_size else "georeference"
    scale = Scale.even(1000 * grid.cell_width, 1000 * grid.cell_height, source) if scaled else None
    whole = Photograph(Path(pixels.path).stem, grid.window, Exif() if grid.crs else read_exif(pixels.metadata))
    return Picture(pixels, _on_sheet(pixels) if SHEET_KEY in pixels.metadata else (whole,), scale)


def sheet_metadata(photographs: Sequence[Photograph], grid: Grid) -> dict[str, str]:
    entries = [{"name": one.name, "window": one.window, "place": one.exif.place} for one in photographs]
    return {SHEET_KEY: json.dumps({"format": _SHEET_FORMAT, "size": grid.window[2:], "photographs": entries})}


def _has_scale(path: PathLike, imagery: ImagerySettings) -> bool:
    try:
        with Orthophoto(path, imagery, SILENT):
            return True
    except SubstrateError:
        # Any other fault is raised again here.
        with Orthophoto(path, replace(imagery, pixel_size=_ANY_PIXEL_SIZE), SILENT) as pixels:
            if pixels.grid.crs or imagery.pixel_size:
                raise
    return False


def _on_sheet(pixels: Orthophoto) -> tuple[Photograph, ...]:
    remedy = "Make it anew from the folder of photographs."
    try:
        sheet = json.loads(pixels.metadata[SHEET_KEY])
        if sheet["format"] > _SHEET_FORMAT:
            raise SubstrateError(f"'{pixels.path}' was made by a newer Substrate Mapper. Update the plugin.")
        if tuple(sheet["size"]) != pixels.grid.window[2:]:
            raise SubstrateError(f"The contact sheet '{pixels.path}' was clipped or resampled. {remedy}")
        return tuple(
            Photograph(one["name"], Window(*one["window"]), Exif(place=one["place"] and tuple(one["place"])))
            for one in sheet["photographs"]
        )
    except (ValueError, KeyError, TypeError) as error:
        raise SubstrateError(f"The list of photographs in '{pixels.path}' is damaged. {remedy}") from error
