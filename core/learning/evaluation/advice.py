"""What would most improve a model, in plain words, most pressing first."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...classes.sizes import lower_limits
from ...running.progress import listing
from ..samples.sample_table import Samples
from .scores import Scores
from .suspects import Suspect

_DOMINANT_FROM = 0.6
_CONFUSED_FROM = 0.2
_PIXELS_TO_SEE_A_GRAIN = 2


def advise(samples: Samples, suspects: Sequence[Suspect], scores: Scores | None) -> list[str]:
    return [
        *_mislabelled_polygons(suspects),
        *_dominant_polygons(samples),
        *(_confused_pairs(samples, scores) if scores else []),
        *(_unresolved_grains(samples) if samples.has_imagery else []),
    ]


def thin_class_warnings(samples: Samples, unit: str = "polygon") -> list[str]:
    counts = dict(zip(samples.classes, samples.groups_per_class().tolist()))
    single, pairs = ([f"'{name}'" for name, count in counts.items() if count == n] for n in (1, 2))
    remedy = (
        "Draw at least 3 polygons of each class, well apart: polygons or points that touch or nearly touch are one."
        if unit == "polygon"
        else f"Annotate each class in at least 3 {unit}s."
    )
    warnings = []
    if single:
        warnings.append(
            f"Only one {unit} for {listing(single)}. Such a class is mapped but cannot be tested, so it counts "
            f"in no score. {remedy}"
        )
    if pairs:
        warnings.append(
            f"Only two {unit}s for {listing(pairs)}. Each is tested by a model that saw only the other, so the "
            f"scores are uncertain. {remedy}"
        )
    return warnings


def _mislabelled_polygons(suspects: Sequence[Suspect]) -> list[str]:
    if not suspects:
        return []
    texts = (f"{one.called or one.polygon} ({one.label}; {one.share:.0%} like {one.rival})" for one in suspects)
    return [
        f"Check the label of polygon{'s' * (len(suspects) > 1)} {listing(texts, 10)}. If a label is right, the patch "
        "is unlike the rest of its class: draw more polygons like it."
    ]


def _dominant_polygons(samples: Samples) -> list[str]:
    advice = []
    for label, (name, polygons) in enumerate(zip(samples.classes, samples.polygons_per_class())):
        sizes = np.bincount(samples.polygons[samples.labels == label], minlength=1)
        if polygons > 2 and sizes.max() >= _DOMINANT_FROM * sizes.sum():
            advice.append(
                f"Polygon {samples.called(int(sizes.argmax()))} gives {sizes.max() / sizes.sum():.0%} of the blocks "
                f"of '{name}', so the class is learned mostly from one place. Draw it elsewhere too, or switch on "
                "'Give polygons equal weight'."
            )
    return advice


def _confused_pairs(samples: Samples, scores: Scores) -> list[str]:
    shares = scores.confusion / np.maximum(scores.confusion.sum(axis=1, keepdims=True), 1)
    pairs = sorted(combinations(range(len(shares)), 2), key=lambda pair: -shares[pair] - shares[pair[::-1]])
    return [
        f"'{samples.classes[a]}' and '{samples.classes[b]}' are taken for each other ({shares[a, b]:.0%} and "
        f"{shares[b, a]:.0%} of their blocks). Draw more of both or, if your study allows, merge them."
        for a, b in pairs
        if (shares[a, b] + shares[b, a]) / 2 >= _CONFUSED_FROM and min(shares[a, b], shares[b, a]) >= _CONFUSED_FROM / 2
    ]


def _unresolved_grains(samples: Samples) -> list[str]:
    """Classes whose smallest grains cannot be told from those of a finer class."""
    visible = 1000 * _PIXELS_TO_SEE_A_GRAIN * samples.pixel_size
    limits = lower_limits(samples.classes)
    grains = list(limits)
    blurred = [grain for grain in grains[1:] if limits[grain] < visible]
    if not blurred:
        return []
    return [
        f"With pixels of {100 * samples.pixel_size:.3g} cm, grains under about {visible:.0f} mm cannot be seen one by "
        f"one, so the finer part of {listing(blurred)} looks much like {grains[0]}. Check that boundary in the field, "
        "or fly lower."
    ]
