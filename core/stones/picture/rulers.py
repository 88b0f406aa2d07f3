"""The rulers and frames that the user clicked, as the scale of each photograph."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import cv2
import numpy as np

from ...errors import SubstrateError
from ...gis.tables.layer import Layer
from ...gis.vectors.grid_shapes import layer_reprojection
from ...gis.vectors.polygon_edges import corner_lists
from ...running.progress import Progress
from ..settings import LENGTH_FIELD, LONGEST_RULER, PHOTO_FIELD, SHORTEST_RULER, WIDTH_FIELD
from .photographs import Picture
from .scales import Scale

# Two clicks that are each a pixel or two off then put every size 2% or more off.
_SHORT = 100  # pixels
DISAGREEMENT = 1.05  # times, between two scales of one photograph
# A pixel is this much longer than wide when the camera leans by 33 degrees.
_STEEP = 1.2


class Ruled(NamedTuple):
    scale: Scale
    frame: np.ndarray | None  # its four corners, in pixels


class _Mark(NamedTuple):
    corners: np.ndarray
    length: float
    width: float


def read_rulers(layer: Layer, picture: Picture, usual_length: float | None, progress: Progress) -> dict[int, Ruled]:
    """By the number of the photograph. Two corners make a ruler, and four a frame."""
    if layer.geometries is None:
        raise SubstrateError("The RULERS layer has no geometry. Draw a line along each ruler, or round each frame.")
    reproject = layer_reprojection(layer, picture.grid, "rulers", progress)
    lengths, widths = (
        layer.optional_numbers(name, "Give millimetres.") if layer.find(name) else [math.nan] * len(layer)
        for name in (LENGTH_FIELD, WIDTH_FIELD)
    )
    owners = layer.column(PHOTO_FIELD) if layer.find(PHOTO_FIELD) else [None] * len(layer)
    marks = defaultdict(list)
    for row, wkb in enumerate(layer.geometries):
        for points in corner_lists(wkb):
            corners = picture.grid.to_cells(reproject(points))
            length = usual_length if math.isnan(lengths[row]) else lengths[row]
            mark = _checked_mark(layer.rows([row]), corners, length, widths[row])
            number = picture.photograph_at(corners.mean(axis=0, keepdims=True))
            picture.check_owners([owners[row]], number, "rulers")
            if number[0] < 0:
                raise SubstrateError(f"The ruler {layer.rows([row])} lies on no photograph. Move it, or delete it.")
            marks[int(number[0])].append(mark)
    return {number: _ruled(picture.photographs[number].name, found, progress) for number, found in marks.items()}


def _checked_mark(row: str, corners: np.ndarray, length: float | None, width: float) -> _Mark:
    if len(corners) not in (2, 4):
        raise SubstrateError(
            f"The ruler {row} has {len(corners)} corners. Click a ruler's two ends, or a frame's four corners."
        )
    if length is None:
        raise SubstrateError(
            f"The length of the ruler {row} is unknown. Give RULER_LENGTH, or fill in the field '{LENGTH_FIELD}'."
        )
    width = length if math.isnan(width) else width
    if not SHORTEST_RULER <= min(length, width) <= max(length, width) <= LONGEST_RULER:
        wrong = width if SHORTEST_RULER <= length <= LONGEST_RULER else length
        raise SubstrateError(f"The ruler {row} is said to be {wrong:g} mm long. Give millimetres: a metre is 1000.")
    if len(corners) == 4 and not cv2.isContourConvex(np.float32(corners - corners[0])):
        raise SubstrateError(f"The frame {row} crosses itself or has a dent. Click its corners in order, all round.")
    return _Mark(corners, length, width)


def _ruled(name: str, marks: list[_Mark], progress: Progress) -> Ruled:
    frames = [mark for mark in marks if len(mark.corners) == 4]
    if len(frames) > 1:
        raise SubstrateError(f"'{name}' has {len(frames)} frames. Keep one, and draw further plots in AREA.")
    if frames:
        scale = Scale.of_frame(*frames[0])
        longer, shorter = scale.pixel_sides(frames[0].corners.mean(axis=0, keepdims=True))[0]
        if longer > _STEEP * shorter:
            progress.warn(
                f"By its frame, '{name}' was taken {math.degrees(math.acos(shorter / longer)):.0f} degrees off the "
                "vertical, so stones hide one another and show their sides. If it was not, check the frame's length "
                "and width: the length is the side that you clicked first."
            )
        return Ruled(scale, frames[0].corners)
    pixels = np.array([math.dist(*mark.corners) for mark in marks])
    lengths = np.array([mark.length for mark in marks])
    sizes = lengths / pixels
    if sizes.max() > DISAGREEMENT * sizes.min():
        progress.warn(
            f"The rulers of '{name}' give pixels of {sizes.min():.3g} to {sizes.max():.3g} mm, and their mean is "
            "used. Check their lengths. If the camera was tilted, use a frame."
        )
    if pixels.sum() < _SHORT:
        progress.warn(f"The ruler of '{name}' is only {pixels.sum():.0f} pixels long, so the scale is uncertain.")
    size = lengths.sum() / pixels.sum()
    return Ruled(Scale.even(size, size, "ruler"), None)
