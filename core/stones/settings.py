"""The settings of photo-sieving. The dialogs import this, so it imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass

from ..settings import require_within

# The fields of a layer of rulers.
LENGTH_FIELD = "length_mm"
WIDTH_FIELD = "width_mm"
PHOTO_FIELD = "photo"
SHORTEST_RULER = 5  # millimetres
LONGEST_RULER = 100_000


@dataclass(frozen=True)
class StoneSettings:
    ruler_length: float | None = None  # millimetres, for rulers and square frames that do not state their own
    count_from: float | None = None  # millimetres: the smallest stone in the count by number; None chooses one
    places_crs: str = ""  # of the x and y columns in the table of places

    def __post_init__(self) -> None:
        require_within(self, ruler_length=(SHORTEST_RULER, LONGEST_RULER), count_from=(0.01, 4096))
