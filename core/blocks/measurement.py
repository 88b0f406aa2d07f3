"""What is handed to the block pass: a function from a strip of pixels to some numbers for each of its blocks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..gis.georeferencing.grid import Window
from ..running.progress import Progress

# Gives an array whose first two axes are the rows and columns of a window of blocks.
LookUp = Callable[[Window], np.ndarray]


@dataclass(frozen=True)
class Strip:
    """Whole blocks of an orthophoto."""

    blocks: Window
    side: int  # pixels across a block
    rgb: np.ndarray  # (3, height, width) bytes, with the measurement's overlap on every side
    valid: np.ndarray  # which of those pixels are real
    wanted: np.ndarray | None  # these blocks' part of the pass's mask; None where all are wanted
    known: np.ndarray  # what the measurement's `look_up` gave for these blocks
    progress: Progress  # only for cancelling


@dataclass(frozen=True)
class Measurement:
    """A block's values must depend only on its own pixels, its overlap and what is `known` of it.

    Then they are the same in any job, on any machine, and from the cache.
    """

    names: tuple[str, ...]
    # Gives (names, rows, columns), with NaN where there is nothing to say. It is sent to Dask workers, so it must be
    # a function of a module, or a `partial` of one, and hold no open file.
    measure: Callable[[Strip], np.ndarray]
    settings: tuple[object, ...] = ()  # all else that the values depend on; the cache tells runs apart by their repr
    overlap: int = 0  # pixels that are read beyond each side of a strip
    look_up: LookUp | None = None  # for what comes from other files, such as zones; it runs on this machine
    with_preview: bool = False  # also gather a small picture of the orthophoto
    # For things of which a block holds any number, such as stones. It gives one row for each, which begins with the
    # thing's column and row in the orthophoto's pixels. The rules for `measure` hold for it too.
    find: Callable[[Strip], np.ndarray] | None = None
