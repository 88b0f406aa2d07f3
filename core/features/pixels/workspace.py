"""Working arrays that each thread uses again and again.

A new array must be fetched from memory, and often from the operating system. One that was just used is in the
processor's cache, which makes the kernels about twice as fast.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import DTypeLike

from ...running.portable import PerThread

_CACHE_LINE = 64  # bytes; vector instructions are slower across the edge of one
_BUFFERS = PerThread()


def working_array(name: str, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """An array with any content. It is overwritten when this thread next asks for the same name.

    >>> first = working_array("example", (2, 3), np.int16)
    >>> np.shares_memory(first, working_array("example", (3,), np.float32))
    True
    >>> np.shares_memory(first, working_array("another", (2, 3), np.int16))
    False
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = _BUFFERS.items.get(name)
    if buffer is None or len(buffer) < size:
        padded = np.empty(size + _CACHE_LINE, np.uint8)
        buffer = padded[-padded.ctypes.data % _CACHE_LINE :]
        _BUFFERS.items[name] = buffer
    return np.ndarray(shape, dtype, buffer)
