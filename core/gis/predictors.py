"""Predictor rasters: any rasters whose bands are features, known by name and never by order."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from os import PathLike as OsPath
from pathlib import Path
from typing import NamedTuple

from ..errors import SubstrateError
from ..progress import Progress, listing
from .grid import Grid
from .outputs import PathLike
from .surface import Surface

_NO_NAME = re.compile(r"((band|layer)_?\d*)?")


def predictor_key(text: str) -> str:
    """A name as it stands in a column: lower case, with underscores between words."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("_")


class PredictorBand(NamedTuple):
    surface: Surface
    number: int
    short: str  # the band's own name, or else the file's
    long: str  # the file's and the band's


class Predictors:
    """The bands of some rasters. With `names`, those that a model needs. Use it in a `with` statement."""

    def __init__(self, paths: Sequence[PathLike], names: Sequence[str], progress: Progress) -> None:
        paths = [paths] if isinstance(paths, (str, OsPath)) else paths
        with ExitStack() as stack:
            surfaces = [stack.enter_context(Surface(path, on_ground=False)) for path in paths]
            offered = [band for surface in surfaces for band in _bands_of(surface)]
            shorts = Counter(band.short for band in offered)
            known = [band.short if shorts[band.short] == 1 else band.long for band in offered]
            wanted = [predictor_key(name) for name in names] or known
            self.bands = {name: _find(name, offered, known) for name in sorted(wanted)}
            self.files = [file for surface in surfaces for file in surface.files]
            self._stack = stack.pop_all()
        if self.bands:
            progress.info(f"Predictors: {listing(self.bands, 50)}.")

    def __enter__(self) -> Predictors:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def finest_grid(self) -> Grid:
        """Of equally fine rasters, the first by name, so that the order of the inputs changes nothing."""
        grids = [band.surface.ground_grid() for band in self.bands.values()]
        return min(grids, key=lambda grid: round(grid.cell_size, 6))


def _bands_of(surface: Surface) -> list[PredictorBand]:
    stem = predictor_key(Path(surface.path).stem) or "raster"
    bands = []
    for number, description in surface.band_names.items():
        own = predictor_key(description)
        if _NO_NAME.fullmatch(own):
            name = stem if len(surface.band_names) == 1 else f"{stem}_{number}"
            bands.append(PredictorBand(surface, number, name, name))
        else:
            bands.append(PredictorBand(surface, number, own, f"{stem}_{own}"))
    return bands


def _find(name: str, offered: list[PredictorBand], known: list[str]) -> PredictorBand:
    found = [band for band in offered if name in (band.short, band.long)]
    if len(found) > 1:
        raise SubstrateError(
            f"Several predictors are called '{name}', in {listing(band.surface.title for band in found)}. Give only "
            "one of them, or rename a file."
        )
    if not found:
        raise SubstrateError(
            f"The predictor '{name}' is missing; those given are: {listing(known, 50) or 'none'}. A predictor is named "
            "after its band or, where the band has no name, its file. Add that raster to PREDICTORS, or rename it."
        )
    return found[0]
