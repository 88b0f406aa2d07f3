"""The length of a scale bar."""

from __future__ import annotations

import math


def round_length(most: float) -> float:
    """The longest of 1, 2, 5, 10, 20 and so on that fits.

    >>> round_length(0.49), round_length(100), round_length(730)
    (0.2, 100.0, 500.0)
    """
    power = 10.0 ** math.floor(math.log10(most))
    return max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power <= most)
