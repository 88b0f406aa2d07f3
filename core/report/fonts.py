"""Fonts for names that Matplotlib's own cannot draw, such as 砂礫. Its shared settings stay as they are.

A font for one script may have no other, not even Latin. So it only stands behind the usual font, and fills its gaps.
"""

from __future__ import annotations

import string
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties

# Any label may get a number or a unit beside its name, and Matplotlib measures the height of each line on "lp".
_ALWAYS_NEEDED = frozenset(string.ascii_letters + string.digits + string.punctuation + " ")


class _Choice(NamedTuple):
    extra_files: tuple[str, ...]
    missing: frozenset[str]


def drawable(text: str) -> str:
    """The text, with each letter that no font on this machine has spelled as its code, and not as an empty box."""
    missing = _fonts_for(_letters(text)).missing
    return text.translate({ord(letter): " " if letter.isspace() else f"[U+{ord(letter):04X}]" for letter in missing})


def choose_fonts(figure: Figure) -> None:
    """Give each text of a finished figure the fonts that have its letters."""
    from matplotlib.text import Text

    for axes in figure.axes:
        axes.get_xticklabels()  # makes the labels, which is otherwise left until the drawing
        axes.get_yticklabels()
    for text in figure.findobj(Text):
        if extra_files := _fonts_for(_letters(text.get_text())).extra_files:
            text.set_fontproperties(_with_files(text.get_fontproperties(), extra_files))


def _letters(text: str) -> frozenset[str]:
    return frozenset(text) - {"\n"}


def _mixes_fonts() -> bool:
    """Before 3.6, Matplotlib draws a whole text in one font."""
    import matplotlib

    return matplotlib.__version_info__[:2] >= (3, 6)


def _with_files(usual: FontProperties, extra_files: tuple[str, ...]) -> FontProperties:
    from matplotlib import font_manager

    class FontFiles(font_manager.FontProperties):
        """Matplotlib tries each family in turn. Here a family is a file, so none must join its shared list of fonts."""

        def get_file(self) -> str:
            return self.get_family()[0]

        def copy(self) -> FontFiles:
            return FontFiles(family=self.get_family(), size=self.get_size_in_points())

    files = [str(font_manager.findfont(usual)), *extra_files] if _mixes_fonts() else list(extra_files)
    return FontFiles(family=files, size=usual.get_size_in_points())


@cache
def _fonts_for(letters: frozenset[str]) -> _Choice:
    """The fonts that are needed besides the usual one, and the letters that even they lack."""
    from matplotlib import font_manager

    missing = _lacking(font_manager.findfont(font_manager.FontProperties()), letters)
    if missing and not _mixes_fonts():
        with_latin = [path for path in _system_fonts() if not _lacking(path, _ALWAYS_NEEDED)]
        alone = _best_font(with_latin, letters)
        return alone if len(alone.missing) < len(missing) else _Choice((), missing)
    extra_files: tuple[str, ...] = ()
    while missing and (best := _best_font(_system_fonts(), missing)).extra_files:
        extra_files += best.extra_files
        missing = best.missing
    return _Choice(extra_files, missing)


def _best_font(paths: list[str], letters: frozenset[str]) -> _Choice:
    """The first of those that have the most of the letters, or none if none has any."""
    best = _Choice((), letters)
    for path in paths:
        if len(lacking := _lacking(path, letters)) < len(best.missing):
            best = _Choice((path,), lacking)
        if not best.missing:
            break
    return best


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
