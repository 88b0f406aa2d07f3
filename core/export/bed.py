"""A substrate map or a grain-size raster, read alike: as classes that each have a size."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..classes.grades import Span
from ..classes.lengths import MILLIMETRES
from ..classes.sizes import read_name
from ..classes.vocabulary import LIMITS
from ..errors import SubstrateError
from ..gis.georeferencing.grid import Window
from ..gis.rasters.maps.class_map import ClassMap, names_its_classes
from ..gis.rasters.maps.measured import looks_measured, size_unit
from ..gis.rasters.measurements.kinds import Holds
from ..gis.rasters.measurements.measurement_raster import Surface
from ..grainsize.rasters.bands import FINEST_KEY
from ..paths import PathLike
from ..running.progress import SILENT, Progress
from ..settings import MapReadingSettings

D84_OVER_D50 = 1.9  # the mean in gravel-bed rivers, after Charlton et al. (1978) and Bray (1979)
_WENTWORTH = ("Sand", "Gravel", "Cobble", "Boulder")
_CELLS_AT_ONCE = 2**21


@dataclass(frozen=True)
class BedClass:
    name: str
    limits: tuple[float, float] | None  # millimetres
    d50: float  # NaN for a class that is no grain size
    coarsest: float
    doubt: str = ""

    @classmethod
    def named(cls, name: str, others: Sequence[str] = ()) -> BedClass:
        """`others` are the classes of the same map.

        >>> [round(BedClass.named(name).d50) for name in ("Cobble", "Coarse gravel", "Boulder", "finer than 30 mm")]
        [128, 27, 362, 15]
        """
        read = read_name(name, others)
        return cls(name, read.limits, read.d50, read.coarsest, read.doubt)


class MappedBed:
    def __init__(self, class_map: ClassMap) -> None:
        self._map = class_map
        self.grid = class_map.grid
        self.files = class_map.files
        self._codes = {code: number for number, code in enumerate(class_map.names, 1)}
        if len(self._codes) > 255:
            raise SubstrateError("The map has more than 255 classes. Merge some of them.")
        self.has_names = class_map.has_names
        names = list(class_map.names.values())
        self.classes = {number: BedClass.named(class_map.names[code], names) for code, number in self._codes.items()}

    def codes(self, window: Window) -> np.ndarray:
        """Keys of `classes`, and 0 for no data."""
        return self._map.recoded(window, self._codes)

    def sizes(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """D50 and D84 in millimetres."""
        d50 = np.array([math.nan, *(one.d50 for one in self.classes.values())])[self.codes(window)]
        return d50, D84_OVER_D50 * d50


class SizedBed:
    """Its classes are Wentworth's by D50 or, with `limits`, the pairs of ranges that D50 and D84 fall in."""

    def __init__(self, surface: Surface, limits: Sequence[float], progress: Progress) -> None:
        self._surface = surface
        self.grid = surface.grid
        self.files = surface.files
        bands = {name.casefold(): number for number, name in surface.band_names.items()}
        self._d50 = bands.get("d50_mm")
        self._d84 = bands.get("d84_mm")
        self.has_names = True
        self._scale = 1.0
        if not (self._d50 or self._d84):
            self._d50 = 1
            self._scale = _foreign_scale(surface, progress)
        self._finest = float(surface.metadata.get(FINEST_KEY, 0))
        self._limits = limits
        self._uppers = list(limits) or [LIMITS[name.lower()][1] for name in _WENTWORTH[:-1]]
        edges = [0, *self._uppers, math.inf]
        ranges = [(max(low, min(self._finest, high)), high) for low, high in zip(edges, edges[1:])]
        self.classes = {1: BedClass.named(f"Finer than {self._finest:g} mm")} if self._finest else {}
        for fine, one in enumerate(ranges):
            for coarse, other in enumerate(ranges) if limits else [(0, one)]:
                name = _grain(edges[fine + 1]) + f": D50 {_span(one)}, D84 {_span(other)}" * bool(limits)
                sizes = Span.of(*one).d50, Span.of(*other).d50
                self.classes[2 + fine * len(ranges) + coarse] = BedClass(name, one, *sizes)

    def codes(self, window: Window) -> np.ndarray:
        d50, d84 = self.sizes(window)
        codes = 2 + np.digitize(d50, self._uppers) * (len(self._uppers) + 1)
        codes += np.digitize(d84, self._uppers) if self._limits else 0
        return (np.where(d50 < self._finest, 1, codes) * np.isfinite(d50)).astype(np.uint8)

    def sizes(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        first = self._surface.read(window, self._d50 or self._d84 or 1) * self._scale
        d50 = first if self._d50 else first / D84_OVER_D50
        d84 = self._surface.read(window, self._d84) if self._d84 else D84_OVER_D50 * d50
        # Where no D84 can be read, the usual ratio stands in.
        d84 = np.where(d84 > d50, d84, D84_OVER_D50 * d50)
        return np.where(d50 > 0, d50, np.nan), np.where(d50 > 0, d84, np.nan)


def _grain(upper_limit: float) -> str:
    return next(name for name in ("Clay", "Silt", *_WENTWORTH) if upper_limit <= LIMITS[name.lower()][1])


def _span(limits: tuple[float, float]) -> str:
    return f"over {limits[0]:g} mm" if limits[1] == math.inf else f"{limits[0]:g} to {limits[1]:g} mm"


def _foreign_scale(surface: Surface, progress: Progress) -> float:
    """The millimetres in a unit of another tool's raster of D50."""
    name = surface.band_names[1]
    unit = size_unit(name, surface.units[1]) if "d50" in f"{name} {Path(surface.path).stem}".casefold() else ""
    scale = MILLIMETRES[unit or "mm"]
    values = surface.sample() * scale
    if (
        len(surface.band_names) > 1
        or (name and "d50" not in name.casefold())
        or not (values > 1).any()
        or values.min() < 0
    ):
        raise SubstrateError(
            f"{surface.title} holds neither classes nor D50 in millimetres. Choose a substrate map or the output of "
            "'Map grain size'. Sizes in metres must first be multiplied by 1000."
        )
    remedy = "" if (values % 1).any() else " If its values are codes of classes, name them in the layer's style."
    progress.warn(
        f"{surface.title} is taken as D50 in {'millimetres' if scale == 1 else unit}. Its median is "
        f"{np.median(values):.3g} mm.{remedy}"
    )
    return scale


@contextmanager
def open_bed(
    path: PathLike, reading: MapReadingSettings, limits: Sequence[float], rows: Sequence[str], progress: Progress
) -> Iterator[MappedBed | SizedBed]:
    """`rows` are the classes that the user typed into a table. A code among them shows that it is a map of codes."""
    if not names_its_classes(path) and _holds_sizes(path, any(row.strip().isdigit() for row in rows)):
        with Surface(path, Holds.VALUES, progress, pixel_size=reading.pixel_size, crs=reading.crs) as surface:
            yield SizedBed(surface, limits, progress)
    else:
        with ClassMap(path, reading, progress) as class_map:
            yield MappedBed(class_map)


def _holds_sizes(path: PathLike, has_codes: bool) -> bool:
    with Surface(path, Holds.PREDICTORS, SILENT, on_ground=False) as surface:
        values = surface.sample()
        return (
            any(re.search(r"_mm$|d50", name, re.IGNORECASE) for name in surface.band_names.values())
            or bool(size_unit(surface.band_names[1], surface.units[1]) or (values % 1).any())
            or (not has_codes and looks_measured(surface.path, values))
        )


def pieces(window: Window, progress: Progress) -> Iterator[Window]:
    """Each is made of whole tiles of the rasters that are written."""
    tiles = list(window.tiles(_CELLS_AT_ONCE // 256, 256))
    for number, tile in enumerate(tiles):
        progress.progress(number / len(tiles))
        yield tile
