"""What every step takes for a file, and moving one that another program may hold."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Union

PathLike = Union[str, "os.PathLike[str]"]


def patiently(action: Callable[[], object], waits: Sequence[float] = (0.05, 0.2, 0.5, 1.0)) -> None:
    """Try again after each of some seconds: virus scanners and sync clients hold a new file open for a moment."""
    for seconds in waits:
        with suppress(PermissionError):
            action()
            return
        time.sleep(seconds)
    action()
