"""Run jobs on threads. Never processes: they start new copies of QGIS on Windows and macOS."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

from .memory import MemoryTidier
from .progress import SILENT, Progress

Job = TypeVar("Job")
Result = TypeVar("Result")

# Enough finished results may wait that one slow job does not idle the other threads.
_JOBS_AHEAD_PER_THREAD = 4


def thread_count(threads: int) -> int:
    """The number of threads to use, where 0 means all cores."""
    if threads > 0:
        return threads
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def running_jobs(
    work: Callable[[Job], Result], jobs: Sequence[Job], threads: int, progress: Progress = SILENT
) -> Iterator[Iterator[Result]]:
    """Each job's result in order, with only a few held at a time.

    No thread outlives the `with` block, however it ends: one that still read a file would crash QGIS at its exit.
    """
    workers = thread_count(threads)
    tidier = MemoryTidier()
    pending: deque[Future[Result]] = deque()

    def checked_work(job: Job) -> Result:
        progress.check()
        tidier.tidy_if_due()
        return work(job)

    def results() -> Iterator[Result]:
        for done in range(len(jobs)):
            ahead = jobs[done + len(pending) : done + workers * _JOBS_AHEAD_PER_THREAD]
            pending.extend(pool.submit(copy_context().run, checked_work, job) for job in ahead)
            yield pending.popleft().result()
            progress.progress((done + 1) / len(jobs))

    pool = ThreadPoolExecutor(workers, thread_name_prefix="substrate")
    try:
        yield results()
    finally:
        pool.shutdown(wait=True, cancel_futures=True)
        pending.clear()  # the errors of other jobs hold their files open


def run_jobs(
    work: Callable[[Job], Result], jobs: Sequence[Job], threads: int, progress: Progress = SILENT
) -> list[Result]:
    """All results in order, for when they are small."""
    with running_jobs(work, jobs, threads, progress) as results:
        return list(results)
