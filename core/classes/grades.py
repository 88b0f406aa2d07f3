"""The sizes of one grain word, such as "very coarse gravel"."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from .clauses import Grain
from .vocabulary import GRADES, LIMITS

_USUAL_BOULDER = 512  # millimetres; closes a range that is open at the top
_FINEST_CLAY = LIMITS["clay"][1] / 4


class Span(NamedTuple):
    """Millimetres."""

    limits: tuple[float, float]  # may be open, with 0 or infinity
    likely: tuple[float, float]  # closed; the D50 is their geometric mean

    @classmethod
    def of(cls, low: float, high: float) -> Span:
        likely = low or min(high, _USUAL_BOULDER) / 4, high if high < math.inf else max(2 * low, _USUAL_BOULDER)
        return cls((low, high), likely)

    @property
    def d50(self) -> float:
        return math.sqrt(self.likely[0] * self.likely[1])


def joined(spans: Collection[Span]) -> Span:
    limits = [limit for span in spans for limit in span.limits]
    likely = [limit for span in spans for limit in span.likely]
    return Span((min(limits), max(limits)), (min(likely), max(likely)))


def grain_span(grain: Grain, listed: Collection[Grain] = ()) -> Span:
    """`listed` are the grains of the survey's other classes, which show how finely it divides this one.

    Coarse gravel is 16 to 32 mm beside very coarse gravel, 16 to 64 mm beside medium gravel, and else the coarser half.
    """
    low, high = LIMITS[grain.word]
    whole = Span((low, high), (low or _FINEST_CLAY, Span.of(low, high).likely[1]))
    if not grain.grades or grain.word not in GRADES:
        return whole
    used = {grade for one in (grain, *listed) if one.word == grain.word for grade in one.grades}
    if used <= {-1, 1} and grain.word != "boulder":
        halves = [(whole.likely[0], whole.d50) if grade < 0 else (whole.d50, high) for grade in grain.grades]
        # Only for cobbles do surveys agree on where the halves meet.
        return joined([Span(half if grain.word == "cobble" else whole.limits, half) for half in halves])
    finest, edges = GRADES[grain.word]
    first = min(max(min(grain.grades) - finest, 0), len(edges) - 2)
    last = min(max(max(grain.grades) - finest, 0), len(edges) - 2)
    return Span.of(
        low if min(grain.grades) == min(used) == -1 else edges[first],
        high if max(grain.grades) == max(used) == 1 else edges[last + 1],
    )
