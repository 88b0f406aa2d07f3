"""Send tile jobs to a Dask cluster whose machines see the orthophoto at the same path."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any, TypeVar

from ..errors import SubstrateError
from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..gis.rasters.pixel_reading import open_raster
from ..libraries.requirements import DASK, unusable_message
from ..running.progress import Progress
from ..version import VERSION

Job = TypeVar("Job")
Result = TypeVar("Result")

CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 30
_JOBS_AHEAD_PER_THREAD = 8
_POLL_SECONDS = 0.2
_SET_UP = "Install this version of Substrate Mapper beside Dask on the scheduler and on every worker."


class Cluster:
    """A connection to a scheduler. Use it in a `with` statement."""

    def __init__(self, address: str, photo: Orthophoto, progress: Progress) -> None:
        if message := unusable_message((DASK,)):
            raise SubstrateError(message)
        self._address = address
        self._client = self._connect(progress)
        try:
            self.threads = sum(self._client.nthreads().values())
            self._check_workers(photo)
        except BaseException:
            self._client.close()
            raise
        progress.info(f"Measuring on {self.threads} worker threads of {address}.")

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def run(
        self,
        work: Callable[[Orthophoto, Job], Result],
        photo: Orthophoto,
        jobs: Iterable[Job],
        count: int,
        progress: Progress,
    ) -> Iterator[Result]:
        """Yield the results of `count` jobs in order. Dask repeats the jobs of a worker that dies."""
        # As a task, not scattered data, the orthophoto's description survives the loss of its worker.
        shared = self._client.submit(_same, photo, pure=False)
        pending: deque[Any] = deque()
        waiting = iter(jobs)
        for done in range(count):
            ahead = islice(waiting, self.threads * _JOBS_AHEAD_PER_THREAD - len(pending))
            pending.extend(self._client.submit(work, shared, job, pure=False) for job in ahead)
            yield self._result(pending.popleft(), progress)
            progress.progress((done + 1) / count)

    def _connect(self, progress: Progress) -> Any:
        from distributed import Client

        # Short tries, so that the wait can be cancelled.
        deadline = time.monotonic() + CONNECT_SECONDS
        while True:
            progress.check()
            try:
                return Client(self._address, timeout=1.5, set_as_default=False)
            except (OSError, ValueError, TypeError, AssertionError) as error:
                if not isinstance(error, OSError) or time.monotonic() > deadline - 1:
                    raise SubstrateError(
                        f"No Dask scheduler answers at '{self._address}' ({error}). Start one with 'dask scheduler' "
                        "and give the address that it prints, or leave SCHEDULER empty to work on this machine."
                    ) from error

    def _check_workers(self, photo: Orthophoto) -> None:
        if not self.threads:
            raise SubstrateError(f"The scheduler has no workers. Start some with 'dask worker {self._address}'.")
        try:
            answers = self._client.run(_view_of, photo.path)
        except Exception as error:  # whatever went wrong on another machine
            raise SubstrateError(f"The workers cannot run Substrate Mapper ({error!r}). {_SET_UP}") from error
        _, own_view = _view_of(photo.path)
        for worker, (version, view) in answers.items():
            if version != VERSION:
                raise SubstrateError(f"Worker {worker} has Substrate Mapper {version}, not {VERSION}. {_SET_UP}")
            if view != own_view:
                raise SubstrateError(
                    f"Worker {worker} cannot read '{photo.path}', or finds another file there ({view}). Put the "
                    "orthophoto on a shared drive that has the same path on every machine."
                )

    def _result(self, future: Any, progress: Progress) -> Any:
        from distributed import KilledWorker
        from distributed import TimeoutError as NotYet

        last_seen = time.monotonic()
        try:
            while True:
                progress.check()
                try:
                    return future.result(_POLL_SECONDS)
                except NotYet:
                    if self._client.status == "running" and self._client.nthreads():
                        last_seen = time.monotonic()
                    elif time.monotonic() > last_seen + WORKER_WAIT_SECONDS:
                        raise OSError("no worker is left") from None
        except (OSError, CancelledError, KilledWorker) as error:
            raise SubstrateError(
                f"The cluster at '{self._address}' stopped working ({error!r}). Look at its logs, start it again, "
                "and repeat the run."
            ) from error


def _same(photo: Orthophoto) -> Orthophoto:
    return photo


def _view_of(path: str) -> tuple[str, object]:
    """This machine's version, and what it finds at the path."""
    try:
        dataset = open_raster(path)
    except SubstrateError as error:
        return VERSION, str(error).partition(". ")[0]
    return VERSION, (dataset.RasterXSize, dataset.RasterYSize, dataset.RasterCount, dataset.GetGeoTransform())
