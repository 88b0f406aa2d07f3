"""Cross-validation folds. Each is an array of fold numbers, one for each sample."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import SubstrateError
from ...settings import Grouping
from ..samples.sample_table import Samples

MIN_FOLDS = 3
MAX_FOLDS = 10
# Choices made inside a fold are repeated 2k times, so they use the fewest folds that the method allows.
INNER_FOLDS = MIN_FOLDS
# A class with one group cannot be both learned and tested. It trains in every fold.
NEVER_TESTED = -1


def grouped(samples: Samples, grouping: Grouping, tile_size: float) -> Samples:
    """The samples with other groups. A polygon is never split: it goes to the tile that holds its middle."""
    if grouping == Grouping.POLYGON:
        return samples
    keys = [samples.sites]
    if grouping == Grouping.TILE:
        if np.isnan(samples.places).any():
            raise SubstrateError("The samples have lost the columns block_column and block_row. Make them again.")
        sizes = np.maximum(np.bincount(samples.polygons), 1)
        # A patch may lie on the orthophotos of two sites.
        _, first, members = np.unique(samples.polygons, return_index=True, return_inverse=True)
        keys = [samples.sites[first][members]]
        keys += [
            (np.bincount(samples.polygons, axis) / sizes)[samples.polygons] // tile_size for axis in samples.places.T
        ]
    groups = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
    if not groups.any():
        remedy = "Choose smaller tiles" if grouping == Grouping.TILE else "Merge the samples of several sites"
        raise SubstrateError(
            f"All samples are in one {Grouping(grouping).name.lower()}. {remedy}, or group by polygon."
        )
    return replace(samples, groups=groups)


def fold_count(samples: Samples, most: int = MAX_FOLDS) -> int:
    """The number of groups in the rarest class, held between 3 and `most`."""
    counts = samples.groups_per_class()
    return int(np.clip(counts[counts > 0].min(), MIN_FOLDS, most))


def spatial_folds(samples: Samples, count: int, seed: int) -> np.ndarray:
    """Stratified group k-fold: whole groups are dealt, largest first, to the fold with least of their classes.

    Unlike scikit-learn's StratifiedGroupKFold, this always puts a class into every fold if it has
    enough polygons, and gives the same folds in every version.
    """
    members = np.unique(samples.groups, return_inverse=True)[1]
    testable = (samples.groups_per_class() > 1)[samples.labels]
    shares = np.zeros((members.max() + 1, len(samples.classes)))
    np.add.at(shares, (members[testable], samples.labels[testable]), 1)
    shares /= np.maximum(shares.sum(axis=0), 1)
    shuffled = np.random.default_rng(seed).permutation(len(shares))
    load = np.zeros((count, len(samples.classes)))
    folds = np.zeros(len(shares), int)
    for group in shuffled[np.argsort(-shares.max(axis=1)[shuffled], kind="stable")]:
        folds[group] = np.lexsort((load.sum(axis=1), (load * shares[group]).sum(axis=1)))[0]
        load[folds[group]] += shares[group]
    return np.where(testable, folds[members], NEVER_TESTED)


def random_folds(samples: Samples, spatial: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Stratified k-fold that ignores polygons. It tests the same blocks as `spatial`, so the two compare."""
    tested = np.random.default_rng(seed).permutation(np.flatnonzero(spatial != NEVER_TESTED))
    folds = np.full(len(samples), NEVER_TESTED)
    folds[tested[np.argsort(samples.labels[tested], kind="stable")]] = np.arange(len(tested)) % count
    return folds


def held_out(folds: np.ndarray) -> Iterator[np.ndarray]:
    """The mask of each fold's test rows."""
    for fold in np.unique(folds[folds != NEVER_TESTED]):
        yield folds == fold


def capped_rows(samples: Samples, most: int, seed: int) -> np.ndarray:
    """Rows that leave each polygon at most `most` random blocks; all rows if `most` is 0."""
    if not most:
        return np.arange(len(samples))
    order = np.random.default_rng(seed).permutation(len(samples))
    order = order[np.argsort(samples.polygons[order], kind="stable")]
    polygons = samples.polygons[order]
    return np.sort(order[np.arange(len(order)) - np.searchsorted(polygons, polygons) < most])
