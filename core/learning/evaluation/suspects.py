"""Polygons that seem to have the wrong label.

Held-out votes alone blame good polygons, because a large wrong one teaches the model its fault. So each polygon that
the held-out model doubts is also held against the others by its mean features, where every polygon counts once.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..samples.sample_table import Samples

_MOST_TRIED = 50
# Chosen on planted labels in simulated rivers 0 and 1, two beds of real grains, and the training frames.
_WITHIN_WEIGHT = 0.3
_SHRINKAGE = 0.1
_SUSPECT_FROM = 0.5


@dataclass(frozen=True)
class Suspect:
    polygon: str  # its id
    label: str
    rival: str  # the class that its held-out blocks were most often taken for
    share: float  # of those blocks
    called: str = ""  # what the user calls it


def suspect_polygons(samples: Samples, unseen: np.ndarray, tested: np.ndarray) -> tuple[Suspect, ...]:
    """The likeliest first. `unseen` has the held-out probabilities of the `tested` blocks."""
    numbers, first, owners, sizes = np.unique(
        samples.polygons, return_index=True, return_inverse=True, return_counts=True
    )
    labels = samples.labels[first]
    votes = np.zeros((len(numbers), len(samples.classes)))
    np.add.at(votes, (owners[tested], unseen.argmax(axis=1)), 1)
    rivals = votes.argmax(axis=1)
    shares = votes.max(axis=1) / sizes
    # A ground-truth point is one block, and every error would look like a wrong label.
    doubted = np.flatnonzero((rivals != labels) & (shares > 0) & (sizes > 1))
    doubted = doubted[np.argsort(-shares[doubted], kind="stable")[:_MOST_TRIED]]
    if not len(doubted):
        return ()
    values = (samples.values - samples.values.mean(axis=0)) / (samples.values.std(axis=0) + 1e-9)
    means = np.column_stack([np.bincount(owners, column) for column in values.T]) / sizes[:, None]
    spread = (values - means[owners]) / np.sqrt(sizes * len(sizes))[owners, None]
    within = spread.T @ spread
    misfits = np.array([_misfit(means, labels, within, polygon) for polygon in doubted.tolist()])
    return tuple(
        Suspect(
            samples.polygon_names[numbers[n]],
            samples.classes[labels[n]],
            samples.classes[rivals[n]],
            shares[n],
            samples.called(numbers[n]),
        )
        for n in doubted[np.argsort(-misfits)[: np.count_nonzero(misfits > _SUSPECT_FROM)]]
    )


def _misfit(means: np.ndarray, labels: np.ndarray, within: np.ndarray, polygon: int) -> float:
    """The log of a polygon's squared Mahalanobis distance from its own class, over that from the nearest other.

    The classes' centres and their pooled covariance come from the other polygons.
    """
    others = np.arange(len(labels)) != polygon
    classes, members = np.unique(labels[others], return_inverse=True)
    own = classes == labels[polygon]
    if own.all() or not own.any():
        return 0.0
    centres = np.array([means[others][members == place].mean(axis=0) for place in range(len(classes))])
    residuals = means[others] - centres[members]
    covariance = residuals.T @ residuals / max(len(members) - len(classes), 1) + _WITHIN_WEIGHT * within
    covariance = (1 - _SHRINKAGE) * covariance + _SHRINKAGE * np.diag(covariance.diagonal() + 1e-6)
    gaps = means[polygon] - centres
    distances = (gaps * np.linalg.solve(covariance, gaps.T).T).sum(axis=1) + 1e-9
    return float(np.log(distances[own][0] / distances[~own].min()))
