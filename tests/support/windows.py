"""Windows will not rename, replace or delete an open file. This notices where the code would ask it to."""

import os
import sys
from contextlib import contextmanager, suppress

_watches = []


def open_files():
    found = set()
    for descriptor in os.listdir("/proc/self/fd"):
        with suppress(OSError):
            found.add(os.readlink(f"/proc/self/fd/{descriptor}"))
    return found


def _watch(event, arguments):
    if not (_watches and event in ("os.rename", "os.remove")):
        return
    *paths, folder = arguments[:3] if event == "os.rename" else arguments
    start = os.readlink(f"/proc/self/fd/{folder}") if folder not in (None, -1) else ""
    _watches[-1].update({os.path.realpath(os.path.join(start, path)) for path in paths} & open_files())


sys.addaudithook(_watch)


@contextmanager
def no_open_file_is_moved():
    _watches.append(moved := set())
    try:
        yield
    finally:
        _watches.pop()
    assert not moved, f"moved or deleted while open: {sorted(moved)}"
