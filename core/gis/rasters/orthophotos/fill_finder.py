"""Which black or white of an orthophoto is fill. The answer is found once, and shared by all threads."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from ....running.parallel import run_jobs
from ....running.portable import PortableLock
from ....running.progress import SILENT, Progress
from ...georeferencing.grid import Window
from ..input_raster import InputRaster
from ..storage import Layout
from .bands import Bands
from .fill import COLOURS, Fill, Pixels, edge_colours
from .flat_regions import FlatRegions
from .stored_pixels import StoredPixels

# The survey's jobs are fixed, so that regions are judged alike whatever the threads and the tile size.
_SURVEY_TILE = 1024
_SURVEY_WORKERS = 2


class FillFinder:
    """`rules` say how to mask each colour of fill. They are final once `search_edge` has returned."""

    def __init__(self, raster: InputRaster, bands: Bands, layout: Layout, detect: bool, log: Progress) -> None:
        self._raster = raster
        self._bands = bands
        self._layout = layout
        self._log = log
        self.rules = [
            Fill(colour, layout.lossy, declared, expected=declared)
            for colour in COLOURS
            for declared in [colour in bands.no_data_colours]
            if declared or detect
        ]
        self.regions = FlatRegions(layout.raster)
        cell = self.regions.cell
        self._unsurveyed = layout.jobs((cell, cell), _SURVEY_TILE, _SURVEY_WORKERS)
        self._edge_searched = not detect
        self._searching = PortableLock()  # held through the one search of the edge
        self._surveying = PortableLock()  # held while `regions` and `_unsurveyed` change

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_log": SILENT}

    def search_edge(self, threads: int, progress: Progress) -> None:
        """Look for undeclared fill round the mosaic. Only where its edge shows some is the whole raster read.

        A second thread waits for the first one's answer. A search that is cancelled is made again by the next caller.
        """
        with self._searching.held(progress):
            if self._edge_searched:
                return
            if colours := self._colours_on_edge(progress):
                with self._surveying.held(progress):
                    run_jobs(partial(self._survey, progress=progress), self._unsurveyed, threads, progress)
                    self._unsurveyed = []
                    self.rules = [self._judged(rule) if rule.colour in colours else rule for rule in self.rules]
            self._edge_searched = True

    def fill_in(self, colour: int, window: Window, reading: StoredPixels) -> np.ndarray:
        """Which pixels of a window of the file lie in or beside undeclared fill of a colour.

        `reading` is what the caller has read that window with, which spares decoding its surroundings again.
        """
        with self._surveying.held(self._log):
            return self.regions.fill_in(colour, window, partial(self._survey_round, reading))

    def _colours_on_edge(self, progress: Progress) -> set[int]:
        # A file that marks its empty parts gets a lighter look; frames that decode slowly, only at the corners.
        spots = 64 if not self._bands.declares_empty else 2 if self._layout.sequential else 8
        with self._stored_pixels() as stored:

            def read_edge(window: Window) -> Pixels:
                progress.check()
                pixels = stored.read(window)
                # The left and right edges share their rows, which a JPEG would have to decode again from its top.
                if not self._layout.one_way:
                    stored.forget()
                return pixels

            return set(edge_colours(read_edge, self._layout.raster, spots)) - set(self._bands.no_data_colours)

    def _judged(self, rule: Fill) -> Fill:
        self.regions.judge(rule.colour, self.regions.cells)
        if not self.regions.has_fill(rule.colour):
            return rule
        return replace(rule, blurred=rule.blurred or self.regions.is_blurred(rule.colour), expected=True)

    def _survey_round(self, reading: StoredPixels, cells: Window) -> None:
        for job in [job for job in self._unsurveyed if job.overlap(cells)]:
            if reading.has_decoded(job.scaled(self.regions.cell)):
                for window in self._strips(job):
                    self.regions.add(window, reading.read(window))
            else:
                self._survey(job, self._log)
            self._unsurveyed.remove(job)

    def _survey(self, job: Window, progress: Progress) -> None:
        with self._stored_pixels() as stored:
            for window in self._strips(job):
                progress.check()
                self.regions.add(window, stored.read(window))
                stored.forget()

    def _strips(self, job: Window) -> Iterator[Window]:
        """The pixels of a job of cells, in parts that fit into memory."""
        cell = self.regions.cell
        raster = self._layout.raster
        for strip in job.tiles(job.width, max(4, _SURVEY_TILE**2 // (job.width * cell**2))):
            yield strip.scaled(cell).overlap(raster) or raster

    @contextmanager
    def _stored_pixels(self) -> Iterator[StoredPixels]:
        with self._raster.handle() as dataset:
            yield StoredPixels(dataset, self._bands, self._layout)
