"""One model for several rivers: each site's classes are learned apart, and added up again in the map."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...running.progress import SILENT, Progress
from .predictor import Predictor

OWNERS = "micro_owners"
_MOST = 4096


def split_by_site(labels: np.ndarray, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's micro-class, and each micro-class's class."""
    keys, micro = np.unique(labels * (sites.max() + 1) + sites, return_inverse=True)
    return micro, (keys // (sites.max() + 1)).astype(np.int64)


def stored_owners(arrays: Mapping[str, np.ndarray], classes: int) -> np.ndarray:
    owners = arrays[OWNERS]
    sound = owners.ndim == 1 and owners.dtype.kind == "i" and 0 < len(owners) <= _MOST
    if not (sound and owners.min() >= 0 and owners.max() < classes):
        raise ValueError("its micro-classes do not fit its classes")
    return owners


def folded(shares: np.ndarray, owners: np.ndarray, classes: int) -> np.ndarray:
    """(samples, classes) from (samples, micro-classes)."""
    return np.column_stack([shares[:, owners == label].sum(axis=1) for label in range(classes)])


class Folded:
    def __init__(self, inner: Predictor, owners: np.ndarray, classes: int) -> None:
        self.inner = inner
        self.kind = inner.kind
        self._owners = owners
        self._classes = classes

    def arrays(self) -> dict[str, np.ndarray]:
        return {**self.inner.arrays(), OWNERS: self._owners}

    def probabilities(self, samples: np.ndarray, progress: Progress = SILENT) -> np.ndarray:
        return folded(self.inner.probabilities(samples, progress), self._owners, self._classes)
