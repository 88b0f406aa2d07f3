"""Samples without pixels."""

import numpy as np

from substrate_mapper.core.features.catalogue import IMAGE_FEATURES
from substrate_mapper.core.learning.samples.sample_table import Samples


def made_up(polygons_per_class, blocks=12, features=6, signal=1.5, patchiness=0.0, seed=0):
    """Feature 0 tells the class; `patchiness` gives every polygon its own offset in all features.

    Polygons lie 30 m apart, and take turns among three sites.
    """
    random = np.random.default_rng(seed)
    classes = np.repeat(np.arange(len(polygons_per_class)), polygons_per_class)
    polygons = np.repeat(np.arange(len(classes)), blocks)
    values = random.normal(size=(len(polygons), features))
    values += random.normal(0, patchiness, (len(classes), features))[polygons]
    values[:, 0] += signal * classes[polygons]
    return Samples(
        values=values.astype("f4"),
        names=tuple(IMAGE_FEATURES)[:features],
        labels=classes[polygons],
        classes=tuple("abcdefgh"[: len(polygons_per_class)]),
        polygons=polygons,
        polygon_names=tuple(map(str, range(len(classes)))),
        block_size=1.0,
        pixel_size=0.05,
        white_levels={},
        groups=polygons,
        sites=polygons % 3,
        places=np.column_stack([30.0 * polygons + random.uniform(-9, 9, len(polygons)) + 15, 0 * polygons]),
    )
