"""The layer of plots, as calibration and facies read it. docs/formats.md describes its fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..gis.tables.counted_by import BY_AREA, COUNTED_FIELD, FINER_FIELD, PLACED_FIELD
from ..gis.tables.layer import Layer, new_layer
from ..gis.writing.styles import plots_style, points_style
from .counts import LEVELS, SIEVES, Curve
from .plot_counts import PlotCount
from .survey import Survey

_CLASSES = (
    f"<{SIEVES[0]} mm",
    *(f"{low}-{high} mm" for low, high in zip(SIEVES, SIEVES[1:])),
    f">{SIEVES[-1]} mm",
)
_TEXTS = ("plot", COUNTED_FIELD, "scaled_by", PLACED_FIELD)
_COUNTS = ("stones", "stones_by_number")


def plot_layer(counts: Sequence[PlotCount], survey: Survey) -> Layer:
    rows = [_row(count) for count in counts]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    kind = "MultiPolygon" if survey.picture.grid.crs else "Point"
    layer = new_layer(columns, [count.plot.place.geometry for count in counts], kind, survey.crs)
    layer.types = {name: str if name in _TEXTS else int if name in _COUNTS else float for name in columns}
    layer.style = plots_style() if survey.picture.grid.crs else points_style('"plot"')
    return layer


def _row(count: PlotCount) -> dict[str, Any]:
    scale = count.plot.scale
    by_area = count.by_area if scale else None
    by_number = count.by_number if scale else None
    per_cents = 100 * np.diff(by_area.finer(np.array(SIEVES)), prepend=0, append=1) if by_area else None
    return {
        "plot": count.plot.name,
        COUNTED_FIELD: BY_AREA,
        **_percentiles(by_area, ""),
        "stones": count.stones,
        "smallest_mm": _short(count.smallest) if scale else None,
        FINER_FIELD: round(count.finer_share, 3) if count.ground else None,
        **_percentiles(by_number, "_by_number"),
        "stones_by_number": len(by_number) if by_number else None,
        "number_from_mm": _short(count.counted_from) if scale else None,
        "cut_share": round(count.cut_share, 3),
        "area_m2": _short(count.ground / 1e6) if scale else None,
        "pixel_mm": _short(count.pixel) if scale else None,
        "scaled_by": scale.source if scale else None,
        PLACED_FIELD: count.plot.place.source,
        **_named("d{}_px", count.by_area_in_pixels.percentiles().sizes if count.by_area_in_pixels else None),
        **dict(zip(_CLASSES, [None] * len(_CLASSES) if per_cents is None else per_cents.clip(0).round(2).tolist())),
    }


def _percentiles(curve: Curve | None, suffix: str) -> dict[str, float | None]:
    sizes, low, high = curve.percentiles() if curve else (None, None, None)
    return {
        **_named(f"d{{}}{suffix}", sizes),
        **_named(f"d{{}}{suffix}_low", low),
        **_named(f"d{{}}{suffix}_high", high),
    }


def _named(pattern: str, values: np.ndarray | None) -> dict[str, float | None]:
    return {pattern.format(level): None if values is None else _short(values[n]) for n, level in enumerate(LEVELS)}


def _short(value: float) -> float:
    return float(f"{value:.4g}")
