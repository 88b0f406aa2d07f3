"""Things that belong to one process, in objects that are sent to Dask workers. Each arrives there new and empty."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .progress import SILENT, Progress

_POLL_SECONDS = 0.1


class PortableLock:
    def __init__(self) -> None:
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return PortableLock, ()

    @contextmanager
    def held(self, progress: Progress = SILENT) -> Iterator[None]:
        """The wait for it can be cancelled."""
        while not self._lock.acquire(timeout=_POLL_SECONDS):
            progress.check()
        try:
            yield
        finally:
            self._lock.release()


class PerThread(threading.local):
    """Each thread finds a dictionary of its own in `items`."""

    def __init__(self) -> None:
        self.items: dict = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return PerThread, ()
