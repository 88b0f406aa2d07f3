"""The lengths that are written in a class's name, in any usual unit and way of writing numbers."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple

PHI = "phi"
MILLIMETRES = {"mm": 1, "cm": 10, "dm": 100, "m": 1000, "um": 0.001, "in": 25.4, "ft": 304.8}
_SPELLINGS = {
    "mm": r"mm|millimet(?:er|re)s?",
    "cm": r"cm|centimet(?:er|re)s?",
    "dm": r"dm",
    "um": r"[μu]m|μ|microns?|micromet(?:er|re)s?",
    "m": r"m|met(?:er|re)s?",
    "in": r"inch(?:es)?|ins?|[\"”“]|['’′]{2}",
    "ft": r"ft|feet|foot|['’′]",
    PHI: r"phi|φ",
    "%": r"%|percent",
}
_UNIT = rf"(?:{'|'.join(_SPELLINGS.values())})(?![^\W\d])\.?"
_NUMBER = r"(?:(?<![\d.])[-+])?(?:(?:\d+ )?\d+/[1-9]\d*|\d+(?:[.,]\d+)*|(?<![^\W\d])[.,]\d+|\.(?=0)\d+)"
_BELOW = r"<=?|≤|(?:finer|smaller|less)(?: than)?|under|below|up to|max\.?"
_ABOVE = r">=?|≥|(?:coarser|larger|greater|bigger|more)(?: than)?|over|above|min\.?"
_BETWEEN = r"(?:-|to|a|bis|\.\.+|[<≤]=? ?(?:d\d*|x|φ|phi) ?(?=[<≤])|(?=[<≤]))"
_LENGTH = re.compile(
    rf"(?P<before>(?<![a-z])(?:phi|φ) ?[=:]? ?\(?)?"
    rf"(?:(?<![a-z])(?:(?P<below>{_BELOW})|(?P<above>{_ABOVE})) ?)?"
    rf"(?P<first>{_NUMBER})(?P<plus>\+)? ?(?P<first_unit>{_UNIT})?"
    rf"(?: ?{_BETWEEN} ?(?:[<≤]=? ?)?(?P<second>{_NUMBER})\+? ?(?P<unit>{_UNIT})?)?"
    r"(?:(?P<upwards>\+(?! ?\w)| (?:and|or) (?:over|above|up|more|larger|coarser)\b)"
    r"|(?P<downwards> (?:and|or) (?:under|below|less|smaller|finer)\b))?"
)
_WORD = re.compile(r"[^\W\d]+|[,;()\[\]]")


class Length(NamedTuple):
    """Millimetres. `low` is 0 or `high` infinite where it is open, and they are equal for a single size.

    Both are NaN where the numbers cannot be read.
    """

    low: float
    high: float
    unit: str  # as written: a key of `MILLIMETRES`, `PHI`, "%", or empty


def tokens(name: str) -> list[str | Length]:
    """The words, stops and lengths of a name, in their order. A lone number, such as a class's code, is left out.

    >>> tokens("3 Cobble, 2½-10 in")
    ['cobble', ',', Length(low=63.5, high=254.0, unit='in')]
    """
    text = _plain(name)
    found: list[str | Length] = []
    done = 0
    for match in _LENGTH.finditer(text):
        if length := _length(match):
            found += [*_WORD.findall(text[done : match.start()]), length]
            done = match.end()
    return found + list(_WORD.findall(text[done:]))


def _plain(name: str) -> str:
    """In lower case, without accents, and with one kind of dash and of space."""
    text = re.sub(r"(?<=\d)(?=[¼-¾⅐-⅞])", " ", name)
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    text = "".join(one for one in unicodedata.normalize("NFKD", text).casefold() if not unicodedata.combining(one))
    text = re.sub(r"[‐-―−]|(?<=\d) ?[~÷→](?= ?[\d.,])", "-", text).replace("⁄", "/")
    text = re.sub(r"(?<![\d/.,])([1-9])-(?=[1357]/[248](?!\d))", r"\1 ", text)  # 1-1/2 in is one and a half
    text = re.sub(r"(?<![a-z])d(16|50|84|90)(?!\d)", _percentile, text)
    text = re.sub(r"(?<=\d)_(?=\d)|(?<=\d[mc]m)_(?=\d)", "-", text)
    # Sieves are written 16/32 mm, but 1/16 mm is a fraction.
    text = re.sub(r"(?<![\d.,])(?!1/)(\d+(?:[.,]\d+)?)/(?=[\d.,]+ ?[mc]m)", r"\1-", text)
    text = " ".join(text.replace("_", " ").split())
    text = re.sub(r"(?<=[a-z])(?<!phi)-(?=\d)", " ", text)
    text = re.sub(r"(?<=[a-z])(?=[<>≤≥])", " ", text)
    text = re.sub(r"\bbetween ([^a-z]+(?:[a-z]{1,2} )?)and\b", r"\1-", text)
    # The space of "256-1 024 mm" divides thousands.
    return re.sub(r"([-<>≤≥] ?[1-9]) (?=\d{3}(?!\d))", r"\1", text)


def _percentile(found: re.Match) -> str:
    """Its digits are no length. Any but the median stays as a word that the reader doubts."""
    return "d " if found[1] == "50" else "percentile "


def unit_named(text: str) -> str:
    """A key of `MILLIMETRES`, `PHI` or "%"; empty for any other text."""
    text = text.rstrip(".")
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, text)), "")


def _length(match: re.Match) -> Length | None:
    first_unit = unit_named(match["first_unit"] or "")
    unit = unit_named(match["unit"] or "") or first_unit or PHI * bool(match["before"])
    below = match["below"] or match["downwards"]
    above = match["above"] or match["upwards"] or match["plus"]
    if not (match["second"] or below or above):
        is_preposition = match["first_unit"] == "in" and re.match(r" (?!with|dia)[a-z]", match.string[match.end() :])
        if not unit or is_preposition:
            return None
    # After another number, and a sign that we do not know, this may be the end of a range.
    if not (match["second"] or below or above) and re.search(r"\d[^\w:=(,;]+$", match.string[: match.start()]):
        return Length(math.nan, math.nan, unit)
    first = _millimetres(match["first"], first_unit or unit)
    second = _millimetres(match["second"], unit) if match["second"] else first
    if math.isnan(first + second):
        return Length(math.nan, math.nan, unit) if unit else None
    if not (first or second or unit == "%"):
        return None
    if match["second"] or not (below or above):
        return Length(min(first, second), max(first, second), unit)
    # More phi is a finer grain, but "finer than 4 phi" means what it says.
    turned = unit == PHI and not re.search("finer|coarser|smaller|larger", below or above)
    return Length(0, first, unit) if bool(below) != turned else Length(first, math.inf, unit)


def _millimetres(number: str, unit: str) -> float:
    """NaN for what is no number, such as a date."""
    digits = number.lstrip("+-")
    # 1,024 mm is over a metre, and so is 1,024 m.
    if unit in ("mm", "um", "") and re.fullmatch(r"[1-9]\d?,\d{3}", digits):
        digits = digits.replace(",", "")
    if fraction := re.fullmatch(r"(?:(\d+) )?(\d+)/(\d+)", digits):
        parts = [float(part or 0) for part in fraction.groups()]
        value = parts[0] + parts[1] / parts[2]
    else:
        value = float(digits.replace(",", ".")) if len(re.findall("[.,]", digits)) < 2 else math.nan
    if unit == PHI:
        return 2.0 ** (value if number.startswith("-") else -value) if value < 20 else math.nan
    return round(value * MILLIMETRES.get(unit, 1), 9) if value < 1e7 else math.nan
