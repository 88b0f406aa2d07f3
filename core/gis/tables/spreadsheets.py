"""The one reader for tables that people type or save from a spreadsheet."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...errors import SubstrateError
from ...running.progress import Progress, listing
from ..gdal_calls import checked, open_dataset
from .layer import TEXT_SUFFIXES, Layer, column_key

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gbk",
    "cp850",
    "mac_roman",
    "utf-8",
)
# Among the expected columns, lets the fullest row be the header where none is named.
ANY_HEADER = "*"
_HEADER_SEARCH_ROWS = 50
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
_GROUPED_DIGITS = re.compile(r"[+-]?\d{1,3}(?P<group>[ '’.,])\d{3}((?P=group)\d{3})*(?P<fraction>[.,]\d+)?")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def read_table(
    path: Path, expected: Sequence[str], progress: Progress, words: Sequence[str] = (), sheet: str = ""
) -> Layer:
    """Read text or a spreadsheet. Row ids are line numbers; cells are text, or None where blank.

    The header is the first row that names an `expected` column. `words` that the table should
    hold, such as class names, tell one legacy code page from another.
    """
    if path.suffix.lower() in TEXT_SUFFIXES:
        text = _decode(path, words, progress)
        declared = re.match(r'"?sep=(.)"?\r?\n', text)
        readings = [_text_rows(text, mark, path) for mark in (declared[1] if declared else ",;\t|")]
    else:
        readings = _sheet_rows(path, sheet)

    keys = {column_key(name) for name in expected}
    headers = [
        (len(keys.intersection(map(column_key, row))), sum(map(bool, row)), -number, -reading)
        for reading, rows in enumerate(readings)
        for number, row in enumerate(rows[:_HEADER_SEARCH_ROWS])
    ]
    if not headers and ANY_HEADER in expected:
        raise SubstrateError(f"'{path}' is empty. Check the file.")
    if not headers or (max(headers)[0] == 0 and ANY_HEADER not in expected):
        raise SubstrateError(f"'{path}' has no header row that names {listing(map(repr, expected))}. Add one.")
    _, _, number, reading = max(headers)
    return _layer(path, readings[-reading], -number)


def _layer(path: Path, rows: list[list[str]], header_row: int) -> Layer:
    header = rows[header_row]
    keys = [column_key(name) for name in header if name]
    if len(set(keys)) < len(keys):
        twice = next(key for key in keys if keys.count(key) > 1)
        raise SubstrateError(f"'{path}' has two columns called '{twice}'. Rename or remove one.")
    # A header that comes again is left from pasting two tables together.
    body = {line: row for line, row in enumerate(rows[header_row + 1 :], header_row + 2) if any(row) and row != header}
    for line, row in body.items():
        if any(row[len(header) :]):
            raise SubstrateError(
                f"Line {line} of '{path}' has more values than the header has columns. Put quotes round values "
                "that hold the separator, or save the table again from a spreadsheet."
            )
    columns = {
        name: _plain_numbers([_unquoted(row[index]) if index < len(row) else None for row in body.values()])
        for index, name in enumerate(header)
        if name
    }
    return Layer(columns, list(body), source=str(path))


def _plain_numbers(cells: list[str | None]) -> list[Any]:
    """Rewrite decimal commas and grouped digits, unless every such cell could be either, like 1,234."""
    commas = [cell for cell in cells if cell and _DECIMAL_COMMA.fullmatch(cell)]
    decimal_comma = any(not _GROUPED_DIGITS.fullmatch(cell) for cell in commas)

    def plain(cell: str) -> str:
        if _DECIMAL_COMMA.fullmatch(cell):
            return cell.replace(",", ".") if decimal_comma else cell
        grouped = _GROUPED_DIGITS.fullmatch(cell)
        if grouped and not re.fullmatch(r"[+-]?\d+\.\d+", cell) and (grouped["fraction"] or " ")[0] != grouped["group"]:
            return cell.replace(grouped["group"], "").replace(",", ".")
        if grouped and grouped["group"] == " " and not grouped["fraction"]:
            return cell.replace(" ", "")
        return cell

    return [cell and plain(cell) for cell in cells]


def _unquoted(cell: str) -> str | None:
    """Undo the apostrophe that keeps a cell from being a formula, and the typographic minus."""
    cell = cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell
    return re.sub(r"^−(?=\d)", "-", cell) or None


def _trimmed(cell: str) -> str:
    return re.sub("[\u00a0\u202f]", " ", cell).strip(" \t\r\n\ufeff\u200b\x1a")


def _text_rows(text: str, delimiter: str, path: Path) -> list[list[str]]:
    try:
        rows = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        return [[_trimmed(cell) for cell in row] for row in rows]
    except csv.Error as error:
        raise SubstrateError(f"'{path}' is no readable table ({error}). Save it again as CSV UTF-8.") from error


def _sheet_rows(path: Path, name_of_sheet: str) -> list[list[list[str]]]:
    """The named sheet, or else every sheet, with its first row left as data."""
    options = {f"OGR_{kind}_HEADERS": "DISABLE" for kind in ("XLSX", "ODS")}
    # Older bindings have only the global options.
    scope = "ThreadLocal" * hasattr(gdal, "SetThreadLocalConfigOption")
    get_option, set_option = (getattr(gdal, f"{verb}{scope}ConfigOption") for verb in ("Get", "Set"))
    before = {name: get_option(name, None) for name in options}
    try:
        for name, value in options.items():
            set_option(name, value)
        book = open_dataset(str(path), gdal.OF_VECTOR, "Save it again as .xlsx or CSV.")
        with checked(f"'{path}' cannot be read", "Save it again as .xlsx or CSV."):
            sheets = [
                [
                    [_trimmed(row.GetFieldAsString(n)) for n in range(row.GetFieldCount())]
                    for row in book.GetLayer(sheet)
                ]
                for sheet in ([name_of_sheet] if name_of_sheet else range(book.GetLayerCount()))
            ]
        return sheets
    finally:
        for name, value in before.items():
            set_option(name, value)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show, if they show one."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 8:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return encoding


def _decode(path: Path, words: Sequence[str], progress: Progress) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise SubstrateError(f"Could not open '{path}' ({error.strerror}). Check the path.") from error
    encoding = marked_encoding(data[:200])
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise SubstrateError(f"'{path}' is not valid {encoding} text. Save it again as CSV UTF-8.") from error
    page = likeliest_code_page(data, words)
    progress.warn(f"'{path.name}' is not UTF-8; it is read as {page}. If letters look wrong, save it as CSV UTF-8.")
    return data.decode(page, "replace")


def likeliest_code_page(data: bytes, words: Iterable[str]) -> str:
    """The code page in which most of `words` appear; Western European where they do not tell."""
    wanted = [unicodedata.normalize("NFC", word).casefold() for word in words]

    def matches(page: str) -> int:
        text = data.decode(page, "replace").casefold()
        return sum(word in text for word in wanted)

    return max(_CODE_PAGES, key=matches)
