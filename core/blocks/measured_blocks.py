"""The values that a block pass gives, kept in one piece for each job and read in any window."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..gis.georeferencing.grid import Grid, Window
from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..running.parallel import run_jobs
from ..running.progress import SILENT, Progress
from ..settings import ComputeSettings
from .array_store import ArrayStore
from .cache import digest
from .cluster import Cluster
from .job import Job, LookedUp, Piece, run_job
from .preview import Preview
from .tiling import TILE

_FILL_SHARE = 0.02  # of the progress bar


class MeasuredBlocks:
    """Threads share one. A piece that is read before it was measured, or is found damaged, is measured then.

    A store that is `lasting` may hold pieces of other runs.
    """

    def __init__(
        self,
        photo: Orthophoto,
        grid: Grid,
        names: Sequence[str],
        jobs: Sequence[Job],
        store: ArrayStore,
        preview: Preview | None,
        lasting: bool,
    ) -> None:
        self.photo = photo
        self.grid = grid
        self.names = tuple(names)
        self.store = store
        self.preview = preview
        self._jobs = jobs
        self._lasting = lasting
        self._bounds = np.array([job.blocks for job in jobs]).reshape(-1, 4)
        self._keys: dict[int, str] = {}
        self._stored = store.names()
        self._tiles_with_values = np.zeros(grid.window.scaled(1 / TILE).shape, bool)
        self._flat: dict[int, np.ndarray] = {}
        if any(name.startswith("flat-") for name in self._stored):
            for number in range(len(jobs)):
                if (name := self._name("flat", number)) in self._stored:
                    self._note_flat(number, store.get(name, partial(self._remade, number, "flat")))

    def measure_all(self, threads: int, progress: Progress, cluster: Cluster | None = None) -> None:
        numbers = range(len(self._jobs))
        missing = []
        for number in numbers:
            progress.check()
            if self._is_stored(number):
                self._note_values(number, self._values(number))
            else:
                missing.append(number)
        self.measure(missing, threads, progress, cluster)

    def missing(self, window: Window) -> list[int]:
        """The numbers of the pieces that a window of blocks still needs."""
        return [number for number in self._under(window) if self._name("values", number) not in self._stored]

    def measure(self, numbers: Sequence[int], threads: int, progress: Progress, cluster: Cluster | None = None) -> None:
        if not numbers:
            return
        self.photo.find_fill(ComputeSettings(threads), progress.part(0, _FILL_SHARE))
        measuring = progress.part(_FILL_SHARE, 1)
        if cluster is None:
            run_jobs(partial(self._measure_if_new, progress=progress), numbers, threads, measuring)
            return
        jobs = (_for_a_worker(self._jobs[number]) for number in numbers)
        for piece, number in zip(cluster.run(run_job, self.photo, jobs, len(numbers), measuring), numbers):
            self._keep(number, piece)

    def tiles(self) -> list[Window]:
        """The tiles that hold a value, once all is measured."""
        return [tile for tile in self.grid.window.tiles(TILE, TILE) if self.holds(tile)]

    def holds(self, window: Window) -> bool:
        return bool(self._tiles_with_values[window.scaled(1 / TILE).slices].any())

    def read(self, window: Window, names: Sequence[str] | None = None) -> np.ndarray:
        """(names, rows, columns) float32. It is NaN where nothing was measured, and beyond the grid."""
        planes = list(map(self.names.index, names or self.names))
        result = np.full((len(planes), *window.shape), np.nan, np.float32)
        for number in self._under(window):
            blocks = self._jobs[number].blocks
            part = blocks.overlap(window) or blocks
            found = self._values(number, (planes, *part.within(blocks).slices))
            if found.size:
                result[(..., *part.within(window).slices)] = found
        return result

    def found(self, pixels: Window) -> list[np.ndarray]:
        """The rows of the measurement's `find` that lie in a window of pixels, in one array for each job with any."""
        parts = []
        side = self._jobs[0].side if self._jobs else 1
        # A job may keep a thing that lies just beyond it.
        for number in self._under(pixels.scaled(1 / side).grown(1)):
            rows = self.store.get(self._name("found", number), partial(self._remade, number, "found"))
            parts.append(rows[pixels.holds(rows[:, :2])])
        return [rows for rows in parts if len(rows)]

    def picture(self) -> np.ndarray:
        """RGBA of the `preview`."""
        if self.preview is None:
            raise ValueError("The measurement asked for no preview.")
        shown = self.preview.window
        picture = np.zeros((*shown.shape, 4), np.uint8)
        for number, job in enumerate(self._jobs):
            place = job.preview and job.preview.place(job.blocks.scaled(job.side))
            if place and (part := place.overlap(shown)):
                remake = partial(self._remade, number, "picture")
                found = self.store.get(self._name("picture", number), remake, part.within(place).slices)
                if found.size:
                    picture[part.within(shown).slices] = found
        return picture

    def _under(self, window: Window) -> list[int]:
        inside = (self._bounds[:, :2] < window[2:]) & (self._bounds[:, 2:] > window[:2])
        return np.flatnonzero(inside.all(axis=1)).tolist()

    def _name(self, kind: str, number: int) -> str:
        if number not in self._keys:
            job = self._jobs[number]
            key = f"{job.blocks.left}-{job.blocks.top}"
            # The same pixels give other values under other zones.
            if self._lasting and job.measurement.look_up:
                key += "-" + digest(job.measurement.look_up(job.blocks).tobytes())
            self._keys[number] = key
        return f"{kind}-{self._keys[number]}"

    def _is_stored(self, number: int) -> bool:
        return self._lasting and self.store.holds(self._name("values", number))

    def _values(self, number: int, part: object = ...) -> np.ndarray:
        return self.store.get(self._name("values", number), partial(self._remade, number, "values"), part)

    def _measure_if_new(self, number: int, progress: Progress) -> None:
        """Another run may be filling the same cache."""
        if self._is_stored(number):
            self._note_values(number, self._values(number))
        else:
            self._keep(number, run_job(self.photo, self._jobs[number], progress))

    def _remade(self, number: int, kind: str) -> np.ndarray:
        self.photo.find_fill(ComputeSettings(threads=1), SILENT)
        piece = run_job(self.photo, self._jobs[number])
        self._keep(number, piece)
        return getattr(piece, kind)

    def _keep(self, number: int, piece: Piece) -> None:
        if piece.flat.any():
            self.store.put(self._name("flat", number), piece.flat)
            self._note_flat(number, piece.flat)
        if self.preview:
            self.store.put(self._name("picture", number), piece.picture)
        if self._jobs[number].measurement.find:
            self.store.put(self._name("found", number), piece.found)
        self.store.put(self._name("values", number), piece.values)
        self._note_values(number, piece.values)

    def _note_flat(self, number: int, flat: np.ndarray) -> None:
        self._flat[number] = flat
        self.photo.fills.regions.note_found_elsewhere(np.sum(list(self._flat.values()), axis=0))

    def _note_values(self, number: int, values: np.ndarray) -> None:
        self._stored.add(self._name("values", number))
        blocks = self._jobs[number].blocks
        rows, columns = np.nonzero(np.isfinite(values).any(axis=0))
        self._tiles_with_values[(rows + blocks.top) // TILE, (columns + blocks.left) // TILE] = True


def _for_a_worker(job: Job) -> Job:
    look_up = job.measurement.look_up
    if look_up is None:
        return job
    return replace(job, measurement=replace(job.measurement, look_up=LookedUp(job.blocks, look_up(job.blocks))))
