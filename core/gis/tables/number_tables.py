"""Text tables of numbers that are too long to hold, read some rows at a time."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import SubstrateError
from ...running.progress import Progress, listing
from .layer import column_key
from .spreadsheets import marked_encoding

_ROWS_AT_ONCE = 200_000
_HEADER_SEARCH_ROWS = 100
_DELIMITERS = ("\t", ";", ",", "|", " ")
_MISSING = ("", "na", "n/a", "#n/a", "null", "-")


class _Layout(NamedTuple):
    delimiter: str
    first_row: int
    places: list[int]  # of the wanted columns
    header: list[str]


def read_numbers(path: Path, columns: Sequence[str], progress: Progress) -> Iterator[np.ndarray]:
    """(rows, columns) at a time, NaN where a value is missing. Columns go by name, or by number from 1."""
    try:
        with path.open("rb") as raw:
            size = path.stat().st_size
            encoding = marked_encoding(raw.peek(200)[:200])
            text = io.TextIOWrapper(raw, encoding or "utf-8", "replace")
            head = list(islice(text, _HEADER_SEARCH_ROWS))
            layout = _layout(head, columns, path)
            rows = chain(head[layout.first_row :], text)
            line = layout.first_row + 1
            while lines := list(islice(rows, _ROWS_AT_ONCE)):
                yield _numbers(lines, line, layout, path)
                line += len(lines)
                progress.progress(raw.tell() / size)
    except OSError as error:
        raise SubstrateError(f"Could not read '{path}' ({error.strerror}). Check the path.") from error


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _name(text: str) -> str:
    """Without a comment mark or a unit in brackets."""
    return column_key(re.sub(r"^\W+|[(\[].*", "", text))


def _layout(head: list[str], columns: Sequence[str], path: Path) -> _Layout:
    numbered = all(column.strip().isdigit() and int(column) > 0 for column in columns)
    seen = [""]
    for number, line in enumerate(head):
        for delimiter in _DELIMITERS:
            cells = _cells(line if numbered else line.lstrip("#%/ "), delimiter)
            if numbered:
                places = [int(column) - 1 for column in columns]
                if max(places) < len(cells) and all(re.fullmatch(r"[-+\d.,eE]*\d", cells[n]) for n in places):
                    return _Layout(delimiter, number, places, cells)
                continue
            names = list(map(_name, cells))
            seen = max(seen, cells, key=len)
            if all(_name(column) in names for column in columns):
                if twice := [column for column in columns if names.count(_name(column)) > 1]:
                    raise SubstrateError(f"'{path}' has two columns called '{twice[0]}'. Give all columns by number.")
                return _Layout(delimiter, number + 1, [names.index(_name(column)) for column in columns], cells)
    raise SubstrateError(
        f"'{path}' has no row with all the columns {listing(columns)}; its longest has {listing(seen)[:300]}. Give the "
        "columns by their names, or all by number from 1."
    )


def _numbers(lines: list[str], first_line: int, layout: _Layout, path: Path) -> np.ndarray:
    plain = lines if layout.delimiter == "," else [line.replace(",", ".") for line in lines]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # NumPy warns of rows that are all blank
            values = np.loadtxt(plain, delimiter=layout.delimiter.strip(" ") or None, usecols=layout.places, ndmin=2)
        # More cells than the header has means decimal commas or a stray separator, and the wrong columns.
        if layout.delimiter == " " or max(line.count(layout.delimiter) for line in lines) < len(layout.header):
            return values.reshape(-1, len(layout.places))
    except ValueError:
        pass
    rows = []
    for number, line in enumerate(lines, first_line):
        cells = _cells(line.strip("\x1a\ufeff"), layout.delimiter)
        if not any(cells) or cells == layout.header or line.startswith(("#", "%", "//")):
            continue
        try:
            if max(layout.places) >= len(cells) or any(cells[len(layout.header) :]):
                raise ValueError("it has another number of columns")
            wanted = (cells[place].lower().replace(",", ".").replace("−", "-") for place in layout.places)
            rows.append([np.nan if cell in _MISSING else float(cell) for cell in wanted])
        except ValueError as error:
            raise SubstrateError(
                f"Line {number} of '{path}' is no row of plain numbers ({str(error)[:80]}). Mend or remove it."
            ) from None
    return np.array(rows).reshape(-1, len(layout.places))
