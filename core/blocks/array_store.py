"""A folder of arrays that can be made again: whatever is missing or damaged is simply made anew."""

from __future__ import annotations

import io
import os
import secrets
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import SubstrateError

_CHECKSUM_BYTES = 4


class ArrayStore:
    """Each array is a NumPy file with a checksum at its end. `failure` is how an error in writing one begins."""

    def __init__(self, folder: Path, failure: str) -> None:
        self.folder = folder
        self._failure = failure
        self._sound: set[str] = set()  # written or checked by this run
        try:
            folder.mkdir(parents=True, exist_ok=True)
            os.utime(folder)
        except OSError as error:
            raise self._unwritable(error) from error

    def names(self) -> set[str]:
        """Of the files that are there, sound or not."""
        return {path.stem for path in self.folder.glob("*.npy")}

    def holds(self, name: str) -> bool:
        """A crash or a broken copy can leave a file of the right length with zeros in it, so its content is checked."""
        if name not in self._sound:
            with suppress(OSError):
                content = memoryview(self._path(name).read_bytes())
                body = content[:-_CHECKSUM_BYTES]
                if len(body) and _checksum(body) == content[-_CHECKSUM_BYTES:]:
                    self._sound.add(name)
        return name in self._sound

    def get(self, name: str, make: Callable[[], np.ndarray], part: Any = ...) -> np.ndarray:
        """Only the `part` is read, which is an index into the array."""
        if self.holds(name):
            with suppress(OSError, ValueError, EOFError):
                return np.array(np.load(self._path(name), mmap_mode="r")[part])
        values = make()
        self.put(name, values)
        return values[part]

    def put(self, name: str, values: np.ndarray) -> None:
        content = io.BytesIO()
        np.save(content, values)
        content.write(_checksum(content.getbuffer()))
        unfinished = self.folder / f"{secrets.token_hex(8)}.partial"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(content.getbuffer())
            with suppress(PermissionError):  # on Windows, another thread has made it and is reading it
                os.replace(unfinished, self._path(name))
                self._sound.add(name)
        except OSError as error:
            raise self._unwritable(error) from error
        finally:
            with suppress(OSError):
                unfinished.unlink()

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.npy"

    def _unwritable(self, error: OSError) -> SubstrateError:
        return SubstrateError(
            f"{self._failure} ({error.strerror}). Check that the disk has room, and that the folder is writable."
        )


def _checksum(content: memoryview) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES, "little")
