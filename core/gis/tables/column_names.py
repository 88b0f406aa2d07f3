"""What the name of a column says of the numbers in it."""

from __future__ import annotations

import re
import unicodedata

# How each is spelled. Phi is no length, but is taken for one as easily.
_UNITS = {
    "millimetres": r"mm|millimet(re|er)s?",
    "centimetres": r"cm|centimet(re|er)s?",
    "decimetres": r"dm|decimet(re|er)s?",
    "metres": r"m|met(re|er)s?",
    "micrometres": r"[uμ]m|microns?",
    "inches": r"in|inch(es)?",
    "feet": r"ft|feet",
    "pixels": r"px|pixels?",
    "phi": r"phi|psi|[φψ]",
}
_PERCENTILE = re.compile(r"\b[dp] (\d\d|5)\b|\b(\d\d|5) (?:th|percentile)\b|\bpercentile (\d\d|5)\b")


def column_words(name: str) -> list[str]:
    """In lower case, with letters apart from digits.

    >>> column_words("fieldD₈₄(mm)"), column_words("PlotID")
    (['field', 'd', '84', 'mm'], ['plot', 'id'])
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def stated_percentile(name: str) -> int | None:
    """None unless the name states exactly one.

    >>> [stated_percentile(name) for name in ("D_84", "d16mm", "Median", "size", "d2024", "d84_over_d50")]
    [84, 16, 50, None, None, None]
    """
    words = column_words(name)
    found = {int("".join(groups)) for groups in _PERCENTILE.findall(" ".join(words))}
    found = found or ({50} if "median" in words else set())
    return found.pop() if len(found) == 1 else None


def stated_unit(name: str) -> str | None:
    """The unit in words. "In" and "m" mean other things too, so they count only at the end.

    >>> [stated_unit(name) for name in ("D50 in cm", "d50_mm_2024", "b-axis (in)", "d50 in riffle", "m_d50")]
    ['centimetres', 'millimetres', 'inches', None, None]
    """
    words = column_words(name)
    for word in reversed(words[-1:] + [word for word in words[:-1] if word not in ("in", "m", "dm")]):
        for unit, spellings in _UNITS.items():
            # Alone, "dm" is a mean diameter.
            if re.fullmatch(spellings, word) and words != ["dm"]:
                return unit
    return None


def unit_warnings(name: str, unit: str, remedy: str) -> list[str]:
    """A warning if the column is read in a `unit`, given in words, other than that of its name."""
    stated = stated_unit(name)
    if stated in (None, unit):
        return []
    return [f"The name of the field '{name}' says {stated}, but it is read as {unit}. {remedy}"]
