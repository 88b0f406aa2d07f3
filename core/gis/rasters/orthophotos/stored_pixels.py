"""An orthophoto's pixels as its file stores them, valid wherever the file does not say otherwise."""

from __future__ import annotations

import numpy as np
from osgeo import gdal

from ...georeferencing.grid import Window
from ..pixel_reading import drop_cache
from ..storage import Layout
from .bands import Bands
from .fill import Pixels

_MOST_KEPT_PIXELS = 6_000_000


class StoredPixels:
    """Serves one thread, as its `dataset` does."""

    def __init__(self, dataset: gdal.Dataset, bands: Bands, layout: Layout) -> None:
        self.layout = layout
        self._dataset = dataset
        self._bands = bands
        self._pixels_in_cache = 0  # read since GDAL's cache was last freed
        self._in_hand: Window | None = None  # what `occupied` last found, which is about to be read
        self._last: tuple[Window, Pixels] | None = None

    def read(self, window: Window) -> Pixels:
        """What it decodes stays in GDAL's cache until `forget` is called."""
        rgb, valid = self._decoded(window)
        self._pixels_in_cache += window.width * window.height
        if len(self.layout.frames) > 1:
            valid &= self.layout.inside_frames(window)
        if self.layout.sequential:
            self._last = window, (rgb, valid)
        return rgb, valid

    def forget(self) -> None:
        drop_cache(self._dataset)
        self._pixels_in_cache = 0

    def forget_if_full(self) -> None:
        """The tiles of about one job are kept, because one strip of it ends in the tiles in which the next begins."""
        if self.layout.striped or self._pixels_in_cache > _MOST_KEPT_PIXELS:
            self.forget()

    def has_decoded(self, window: Window) -> bool:
        """Whether some of a window is decoded, or soon will be, so that reading it here costs little."""
        return bool(self._in_hand and not self.layout.striped and self._in_hand.overlap(window))

    def occupied(self, window: Window) -> Window | None:
        """The part of a window that may hold image, found with little or no decoding."""
        inside = window.overlap(self.layout.raster)
        # With a mask of its own, a tile's bytes say nothing about whether it is valid.
        bytes_tell = self._bands.declares_empty and not self._bands.masked
        self._in_hand = inside and self.layout.occupied(self._dataset, inside, self._is_blank if bytes_tell else None)
        return self._in_hand

    def _decoded(self, window: Window) -> Pixels:
        """Rows that the last window had are taken from it: going back would make a JPEG decode from its top again."""
        if self._last is None:
            return self._bands.read(self._dataset, window)
        last, last_pixels = self._last
        self._last = None
        same_columns = (last.left, last.right) == (window.left, window.right)
        if not (same_columns and last.top <= window.top < last.bottom < window.bottom):
            return self._bands.read(self._dataset, window)
        fresh = self._bands.read(self._dataset, window._replace(top=last.bottom))
        kept = np.s_[..., window.top - last.top :, :]
        rgb, valid = (np.concatenate([old[kept], new], axis=-2) for old, new in zip(last_pixels, fresh))
        return rgb, valid

    def _is_blank(self, window: Window) -> bool:
        rgb, valid = self.read(window)
        self.forget()
        return not valid.any() or any((rgb == colour).all() for colour in self._bands.no_data_colours)
