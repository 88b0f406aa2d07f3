"""A raster file together with what the user set on its layer. The dialogs import this, so it imports nothing heavy."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class NoDataRange:
    """Stored values from `low` to `high`, both included, that are no data in a band, or in every band."""

    low: float
    high: float
    band: int | None = None


@dataclass(frozen=True)
class RasterSource:
    """Stands in for a raster's path in any step, to say what the file does not."""

    path: str | os.PathLike[str]
    crs: str = ""  # overrides the file's
    no_data: tuple[NoDataRange, ...] = ()  # besides the file's own value
    use_declared_no_data: bool = True
    # (code, name) for classes that the file does not name. In place of a code, (above, up to) names a range of them.
    class_names: tuple[tuple[float | tuple[float, float], str], ...] = ()

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __str__(self) -> str:
        return os.fspath(self.path)


def steps(items: Iterable[tuple[float, str]]) -> tuple[tuple[tuple[float, float], str], ...]:
    """The ranges of a discrete style, whose items each give only their upper end."""
    ordered = sorted(items)
    lows = [-math.inf, *(value for value, _ in ordered)]
    return tuple(((low, high), label) for low, (high, label) in zip(lows, ordered))
