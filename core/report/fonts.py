"""Fonts for names that Matplotlib's own cannot draw, such as 砂礫. Its shared settings stay as they are."""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def drawable(text: str) -> str:
    """The text, with each letter that no font on this machine has spelled as its code, and not as an empty box."""
    missing = _font_for(_visible(text))[1]
    return "".join(f"[U+{ord(letter):04X}]" if letter in missing else letter for letter in text)


def choose_fonts(figure: Figure) -> None:
    """Give each text of a finished figure a font that has its letters."""
    from matplotlib.text import Text

    for axes in figure.axes:
        axes.get_xticklabels()  # makes the labels, which is otherwise left until the drawing
        axes.get_yticklabels()
    for text in figure.findobj(Text):
        if path := _font_for(_visible(text.get_text()))[0]:
            font = text.get_fontproperties().copy()
            font.set_file(path)
            text.set_fontproperties(font)


def _visible(text: str) -> frozenset[str]:
    return frozenset(letter for letter in text if not letter.isspace())


@cache
def _font_for(letters: frozenset[str]) -> tuple[str | None, frozenset[str]]:
    """The file of the best font (None for the usual one), and the letters that even it lacks."""
    from matplotlib import font_manager

    best, missing = None, _lacking(font_manager.findfont(font_manager.FontProperties()), letters)
    for path in _system_fonts() if missing else ():
        if len(lacking := _lacking(path, letters)) < len(missing):
            best, missing = path, lacking
        if not missing:
            break
    return best, missing


@cache
def _system_fonts() -> list[str]:
    """Plain faces first. Matplotlib's own list is kept on disk, and misses fonts that were installed since."""
    from matplotlib import font_manager

    paths = [path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower()]
    return sorted(paths, key=lambda path: (sum(map(path.lower().count, ("bold", "italic", "oblique", "serif"))), path))


def _lacking(path: str, letters: frozenset[str]) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError):
        font = FT2Font(path)
        if font.scalable:
            return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))
    return letters
