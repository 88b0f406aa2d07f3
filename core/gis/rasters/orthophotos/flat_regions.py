"""Which flat black or white regions of an orthophoto are fill, and which are ground that is burnt out or in deep shade.

Fill ends in a cut, while ground fades into its surroundings. A region is judged whole, by all of its rim, so the answer
never depends on who asks. Only the parts of the raster round a region that is asked about are read.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from ....running.progress import Progress
from ...georeferencing.grid import Window, bounding_window
from .fill import COLOURS, CORE_RADIUS, NOISE, RINGING, Pixels, distance, grown_through, opened, square

_FINE_CELL = 8
_MAX_CELLS = 4_000_000
_ZONE = 2  # cells round a flat one that hold its rim
_SMALLEST = 4 * _FINE_CELL**2  # pixels
_NEAR = 32  # grey levels from the flat colour
# The limits were set on the training frames and the grain photographs, brightened, darkened and with holes cut in.
_CLEAN_CUT = 0.15
_STEEP = 0.72
_BRIGHT_SURROUNDINGS = 0.25
_SMOOTH_OUTLINE = 0.45
# Pixels of area to one of rim, beyond which ground is never wholly flat.
_THICKEST_GROUND = {0: 32, 255: 200}
_UNKNOWN = 0
_GROUND = 1
_FILL = 2


class _Rim(NamedTuple):
    """Counts of pixels round a region, and sums over them."""

    touching: Any  # within two pixels of the flat part
    faint: Any  # those of them that are nearly flat
    foot: Any  # where the picture leaves the flat colour, beyond any JPEG ringing
    steepness: Any  # the share of its rise that the picture makes there at once
    around: Any  # a few pixels further out
    alike: Any  # those of them that are near the flat colour
    ragged: Any  # in narrow bays, spits and islands


class FlatRegions:
    """Threads share one. `cell` pixels make the side of one of its cells."""

    def __init__(self, raster: Window) -> None:
        self._raster = raster
        self.cell = _FINE_CELL * max(1, math.ceil(math.sqrt(raster.width * raster.height / _MAX_CELLS) / _FINE_CELL))
        self.cells = raster.scaled(1 / self.cell)
        self._flat = {colour: np.zeros(self.cells.shape, np.uint16) for colour in COLOURS}  # fine cells in each
        self._verdicts = {colour: np.zeros(self.cells.shape, np.uint8) for colour in COLOURS}
        self._rims: dict[int, dict[Window, np.ndarray]] = {colour: {} for colour in COLOURS}
        self._blurred = dict.fromkeys(COLOURS, False)
        self._found_elsewhere = np.zeros((len(COLOURS), 2), np.int64)

    def add(self, window: Window, pixels: Pixels) -> None:
        """Take in a window that starts on a cell's corner. Threads may add different windows."""
        for colour in COLOURS:
            away = distance(pixels[0], colour)
            flat = (away <= NOISE) & pixels[1]
            if not flat.any():
                continue
            core = self._edge_strips(flat, window)
            whole = cv2.erode(flat.view(np.uint8), np.ones((_FINE_CELL,) * 2, np.uint8), anchor=(0, 0))
            fine = whole[::_FINE_CELL, ::_FINE_CELL].astype(bool)
            fine[tuple(places // _FINE_CELL for places in _true_places(core))] = True
            if (found := bounding_window(fine)) is None:
                continue
            cells = window.scaled(1 / self.cell)
            counts = np.bincount(self._cell_numbers(fine, _FINE_CELL, (0, 0), cells), minlength=math.prod(cells.shape))
            self._flat[colour][cells.slices] = counts.reshape(cells.shape)
            part = found.grown(4).scaled(_FINE_CELL).overlap(window.within(window)) or window
            if not flat.all():
                planes = (pixels[0][(..., *part.slices)], *(one[part.slices] for one in (pixels[1], away, core)))
                self._rims[colour][window] = self._summed(_rim_planes(colour, *planes), part, cells)

    def fill_in(self, colour: int, window: Window, survey: Callable[[Window], None]) -> np.ndarray:
        """Which pixels of a window lie in or beside fill. `survey` must `add` what is missing of some cells."""
        rows, columns = (
            np.clip(np.arange(start, stop) // self.cell, 0, size - 1)
            for start, stop, size in zip(window[1::-1], window[:1:-1], self.cells.shape)
        )
        asked = Window(int(columns[0]), int(rows[0]), int(columns[-1]) + 1, int(rows[-1]) + 1)
        margin = 4 * _ZONE
        while not self._verdicts[colour][asked.slices].all():
            box = asked.grown(margin).overlap(self.cells) or self.cells
            survey(box)
            self.judge(colour, box)
            margin *= 4
        return (self._verdicts[colour][asked.slices] == _FILL)[np.ix_(rows - asked.top, columns - asked.left)]

    def judge(self, colour: int, box: Window) -> None:
        """Settle the regions that lie wholly inside some cells, all of which have been added."""
        flat = self._flat[colour][box.slices]
        regions, count = ndimage.label(cv2.dilate((flat > 0).view(np.uint8), square(_ZONE)), np.ones((3, 3)))
        rows = np.concatenate(
            [np.empty((0, 2 + len(_Rim._fields))), *(self._rims[colour][key] for key in sorted(self._rims[colour]))]
        )
        rows = rows[((rows[:, :2] >= box[:2]) & (rows[:, :2] < box[2:])).all(axis=1)]
        owners = regions[rows[:, 1].astype(int) - box.top, rows[:, 0].astype(int) - box.left]
        rim = _Rim(*(np.bincount(owners, values, count + 1) for values in rows[:, 2:].T))
        is_fill = _is_fill(colour, rim, np.bincount(regions[flat > 0], flat[flat > 0], count + 1) * _FINE_CELL**2)
        is_fill[0] = False
        self._blurred[colour] = bool(rim.faint[is_fill].sum() > 0.5 * rim.touching[is_fill].sum())

        cut = (int(own != limit) * (_ZONE + 1) * sign for own, limit, sign in zip(box, self.cells, (1, 1, -1, -1)))
        unsure = np.ones(box.shape, bool)
        unsure[Window(*(max(edge + step, 0) for edge, step in zip(box.within(box), cut))).slices] = False
        verdicts = np.where(is_fill, _FILL, _GROUND).astype(np.uint8)
        verdicts[regions[unsure & (regions > 0)]] = _UNKNOWN
        known = self._verdicts[colour][box.slices]
        np.maximum(known, verdicts[regions] * ~unsure, out=known)

    def has_fill(self, colour: int) -> bool:
        return bool((self._verdicts[colour] == _FILL).any())

    def is_blurred(self, colour: int) -> bool:
        """Whether the fill that was last judged passes through near-fill values, as after JPEG compression."""
        return self._blurred[colour]

    def flat_pixels(self, cells: Window) -> np.ndarray:
        """(colours, 2): how many flat pixels of some cells were judged to be fill, and to be ground."""
        flat = np.zeros((len(COLOURS), 2), np.int64)
        for row, colour in zip(flat, COLOURS):
            verdicts = self._verdicts[colour][cells.slices]
            if verdicts.any():
                counts = self._flat[colour][cells.slices]
                row[:] = [counts.sum(dtype=np.int64, where=verdicts == one) for one in (_FILL, _GROUND)]
        return flat * _FINE_CELL**2

    def note_found_elsewhere(self, flat_pixels: np.ndarray) -> None:
        """Take in the `flat_pixels` of all that a pass has read, in an earlier run or on other machines too."""
        self._found_elsewhere = np.maximum(self._found_elsewhere, flat_pixels)

    def report(self, title: str, pixel_area: float, progress: Progress) -> None:
        """Say what was found in the parts that were read."""
        found = np.maximum(self.flat_pixels(self.cells), self._found_elsewhere).tolist()
        for colour, name, (fill, ground) in zip(COLOURS, ("black", "white"), found):
            if fill:
                progress.warn(
                    f"About {_square_metres(fill * pixel_area)} of flat {name} in {title} ends in a sharp edge, so it "
                    "is taken as fill and left unmapped. If it is ground, switch off DETECT_FILL."
                )
            if ground * pixel_area >= 1 and ground >= 4 * _SMALLEST:
                progress.warn(
                    f"About {_square_metres(ground * pixel_area)} of {title} fades to flat {name}, as "
                    f"{'burnt-out ground' if colour else 'deep shade'} does. It is mapped, but shows no grains. To "
                    f"leave it out, give {name} as the layer's additional no-data value."
                )

    def _edge_strips(self, flat: np.ndarray, window: Window) -> np.ndarray:
        """Flat runs along the raster's edge, where fill may be too narrow to hold a cell."""
        strips = np.zeros(flat.shape, bool)
        lines: tuple[Any, ...] = (np.s_[:, 0], np.s_[0], np.s_[:, -1], np.s_[-1])
        for own, limit, line in zip(window, self._raster, lines):
            if own == limit:
                strips[line] |= ndimage.binary_opening(flat[line], np.ones(2 * _FINE_CELL))
        return strips

    def _cell_numbers(self, mask: np.ndarray, step: int, corner: tuple[int, int], cells: Window) -> np.ndarray:
        rows, columns = _true_places(mask)
        return (rows * step + corner[1]) // self.cell * cells.width + (columns * step + corner[0]) // self.cell

    def _summed(self, planes: Iterator[np.ndarray], part: Window, cells: Window) -> np.ndarray:
        """Rows of a cell's column and row and its `_Rim`, for the cells that have any."""
        sums = np.array(
            [
                np.bincount(self._cell_numbers(plane, 1, part[:2], cells), plane[plane > 0], math.prod(cells.shape))
                for plane in planes
            ]
        )
        numbers = np.flatnonzero(sums.any(axis=0))
        rows, columns = np.divmod(numbers, cells.width)
        return np.column_stack([columns + cells.left, rows + cells.top, sums[:, numbers].T])


def _true_places(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.nonzero`, which is many times slower on a large plane that has few."""
    return np.divmod(np.flatnonzero(mask != 0), mask.shape[1])


def _rim_planes(
    colour: int, rgb: np.ndarray, valid: np.ndarray, away: np.ndarray, strips: np.ndarray
) -> Iterator[np.ndarray]:
    """Each pixel's part in a `_Rim`, field by field."""

    def within(mask: np.ndarray, radius: int) -> np.ndarray:
        return cv2.dilate(mask.view(np.uint8), square(radius)).view(bool)

    flat = (away <= NOISE) & valid
    core = opened(flat, CORE_RADIUS) | (within(strips, CORE_RADIUS) & flat)
    touching = within(core, 2) & ~flat & valid
    yield touching
    yield touching & (away <= RINGING)
    # JPEG keeps brightness sharper than colour.
    grey = cv2.cvtColor(cv2.merge([np.ascontiguousarray(plane) for plane in rgb]), cv2.COLOR_RGB2GRAY)
    grey = 255 - grey if colour else grey
    body = grown_through(core, opened(grey <= _NEAR, 1) | core, 8)
    foot = within(body, 1) & ~body & valid
    yield foot
    step = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, square(1))
    rise = cv2.dilate(cv2.medianBlur(grey, 3), square(4))
    steepness = np.zeros(grey.shape, np.float32)
    steepness[foot] = np.minimum(step[foot] / np.maximum(rise[foot], 1), 1)
    yield steepness
    around = within(body, 8) & ~within(body, 2) & valid
    yield around
    yield around & (grey <= _NEAR)
    yield ~opened(~body, 3) & ~opened(body, 3) & valid


def _is_fill(colour: int, rim: _Rim, pixels: np.ndarray) -> np.ndarray:
    clean_cut = rim.faint <= _CLEAN_CUT * rim.touching
    # Dark water and forest often lie beside black fill, but nearly white ground seldom beside white.
    compressed_cut = (rim.steepness > _STEEP * rim.foot) & (rim.ragged < _SMOOTH_OUTLINE * rim.foot)
    compressed_cut &= colour == 0 or rim.alike <= _BRIGHT_SURROUNDINGS * rim.around
    return (pixels >= _SMALLEST) & (clean_cut | compressed_cut | (pixels > _THICKEST_GROUND[colour] * rim.foot))


def _square_metres(area: float) -> str:
    return f"{area:,.0f} m²" if area >= 10 else f"{area:.2g} m²"
