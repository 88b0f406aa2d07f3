"""How A4 is shared between the map and the column beside it. A long legend takes room from the map."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from .text import LEGIBLE_POINTS, SMALLEST_POINTS, Ruler, sizes_from

SIZE = (297, 210)
PATCH_WIDTH = 5
PATCH_GAP = 1.5
COLUMN_GAP = 2
_RIGHT = 288
_TOP = 22
_HEADING = 10
# The width beside the map, the legend's columns, and the least size in points; the first that fits is taken.
_CHOICES = (
    (77, 1, 6.5),
    (77, 2, 6.5),
    (120, 2, 6),
    (120, 3, 6),
    (120, 2, 5.5),
    (150, 2, LEGIBLE_POINTS),
    (150, 3, LEGIBLE_POINTS),
    (150, 4, SMALLEST_POINTS),
)


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


class Page(NamedTuple):
    frame: Box
    legend: Box  # the most that it may take
    columns: int
    points: float
    entries: dict[int, str]  # broken into lines


def row_gap(points: float) -> float:
    return points / 7


def arrange(entries: Mapping[int, str], legend_bottom: float) -> Page:
    for width, columns, least in _CHOICES:
        frame = Box(10, _TOP, _RIGHT - width - 15, 178)
        legend = Box(_RIGHT - width, _TOP, width, legend_bottom - _TOP)
        text_width = (width - COLUMN_GAP * (columns - 1)) / columns - PATCH_WIDTH - PATCH_GAP
        for points in sizes_from(8, least):
            ruler = Ruler(points)
            lines = {code: ruler.lines(" ".join(text.split()), text_width) for code, text in entries.items()}
            heights = [len(one) * ruler.line_height + row_gap(points) for one in lines.values()]
            page = Page(frame, legend, columns, points, {code: "\n".join(one) for code, one in lines.items()})
            # QGIS shares the rows out by their heights, and may put one more in a column.
            tallest = math.fsum(heights) / columns + max(heights) * (columns > 1)
            if tallest <= legend.height - _HEADING:
                return page
    return page
