"""Grain roughness for a hydraulic model."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from ..classes.sizes import read_name
from ..errors import SubstrateError
from ..gis.tables.layer import Layer, new_layer
from ..gis.writing.raster_writer import RasterWriter
from ..gis.writing.styles import range_style, write_style
from ..running.progress import Progress, listing
from .bed import MappedBed, SizedBed, pieces
from .class_table import UNNAMED_REMEDY, Row, rows_by_class, warn_of_doubts
from .settings import VEGETATION_ROW, ExportSettings, ManningFormula

CAVEAT = (
    "This is grain roughness only. Bedforms, bars, bends and wood add to it, so take it as a starting point for "
    "calibration."
)
_STRICKLER = 21.1
_HIGHEST_KS = 2  # metres, of one that follows from n, with whose sixth power it grows
_MANNING_STRICKLER = 8.1 * math.sqrt(9.81)


def roughness(d50: np.ndarray, d84: np.ndarray, settings: ExportSettings) -> np.ndarray:
    """Manning's n, and ks in metres, from sizes in millimetres. In the formulas all lengths are metres.

        ks = factor x D84                   Hey (1979) has a factor of 3.5
        n = D50^(1/6) / 21.1                Strickler (1923)
        n = ks^(1/6) / (8.1 sqrt(g))        the Manning-Strickler law, as in Parker (1991)

    >>> roughness(np.array(64), np.array(100), ExportSettings()).round(4).tolist()
    [0.03, 0.35]
    """
    ks = settings.ks_factor * d84 / 1000
    from_d50 = settings.formula == ManningFormula.STRICKLER
    return np.array([(d50 / 1000) ** (1 / 6) / _STRICKLER if from_d50 else ks ** (1 / 6) / _MANNING_STRICKLER, ks])


def _typed(row: Row, progress: Progress) -> tuple[float, float]:
    """Where one of n and ks is empty it follows from the other, and where both are the class gets no value."""
    name, n, ks = row
    if not ((n is None or 0.005 <= n <= 1) and (ks is None or 0 < ks <= 50)):
        raise SubstrateError(
            f"The roughness of '{name}' is out of range. Give Manning's n from 0.005 to 1, such as 0.035, and not "
            "Strickler's coefficient. Give ks in metres."
        )
    n = n or (ks or math.nan) ** (1 / 6) / _MANNING_STRICKLER
    derived = (n * _MANNING_STRICKLER) ** 6
    if ks is None and derived > _HIGHEST_KS:
        progress.warn(f"No grain is as rough as the n of '{name}', so its ks is held at {_HIGHEST_KS} m. Give it one.")
    return n, ks or min(derived, _HIGHEST_KS)


def write_roughness(bed: MappedBed | SizedBed, path: Path, settings: ExportSettings, progress: Progress) -> Layer:
    """Returns the table of each class's mean values."""
    rows = rows_by_class(settings.roughness_table, bed.classes, VEGETATION_ROW[0])
    typed = {code: np.array(_typed(row, progress))[:, None] for code, row in rows.items()}
    cells = np.zeros(256)
    sums = np.zeros((4, 256))
    low = math.inf
    high = 0.0
    with RasterWriter(path, bed.grid, ["manning_n", "ks"], np.float32, np.nan, {"NOTE": CAVEAT}) as writer:
        writer.set_units(["s/m^(1/3)", "m"])
        for window in pieces(bed.grid.window, progress):
            codes = bed.codes(window)
            sizes = bed.sizes(window)
            values = roughness(*sizes, settings)
            for code, own in typed.items():
                values[:, codes == code] = own
            writer.write(window, values)
            cells += np.bincount(codes.ravel(), minlength=256)
            sums += [np.bincount(codes.ravel(), plane.ravel(), 256) for plane in (*sizes, *values)]
            low = np.fmin.reduce(values[0], None, initial=low)
            high = np.fmax.reduce(values[0], None, initial=high)
    present = {code: one for code, one in bed.classes.items() if cells[code]}
    means = (sums / cells.clip(1))[:, list(present)]
    blank = listing(repr(one.name) for one, n in zip(present.values(), means[2]) if np.isnan(n))
    remedy = "Give them a Manning's n in ROUGHNESS_TABLE." + UNNAMED_REMEDY * (not bed.has_names)
    untyped = [one for code, one in present.items() if code not in typed]
    warn_of_doubts(untyped, "If you know better, give it a row in ROUGHNESS_TABLE.", progress)
    if not high:
        raise SubstrateError(f"No class has a roughness, because the names {blank} tell no grain size. {remedy}")
    if blank:
        progress.warn(f"The classes {blank} have no roughness, and are left as no-data. {remedy}")
    if covered := [repr(one.name) for one in untyped if one.limits and read_name(one.name).is_covered]:
        progress.warn(
            f"The roughness of {listing(covered)} is that of the grains alone. To add that of the plants or wood, "
            "give each a row with its full name in ROUGHNESS_TABLE."
        )
    progress.info(CAVEAT)
    write_style(path, range_style(low, max(high, 1.01 * low), ""))
    numbers = ([None if math.isnan(value) else float(f"{value:.4g}") for value in row] for row in means.tolist())
    return new_layer(
        {
            "class": [one.name for one in present.values()],
            **dict(zip(("d50_mm", "d84_mm", "manning_n", "ks"), numbers)),
            "source": ["table" if code in typed else "formula" for code in present],
        }
    )
