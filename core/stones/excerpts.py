"""A part of each plot's picture with its outlines, gathered for the report while the stones go by."""

from __future__ import annotations

import cv2
import numpy as np

from ..gis.georeferencing.grid import Window
from ..running.progress import Progress
from .batches import Batch
from .survey import StonePlot, Survey

_MOST_PLOTS = 24
_WIDEST = 4200  # pixels; a phone's photograph is shown whole
_WIDEST_OF_MOSAIC = 2000
_SHOWN_SIDE = 1400
_WHOLE = (255, 230, 0)
_CUT = (0, 220, 255)
_PLOT = (255, 0, 200)
_LONGEST_EDGE = 100  # pixels
_FRACTION_BITS = 4


class Excerpts:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self.windows = [self._window(plot) for plot in survey.plots[:_MOST_PLOTS]]
        self._lines: list[list[tuple[np.ndarray, tuple[int, int, int]]]] = [[] for _ in self.windows]

    def add(self, batch: Batch) -> None:
        edges = batch.edges
        for number, members in batch.sizes.members.items():
            if number < len(self.windows):
                window = self.windows[number]
                shown = np.isin(edges.owners, members)
                shown &= window.grown(_LONGEST_EDGE).holds(edges.starts)
                for colour, chosen in ((_WHOLE, ~batch.cut), (_CUT, batch.cut)):
                    own = shown & chosen[edges.owners]
                    self._lines[number].append((_segments(edges.starts[own], edges.ends[own], window), colour))

    def pictures(self, progress: Progress) -> list[np.ndarray]:
        """RGB and upright, for the first plots."""
        found = []
        for plot, window, lines in zip(self._survey.plots, self.windows, self._lines):
            progress.check()
            with self._survey.picture.pixels.reader() as reader:
                planes, valid = reader.read(window)
            rgb = cv2.merge(list(np.where(valid, planes, np.uint8(255))))
            size = [max(round(side * _zoom(window)), 1) for side in window.shape[::-1]]
            rgb = cv2.resize(rgb, size, interpolation=cv2.INTER_AREA if _zoom(window) < 1 else cv2.INTER_CUBIC)
            for segments, colour in lines:
                cv2.polylines(rgb, list(segments), False, colour, 1, cv2.LINE_AA, _FRACTION_BITS)
            border = _segments(plot.edges.starts, plot.edges.ends, window)
            cv2.polylines(rgb, list(border), False, _PLOT, 2, cv2.LINE_AA, _FRACTION_BITS)
            found.append(self._survey.picture.photographs[plot.photograph].exif.upright(rgb))
        return found

    def _window(self, plot: StonePlot) -> Window:
        photograph = self._survey.picture.photographs[plot.photograph].window
        bounds = plot.shape.bounds
        window = bounds.grown(max(bounds.shape) // 25).overlap(photograph) or photograph
        if max(window.shape) <= _WIDEST:
            return window
        x, y = map(int, plot.shape.inner_point)
        return Window(x, y, x, y).grown(_WIDEST_OF_MOSAIC // 2).overlap(window) or window


def _zoom(window: Window) -> float:
    return min(_SHOWN_SIDE / max(window.shape), 2)


def _segments(starts: np.ndarray, ends: np.ndarray, window: Window) -> np.ndarray:
    """(n, 2, 2) as OpenCV draws them on the excerpt."""
    places = (np.stack([starts, ends], axis=1) - window[:2]) * _zoom(window) - 0.5
    return np.rint(places * 2**_FRACTION_BITS).astype(np.int32)
