"""An orthophoto as the features need it: 8-bit RGB, square ground pixels, and a mask of real pixels."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ....errors import SubstrateError
from ....paths import PathLike
from ....running.progress import SILENT, Progress
from ....settings import ComputeSettings, ImagerySettings
from ...georeferencing.grid import Window, bounding_window
from ..input_raster import InputRaster
from ..stamps import file_stamps
from ..storage import describe_layout
from .bands import describe_bands, warn_if_dim
from .fill_finder import FillFinder
from .stored_pixels import StoredPixels
from .window_reader import Reader, WorkingGrid

# Resampling by less than this changes texture more than the difference in scale does.
SAME_PIXEL_SIZE = 0.02
# Coarser imagery lacks the grain that a model learned from.
MAX_COARSER = 1.25
# Of a job's pixels, read at once. Larger arrays leave gaps in memory that the process never gives back.
_STRIP_SHARE = 0.27


class PixelStrip(NamedTuple):
    blocks: Window
    rgb: np.ndarray  # (3, height, width) bytes
    valid: np.ndarray  # which pixels are real


class Orthophoto:
    """Threads share one; each reads through its own `reader()`. Use it in a `with` statement.

    A model's `pixel_size` and `white_levels` make the orthophoto look as its training imagery did.
    """

    def __init__(
        self,
        path: PathLike,
        settings: ImagerySettings,
        progress: Progress,
        pixel_size: float | None = None,
        white_levels: Mapping[str, float] | None = None,
    ) -> None:
        if not path:
            raise SubstrateError("Choose the orthophoto.")
        self._raster = InputRaster(path, progress)
        self.path = self._raster.path
        self.metadata = self._raster.metadata
        self._log = progress
        with self._raster.handle() as dataset:
            self.layout = describe_layout(dataset, self._raster.files)
        self.bands = describe_bands(self._raster, settings, white_levels or {}, progress)
        source = self._raster.grid(settings.pixel_size, settings.crs)
        if self.bands.value_type == "Byte" and not (settings.white_level or self.layout.sequential):
            warn_if_dim(self._raster, self.bands, progress)
        self._detect_fill = settings.detect_fill
        self.fills = FillFinder(self._raster, self.bands, self.layout, settings.detect_fill, progress)
        # South-up rasters are read north-up, so that blocks start at the top left as in any other.
        _, xx, xy, _, yx, yy = source.transform
        self.flipped = xx * yy - xy * yx > 0
        self.source_grid = source.flipped() if self.flipped else source
        self.ratios = self._resampling_ratios(pixel_size, progress)
        self.grid = self.source_grid.coarsened(*self.ratios)

    def __enter__(self) -> Orthophoto:
        return self

    def __exit__(self, *_: object) -> None:
        self._raster.close()
        self.report_fill(self._log)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_log": SILENT}

    @property
    def white_levels(self) -> dict[str, float]:
        return {self.bands.value_type: self.bands.white_level}

    def fingerprint(self) -> str:
        """Changes with the files, and with anything that would make them read otherwise."""
        reading = (self.bands, self._detect_fill, self.grid.window, self.ratios, self.flipped, self.grid.transform)
        return hashlib.sha256(repr((file_stamps(self.layout.files), reading)).encode()).hexdigest()

    def block_side(self, block_size: float, progress: Progress) -> int:
        side = self.grid.block_side(block_size)
        progress.info(
            f"Blocks are {side} x {side} pixels of {self.grid.cell_size:.4g} m: {side * self.grid.cell_size:.4g} m."
        )
        return side

    @contextmanager
    def reader(self) -> Iterator[Reader]:
        with self._raster.handle() as dataset:
            stored = StoredPixels(dataset, self.bands, self.layout)
            yield Reader(stored, self.fills, WorkingGrid(self.grid.window, self.ratios, self.flipped))

    def jobs(self, side: int, tile_size: int, workers: int) -> list[Window]:
        """Windows of blocks of `side` pixels that cover the orthophoto, each cheap to read from the top down."""
        across, down = self.ratios
        return self.layout.jobs((side * across, side * down), tile_size, workers, self.flipped)

    def strips(
        self, job: Window, side: int, tile_size: int, wanted: np.ndarray | None, progress: Progress, overlap: int = 0
    ) -> Iterator[PixelStrip]:
        """Read a job from the top down, as strips of blocks with their pixels and `overlap` more on every side.

        Only the surroundings of `wanted` blocks (a mask of the job) are read, and empty strips are skipped.
        """
        found = job.within(job) if wanted is None else bounding_window(wanted)
        if found is None:
            return
        with self.reader() as reader:
            occupied = reader.occupied(found.moved(job.left, job.top).scaled(side))
            if occupied is None:
                return
            blocks = occupied.scaled(1 / side)
            row_pixels = blocks.width * side**2 * max(self.ratios[0] * self.ratios[1], 1)
            for strip in blocks.tiles(blocks.width, max(1, int(_STRIP_SHARE * tile_size**2 / row_pixels))):
                progress.check()
                if wanted is None or wanted[strip.within(job).slices].any():
                    own = strip.scaled(side)
                    outer = own.grown(overlap)
                    rgb, valid = reader.read(outer)
                    if valid[own.within(outer).slices].any():
                        yield PixelStrip(strip, rgb, valid)

    def find_fill(self, compute: ComputeSettings, progress: Progress) -> None:
        """Look for undeclared fill round the mosaic. Call it before reading. Any thread may, and more than once."""
        self.fills.search_edge(compute.threads, progress)

    def report_fill(self, progress: Progress) -> None:
        """Warn of the undeclared fill and the flat ground that have been met so far."""
        self.fills.regions.report(self._raster.title, self.source_grid.cell_area, progress)

    def flat_pixels(self, pixels: Window) -> np.ndarray:
        """As `FlatRegions.flat_pixels`, for a window of the working grid. Windows that abut share no cell."""
        regions = self.fills.regions
        left, top, right, bottom = np.multiply(pixels, self.ratios * 2)
        if self.flipped:
            top, bottom = self.layout.raster.height - np.array([bottom, top])
        cells = np.ceil(np.array([left, top, right, bottom]) / regions.cell).clip(0)
        return regions.flat_pixels(Window(*cells.astype(int).tolist()))

    def _resampling_ratios(self, pixel_size: float | None, progress: Progress) -> tuple[float, float]:
        """Source pixels per working pixel, across and down."""
        sizes = (self.source_grid.cell_width, self.source_grid.cell_height)
        target = pixel_size or max(sizes)
        if max(sizes) > MAX_COARSER * target * (1 + 1e-9):
            raise SubstrateError(
                f"The orthophoto's pixels are {max(sizes):.4g} m, too coarse for a model trained on {target:.4g} m "
                "pixels. Train a model on this orthophoto, or on one at least as coarse."
            )
        x, y = (1.0 if abs(size / target - 1) <= SAME_PIXEL_SIZE else round(target / size, 9) for size in sizes)
        if (x, y) != (1, 1):
            progress.info(f"Pixels of {sizes[0]:.4g} x {sizes[1]:.4g} m are resampled to {target:.4g} m.")
        return x, y
