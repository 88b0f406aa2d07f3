"""Pebble counts, however they were written down, as each plot's distribution of sizes."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..classes.names import class_text, unify_spellings
from ..errors import SubstrateError
from ..gis.tables.column_names import stated_percentile, stated_unit, unit_warnings
from ..gis.tables.counted_by import FINER_FIELD, is_photo_sieved
from ..gis.tables.layer import Layer
from ..running.progress import Progress, listing
from ..settings import SizeUnit
from .settings import PebbleSettings, SizeMeaning

_NUMBER = r"(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[-+]?\d\d?)?"
_LABEL = re.compile(
    rf"(?P<sign>[<>≤≥])?=?\s*(?P<first>{_NUMBER})(?:\s*(?:[-–_]|to)\s*(?P<second>{_NUMBER}))?[\s_]*(?P<unit>mm|cm)?"
)
_UNITS = {"mm": SizeUnit.MILLIMETRES, "cm": SizeUnit.CENTIMETRES}
_SAND = 1.0  # millimetres, for a pebble of size 0
_FEW_PEBBLES = 30
_MUCH_UNSEEN = 0.45  # of a photo-sieved plot; the gaps of a clean gravel take up to 0.4
_LARGEST = 8192  # millimetres
_TOTALS = ("total", "totals", "sum", "grand total")


@dataclass(frozen=True)
class PebbleCount:
    """Pebbles in bins of millimetres. A measured pebble is a bin of no width."""

    plot: str
    low: np.ndarray
    high: np.ndarray
    counts: np.ndarray

    def finer(self, sizes: np.ndarray) -> np.ndarray:
        """The share below each size. Inside a bin, pebbles are spread evenly in the logarithm."""
        above = np.log(np.asarray(sizes)[:, None] / self.low)
        width = np.log(self.high / self.low)
        inside = np.where(width > 0, above / np.maximum(width, 1e-12), above > 1e-9).clip(0, 1)
        return inside @ self.counts / self.counts.sum()

    def shares(self, breaks: tuple[float, ...]) -> np.ndarray:
        return np.diff(self.finer(np.array(breaks)), prepend=0, append=1).clip(0)

    def percentiles(self, levels: tuple[float, ...] = (16, 50, 84)) -> np.ndarray:
        if (self.low == self.high).all() and (self.counts % 1 == 0).all() and self.counts.sum() < 1e6:
            return np.percentile(self.low.repeat(self.counts.astype(int)), levels)
        edges = np.unique([self.low, self.high * (1 + 1e-8)])
        return np.exp(np.interp(np.array(levels) / 100, self.finer(edges), np.log(edges)))


class _Entries(NamedTuple):
    rows: list[int]
    labels: list[re.Match]  # of the sizes
    counts: list[float]


def with_plot_names(layer: Layer, settings: PebbleSettings, progress: Progress) -> Layer:
    """The counts with a plot on every row. Field sheets name it once, and a single count not at all."""
    field = layer.find(settings.plot_field)
    if field is None and settings.plot_field == PebbleSettings.plot_field:
        progress.warn(
            f"The table has no column '{settings.plot_field}', so it is taken as a single count. If it holds several, "
            f"choose PLOT_FIELD from {listing(layer.columns)}."
        )
        name = Path(layer.source).stem or "count"
        return replace(layer, columns={**layer.columns, settings.plot_field: [name] * len(layer)})
    names = list(map(class_text, layer.column(settings.plot_field)))
    given = [name for name in names if name is not None]
    # Blanks among rows that repeat their plot are slips, and so are blanks where each row is a whole plot.
    if len(given) == len(names) or names[0] is None or len(set(given)) < len(given) or not settings.size_field:
        return layer
    progress.info(f"{len(names) - len(given)} rows name no plot, and belong to the one above them.")
    for row in range(1, len(names)):
        names[row] = names[row] or names[row - 1]
    return replace(layer, columns={**layer.columns, str(field): names})


def sieved_plots(layer: Layer, settings: PebbleSettings, progress: Progress) -> Layer:
    """Photo-sieved plots without those that got no sizes. Any other table stays as it is."""
    if settings.size_field or not (is_photo_sieved(layer) and layer.find("d50")):
        return layer
    names = np.array(layer.row_names(), object)
    sized = ~np.isnan(layer.optional_numbers("d50", "Run 'Measure stones' again."))
    if not sized.any():
        raise SubstrateError("No plot has sizes in millimetres. Give 'Measure stones' a scale, and stones to measure.")
    if not sized.all():
        progress.warn(f"The plots {listing(names[~sized])} have no sizes in millimetres, and are left out.")
    progress.info("The plots are photo-sieved, so their shares are by area, and of the outlined stones alone.")
    finer = np.array(layer.optional_numbers(FINER_FIELD, "Run 'Measure stones' again."))
    if (sandy := sized & (finer > _MUCH_UNSEEN)).any():
        progress.warn(
            f"Over {_MUCH_UNSEEN:.0%} of the ground in the plots {listing(names[sandy])} is too fine to outline, or "
            "hidden. It is in no size class, so their facies are too coarse."
        )
    return layer.only(np.flatnonzero(sized).tolist())


def read_counts(layer: Layer, settings: PebbleSettings, progress: Progress) -> list[PebbleCount]:
    plots = unify_spellings(layer.column(settings.plot_field), progress)
    if nameless := [row for row, plot in enumerate(plots) if plot is None]:
        raise SubstrateError(
            f"Rows {layer.rows(nameless)} have no plot in '{settings.plot_field}'. Fill it in on every row."
        )
    if totals := {plot for plot in plots if str(plot).casefold() in _TOTALS}:
        raise SubstrateError(f"The plot '{totals.pop()}' looks like a row of totals. Remove it, or rename it.")
    if not settings.size_field and (several := [plot for plot, count in Counter(plots).items() if count > 1]):
        progress.warn(
            f"The plots {listing(several)} have several rows, which are added up. Give each its own name if they are "
            "apart."
        )
    if percentile := stated_percentile(settings.size_field):
        progress.warn(
            f"The name of the field '{settings.size_field}' says D{percentile}, but each row is read as one pebble. "
            "Choose the field with the pebbles' own sizes (SIZE_FIELD)."
        )
    rows, labels, counts = _entries(layer, settings, progress)
    if negative := sorted({row for row, count in zip(rows, counts) if count < 0}):
        raise SubstrateError(
            f"Rows {layer.rows(negative, named_by=settings.plot_field)} have a negative count. Leave missing counts "
            "empty, or write 0."
        )
    counted = bool(settings.count_field or not settings.size_field)
    meaning = settings.meaning or (SizeMeaning.UPPER_LIMIT if counted else SizeMeaning.MEASURED)
    low, high = _bins(labels, SizeMeaning(meaning), _unit(labels, settings, progress), progress)

    if (high > _LARGEST).any():
        raise SubstrateError(
            f"A pebble in row {layer.rows([rows[high.argmax()]], named_by=settings.plot_field)} would be "
            f"{high.max():g} mm across. Check the unit, and remove codes such as 9999."
        )
    on_sieves = np.abs(np.log2(low) * 2 - np.rint(np.log2(low) * 2)) < 0.1
    if not (counted or settings.meaning) and len(np.unique(low)) > 2 and on_sieves.mean() > 0.95:
        progress.warn(
            "The sizes are those of a gravelometer, but are taken as measured. If each is the smallest hole that the "
            "pebble passed, set SIZE_MEANING to the upper limit."
        )

    members: dict[str | None, list[int]] = {plot: [] for plot in plots}
    for entry, row in enumerate(rows):
        members[plots[row]] += [entry] if counts[entry] > 0 else []
    if empty := [plot for plot in members if not members[plot]]:
        raise SubstrateError(f"The plots {listing(empty)} have no pebbles. Remove their rows, or fill them in.")
    result = [
        PebbleCount(str(plot), low[members[plot]], high[members[plot]], np.array(counts)[members[plot]])
        for plot in members
    ]
    if few := [one.plot for one in result if one.counts.sum() < _FEW_PEBBLES]:
        progress.warn(f"The plots {listing(few)} have under {_FEW_PEBBLES} pebbles, so their shares are uncertain.")
    middle = float(np.median([one.percentiles()[1] for one in result])) if result else 50
    if not 0.5 <= middle <= 500:
        raise SubstrateError(f"The typical plot would have a D50 of {middle:.3g} mm. Check the unit (SIZE_UNIT).")
    return result


def _entries(layer: Layer, settings: PebbleSettings, progress: Progress) -> _Entries:
    """The row, size and count of every entry."""
    remedy = "Write counts as plain numbers."
    if not settings.size_field:
        columns = {name: label for name in layer.columns if (label := _column_label(name))}
        if len(columns) < 2:
            raise SubstrateError(
                f"Choose the size field, among {listing(layer.columns)}. Or give one column of counts for each size "
                "bin, named like '<2', '2-4' or '64'."
            )
        stray = [name for name in layer.columns if name not in columns and name != layer.find(settings.plot_field)]
        if stray and not is_photo_sieved(layer):
            progress.warn(f"The columns {listing(stray)} are not named as sizes, so nothing in them is counted.")
        counts = [np.nan_to_num(count) for name in columns for count in layer.optional_numbers(name, remedy)]
        by_plot = np.reshape(counts, (len(columns), -1))
        if len(layer) and (np.diff(by_plot, axis=0) >= 0).all() and np.allclose(by_plot[-1], 100, atol=1):
            raise SubstrateError("Every row rises to 100, as per cent finer does. Give the count in each bin instead.")
        return _Entries(
            list(range(len(layer))) * len(columns), [one for one in columns.values() for _ in layer.ids], counts
        )

    sizes = ["" if value is None else str(value).strip().lower() for value in layer.column(settings.size_field)]
    counts = layer.optional_numbers(settings.count_field, remedy) if settings.count_field else [1.0] * len(layer)
    rows = [row for row, size in enumerate(sizes) if size not in ("", "na", "n/a", "nan", "null")]
    if len(rows) < len(layer):
        blank = layer.rows(sorted(set(range(len(layer))) - set(rows)), 5, settings.plot_field)
        progress.warn(f"{len(layer) - len(rows)} rows have no size and are left out: {blank}.")
    labels = []
    for row in rows:
        if not (label := _LABEL.fullmatch(sizes[row])):
            raise SubstrateError(
                f"Row {layer.rows([row], named_by=settings.plot_field)} has the size '{sizes[row]}'. Write a positive "
                "number, or a bin like '2-4'."
            )
        labels.append(label)
    return _Entries(rows, labels, [np.nan_to_num(counts[row]) for row in rows])


def _column_label(name: str) -> re.Match | None:
    """Of a name such as "2-4" or "Sand (<2 mm)"."""
    bracketed = re.search(r"\((.*)\)", name)
    return (
        _LABEL.fullmatch(name.strip().lower()) or (bracketed and _LABEL.fullmatch(bracketed[1].strip().lower())) or None
    )


def _unit(labels: list[re.Match], settings: PebbleSettings, progress: Progress) -> SizeUnit:
    named = re.search(r"(?:^|[\W_])(mm|cm)\W*$", settings.size_field.lower())
    stated = {_UNITS[text] for text in (named and named[1], *(label["unit"] for label in labels)) if text}
    units = stated | (set() if settings.unit is None else {SizeUnit(settings.unit)})
    units = units or {unit for unit in SizeUnit if unit.name.lower() == stated_unit(settings.size_field)}
    if not units:
        raise SubstrateError("The unit of the pebble sizes is unknown. Choose it in SIZE_UNIT.")
    if len(units) > 1:
        found = " and in ".join(unit.name.lower() for unit in sorted(units))
        raise SubstrateError(f"The pebble sizes are said to be in {found}. Use one unit in the table and SIZE_UNIT.")
    unit = units.pop()
    for warning in unit_warnings(settings.size_field, unit.name.lower(), "Check SIZE_UNIT, or convert the sizes."):
        progress.warn(warning)
    return unit


def _bins(
    labels: list[re.Match], meaning: SizeMeaning, unit: SizeUnit, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's lower and upper limit in millimetres. An open bin spans a factor of two."""
    for label in labels:
        if re.search(r"[1-9]\d*,\d{3}(?!\d)", label[0]):
            raise SubstrateError(
                f"The size '{label[0]}' could be a fraction or thousands. Write it with a decimal point."
            )
    first, second = (
        np.array([float((label[part] or "nan").replace(",", ".")) for label in labels]) * unit.millimetres
        for part in ("first", "second")
    )
    under, over = (np.array([(label["sign"] or " ") in signs for label in labels], bool) for signs in ("<≤", ">≥"))
    single = ~under & ~over & np.isnan(second)
    sieves = np.unique(np.r_[first, second[~np.isnan(second)]])
    place = np.searchsorted(sieves, first)
    low = np.where(under, first / 2, first)
    high = np.where(over, 2 * first, np.fmax(first, second))
    if (second < first).any():
        raise SubstrateError(
            f"The bin '{labels[int((second < first).argmax())][0]}' runs backwards. Write it like '2-4'."
        )
    if single.any() and meaning != SizeMeaning.MEASURED:
        progress.info(f"A size is taken as the {meaning.name.lower().replace('_', ' ')} of its bin.")
        if meaning == SizeMeaning.UPPER_LIMIT:
            low = np.where(single, np.r_[0, sieves][place], low)
        else:
            high = np.where(single, np.r_[sieves, 2 * sieves[-1]][place + 1], high)
        wide = np.flatnonzero(single & (low > 0) & (high > 4.1 * low))
        if len(wide):
            progress.warn(
                f"One bin is taken to run from {low[wide[0]]:g} to {high[wide[0]]:g} mm, as no size lies between. "
                "If empty bins were left out, add them with a count of 0, or write bins like '45-64'."
            )
    if (high == 0).any():
        progress.warn(f"Pebbles of size 0 are taken as sand of {_SAND:g} mm.")
    high = np.where(high == 0, _SAND, high)
    return np.where(low == 0, np.where(single & (meaning == SizeMeaning.MEASURED), high, high / 2), low), high
