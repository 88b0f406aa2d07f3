"""The pass over an orthophoto's pixels: on threads or on Dask, into a scratch folder or the cache."""

from __future__ import annotations

import math
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from ..gis.georeferencing.grid import Grid, Window, bounding_window
from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..running.parallel import thread_count
from ..running.progress import Progress
from ..settings import ComputeSettings
from .array_store import ArrayStore
from .cache import cached_store
from .cluster import Cluster
from .job import Job
from .measured_blocks import MeasuredBlocks
from .measurement import Measurement
from .preview import Preview

# Every run must cut the orthophoto into the same pieces, if it is to find them in the cache.
_CACHED_TILE_SIZE = 2048
_CACHED_WORKERS = 2
# Each job leaves a file. With a tile size that would make more, jobs grow, and only their strips stay small.
_MOST_JOBS = 4000


@dataclass(frozen=True)
class BlockPass:
    """Which blocks of which orthophoto to measure, and where."""

    photo: Orthophoto
    side: int  # pixels across a block
    folder: Path  # takes the scratch files
    compute: ComputeSettings
    wanted: np.ndarray | None = None  # not 0 for the blocks to measure; None is all

    @property
    def grid(self) -> Grid:
        return self.photo.grid.coarsened(self.side)

    def with_neighbours(self) -> BlockPass:
        return self if self.wanted is None else replace(self, wanted=ndimage.maximum_filter(self.wanted, 3))

    @contextmanager
    def run(self, measurement: Measurement, progress: Progress) -> Iterator[MeasuredBlocks]:
        """Measure at least the wanted blocks. The values wait on disk, so memory does not grow with the orthophoto."""
        scratch = self.folder / f"{secrets.token_hex(4)}.partial"
        try:
            with self._cluster(progress) as cluster:
                if self.compute.cache:
                    measured = self.cached(measurement)
                else:
                    workers = cluster.threads if cluster else thread_count(self.compute.threads)
                    measured = self._in_scratch(measurement, scratch, workers)
                measured.measure_all(self.compute.threads, progress, cluster)
            yield measured
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def cached(self, measurement: Measurement) -> MeasuredBlocks:
        """What the cache holds, with nothing measured yet. Its pieces are whole, so that they serve any later area."""
        store = cached_store(Path(self.compute.cache), self.photo, self.side, measurement)
        preview = Preview.of(self.grid.window.scaled(self.side)) if measurement.with_preview else None
        jobs = [
            Job(window, self.side, _CACHED_TILE_SIZE, None, measurement, preview)
            for window in self._windows(_CACHED_TILE_SIZE, _CACHED_WORKERS)
        ]
        shown = preview and preview.cropped(self._wanted_pixels())
        return MeasuredBlocks(self.photo, self.grid, measurement.names, jobs, store, shown, lasting=True)

    def _in_scratch(self, measurement: Measurement, folder: Path, workers: int) -> MeasuredBlocks:
        store = ArrayStore(folder, f"Could not write '{folder}'")
        preview = Preview.of(self._wanted_pixels()) if measurement.with_preview else None
        tile_size = self.compute.tile_size
        pixels = self.photo.layout.raster
        job_size = max(tile_size, math.isqrt(pixels.width * pixels.height // _MOST_JOBS))
        jobs = [
            Job(window, self.side, tile_size, self._wanted_in(window), measurement, preview)
            for window in self._windows(job_size, workers)
        ]
        return MeasuredBlocks(self.photo, self.grid, measurement.names, jobs, store, preview, lasting=False)

    def _windows(self, tile_size: int, workers: int) -> list[Window]:
        windows = self.photo.jobs(self.side, tile_size, workers)
        return [window for window in windows if self.wanted is None or self.wanted[window.slices].any()]

    def _wanted_in(self, window: Window) -> np.ndarray | None:
        return None if self.wanted is None else self.wanted[window.slices]

    def _wanted_pixels(self) -> Window:
        box = None if self.wanted is None else bounding_window(self.wanted)
        return (box or self.grid.window).scaled(self.side)

    @contextmanager
    def _cluster(self, progress: Progress) -> Iterator[Cluster | None]:
        if not self.compute.scheduler:
            yield None
            return
        with Cluster(self.compute.scheduler, self.photo, progress) as cluster:
            yield cluster
