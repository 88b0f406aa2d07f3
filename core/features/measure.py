"""Whatever is measured on the pixels of a block, by any kernel or by the built-in estimator."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .catalogue import READ_PLANES
from .pixels.compute import image_features
from .reading.for_maps import read_planes


def measured_planes(
    rgb: np.ndarray, side: int, names: Sequence[str], valid: np.ndarray, wanted: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """As `image_features`, for any `measured_names`."""
    plain = [name for name in names if name not in READ_PLANES]
    features, coverage = image_features(rgb, side, plain, valid, wanted)
    if len(plain) == len(names):
        return features, coverage
    planes = dict(zip(plain, features.transpose(2, 0, 1)))
    planes.update(zip(READ_PLANES, read_planes(rgb, valid, side, planes)))
    return np.stack([planes[name] for name in names], axis=-1), coverage
