"""Progress, messages and cancelling, without QGIS."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

from ..errors import Cancelled, SubstrateWarning

Item = TypeVar("Item")


class Feedback(Protocol):
    """What a caller passes to hear from a step. `cancelled` is also asked from worker threads."""

    def progress(self, fraction: float) -> None: ...

    def info(self, message: str) -> None: ...

    def warn(self, message: str) -> None: ...

    def cancelled(self) -> bool: ...


@dataclass(frozen=True)
class Progress:
    """One step's stretch of the progress bar. It is itself a `Feedback`, so steps nest."""

    feedback: Feedback | None = None
    start: float = 0.0
    end: float = 1.0

    def part(self, start: float, end: float) -> Progress:
        return Progress(self, start, end)

    def steps(self, items: Sequence[Item]) -> Iterator[tuple[Item, Progress]]:
        """Each item with an equal stretch of the bar."""
        for number, item in enumerate(items):
            yield item, self.part(number / len(items), (number + 1) / len(items))

    def progress(self, fraction: float) -> None:
        self.check()
        if self.feedback is not None:
            self.feedback.progress(self.start + (self.end - self.start) * fraction)

    def info(self, message: str) -> None:
        if self.feedback is not None:
            self.feedback.info(message)

    def warn(self, message: str) -> None:
        if self.feedback is not None:
            self.feedback.warn(message)

    def cancelled(self) -> bool:
        return self.feedback is not None and self.feedback.cancelled()

    def replacing(self, files: Sequence[Path]) -> AbstractContextManager[object]:
        """A feedback may have this method too, to let go of files while they are replaced."""
        return getattr(self.feedback, "replacing", nullcontext)(files)

    def check(self) -> None:
        if self.cancelled():
            raise Cancelled


SILENT = Progress()


class _PythonWarnings(Progress):
    def warn(self, message: str) -> None:
        warnings.warn(message, SubstrateWarning, stacklevel=_frames_to_the_caller())


def step_progress(feedback: Feedback | None) -> Progress:
    """What every public step starts with. Without feedback, its warnings become Python's own."""
    return Progress(_PythonWarnings() if feedback is None else feedback)


def _frames_to_the_caller() -> int:
    """So that a warning points at the line of the user's program, and two steps' warnings are not taken for one."""
    ours = (__name__.partition(".running")[0], "contextlib")
    frame = inspect.currentframe()
    count = 0
    while frame and frame.f_globals.get("__name__", "").startswith(ours):
        frame = frame.f_back
        count += 1
    return count


def listing(items: Iterable[object], most: int = 20) -> str:
    """Items for a message, cut short when there are many."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
