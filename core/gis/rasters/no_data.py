"""Values that mean no data: those that the file or the user states, and those that tools write without saying so."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

# No measurement of a river is exactly one of these, or as large as the extremes of Float32 and Int64.
MARKS = (
    *(-(10**digits) + rest for digits in range(4, 10) for rest in (0, 1)),
    *(-9999.9, -9999.99, -99999.9, -99999.99),
    *(-32767, -32768, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1),
)
_BEYOND_MEASURE = 1e15
# A value that was printed with six digits is off by up to this share.
_ROUNDING = 5.1e-6


@dataclass(frozen=True)
class NoData:
    """What is stated of one band: single values, and ranges with their ends."""

    values: tuple[float, ...] = ()
    ranges: tuple[tuple[float, float], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.values or self.ranges)

    def without(self, *values: float) -> NoData:
        return NoData(tuple(value for value in self.values if value not in values), self.ranges)

    def stated(self, stored: np.ndarray) -> np.ndarray:
        found = np.zeros(stored.shape, bool)
        for value in self.values:
            found |= matches(stored, value)
        for low, high in self.ranges:
            found |= (stored >= _as_stored(low, stored)) & (stored <= _as_stored(high, stored))
        return found

    def covers(self, value: float) -> bool:
        return bool(self.stated(np.array([value], float))[0])


def matches(stored: np.ndarray, value: float) -> np.ndarray:
    """Where a value stands, allowing for its rounding unless it is a whole number that six digits hold."""
    if not math.isfinite(value):
        return np.zeros(stored.shape, bool)
    if value == int(value) and abs(value) < 1e6 and (stored.dtype.kind != "f" or abs(value) < 999):
        return stored == value
    low, high = (_as_stored(value + side * _ROUNDING * abs(value), stored) for side in (-1, 1))
    return (stored >= low) & (stored <= high)


def is_mark(stored: np.ndarray) -> np.ndarray:
    """Where there is NaN, an infinity, or one of the usual marks."""
    found = np.zeros(stored.shape, bool)
    if stored.dtype.itemsize == 1 or stored.dtype == np.uint16:
        return found
    # Most windows hold none, and are spared the comparisons.
    odd = ~((stored > -9999) & (stored < (2**31 - 1 if stored.dtype.itemsize > 2 else 2**15)))
    if odd.any():
        values = stored[odd]
        marks = np.array(MARKS, values.dtype if values.dtype == np.float32 else float)
        found[odd] = ~(np.abs(values.astype(float)) < _BEYOND_MEASURE) | np.isin(values, marks)
    return found


def _as_stored(limit: float, stored: np.ndarray) -> float:
    """0.1 as typed is not the 0.1 of a Float32 band."""
    if stored.dtype.kind != "f":
        return limit
    with np.errstate(over="ignore"):
        return stored.dtype.type(limit)
