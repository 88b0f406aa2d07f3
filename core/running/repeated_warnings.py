"""Warnings that come again and again, once for each frame or polygon, said once with a count."""

from __future__ import annotations

import re
from collections.abc import Callable

from .progress import SILENT, Progress, listing

EXAMPLES = 5
# What differs between two warnings of one kind: numbers, and names in quotes.
_DETAILS = re.compile(r"(?<!\w)'[^']*'|-?\d[\d,.]*(e[-+]?\d+)?")


class RepeatedWarnings:
    """Gathers warnings by kind. Leaving the `with` block says each kind: failures first, then the commonest."""

    def __init__(self, progress: Progress, things: str) -> None:
        self._progress = progress
        self._things = things
        self._kinds: dict[tuple[bool, str], dict[str, str]] = {}

    def add(self, subject: str, message: str, failure: bool = False) -> None:
        self._kinds.setdefault((failure, _DETAILS.sub("", message)), {}).setdefault(subject, message)

    def about(self, subject: str, progress: Progress, quiet: bool = False) -> Progress:
        """A stretch of the bar whose warnings are gathered here. `quiet` drops its routine lines."""
        return Progress(_About(progress, lambda message: self.add(subject, message), quiet))

    def __enter__(self) -> RepeatedWarnings:
        return self

    def __exit__(self, *_: object) -> None:
        for (failure, _kind), found in sorted(self._kinds.items(), key=lambda kind: (not kind[0][0], -len(kind[1]))):
            first, message = next(iter(found.items()))
            failed = " failed" * failure
            if len(found) == 1:
                self._progress.warn(f"{first}{failed}: {message}")
            else:
                subjects = listing(found, EXAMPLES)
                self._progress.warn(f"{len(found)} {self._things}{failed} ({subjects}). For {first}: {message}")


def recording(progress: Progress, warnings: list[str]) -> Progress:
    """The same bar, whose warnings also go into a list, for a report."""

    def warn(message: str) -> None:
        warnings.append(message)
        progress.warn(message)

    return Progress(_About(progress, warn, quiet=False))


class _About:
    def __init__(self, progress: Progress, warn: Callable[[str], None], quiet: bool) -> None:
        self.progress = progress.progress
        self.cancelled = progress.cancelled
        self.warn = warn
        self.replacing = progress.replacing
        self.info = (SILENT if quiet else progress).info
