"""The sample table: one row a labelled block, with everything that training needs in its columns."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...classes.names import check_class_count, class_text, ordered_classes, unify_spellings
from ...errors import SubstrateError
from ...features.catalogue import (
    EARLIER_DEFAULTS,
    IMAGE_FEATURES,
    FeatureSet,
    feature_names,
    predictor_features,
    stored_names,
)
from ...gis.tables.layer import Layer
from ...gis.tables.row_names import name_text
from ...running.progress import Progress, listing
from .annotations import Annotation
from .sample_patches import patch_leaders
from .training_plots import TrainingPlots

CLASS = "class"
POLYGON = "polygon_id"
POLYGON_NAME = "polygon_name"
SITE = "site"
BLOCK_SIZE = "block_size"
PIXEL_SIZE = "pixel_size"
VALUE_TYPE = "value_type"
WHITE_LEVEL = "white_level"
BLOCK_COLUMN = "block_column"
BLOCK_ROW = "block_row"

_REMEDY = "Choose a layer made by 'Training samples', and keep it as a GeoPackage."
# Flights over different sites never have quite the same pixel.
_MERGED_SIZE_SPREAD = 1.1
_SET_NAMES = {FeatureSet.EXTENDED: "extended features", FeatureSet.STONES: "features of an earlier default"}


@dataclass(frozen=True)
class Samples:
    values: np.ndarray  # (blocks, features) float32
    names: tuple[str, ...]
    labels: np.ndarray  # index into `classes`
    classes: tuple[str, ...]
    polygons: np.ndarray  # index into `polygon_names`
    polygon_names: tuple[str, ...]
    block_size: float
    pixel_size: float
    white_levels: dict[str, float]
    groups: np.ndarray  # what spatial folds keep together: polygons, unless regrouped
    sites: np.ndarray
    places: np.ndarray  # (blocks, 2) metres from the site's corner; NaN where unknown
    plots: TrainingPlots | None = None
    user_names: tuple[str, ...] = ()  # beside `polygon_names`, which are ids

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def has_imagery(self) -> bool:
        return len(predictor_features(self.names)) < len(self.names)

    @property
    def predictors(self) -> tuple[str, ...]:
        return tuple(sorted({feature.predictor for feature in predictor_features(self.names).values()}))

    def called(self, polygon: int) -> str:
        """What messages call a polygon."""
        return (self.user_names or self.polygon_names)[polygon]

    def rows(self, chosen: np.ndarray | slice) -> Samples:
        by_row = ("values", "labels", "polygons", "groups", "sites", "places")
        return replace(self, **{name: getattr(self, name)[chosen] for name in by_row})

    def features(self, names: Sequence[str]) -> Samples:
        columns = [self.names.index(name) for name in names]
        return replace(self, values=np.ascontiguousarray(self.values[:, columns]), names=tuple(names))

    def polygons_per_class(self) -> np.ndarray:
        return self._per_class(self.polygons)

    def groups_per_class(self) -> np.ndarray:
        return self._per_class(self.groups)

    def _per_class(self, units: np.ndarray) -> np.ndarray:
        count = len(self.classes)
        return np.bincount(np.unique(units * count + self.labels) % count, minlength=count)

    def digest(self) -> str:
        """Changes whenever a value, a class or a group does."""
        parts = (self.values.astype("<f4"), self.labels.astype("<i8"), self.polygons.astype("<i8"))
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()


def read_samples(layer: Layer, progress: Progress, selected: Collection[str] = ()) -> Samples:
    """Samples from a layer that may have been filtered, edited or merged with others.

    `selected` are the features that a selection table lists.
    """
    if not len(layer):
        raise SubstrateError("The samples layer is empty. Clear its filter or selection, or make the samples again.")
    names = (*_image_features(layer, selected, progress), *predictor_features(layer.columns))
    labels = unify_spellings(layer.column(CLASS, _REMEDY), progress)
    if "glcm_lab_l" in layer.columns or "predictor_" in layer.columns:
        raise SubstrateError(f"The samples were saved as a Shapefile, which cut their feature names. {_REMEDY}")
    if not names:
        raise SubstrateError(f"The samples layer has no feature columns. {_REMEDY}")
    classes = ordered_classes(filter(None, labels))
    check_class_count(classes, CLASS)
    if len(classes) < 2:
        raise SubstrateError(f"The samples hold only the class {listing(classes) or 'NULL'}. Annotate at least two.")

    labelled = np.array([label is not None for label in labels])
    if not labelled.all():
        progress.warn(f"{(~labelled).sum()} sample rows have no class and are left out.")
    pieces = _polygons(layer, labels)
    codes = {name: code for code, name in enumerate(classes)}
    numbers = np.array([codes.get(label or "", -1) for label in labels])
    values = _values(layer, names, progress)
    block_size, pixel_size = _sizes(layer, progress)
    sites = np.unique(list(map(str, layer.column(SITE))), return_inverse=True)[1]
    blocks = _blocks(layer)
    patches, polygons = np.unique(patch_leaders(layer, pieces, numbers, sites, blocks)[pieces], return_inverse=True)
    first_rows = np.unique(polygons, return_index=True)[1].tolist()
    if len(patches) <= pieces.max():
        progress.info(f"The samples' {pieces.max() + 1} polygons are {len(patches)} groups, because some touch.")
    return Samples(
        values=values,
        names=names,
        labels=numbers,
        classes=classes,
        polygons=polygons,
        polygon_names=_polygon_names(layer, first_rows, POLYGON),
        block_size=block_size,
        pixel_size=pixel_size,
        white_levels=_white_levels(layer),
        groups=polygons,
        sites=sites,
        places=(blocks + 0.5) * np.array(layer.numbers(BLOCK_SIZE, _REMEDY))[:, None],
        plots=TrainingPlots.of(layer, numbers),
        user_names=_polygon_names(layer, first_rows, POLYGON_NAME) if layer.find(POLYGON_NAME) else (),
    ).rows(labelled)


def _image_features(layer: Layer, selected: Collection[str], progress: Progress) -> list[str]:
    """Samples of a default set hold the earlier defaults too. One counts only beside samples or a selection of it."""
    names = [name for name in IMAGE_FEATURES if name in layer.columns]
    for newer, older in EARLIER_DEFAULTS.items():
        in_set = feature_names(newer)
        earlier = stored_names(older)
        own = [name for name in names if name in in_set and name not in earlier]
        if not own:
            continue
        if None in layer.column(own[0]) and set(feature_names(older)) <= set(names):
            progress.warn(
                f"Some samples hold only the {_SET_NAMES[older]}, so those are used. Make them again for the new ones."
            )
        elif set(selected).isdisjoint(set(earlier) - set(in_set)):
            return [name for name in in_set if name in names] + [name for name in names if name not in in_set + earlier]
        names = [name for name in names if name not in own or name in selected]
    return names


def _values(layer: Layer, names: Sequence[str], progress: Progress) -> np.ndarray:
    values = np.empty((len(layer), len(names)), np.float32)
    remedy = "Merge only samples that were made with one feature set and the same predictors, or make them again."
    for index, name in enumerate(names):
        progress.check()
        values[:, index] = layer.numbers(name, remedy)
        if not np.isfinite(values[:, index]).all():
            raise SubstrateError(f"The feature '{name}' is not a finite number in every sample. {remedy}")
    return values


def _polygons(layer: Layer, labels: list[str | None]) -> np.ndarray:
    """Number the polygons in order of appearance. Ids of different sites do not collide."""
    ids = layer.column(POLYGON, _REMEDY)
    if None in ids:
        raise SubstrateError(f"Some samples have no '{POLYGON}', which cross-validation needs. {_REMEDY}")
    sites = layer.column(SITE, _REMEDY)
    numbers: dict[tuple, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in zip(sites, ids, labels)])


def _polygon_names(layer: Layer, rows: list[int], column: str) -> tuple[str, ...]:
    """As a column has them in these rows, or else their ids."""
    sites, ids, names = map(layer.column, (SITE, POLYGON, column))
    several = len(set(sites)) > 1
    return tuple(f"{sites[row]}:" * several + f"{class_text(name_text(names[row]) or ids[row])}" for row in rows)


def name_columns(owners: Sequence[Annotation]) -> dict[str, list[str]]:
    """The last column of a table whose rows have these owners. There is none unless the user has named them."""
    named = any(owner.called[0] != str(owner.ids[0]) for owner in owners)
    return {POLYGON_NAME: [owner.called[0] for owner in owners]} if named else {}


def _blocks(layer: Layer) -> np.ndarray:
    if layer.find(BLOCK_COLUMN) is None or layer.find(BLOCK_ROW) is None:
        return np.full((len(layer), 2), np.nan)
    return np.column_stack([layer.numbers(name, _REMEDY) for name in (BLOCK_COLUMN, BLOCK_ROW)])


def _sizes(layer: Layer, progress: Progress) -> tuple[float, float]:
    """The commonest block and pixel size."""
    sizes = np.column_stack([layer.numbers(BLOCK_SIZE, _REMEDY), layer.numbers(PIXEL_SIZE, _REMEDY)])
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        raise SubstrateError(f"The samples' '{BLOCK_SIZE}' and '{PIXEL_SIZE}' must be above zero. {_REMEDY}")
    distinct, counts = np.unique(sizes, axis=0, return_counts=True)
    found = listing(f"{block:.4g} m blocks of {pixel:.4g} m pixels" for block, pixel in distinct)
    if (distinct.max(axis=0) > _MERGED_SIZE_SPREAD * distinct.min(axis=0)).any():
        raise SubstrateError(
            f"The samples mix {found}; their textures cannot be compared. Resample the orthophotos to one pixel "
            "size, and make all samples with one block size."
        )
    if len(distinct) > 1:
        progress.warn(f"The samples mix {found}. The model takes the commonest.")
    block_size, pixel_size = distinct[counts.argmax()].tolist()
    return block_size, pixel_size


def _white_levels(layer: Layer) -> dict[str, float]:
    """The white level of each value type."""
    if layer.find(VALUE_TYPE) is None or layer.find(WHITE_LEVEL) is None:
        return {}
    pairs = set(zip(layer.column(VALUE_TYPE), layer.numbers(WHITE_LEVEL, _REMEDY)))
    levels = {str(kind): level for kind, level in sorted(pairs, key=str)}
    if len(levels) < len(pairs):
        raise SubstrateError(
            f"The samples mix imagery of one type with different white levels: {listing(sorted(pairs, key=str))}. "
            "Make them all again with one value of the advanced parameter WHITE_LEVEL."
        )
    return levels
