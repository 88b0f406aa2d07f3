"""Cross-validation folds. Each is an array of fold numbers, one for each sample."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .samples import Samples

MIN_FOLDS, MAX_FOLDS = 3, 10
# A class with one polygon cannot be both learned and tested. It trains in every fold.
NEVER_TESTED = -1


def fold_count(samples: Samples, most: int = MAX_FOLDS) -> int:
    """The number of polygons in the rarest class, held between 3 and `most`."""
    counts = samples.polygons_per_class()
    return int(np.clip(counts[counts > 0].min(), MIN_FOLDS, most))


def spatial_folds(samples: Samples, count: int, seed: int) -> np.ndarray:
    """Stratified group k-fold: whole polygons are dealt, largest first, to the fold with least of their class.

    Unlike scikit-learn's StratifiedGroupKFold, this always puts a class into every fold if it has
    enough polygons, and gives the same folds in every version.
    """
    _, first_rows, members, sizes = np.unique(samples.polygons, True, True, True)
    labels = samples.labels[first_rows]
    shuffled = np.random.default_rng(seed).permutation(len(sizes))
    load = np.zeros((len(samples.classes), count), np.int64)
    folds = np.full(len(sizes), NEVER_TESTED)
    testable = samples.polygons_per_class() > 1
    for polygon in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:
        if testable[labels[polygon]]:
            folds[polygon] = np.lexsort((load.sum(axis=0), load[labels[polygon]]))[0]
            load[labels[polygon], folds[polygon]] += sizes[polygon]
    return folds[members]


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
