"""One job of the block pass, as a thread or a Dask worker runs it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..gis.georeferencing.grid import Window
from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..running.progress import SILENT, Progress
from .measurement import Measurement, Strip
from .preview import Preview


@dataclass(frozen=True)
class Job:
    blocks: Window
    side: int
    tile_size: int
    wanted: np.ndarray | None  # a mask of `blocks`
    measurement: Measurement
    preview: Preview | None


class Piece(NamedTuple):
    """What a job found. A river fills little of its rectangle, so without image, values and picture are empty."""

    values: np.ndarray  # (names, rows, columns)
    picture: np.ndarray  # RGBA of the job's place in the preview
    flat: np.ndarray  # as `Orthophoto.flat_pixels`, so that the warning about fill outlives the reading
    found: np.ndarray  # the rows of the measurement's `find`


@dataclass(frozen=True)
class LookedUp:
    """Stands in for a measurement's `look_up` on a worker, which cannot open the files behind it."""

    blocks: Window
    known: np.ndarray

    def __call__(self, window: Window) -> np.ndarray:
        return self.known[window.within(self.blocks).slices]


def run_job(photo: Orthophoto, job: Job, progress: Progress = SILENT) -> Piece:
    measurement = job.measurement
    place = job.preview and job.preview.place(job.blocks.scaled(job.side))
    values = np.empty((len(measurement.names), 0, 0), np.float32)
    picture = np.empty((0, 0, 4), np.uint8)
    found = []
    strips = photo.strips(job.blocks, job.side, job.tile_size, job.wanted, progress, measurement.overlap)
    for blocks, rgb, valid in strips:
        if not values.size:
            values = np.full((len(values), *job.blocks.shape), np.nan, np.float32)
            picture = np.zeros((*place.shape, 4), np.uint8) if place else picture
        inside = blocks.within(job.blocks).slices
        wanted = None if job.wanted is None else job.wanted[inside]
        known = measurement.look_up(blocks) if measurement.look_up else np.empty((*blocks.shape, 0))
        strip = Strip(blocks, job.side, rgb, valid, wanted, known, progress)
        values[(..., *inside)] = measurement.measure(strip)
        if measurement.find:
            found.append(measurement.find(strip))
        if job.preview and place:
            pixels = blocks.scaled(job.side)
            own = pixels.within(pixels.grown(measurement.overlap)).slices
            job.preview.draw(picture, place, pixels, rgb[(..., *own)], valid[own])
    rows = np.concatenate(found) if found else np.empty((0, 2), np.float32)
    return Piece(values, picture, photo.flat_pixels(job.blocks.scaled(job.side)), rows)
