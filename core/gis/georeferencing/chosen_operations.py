"""The datum transformations that the user has chosen in QGIS. The dialogs import this, so it imports nothing heavy."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, Optional


class Operation(NamedTuple):
    pipeline: str  # PROJ's, with x or longitude first at both ends
    reverse: bool  # whether it leads from the target to the source


# From the source's and the target's CRS to the operation that was chosen for them, if any.
Chooser = Callable[[str, str], Optional[Operation]]

# A step may reproject at any depth, and steps of two projects may run at once. So the choice travels with the thread
# that runs the step, and `running_jobs` hands it on.
_chooser: ContextVar[Chooser | None] = ContextVar("chooser", default=None)


@contextmanager
def choosing_operations(chooser: Chooser) -> Iterator[None]:
    token = _chooser.set(chooser)
    try:
        yield
    finally:
        _chooser.reset(token)


def chosen_operation(source: str, target: str) -> Operation | None:
    """None leaves the choice to PROJ."""
    chooser = _chooser.get()
    return chooser(source, target) if chooser else None
