"""The pebble count of each plot, and what the user must know before trusting it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..running.progress import listing
from .axes import ellipses
from .counts import SIEVES, Curve, Percentiles
from .survey import Sizes, StonePlot, Survey

SMALLEST_PIXELS = 6  # across
# A count by number hangs on its smallest stones, so it starts where most of them are found.
_COUNTED_PIXELS = 8
# With fewer stones, or with less of the ground under them, a plot gets no percentiles.
_FEWEST = 10
_LEAST_COVER = 0.1
_FEW = 50
_MOSTLY_FINER = 0.5
_NEAR_THE_LIMIT = 2.5  # times the smallest size
_TOO_COARSE = 128  # millimetres of the smallest size
_MUCH_CUT = 0.3


@dataclass(frozen=True)
class PlotCount:
    """Sizes are in millimetres, or in pixels where the plot has no scale."""

    plot: StonePlot
    stones: int
    ground: float  # the area that the picture shows
    pixel: float  # the usual size of a pixel
    smallest: float  # the smallest stone that could be seen all over the plot
    finer_share: float  # of the ground, outside every outline
    cut_share: float  # of the stones' area
    by_area: Curve | None  # None where there are too few stones
    by_area_in_pixels: Curve | None
    by_number: Curve | None
    counted_from: float

    @property
    def unit(self) -> str:
        return "mm" if self.plot.scale else "pixels"

    @property
    def percentiles(self) -> Percentiles | None:
        return self.by_area.percentiles() if self.by_area else None


class Tally:
    """Keeps 16 bytes of each stone, so that a gigapixel's stones need not stay in memory."""

    def __init__(self, survey: Survey) -> None:
        self._plots = survey.plots
        self._rows: list[list[np.ndarray]] = [[np.empty((4, 0), np.float32)] for _ in survey.plots]
        self._cut_areas = np.zeros(len(survey.plots))

    def add(self, sizes: Sizes, cut: np.ndarray) -> None:
        for number, members in sizes.members.items():
            own = sizes.millimetres if self._plots[number].scale else sizes.pixels
            columns = (own.b, own.area, sizes.pixels.b, sizes.pixels.area)
            self._rows[number].append(np.array([column[members] for column in columns], np.float32))
            self._cut_areas[number] += own.area[members] @ cut[members]

    def counts(self, shown_shares: Sequence[float], count_from: float | None) -> list[PlotCount]:
        """Every plot with a scale is counted by number from the same size, so that they compare."""
        coarsest = max((_pixel_sides(plot).max() for plot in self._plots if plot.scale), default=0)
        least = _COUNTED_PIXELS * coarsest
        count_from = count_from or next((sieve for sieve in SIEVES if least <= sieve < 1.5 * least), least)
        return [
            _count(plot, np.hstack(rows), cut_area, shown, count_from if plot.scale else _COUNTED_PIXELS)
            for plot, rows, cut_area, shown in zip(self._plots, self._rows, self._cut_areas, shown_shares)
        ]


def _pixel_sides(plot: StonePlot) -> np.ndarray:
    return plot.scale.pixel_sides(plot.edges.starts) if plot.scale else np.ones((1, 2))


def _count(plot: StonePlot, rows: np.ndarray, cut_area: float, shown: float, count_from: float) -> PlotCount:
    sizes, areas, pixel_sizes, pixel_areas = rows
    whole = float(ellipses(plot.edges.moved(plot.scale.to_millimetres) if plot.scale else plot.edges).area[0])
    stony = float(areas.sum(dtype=float))
    cover = min(stony / (whole * shown), 1) if shown else 0.0
    enough = len(sizes) >= _FEWEST and cover >= _LEAST_COVER
    counted = sizes[sizes >= count_from]
    return PlotCount(
        plot=plot,
        stones=len(sizes),
        ground=whole * shown,
        pixel=float(np.sqrt(whole / plot.shape.area)),
        smallest=SMALLEST_PIXELS * float(_pixel_sides(plot).max()),
        finer_share=1 - cover,
        cut_share=float(cut_area / stony) if stony else 0.0,
        by_area=Curve(sizes, areas) if enough else None,
        by_area_in_pixels=Curve(pixel_sizes, pixel_areas) if enough else None,
        by_number=Curve(counted, np.ones(len(counted))) if enough and len(counted) >= _FEWEST else None,
        counted_from=float(count_from),
    )


def count_warnings(counts: Sequence[PlotCount]) -> list[str]:
    seen = [count for count in counts if count.ground]
    sized = [(count, float(count.by_area.size_at(np.array(0.5)))) for count in counts if count.by_area]
    cases = {
        "{} has no scale, so its sizes are in pixels and the fields in millimetres are empty. Click a ruler or a "
        "frame (RULERS), or give PIXEL_SIZE.": [count for count in counts if not count.plot.scale],
        "The pixels of {} are too coarse for photo-sieving: no stone under "
        f"{_TOO_COARSE} mm can be seen, and bushes or shadows may pass for boulders. Use 'Map grain size' for this "
        "picture, or check its scale.": [count for count in counts if count.smallest > _TOO_COARSE],
        "The picture is empty at {}.": [count for count in counts if not count.ground],
        f"No stones were found in {{}}. A stone must be at least {SMALLEST_PIXELS} pixels across, so the bed may be "
        "finer than that, or hidden.": [count for count in seen if not count.stones],
        "{} has too few stones for percentiles: under 10, or on less than a tenth of the ground.": [
            count for count in seen if count.stones and not count.by_area
        ],
        f"{{}} has under {_FEW} stones, so its percentiles are rough. Photograph a larger patch.": [
            count for count, _ in sized if count.stones < _FEW
        ],
        "Over half of the ground in {} lies outside the outlines. The percentiles are those of the stones alone, and "
        "the bed as a whole is finer.": [count for count, _ in sized if count.finer_share > _MOSTLY_FINER],
        "The stones of {} are near the smallest that can be seen, so finer ones are missed and the percentiles are "
        "too coarse. Take the picture from closer by.": [
            count for count, d50 in sized if d50 < _NEAR_THE_LIMIT * count.smallest
        ],
        "The picture's edge cuts many of the stones in {}, so they measure too small. Photograph a larger patch.": [
            count for count, _ in sized if count.cut_share > _MUCH_CUT
        ],
        "The count by number in {} starts below the smallest stone that can be seen, so it is too coarse. Raise "
        "COUNT_FROM.": [count for count, _ in sized if count.counted_from < count.smallest],
    }
    sentences = (text.format(_subject(found)) for text, found in cases.items() if found)
    return [sentence[0].upper() + sentence[1:] for sentence in sentences]


def _subject(counts: Sequence[PlotCount]) -> str:
    names = listing((f"'{count.plot.name}'" for count in counts), 8)
    return names if len(counts) == 1 else f"each of {names}"
