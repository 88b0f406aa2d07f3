"""Which scale holds for each photograph, where there are several or none."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...gis.tables.layer import Layer
from ...running.progress import Progress, listing
from ..settings import PHOTO_FIELD
from .photographs import Picture
from .places import Place
from .rulers import DISAGREEMENT, Ruled
from .scales import Scale


def choose_scales(
    picture: Picture, ruled: Mapping[int, Ruled], places: Sequence[Place], stones: Layer | None, progress: Progress
) -> list[Scale | None]:
    """A ruler or frame; or else the table's; or else the picture's own; or else that of the given `stones`."""
    scales = []
    for number, photograph in enumerate(picture.photographs):
        stated = (places[number].scale if places else None) or picture.scale
        if number in ruled and stated:
            middle = photograph.window.corners.mean(axis=0, keepdims=True)
            ours, theirs = (float(scale.pixel_sides(middle).mean()) for scale in (ruled[number].scale, stated))
            (progress.warn if max(ours / theirs, theirs / ours) > DISAGREEMENT else progress.info)(
                f"The {ruled[number].scale.source} of '{photograph.name}' makes a pixel {ours:.3g} mm, and overrules "
                f"the {theirs:.3g} mm of the {stated.source}. If that is not meant, check its length or delete it."
            )
        scale = ruled[number].scale if number in ruled else stated
        scales.append(scale or (_earlier_scale(stones, photograph.name, progress) if stones else None))
    shared = [one for one, scale in zip(picture.photographs, scales) if scale and scale is picture.scale]
    if len({max(photograph.window.shape) for photograph in shared}) > 1:
        sizes = (f"{one.name} {one.window.width} x {one.window.height}" for one in shared)
        progress.warn(
            f"The photographs differ in size ({listing(sizes, 6)}), so one PIXEL_SIZE is unlikely to suit them all. "
            "Click a ruler in each, or give each its pixel_mm in PLACES."
        )
    return scales


def _earlier_scale(stones: Layer, photograph: str, progress: Progress) -> Scale | None:
    """That which a photograph's stones were measured with, unless it took out a tilt."""
    if not all(map(stones.find, (PHOTO_FIELD, "b_mm", "b_px"))):
        return None
    own = stones.only([row for row, name in enumerate(stones.column(PHOTO_FIELD)) if str(name) == photograph])
    sizes = np.array([own.optional_numbers(name, "Empty the field.") for name in ("b_mm", "b_px")])
    millimetres, pixels = sizes[:, np.isfinite(sizes).all(axis=0)]
    if not (millimetres.sum() > 0 and pixels.sum() > 0):
        return None
    size = millimetres.sum() / pixels.sum()
    # The fields are rounded to a tenth of a pixel.
    if (np.abs(millimetres / size - pixels) > 0.1 + 0.005 * pixels).mean() > 0.02:
        return None
    progress.info(f"'{photograph}' keeps the scale that its stones were measured with: {size:.4g} mm a pixel.")
    return Scale.even(size, size, "earlier measurement")
