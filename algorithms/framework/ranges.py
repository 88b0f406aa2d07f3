"""Say what a number may be, where QGIS would only call it incorrect."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .parameters import Parameter


def range_problem(definitions: Iterable[Parameter], parameters: dict[str, Any]) -> str:
    """Empty if every plain number and choice is one that its parameter takes."""
    for definition in definitions:
        name = definition.name()
        kind = definition.type()
        value = parameters.get(name)
        if kind not in ("number", "enum") or not isinstance(value, (str, int, float)) or value == "":
            continue
        if kind == "enum":
            low = 0
            high = len(definition.options()) - 1
            allowed = "one of " + "; ".join(f"{number} = {text}" for number, text in enumerate(definition.options()))
        else:
            low = definition.minimum()
            high = definition.maximum()
            allowed = f"a number from {low:.10g} to {high:.10g}"
        try:
            fits = low <= float(value) <= high
        except ValueError:
            fits = definition.checkValueIsAcceptable(value)
        if not fits:
            return f"{name} ('{definition.description()}') is {value}. Give {allowed}."
    return ""
