"""Read any window of an orthophoto: without its fill, north-up, and on the working grid."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...georeferencing.grid import Window, padded
from . import fill
from .fill import Pixels
from .fill_finder import FillFinder
from .resampling import axis_weights, resample
from .stored_pixels import StoredPixels


class WorkingGrid(NamedTuple):
    """How the pixels that are measured lie on those of the file."""

    window: Window
    ratios: tuple[float, float]  # pixels of the file in one of these, across and down
    flipped: bool  # whether the file has its rows from south to north


class Reader:
    """One thread's way into an orthophoto."""

    def __init__(self, stored: StoredPixels, fills: FillFinder, working: WorkingGrid) -> None:
        self._file = stored
        self._fills = fills
        self._working = working
        self._raster = stored.layout.raster

    def read(self, window: Window) -> Pixels:
        """(3, height, width) bytes of a window on the working grid, and which pixels are real."""
        inner = window.overlap(self._working.window)
        if inner is None:
            return np.zeros((3, *window.shape), np.uint8), np.zeros(window.shape, bool)
        x_ratio, y_ratio = self._working.ratios
        if (x_ratio, y_ratio) == (1, 1):
            rgb, valid = self._north_up(inner)
        else:
            across, left = axis_weights(inner.left, inner.right, x_ratio, self._raster.width)
            down, top = axis_weights(inner.top, inner.bottom, y_ratio, self._raster.height)
            source = Window(left, top, left + across.shape[1], top + down.shape[1])
            rgb, valid = resample(*self._north_up(source), down, across)
        return padded(rgb, inner, window, 0), padded(valid, inner, window, False)

    def occupied(self, window: Window) -> Window | None:
        """The part of a window on the working grid that may hold image."""
        x_ratio, y_ratio = self._working.ratios
        found = self._file.occupied(self._stored(window.scaled(x_ratio, y_ratio)))
        return found and window.overlap(self._stored(found).scaled(1 / x_ratio, 1 / y_ratio))

    def _stored(self, window: Window) -> Window:
        height = self._raster.height
        return (
            window._replace(top=height - window.bottom, bottom=height - window.top) if self._working.flipped else window
        )

    def _north_up(self, window: Window) -> Pixels:
        rgb, valid = self._without_fill(self._stored(window))
        self._file.forget_if_full()
        return (rgb[:, ::-1], np.ascontiguousarray(valid[::-1])) if self._working.flipped else (rgb, valid)

    def _without_fill(self, window: Window) -> Pixels:
        layout = self._file.layout
        outer = window.grown(fill.HALO)
        inner = outer.overlap(self._raster) or window
        rules = self._fills.rules
        # One picture that decodes from the top down gives its halo for nothing, and cannot go back for it.
        if any(rule.expected or layout.one_way for rule in rules):
            rgb, valid = self._file.read(inner)
            rgb = padded(rgb, inner, outer, 0)
            valid = padded(valid, inner, outer, False)
            return rgb[(..., *window.within(outer).slices)], self._real(window, (rgb, valid), rules)
        rgb, valid = self._file.read(window)
        real = valid
        for rule in rules:
            for part in rule.suspects((rgb, valid)):
                # A hole's mask ends within the halo of its suspect, so the rest of the window need not be searched.
                part = part.moved(window.left, window.top)
                near = part.grown(2 * fill.HALO).overlap(window) or window
                place = near.within(window).slices
                real = real.copy() if real is valid else real
                real[place] &= self._real(near, self._with_halo(near, (rgb[(..., *place)], valid[place]), part), [rule])
        return rgb, real

    def _real(self, window: Window, pixels: Pixels, rules: list[fill.Fill]) -> np.ndarray:
        """Which pixels of a window are valid and no fill. `pixels` are those of the window with its halo."""
        outer = window.grown(fill.HALO)
        inner = outer.overlap(self._raster) or window
        place = window.within(outer).slices
        beyond = None if inner == outer else padded(np.zeros(inner.shape, bool), inner, outer, True)
        real = pixels[1][place].copy()
        for rule in rules:
            mask = rule.mask(pixels, beyond, partial(self._fill_in, rule.colour, outer))
            if mask is not None:
                real &= ~mask[place]
        return real

    def _fill_in(self, colour: int, outer: Window, part: Window) -> np.ndarray:
        return self._fills.fill_in(colour, part.moved(outer.left, outer.top), self._file)

    def _with_halo(self, window: Window, pixels: Pixels, part: Window) -> Pixels:
        """A window grown by the halo, of which only what lies near the `part` is read; the rest is not valid."""
        outer = window.grown(fill.HALO)
        rgb = padded(pixels[0], window, outer, 0)
        valid = padded(pixels[1], window, outer, False)
        sides = ({"bottom": window.top}, {"right": window.left}, {"left": window.right}, {"top": window.bottom})
        for side in sides:
            near = part.grown(fill.HALO).overlap(outer._replace(**side))
            if near := near and near.overlap(self._raster):
                place = near.within(outer).slices
                rgb[(..., *place)], valid[place] = self._file.read(near)
        return rgb, valid
