"""Random points spread over the imaged area, to prompt annotation (Soto Parra et al. 2026, section 2.1)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import SubstrateError
from ..features.pixels.compute import block_shares
from ..gis.georeferencing.grid import Window, bounding_window
from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..gis.rasters.orthophotos.window_reader import Reader
from ..gis.vectors.grid_shapes import Shape
from ..running.parallel import run_jobs, thread_count
from ..running.progress import Progress
from ..settings import ComputeSettings, SeedSettings

# The survey keeps one number for each patch, never the pixels.
_MIN_PATCH = 32
_MAX_PATCHES = 1_000_000


class SeedPixel(NamedTuple):
    cell: int  # of the sampling grid, from 1
    column: int
    row: int


class _Usable(NamedTuple):
    """Where points may fall."""

    area: Sequence[Shape] | None
    shares: np.ndarray  # of each patch's pixels
    side: int  # of a patch


def seed_pixels(
    photo: Orthophoto,
    area: Sequence[Shape] | None,
    settings: SeedSettings,
    compute: ComputeSettings,
    progress: Progress,
) -> list[SeedPixel]:
    """Cells without a valid pixel get none."""
    side = max(_MIN_PATCH, math.ceil(math.sqrt(photo.grid.width * photo.grid.height / _MAX_PATCHES)))
    photo.find_fill(compute, progress.part(0, 0.1))
    shares, extent = _survey(photo, area, side, compute, progress.part(0.1, 0.9))
    xs = np.linspace(extent.left, extent.right, settings.grid + 1).round().astype(int).tolist()
    ys = np.linspace(extent.top, extent.bottom, settings.grid + 1).round().astype(int).tolist()
    cells = [Window(x0, y0, x1, y1) for y0, y1 in zip(ys, ys[1:]) for x0, x1 in zip(xs, xs[1:])]
    rng = np.random.default_rng(settings.seed)
    points = []
    with photo.reader() as reader:
        for number, cell in enumerate(cells, 1):
            step = progress.part(0.9, 1)
            found = _draw(reader, _Usable(area, shares, side), cell, settings.points_per_cell, rng, step)
            points += [SeedPixel(number, *pixel) for pixel in found]
            step.progress(number / len(cells))
    return points


def _in_area(valid: np.ndarray, area: Sequence[Shape] | None, window: Window) -> np.ndarray:
    if area is None:
        return valid
    inside = np.zeros(window.shape, bool)
    for shape in area:
        if shape.bounds.overlap(window):
            inside |= shape.mask(window)
    return valid & inside


def _survey(
    photo: Orthophoto, area: Sequence[Shape] | None, side: int, compute: ComputeSettings, progress: Progress
) -> tuple[np.ndarray, Window]:
    """Each patch's share of usable pixels, and the window round all of them."""
    patches = photo.grid.coarsened(side).window
    shares = np.zeros(patches.shape, np.float32)
    wanted = np.full(patches.shape, area is None)
    for shape in area or ():
        near = shape.bounds.scaled(1 / side).overlap(patches)
        if near:
            wanted[near.slices] = True

    def survey_job(job: Window) -> list[Window]:
        found = []
        for strip, _, valid in photo.strips(job, side, compute.tile_size, wanted[job.slices], progress):
            pixels = strip.scaled(side)
            usable = _in_area(valid, area, pixels)
            shares[strip.slices] = block_shares(usable, side)
            if bounds := bounding_window(usable):
                found.append(bounds.moved(pixels.left, pixels.top))
        return found

    jobs = photo.jobs(side, compute.tile_size, thread_count(compute.threads))
    found = np.array(
        [window for windows in run_jobs(survey_job, jobs, compute.threads, progress) for window in windows]
    )
    if not len(found):
        where = "" if area is None else " inside the area"
        raise SubstrateError(f"The orthophoto has no valid pixels{where}. Check its no-data value, and the area's CRS.")
    return shares, Window(*found[:, :2].min(axis=0).tolist(), *found[:, 2:].max(axis=0).tolist())


def _draw(
    reader: Reader,
    usable: _Usable,
    cell: Window,
    count: int,
    rng: np.random.Generator,
    progress: Progress,
) -> list[tuple[int, int]]:
    """Distinct usable pixels of a cell: first a patch, in proportion to what it holds, then a pixel in it."""
    if not cell.width or not cell.height:
        return []
    area, shares, side = usable
    patches = cell.scaled(1 / side)
    widths = np.diff(np.clip(np.arange(patches.left, patches.right + 1) * side, cell.left, cell.right))
    heights = np.diff(np.clip(np.arange(patches.top, patches.bottom + 1) * side, cell.top, cell.bottom))
    weights = (shares[patches.slices] * np.outer(heights, widths)).ravel()
    pixels: list[tuple[int, int]] = []
    while len(pixels) < count and weights.any():
        progress.check()
        index = int(rng.choice(len(weights), p=weights / weights.sum()))
        row, column = divmod(index, patches.width)
        window = Window(0, 0, 1, 1).moved(patches.left + column, patches.top + row).scaled(side).overlap(cell) or cell
        rows, columns = np.nonzero(_in_area(reader.read(window)[1], area, window))
        free = sorted(set(zip((columns + window.left).tolist(), (rows + window.top).tolist())) - set(pixels))
        if free:
            pixels.append(free[rng.integers(len(free))])
        else:
            weights[index] = 0
    return pixels
