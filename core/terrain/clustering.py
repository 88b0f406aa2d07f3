"""Ward's clusters of plots, how stable they are, and whether they differ."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist

from ..running.progress import Progress


class Stability(NamedTuple):
    """Datta and Datta (2003), as means over leaving out each variable. Lower is steadier."""

    facies: int
    apn: float  # average proportion of non-overlap
    ad: float  # average distance
    adm: float  # average distance between means
    fom: float  # figure of merit
    separation: float  # Caliński and Harabasz's ratio; higher is better


class Difference(NamedTuple):
    """One variable's one-way ANOVA, and Tukey's p for each pair of clusters."""

    f: float
    p: float
    pairs: dict[tuple[int, int], float]


def scaled(values: np.ndarray) -> np.ndarray:
    """Each column from 0 to 1."""
    return (values - values.min(axis=0)) / np.maximum(np.ptp(values, axis=0), 1e-9)


def ward(values: np.ndarray) -> np.ndarray:
    return hierarchy.linkage(values, "ward")


def cut(tree: np.ndarray, count: int) -> np.ndarray:
    """Each plot's cluster, from 0. There are fewer than `count` only where plots are identical."""
    return hierarchy.fcluster(tree, count, "maxclust") - 1


def cluster_means(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return np.array([values[labels == label].mean(axis=0) for label in range(labels.max() + 1)])


def stability(values: np.ndarray, counts: range, progress: Progress) -> list[Stability]:
    size = len(values)
    tree = ward(values)
    distances = cdist(values, values)
    reduced = [ward(np.delete(values, column, axis=1)) for column in range(values.shape[1])]
    results = []
    for count, step in progress.steps(counts):
        step.progress(0)
        full = cut(tree, count)
        own = np.eye(count)[full]
        centres = cluster_means(values, full)[full]
        measures = []
        for column, other_tree in enumerate(reduced):
            other = cut(other_tree, count)
            theirs = np.eye(count)[other]
            moved = cluster_means(values, other)[other]
            own_sizes = own.sum(axis=0)[full]
            their_sizes = theirs.sum(axis=0)[other]
            measures.append(
                (
                    1 - ((own.T @ theirs)[full, other] / own_sizes).mean(),
                    ((own.T @ distances @ theirs)[full, other] / (own_sizes * their_sizes)).mean(),
                    np.linalg.norm(centres - moved, axis=1).mean(),
                    np.sqrt(((values - moved)[:, column] ** 2).sum() / (size - count)),
                )
            )
        between = ((centres - values.mean(axis=0)) ** 2).sum()
        within = ((values - centres) ** 2).sum()
        separation = between / (count - 1) / (max(within, 1e-12) / (size - count))
        results.append(Stability._make([count, *np.mean(measures, axis=0).tolist(), float(separation)]))
    return results


def difference(values: np.ndarray, labels: np.ndarray) -> Difference:
    """Tukey-Kramer. SciPy's `tukey_hsd` refuses a cluster of one plot."""
    sizes = np.bincount(labels)
    means = cluster_means(values, labels)
    freedom = len(values) - len(sizes)
    error = max(float(((values - means[labels]) ** 2).sum()) / freedom, 1e-18)
    ratio = float((sizes * (means - values.mean()) ** 2).sum()) / (len(sizes) - 1) / error
    first, second = np.array(list(combinations(range(len(sizes)), 2))).T
    ranges = np.abs(means[first] - means[second]) / np.sqrt(error / 2 * (1 / sizes[first] + 1 / sizes[second]))
    chances = stats.studentized_range.sf(np.minimum(ranges, 1e3), len(sizes), freedom)
    pairs = dict(zip(zip(first.tolist(), second.tolist()), chances.tolist()))
    return Difference(ratio, float(stats.f.sf(ratio, len(sizes) - 1, freedom)), pairs)
