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

from ....errors import SubstrateError
from ....paths import PathLike
from ....running.progress import Progress, listing
from ...georeferencing.grid import Grid
from .kinds import Holds
from .measurement_raster import Surface

_DATE = re.compile(r"_?(?<!\d)(19|20)\d\d(_?[01]\d(_?[0-3]\d)?)?(?!\d)_?")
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
    """The bands of some rasters. With `names`, only those. Use it in a `with` statement.

    `pairs` is for a model's names: texts such as "bs_2016=bs_2017" say which band stands for which.
    """

    def __init__(
        self,
        paths: Sequence[PathLike],
        names: Sequence[str],
        progress: Progress,
        detect_fill: bool = True,
        pairs: Sequence[str] | None = None,
    ) -> None:
        paths = [paths] if isinstance(paths, (str, OsPath)) else paths
        with ExitStack() as stack:
            surfaces = [
                stack.enter_context(Surface(path, Holds.PREDICTORS, progress, on_ground=False, detect_fill=detect_fill))
                for path in paths
            ]
            offered = [band for surface in surfaces for band in _bands_of(surface)]
            shorts = Counter(band.short for band in offered)
            known = [band.short if shorts[band.short] == 1 else band.long for band in offered]
            wanted = [predictor_key(name) for name in names] or known
            stand_ins = {} if pairs is None else _stand_ins(wanted, pairs, offered, known, progress)
            self.bands = {
                name: _find(stand_ins.get(name, name), offered, known, pairs is not None) for name in sorted(wanted)
            }
            if twice := [band.long for band, count in Counter(self.bands.values()).items() if count > 1 and stand_ins]:
                raise SubstrateError(f"'{twice[0]}' would stand for two predictors. Check PREDICTOR_PAIRS.")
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


def _stand_ins(
    wanted: list[str], pairs: Sequence[str], offered: list[PredictorBand], known: list[str], progress: Progress
) -> dict[str, str]:
    """The band for each of a model's predictors that goes by another name: as the user says, or beyond doubt."""
    present = {name for band in offered for name in (band.short, band.long)}
    found = {}
    for pair in pairs:
        old, new = map(predictor_key, pair.rpartition("=")[::2])
        old = wanted[0] if not old and len(wanted) == 1 else old
        old, new = (old, new) if old in wanted and new in present else (new, old)
        if old not in wanted or new not in present:
            raise SubstrateError(
                f"'{pair}' in PREDICTOR_PAIRS pairs nothing. Write one of the model's predictors ({listing(wanted)}), "
                f"an equals sign, and one of those given ({listing(known, 50)})."
            )
        found[old] = new
        progress.info(f"'{new}' stands for the model's '{old}'.")
    spare = [name for name in known if name not in (*wanted, *found.values())]
    for old in (name for name in wanted if name not in present and name not in found):
        alike = [name for name in spare if _DATE.sub("", name) == _DATE.sub("", old) or len(wanted) == len(known) == 1]
        if len(alike) == 1 and sum(_DATE.sub("", name) == _DATE.sub("", old) for name in wanted) == 1:
            found[old] = alike[0]
            progress.warn(
                f"The model's predictor '{old}' is not among those given, and '{alike[0]}' is taken for it. Check that "
                "it is the same quantity, in the same unit."
            )
    return found


def _find(name: str, offered: list[PredictorBand], known: list[str], can_pair: bool) -> PredictorBand:
    found = [band for band in offered if name in (band.short, band.long)]
    if len(found) > 1:
        raise SubstrateError(
            f"Several predictors are called '{name}', in {listing(band.surface.title for band in found)}. Give only "
            "one of them, or rename a file."
        )
    if not found:
        pairing = (
            f", or say which band stands for it in PREDICTOR_PAIRS, such as {name}={known[0]}"
            if can_pair and known
            else ""
        )
        raise SubstrateError(
            f"The predictor '{name}' is missing; those given are: {listing(known, 50) or 'none'}. A predictor is named "
            f"after its band or, where the band has no name, its file. Add that raster to PREDICTORS{pairing}."
        )
    return found[0]
