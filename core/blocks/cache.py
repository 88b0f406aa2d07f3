"""Where in a cache folder a measurement of an orthophoto is kept, and when it is thrown away."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path

from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from .array_store import ArrayStore
from .measurement import Measurement

_MOST_BYTES = 4 * 2**30  # of the other stores under one root
_OURS = re.compile(r"blocks-\w{16}-\w{16}")
_PLUGIN = Path(__file__).parents[2]


def cached_store(root: Path, photo: Orthophoto, side: int, measurement: Measurement) -> ArrayStore:
    """Its folder is named after what is measured, and then after the state of the pixels and of the plugin.

    Folders of the same subject in another state are removed, and so are the least recently used of the rest.
    """
    subject = digest(repr((photo.path, side, measurement.names, measurement.settings, measurement.overlap)).encode())
    state = digest(photo.fingerprint().encode() + _plugin_digest())
    store = ArrayStore(root / f"blocks-{subject}-{state}", f"Cannot write to the cache in '{root}'")
    with suppress(OSError):  # another QGIS may be clearing up too
        _clear_beside(store.folder, f"blocks-{subject}-")
    return store


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _plugin_digest() -> bytes:
    """A plugin that was updated may measure otherwise, whatever its version number."""
    files = sorted([*_PLUGIN.glob("core/**/*.py"), *_PLUGIN.glob("resources/estimator/*")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()


def _clear_beside(own: Path, same_subject: str) -> None:
    others = [path for path in own.parent.iterdir() if _OURS.fullmatch(path.name) and path != own]
    kept = 0
    for folder in sorted(others, key=os.path.getmtime, reverse=True):
        size = sum(entry.stat().st_size for entry in os.scandir(folder))
        if folder.name.startswith(same_subject) or kept + size > _MOST_BYTES:
            shutil.rmtree(folder, ignore_errors=True)
        else:
            kept += size
