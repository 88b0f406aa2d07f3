"""Which column holds the user's names for the rows of a table. `Layer.row_names` and `Layer.rows` word them."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from .column_names import column_words

# What a row may be, the likeliest first. The word may stand alone, or beside one of `_NAMING`.
_THINGS = ("plot", "sample", "point", "pt", "waypoint", "station", "quadrat", "patch", "unit", "", "site", "label")
_NAMING = {"name", "id", "no", "nr", "num", "number", "code"}
_LONGEST = 40  # letters; more is a remark
# A column of any other name must hold codes such as P3 or riffle-12b.
_CODE = re.compile(r"[^\W\d_]{1,12}[ _.-]?\d{1,6}[\w.-]{0,8}")


def name_text(value: Any) -> str:
    """A cell as a name: empty where it is blank, and 3 for the 3.0 that a spreadsheet stores."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else " ".join(str(value).split())


def name_column(columns: Mapping[str, Sequence[Any]], besides: Collection[str | None] = ()) -> str | None:
    """The column that tells the rows apart, or else one that names their plots. `besides` hold something else.

    >>> name_column({"site": ["Inn", "Inn"], "Point ID": [7, 9], "d50": [48, 95]})
    'Point ID'
    >>> name_column({"d50": [48, 95], "Placette": ["A1", "A2"]})
    'Placette'
    """
    things = {column: _thing(column) for column in columns if column not in besides}
    known = sorted((column for column in things if things[column] in _THINGS), key=lambda c: _THINGS.index(things[c]))
    plots = None
    for column in known:
        names = set(map(name_text, columns[column])) - {""}
        if not names or max(map(len, names)) > _LONGEST:
            continue
        if len(names) > len(columns[column]) / 2:
            return column
        if things[column] == "plot":
            plots = plots or column
    return plots or next((column for column in things if _holds_codes(columns[column])), None)


def _thing(column: str) -> str | None:
    words = column_words(column)
    return " ".join(word for word in words if word not in _NAMING) if words else None


def _holds_codes(values: Sequence[Any]) -> bool:
    coded = all(value is None or (isinstance(value, str) and _CODE.fullmatch(value)) for value in values)
    return coded and len(set(values) - {None}) > max(0.75 * len(values), 1)
