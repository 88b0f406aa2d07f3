"""Keep a long run's memory flat on Linux.

GDAL's decoded tiles come and go by the thousand, and glibc's allocator cannot reuse many of the gaps that they leave.
It keeps those pages until it is asked to hand them back. Asking changes no setting of the process.
"""

from __future__ import annotations

import ctypes
import sys
import time

_SECONDS_BETWEEN = 1.0  # pages that are handed back must be cleared when they are next needed
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


class MemoryTidier:
    def __init__(self) -> None:
        self._due = time.monotonic() + _SECONDS_BETWEEN

    def tidy_if_due(self) -> None:
        if _malloc_trim and time.monotonic() > self._due:
            _malloc_trim(ctypes.c_size_t(0))
            self._due = time.monotonic() + _SECONDS_BETWEEN
