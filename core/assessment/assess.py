"""Join a labelled sample to a map, say what is wrong with it, and estimate accuracy and areas."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode
from typing import Any

import numpy as np

from ..classes.names import check_class_count, class_key, class_text, ordered_classes, unify_spellings
from ..errors import SubstrateError
from ..gis.rasters.maps.class_map import ClassMap
from ..gis.tables.layer import Layer, new_layer
from ..gis.vectors.coordinate_columns import coordinate_pairs
from ..gis.vectors.grid_shapes import layer_shapes
from ..printed_results import named, printed
from ..running.progress import Progress, listing
from ..settings import AccuracySettings
from .estimators import OFF_MAP, Estimate, Estimates, StratifiedSample, estimate
from .reference import resolve_labels
from .validation_design import BLOCK_AREA, SAMPLE_ID, STRATUM, STRATUM_SIZE

# Blocks cut by an edge make two maps of one reach differ by about this much.
_SAME_AREA = 0.02


@dataclass(frozen=True)
class Assessment:
    classes: tuple[str, ...]
    estimates: Estimates
    mapped_hectares: list[float]
    hectares: float  # the area that the estimates speak for
    confidence_level: float  # per cent
    own_strata: bool  # whether the sample brought its strata
    warnings: list[str]

    def __repr__(self) -> str:
        found = self.estimates
        overall = found.overall
        interval = f"{overall.low:.1%} to {overall.high:.1%}"
        return printed(
            self,
            f"overall accuracy {overall.value:.1%}, {self.confidence_level:g}% interval {interval}",
            f"From {found.counts.sum()} samples, for {self.hectares:.4g} ha",
            named("User's accuracy", self.classes, (one.value for one in found.users), ".0%"),
            named("Producer's accuracy", self.classes, (one.value for one in found.producers), ".0%"),
            named("Adjusted hectares", self.classes, (one.value for one in self.areas), ".3g"),
            f"{len(self.warnings)} warnings" if self.warnings else "",
        )

    @property
    def areas(self) -> list[Estimate]:
        """Error-adjusted hectares of each class."""
        return [share.times(self.hectares) for share in self.estimates.shares]

    def table(self) -> Layer:
        """Every figure, one a row."""
        found = self.estimates
        by_class = {"users_accuracy": found.users, "producers_accuracy": found.producers, "f1": found.f1}
        by_class.update(area_share=found.shares, area_ha=self.areas)
        rows: list[tuple[Any, ...]] = [("overall_accuracy", None, None, found.overall)]
        for measure, values in by_class.items():
            rows += [(measure, name, None, value) for name, value in zip(self.classes, values)]
        for name, hectares in zip(self.classes, self.mapped_hectares):
            rows.append(("mapped_area_ha", name, None, Estimate(hectares, np.nan, np.nan, np.nan)))
        for name, cells in zip(self.classes, found.matrix):
            rows += [("error_matrix", name, true, cell) for true, cell in zip(self.classes, cells)]
        columns = {name: [row[index] for row in rows] for index, name in enumerate(("measure", "class", "ref_class"))}
        for column, part in (("estimate", "value"), ("se", "se"), ("ci_low", "low"), ("ci_high", "high")):
            numbers = (float(getattr(row[3], part)) for row in rows)
            columns[column] = [None if np.isnan(number) else number for number in numbers]
        return new_layer(columns)


def assess(class_map: ClassMap, layer: Layer, field: str, settings: AccuracySettings, progress: Progress) -> Assessment:
    warnings: list[str] = []
    ids = np.array(layer.row_names(field))
    _check_ids(layer, warnings)
    labels = _labels(class_map, layer, field, settings, progress)
    labelled = np.array([label is not None for label in labels])
    if not labelled.all():
        warnings.append(
            f"{(~labelled).sum()} of {len(labels)} samples are unlabelled and left out "
            f"(ids {listing(ids[~labelled])}). If the hard ones were skipped, the accuracy is overstated."
        )
    names = _mapped_names(class_map, layer, progress)
    on_map = np.array([name is not None for name in names])
    if not (on_map & labelled).any():
        raise SubstrateError("No labelled sample lies on the map. Check that the sample belongs to it, and its CRS.")
    if not on_map.all():
        warnings.append(
            f"{(~on_map).sum()} samples are off the map or on no-data, and not scored (ids {listing(ids[~on_map])})."
        )

    labels = [label if name else None for label, name in zip(labels, names)]
    mapped_counts: Counter[str] = Counter()
    for code, name in class_map.names.items():
        mapped_counts[name] += class_map.counts.get(code, 0)
    classes = (*mapped_counts, *ordered_classes(label for label in labels if label and label not in mapped_counts))
    check_class_count(classes, field)
    absent = [name for name in classes if name in labels and not mapped_counts[name]]
    if absent:
        warnings.append(
            f"The reference classes {listing(map(repr, absent))} are absent from the map, so each such sample counts "
            "as an error. Check their spelling."
        )

    own_strata = bool(layer.find(STRATUM) and layer.find(STRATUM_SIZE))
    if own_strata:
        strata, sizes = _stored_strata(layer)
        used = labelled
    else:
        warnings.append(
            f"The sample has no '{STRATUM}' and '{STRATUM_SIZE}' fields, so it is taken as stratified by this map's "
            "classes. The figures hold only if its places were drawn at random within them."
        )
        strata = names
        sizes = {name: float(count) for name, count in mapped_counts.items() if count}
        used = labelled & on_map
    unit_strata = [stratum for stratum, use in zip(strata, used) if use]
    sampled = _sampled_strata(Counter(unit_strata), sizes, own_strata, warnings)

    order = {stratum: index for index, stratum in enumerate(sampled)}
    index_of: dict[str | None, int] = {None: OFF_MAP, **{name: index for index, name in enumerate(classes)}}
    mapped, reference = (np.array([index_of[name] for name in column])[used] for column in (names, labels))
    sample = StratifiedSample(
        np.array([order[str(stratum)] for stratum in unit_strata]),
        np.array(list(sampled.values())),
        settings.confidence_level / 100,
    )
    units = np.ones(len(mapped), bool)
    reach = sample.ratio(mapped != OFF_MAP, units, units, units)
    hectares = _assessed_area(class_map, layer if own_strata else None, reach, sampled, sizes, warnings) / 1e4
    estimates = estimate(sample, mapped, reference, len(classes))
    unseen = [name for name in classes if mapped_counts[name] and index_of[name] not in mapped]
    if unseen and own_strata:
        warnings.append(
            f"No labelled sample lies on what is mapped as {listing(map(repr, unseen))}, so it is not tested."
        )
    # Where strata and classes differ, a class is also unknown if it makes up most of a stratum without labels.
    skipped = [
        [name for name, own in zip(names, strata) if name and own == stratum]
        for stratum in sizes
        if stratum not in sampled
    ]
    unknown = [name for name in classes if name in {*unseen, *(mode(some) for some in skipped if some)}]
    if unknown:
        warnings.append(
            f"The area, producer's accuracy and F1 of {listing(map(repr, unknown))} cannot be estimated, and are left "
            "blank. Label samples there."
        )
        estimates = estimates.without([index_of[name] for name in unknown])
    for warning in warnings:
        progress.warn(warning)
    mapped_hectares = [mapped_counts[name] * class_map.grid.cell_area / 1e4 for name in classes]
    return Assessment(
        classes=classes,
        estimates=estimates,
        mapped_hectares=mapped_hectares,
        hectares=hectares,
        confidence_level=settings.confidence_level,
        own_strata=own_strata,
        warnings=warnings,
    )


def _check_ids(layer: Layer, warnings: list[str]) -> None:
    """Rows that come twice or are gone would distort the design unseen."""
    if not layer.find(SAMPLE_ID):
        return
    ids = list(map(class_text, layer.column(SAMPLE_ID)))
    axes = ["wkt", *(axis for pair in coordinate_pairs(layer) for axis in pair[:2])]
    typed = list(zip(*(layer.column(axis) for axis in axes if layer.find(axis))))
    places: Sequence[object] = layer.geometries or typed
    twice = [number for (number, _), count in Counter(zip(ids, places)).items() if number and count > 1]
    if twice:
        raise SubstrateError(f"The samples {listing(twice)} are in the layer twice. Remove the copies.")
    numbers = {int(number) for number in ids if number and number.isdecimal()}
    if layer.find(BLOCK_AREA) and numbers and max(numbers) > len(numbers):
        warnings.append(
            f"At least {max(numbers) - len(numbers)} rows of the sample were deleted or filtered out. Unless that was "
            "at random, the figures are biased."
        )


def _labels(
    class_map: ClassMap, layer: Layer, field: str, settings: AccuracySettings, progress: Progress
) -> list[str | None]:
    typed = unify_spellings(layer.column(field), progress)
    if not any(typed):
        raise SubstrateError(f"No sample has a label in '{field}'. Fill in the class that you see in each, and save.")
    aliases = {code: class_map.names[first] for code, first in class_map.aliases.items()}
    labels = resolve_labels(typed, class_map.names | aliases, settings.reference_values, progress)
    if not set(labels) & set(class_map.names.values()):
        remedy = "Label with these" if class_map.has_names else "The map has no class names, so label with these codes"
        raise SubstrateError(
            f"None of the labels in '{field}' ({listing(ordered_classes(filter(None, labels)), 8)}) is a class of the "
            f"map ({listing(class_map.names.values())}). {remedy}, or choose another field."
        )
    return labels


def _mapped_names(class_map: ClassMap, layer: Layer, progress: Progress) -> list[str | None]:
    names = []
    for number, shape in enumerate(layer_shapes(layer, class_map.grid, "sample", progress, needed=True)):
        code = class_map.class_at(shape) if shape else None
        names.append(None if code is None else class_map.names[code])
        progress.progress(number / len(layer))
    return names


def _stored_strata(layer: Layer) -> tuple[list[str | None], dict[str, float]]:
    remedy = "Restore the values that the sample was drawn with, and assess one sample at a time."
    strata: list[str | None] = [text and class_key(text).upper() for text in map(class_text, layer.column(STRATUM))]
    sizes: dict[str, float] = {}
    for row, (stratum, size) in enumerate(zip(strata, layer.numbers(STRATUM_SIZE, remedy))):
        if stratum is None or not 0 < size < np.inf:
            raise SubstrateError(
                f"Row {layer.rows([row])} of the sample has no '{STRATUM}' or no positive '{STRATUM_SIZE}'. {remedy}"
            )
        if sizes.setdefault(stratum, size) != size:
            raise SubstrateError(f"Stratum {stratum} has the sizes {sizes[stratum]:g} and {size:g}. {remedy}")
    return strata, sizes


def _sampled_strata(
    counts: Counter, sizes: dict[str, float], own_strata: bool, warnings: list[str]
) -> dict[str, float]:
    """The sizes of the strata that have labelled units."""
    crowded = [stratum for stratum, size in sizes.items() if counts[stratum] > size]
    if crowded:
        size = f"'{STRATUM_SIZE}', which must be a count of blocks" if own_strata else "number of blocks in the map"
        raise SubstrateError(
            f"The strata {listing(crowded)} have more samples than their {size}. Remove duplicate rows."
        )
    empty = [stratum for stratum in sizes if not counts[stratum]]
    if empty:
        share = sum(sizes[stratum] for stratum in empty) / sum(sizes.values())
        warnings.append(
            f"The strata {listing(empty)} have no labelled sample. They are {share:.1%} of the area, and no figure "
            "here covers them: any class may have more area there. Label their samples."
        )
    single = [stratum for stratum, size in sizes.items() if counts[stratum] == 1 and size > 1]
    if single:
        warnings.append(
            f"The strata {listing(single)} have one labelled sample each, which gives no variance. The largest "
            "possible is assumed. Label more samples."
        )
    return {stratum: size for stratum, size in sizes.items() if counts[stratum]}


def _assessed_area(
    class_map: ClassMap,
    layer: Layer | None,
    reach: Estimate,
    sampled: dict[str, float],
    sizes: dict[str, float],
    warnings: list[str],
) -> float:
    """Square metres: the map's, less what the sample's strata do not cover. `reach` is their share on the map."""
    area = class_map.area
    if layer is not None and layer.find(BLOCK_AREA):
        frame = sum(sizes.values()) * layer.numbers(BLOCK_AREA, "Restore the value that the sample was drawn with.")[0]
        if frame * reach.high < (1 - _SAME_AREA) * area:
            frame *= reach.value
            warnings.append(
                f"The sample's strata cover {frame / 1e4:.4g} ha of this map's {area / 1e4:.4g} ha, and the figures "
                "hold for that part only. It was drawn on another extent, or lost rows: draw a new sample."
            )
            area = frame
    return area * sum(sampled.values()) / sum(sizes.values())
