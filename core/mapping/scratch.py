"""A pass over an orthophoto's pixels that leaves any measurement of its blocks in a scratch raster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np

from ..gis.georeferencing.grid import Window
from ..gis.rasters.orthophotos.orthophoto import Orthophoto, PixelStrip
from ..gis.rasters.pixel_reading import Raster
from ..gis.writing.raster_writer import RasterWriter
from ..parallel import running_jobs, thread_count
from ..progress import Progress
from .block_pass import BlockPass
from .sources import TILE, FeatureSource

# Uncompressed small tiles can be rewritten in place, whatever the shape of the jobs.
SCRATCH_OPTIONS = ("SPARSE_OK=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16", "INTERLEAVE=PIXEL")
# Gives (measurements, rows, columns) of a strip's blocks.
Measure = Callable[[PixelStrip], np.ndarray]


class ScratchBlocks(FeatureSource):
    def __init__(self, path: Path, photo: Orthophoto, side: int, names: Sequence[str]) -> None:
        super().__init__(Raster(path), photo.grid.coarsened(side), names)
        self.written = np.zeros(self.grid.window.scaled(1 / TILE).shape, bool)

    def tiles(self) -> list[Window]:
        return [tile for tile in super().tiles() if self.written[tile.top // TILE, tile.left // TILE]]

    def holds(self, window: Window) -> bool:
        return bool(self.written[window.scaled(1 / TILE).slices].any())

    def read(self, window: Window) -> np.ndarray:
        return self._raster.read(window, range(1, len(self.names) + 1), np.nan)


@contextmanager
def measured_blocks(
    blocks: BlockPass, names: Sequence[str], measure: Measure, progress: Progress
) -> Iterator[ScratchBlocks]:
    """Measure at least the `wanted` blocks (all, if None). The rest read as NaN."""
    photo, side, wanted, compute = blocks.photo, blocks.side, blocks.wanted, blocks.compute
    photo.find_fill(compute, progress.part(0, 0.02))

    def work(job: Window) -> list[tuple[Window, np.ndarray]]:
        mask = None if wanted is None else wanted[job.slices]
        return [(strip.blocks, measure(strip)) for strip in photo.strips(job, side, compute.tile_size, mask, progress)]

    path, jobs = blocks.folder / "scratch.partial", photo.jobs(side, compute.tile_size, thread_count(compute.threads))
    with ScratchBlocks(path, photo, side, names) as measured:
        with (
            RasterWriter(path, measured.grid, names, np.float32, np.nan, None, SCRATCH_OPTIONS) as scratch,
            running_jobs(work, jobs, compute.threads, progress.part(0.02, 1)) as results,
        ):
            for strip, values in chain.from_iterable(results):
                scratch.write(strip, values)
                measured.written[strip.scaled(1 / TILE).slices] = True
        yield measured
