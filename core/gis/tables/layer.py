"""A vector layer or table held in memory: what QGIS sources and files are both turned into."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...errors import SubstrateError
from ...printed_results import named, printed
from ...running.progress import listing
from .row_names import name_column, name_text

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".ods")
_SHAPEFILE_NAME_LENGTH = 10
_MISSING = ("", "none", "null", "na", "n/a", "#n/a", "-")


@dataclass
class Layer:
    columns: dict[str, list[Any]]
    ids: list[int]  # feature ids, as QGIS shows them
    geometries: list[bytes | None] | None = None  # WKB; None for a plain table
    crs: str = ""
    source: str = ""  # the file that it came from, if any
    # Only needed for writing:
    geometry_type: str = ""  # "Point", "LineString", "Polygon" or "MultiPolygon"
    types: dict[str, type] = field(default_factory=dict)  # of columns that are not text
    style: str = ""  # QML
    small_integers: bool = False  # of 32 bits, for programs that take no others

    def __repr__(self) -> str:
        return printed(
            self,
            f"{len(self)} rows, {'without' if self.geometries is None else 'with'} geometry",
            named("Columns", self.columns),
        )

    def __len__(self) -> int:
        return len(self.ids)

    def find(self, name: str) -> str | None:
        """The column called `name`, setting aside case, spacing and a Shapefile's cut names."""
        if name in self.columns:
            return name
        wanted = column_key(name)
        for key in (wanted, wanted[:_SHAPEFILE_NAME_LENGTH].rstrip("_")):
            for column in self.columns:
                if column_key(column) == key:
                    return column
        return None

    def column(self, name: str, remedy: str = "Choose one of those.") -> list[Any]:
        found = self.find(name)
        if found is None:
            raise SubstrateError(f"The layer has no field '{name}'. Its fields are: {listing(self.columns)}. {remedy}")
        return self.columns[found]

    def only(self, places: Sequence[int]) -> Layer:
        """The rows at these places from 0."""
        columns = {name: [values[place] for place in places] for name, values in self.columns.items()}
        geometries = self.geometries and [self.geometries[place] for place in places]
        return replace(self, columns=columns, ids=[self.ids[place] for place in places], geometries=geometries)

    def row_names(self, *besides: str) -> list[str]:
        """What messages call each feature: the user's name for it, or else its id. `besides` are no names.

        >>> Layer({"plot": ["P1", "P2", "P2", None, "P5"]}, [2, 3, 4, 5, 6]).row_names()
        ['P1', 'P2 (row 3)', 'P2 (row 4)', 'row 5', 'P5']
        """
        column = name_column(self.columns, [self.find(name) for name in besides])
        if column is None:
            return list(map(str, self.ids))
        names = list(map(name_text, self.columns[column]))
        counts = Counter(names)
        return [
            f"row {number}" if not name else name if counts[name] == 1 else f"{name} (row {number})"
            for number, name in zip(self.ids, names)
        ]

    def rows(self, places: Iterable[int], most: int = 20, named_by: str = "") -> str:
        """The rows at these places from 0, for a message about their cells: each one's id, and the user's name for it.

        >>> Layer({"plot": ["P1", "P2", None]}, [2, 3, 4]).rows([1, 2])
        '3 (plot P2), 4'
        """
        column = (named_by and self.find(named_by)) or name_column(self.columns)
        names = {place: name_text(self.columns[column][place]) if column else "" for place in places}
        return listing(
            (f"{self.ids[place]}" + f" ({column} {name})" * bool(name) for place, name in names.items()), most
        )

    def numbers(self, name: str, remedy: str, places: Iterable[int] | None = None) -> list[float]:
        """A column in which every row must be a number, or every row at some `places`."""
        values = self.column(name, remedy)
        result = []
        for place, value in enumerate(values) if places is None else ((place, values[place]) for place in places):
            try:
                result.append(float(value))
            except (TypeError, ValueError):
                found = "nothing" if value is None else f"'{value}'"
                raise SubstrateError(
                    f"Row {self.rows([place])} has {found} in '{name}', which needs a number. {remedy}"
                ) from None
        return result

    def optional_numbers(self, name: str, remedy: str) -> list[float]:
        """A column of finite numbers, with NaN where it is blank or says that it has no value."""
        blank = [math.nan if str(v).strip().lower() in _MISSING else v for v in self.column(name)]
        numbers = Layer({**self.columns, name: blank}, self.ids).numbers(name, remedy)
        if endless := [place for place, number in enumerate(numbers) if math.isinf(number)]:
            raise SubstrateError(f"Rows {self.rows(endless)} have no finite number in '{name}'. {remedy}")
        return numbers


def column_key(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold()).strip("_")


def joined(parts: Sequence[Layer]) -> Layer:
    """The rows of layers that have the same columns, one after another."""
    first = parts[0]
    if len(parts) == 1:
        return first
    columns = {name: [value for part in parts for value in part.columns[name]] for name in first.columns}
    geometries = None if first.geometries is None else [wkb for part in parts for wkb in part.geometries or ()]
    return replace(first, columns=columns, ids=list(range(1, sum(map(len, parts)) + 1)), geometries=geometries)


def new_layer(
    columns: dict[str, list[Any]],
    geometries: list[bytes | None] | None = None,
    geometry_type: str = "",
    crs: str = "",
) -> Layer:
    """A layer to write. A column's type is that of its first value; it is text where all are None."""
    types = {name: type(next((v for v in values if v is not None), "")) for name, values in columns.items()}
    count = len(next(iter(columns.values())))
    return Layer(columns, list(range(1, count + 1)), geometries, crs, geometry_type=geometry_type, types=types)
