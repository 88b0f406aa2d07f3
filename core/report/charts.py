"""Matplotlib figures for reports. Never pyplot, whose state and windows QGIS shares."""

from __future__ import annotations

import base64
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import SubstrateError
from ..libraries.requirements import MATPLOTLIB, unusable_message
from ..paths import PathLike
from .fonts import choose_fonts, drawable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE = "#2a6fbb"
ORANGE = "#e88a22"
GREY = "#8794a0"
PINK = "#c51b8a"
_FORMATS = ("png", "svg", "pdf")


def require_charts(output: object) -> None:
    """Before the work starts, if an output with charts is wanted."""
    if output and (message := unusable_message((MATPLOTLIB,))):
        raise SubstrateError(f"{message} Or skip the report and the plot.")


def chart_format(path: PathLike) -> str:
    kind = Path(path).suffix.lower()[1:]
    if kind not in _FORMATS:
        raise SubstrateError(f"Cannot draw '{path}'. End its name with .png, .svg or .pdf.")
    return kind


def new_chart(rows: int = 1, columns: int = 1, height: float = 3.2, **shared: Any) -> tuple[Figure, list[Any]]:
    """A figure as wide as a report, and its axes row by row."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, rows * height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain(text: str) -> str:
    """A user's name as a label: Matplotlib reads dollars as mathematics, and hides a leading underscore."""
    return drawable(text).replace("$", r"\$").lstrip("_")


def plain_log_axis(axis: Any) -> None:
    """Ticks such as 20, 50, 100 in place of powers of ten."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 1000 * low else (1, 2, 5) if high > 10 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
    axis.set_major_locator(ticker.LogLocator(subs=steps) if high > 2 * low else ticker.MaxNLocator(6))
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_formatter(ticker.NullFormatter())


def save_chart(figure: Figure, path: Path, kind: str) -> None:
    choose_fonts(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=200)
    path.write_bytes(buffer.getvalue())


def chart_uri(figure: Figure) -> str:
    choose_fonts(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
