"""How a step's result prints in a notebook: a few lines that say what came out, and where the rest is."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from .running.progress import listing

_WIDTH = 100
_MOST_ITEMS = 12


def printed(result: Any, headline: str, *lines: str) -> str:
    """For the `__repr__` of a dataclass. Empty lines are left out."""
    attributes = f"Attributes: {', '.join(field.name for field in fields(result))}"
    body = [
        textwrap.fill(line, _WIDTH, initial_indent="  ", subsequent_indent="    ")
        for line in (*lines, attributes)
        if line
    ]
    return "\n".join([f"{type(result).__name__}: {headline}", *body])


def named(title: str, names: Iterable[object], values: Iterable[object] | None = None, form: str = ".2f") -> str:
    """One line of names, each with its value if there are any.

    >>> named("F1", ["sand", "gravel"], [0.5, 0.987])
    'F1: sand 0.50, gravel 0.99'
    """
    items = names if values is None else (f"{name} {value:{form}}" for name, value in zip(names, values))
    return f"{title}: {listing(items, _MOST_ITEMS) or 'none'}"
