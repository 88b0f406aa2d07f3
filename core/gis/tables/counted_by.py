"""What a table of plots says of how its stones were counted: by area, as on a grid, or by number."""

from __future__ import annotations

from .column_names import column_words
from .layer import Layer

# The fields of photo-sieved plots that other steps read. A user's own table may have them too.
COUNTED_FIELD = "counted"
FINER_FIELD = "finer_share"
PLACED_FIELD = "placed_by"
BY_AREA = "by area"
BY_CAMERA = "camera GPS"
_NUMBER_WORDS = {"number", "num", "nr"}
_GRID_WORDS = {"grid", "wolman"}


def is_photo_sieved(layer: Layer) -> bool:
    return all(layer.find(name) for name in (COUNTED_FIELD, FINER_FIELD, PLACED_FIELD))


def counted_by_number(layer: Layer, size_field: str) -> list[bool]:
    """For each row, by the name of the size field or else by the field `counted`.

    A grid count is also called "grid by number", and gives the same sizes as a count by area.

    >>> layer = Layer({"counted": ["by area", "By number", "grid by number", None]}, [1, 2, 3, 4])
    >>> counted_by_number(layer, "d50"), counted_by_number(layer, "d50_by_number")[0]
    ([False, True, False, False], True)
    """
    if _says_by_number(size_field):
        return [True] * len(layer)
    stated = layer.column(COUNTED_FIELD) if layer.find(COUNTED_FIELD) else [None] * len(layer)
    return [_says_by_number(str(value or "")) for value in stated]


def _says_by_number(text: str) -> bool:
    words = column_words(text)
    # "Area by number" is every stone of a patch, each counted once.
    return bool(_NUMBER_WORDS.intersection(words)) and not _GRID_WORDS.intersection(words)
