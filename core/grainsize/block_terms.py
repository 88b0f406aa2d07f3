"""What an estimator reads off each block before that is turned into a size. Calibrating and mapping share it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..gis.georeferencing.grid import Grid, Window

DEPTH = "depth"  # the term that holds metres of water


@dataclass(frozen=True)
class BlockTerms:
    """(rows, columns) arrays."""

    zone: np.ndarray  # DRY, SHALLOW, or 0 where nothing is measured
    glare: np.ndarray
    terms: dict[str, np.ndarray]
    unseen: np.ndarray | int = 0  # the flag NO_BED or BLURRED where the picture allows no answer

    def values(self, names: Sequence[str]) -> np.ndarray:
        return np.stack([self.terms[name] for name in names], axis=-1)


class BlockSource(Protocol):
    grid: Grid
    tiles: list[Window]

    def read(self, window: Window) -> BlockTerms: ...
