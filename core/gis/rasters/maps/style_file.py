"""The labels in the QGIS style beside a raster. They are picked out as text, so no XML parser meets a user's file."""

from __future__ import annotations

import html
import math
import os
import re
from pathlib import Path
from typing import Union

from ..source import steps

# A value or a range of them, and its text in the legend.
Label = tuple[Union[float, tuple[float, float]], str]

_ATTRIBUTE = r"""([\w:-]+)\s*=\s*("[^"]*"|'[^']*')"""


def saved_labels(raster: str) -> tuple[Label, ...]:
    """Those of a paletted, exact or discrete style of the first band. QGIS too ignores a style that it cannot read."""
    try:
        text = Path(os.path.splitext(raster)[0] + ".qml").read_text("utf-8", "replace")
    except (OSError, ValueError):
        return ()
    found = re.search(r"<rasterrenderer\b.*?</rasterrenderer>", text, re.DOTALL)
    renderer = found[0] if found else ""
    if [one.get("band") for one in _elements("rasterrenderer", renderer)] != ["1"]:
        return ()
    if entries := _labels("paletteEntry", renderer):
        return tuple(entries)
    kinds = [one.get("colorRampType") for one in _elements("colorrampshader", renderer)]
    items = _labels("item", renderer)
    return tuple(items) if kinds == ["EXACT"] else steps(items) if kinds == ["DISCRETE"] else ()


def _elements(tag: str, text: str) -> list[dict[str, str]]:
    """The attributes of each."""
    return [
        {name: html.unescape(value[1:-1]) for name, value in re.findall(_ATTRIBUTE, found[0])}
        for found in re.finditer(rf"<{tag}(?:\s+{_ATTRIBUTE})+", text)
    ]


def _labels(tag: str, text: str) -> list[tuple[float, str]]:
    try:
        labels = [(float(one["value"]), one.get("label", "")) for one in _elements(tag, text)]
    except (KeyError, ValueError):
        return []
    return [label for label in labels if not math.isnan(label[0])]
