"""Small training pictures at drone scale, each with what is known of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ..camera import in_changing_light, through_jpeg, toned
from ..chance import along, between, clouds, one_of
from ..plants import add_dead_wood, withered
from ..river_parts import RealPart
from ..sand import sand
from ..sheets import GAP, SAND, SIDE, STEP, Source
from ..water import submerged
from .lens import Lens
from .relighting import LEAST_CONTRAST, contrast, with_contrast

HIDDEN = 255  # the code of a pixel whose bed is covered; the others are as in the first estimator's sheets
UNKNOWN = math.nan
# Room to move JPEG's grid, and for blur to reach over the edge.
_WHOLE = SIDE + 8
# A wet bed is hidden below the first of these and plain above the second: its contrast, and that over the surface's.
_CONTRASTS = (0.017, 0.032)
_OVER_THE_SURFACE = (0.6, 1.1)


class Truth(NamedTuple):
    blur: float  # in pixels, or UNKNOWN
    murky: float  # 1 if it would show no bed under water, 0 if it would, or UNKNOWN
    knows_sizes: bool  # whether the codes give the stones' sizes
    knows_cover: bool  # whether they tell what is hidden


class Sheet(NamedTuple):
    rgb: np.ndarray
    codes: np.ndarray
    truth: Truth


def stony_sheet(rng: np.random.Generator, source: Source, intruder: RealPart | None) -> Sheet:
    """A bed whose size has nothing to do with the blur, so that the one cannot stand in for the other."""
    lens = Lens.by_chance(rng)
    side = max(round(_WHOLE / lens.enlargement), _WHOLE)
    ranges = ((0.35, 1.2), (1.2, 6), (6, 22), (22, 45))
    d50 = between(rng, *ranges[rng.choice(len(ranges), p=(0.16, 0.46, 0.3, 0.08))])
    d50 = d50 if d50 < 1.2 * source.d50 else between(rng, 4, source.d50 + 4)
    rgb, codes = _patchy_bed(rng, source, d50 * side / _WHOLE, side)
    rgb = in_changing_light(rng, rgb) if rng.random() < 0.25 else rgb
    rgb = _exposed(rng, rgb)
    murky = 0.0 if d50 > 1.3 * max(2.5 * lens.blur, 1.5) and rgb.std() > 0.06 * rgb.mean() else UNKNOWN
    knows_cover = True
    if rng.random() < 0.2:
        rgb, murky = _under_water(rng, rgb, lens.blur * side / _WHOLE)
        knows_cover = murky == 0
    elif rng.random() < 0.07:
        # A waterline, or the wet rim beside it.
        wet = along(rng, codes.shape) + 5 * clouds(rng, codes.shape, 4, 1) > rng.uniform(0, 30)
        rgb[wet] = submerged(rng, rgb, rng.uniform(0.4, 1), 0).whole[wet]
    if intruder:
        _intrude(rng, rgb, codes, intruder)
    elif rng.random() < 0.03:
        codes[add_dead_wood(rng, rgb)] = HIDDEN
    codes = _rescaled(codes, _WHOLE / side)
    # The source is itself a photograph, and about a pixel soft.
    blur = math.hypot(lens.blur, 0.8 * d50 / source.d50)
    return _cut(rng, lens.record(rng, rgb, _WHOLE), codes, Truth(blur, murky, murky != 1, knows_cover))


def _patchy_bed(rng: np.random.Generator, source: Source, d50: float, side: int) -> tuple[np.ndarray, np.ndarray]:
    """From far off, a real bar shows less of its stones than of its patches, its damp and its few large stones."""
    rgb, codes = source.view(rng, d50, side)
    is_fine = d50 < 3
    if rng.random() < 0.15:
        if rng.random() < 0.6:
            other, other_codes = source.view(rng, d50 * between(rng, 0.3, 1), side)
        else:
            other = sand(rng, (side, side))
            other_codes = np.full_like(codes, SAND)
        taken = clouds(rng, codes.shape, max(2 * d50, 8), 1) > rng.uniform(0, 1)
        rgb[taken] = other[taken] * (rgb.mean() / other.mean())
        codes[taken] = other_codes[taken]
    if d50 < 6 and rng.random() < (0.35 if is_fine else 0.15):
        _strew(rng, source, max(d50 * between(rng, 2, 5), 2.5), rgb, codes)
    if rng.random() < (0.6 if is_fine else 0.25):
        patches = clouds(rng, codes.shape, max(d50, 1) * between(rng, 1.5, 5), rng.uniform(0, 0.8))
        rgb *= np.exp(between(rng, 0.01, 0.07) * patches)[..., None]
    return rgb, codes


def _strew(rng: np.random.Generator, source: Source, d50: float, rgb: np.ndarray, codes: np.ndarray) -> None:
    """Lay some larger stones on a bed, with their shadows. Changes `rgb` and `codes`."""
    other, other_codes = source.view(rng, d50, len(codes))
    picked = rng.random(256) < between(rng, 0.03, 0.5)
    picked[: SAND + 1] = False
    taken = picked[other_codes]
    share = cv2.GaussianBlur(taken.astype(np.float32), (0, 0), 0.45)
    shadow = np.roll(share, np.rint(rng.normal(0, d50 / 6, 2)).astype(int), (0, 1))
    level = rgb.mean() / other.mean() * between(rng, 0.8, 1.2)
    rgb *= 1 - rng.uniform(0, 0.6) * shadow[..., None]
    rgb += share[..., None] * (level * other - rgb)
    codes[taken] = other_codes[taken]


def _intrude(rng: np.random.Generator, rgb: np.ndarray, codes: np.ndarray, intruder: RealPart) -> None:
    """Let real plants or water cover a side or some patches. Changes `rgb` and `codes`."""
    other = _crop(rng, intruder.rgb, len(codes), between(rng, 0.5, 1.5))
    edge = clouds(rng, codes.shape, between(rng, 3, 14), 1) + between(rng, 0.01, 0.3) * along(rng, codes.shape)
    taken = edge > np.quantile(edge, rng.uniform(0.45, 0.95))
    share = cv2.GaussianBlur(taken.astype(np.float32), (0, 0), between(rng, 0.5, 2))
    rgb += share[..., None] * (other * (rgb.mean() / other.mean() * between(rng, 0.35, 1)) - rgb)
    codes[taken] = HIDDEN


def _exposed(rng: np.random.Generator, rgb: np.ndarray) -> np.ndarray:
    """Another rock and tone curve, sometimes in haze or nearly burnt out."""
    least = min(0.8 * contrast(rgb), LEAST_CONTRAST)
    rgb = toned(rng, rgb).astype(np.float32)
    if rng.random() < 0.1:
        rgb += rng.uniform(0.2, 0.65) * (rng.uniform(150, 230) - rgb)
    elif rng.random() < 0.08:
        rgb = (rgb * (255 / np.percentile(rgb, rng.uniform(45, 95)))).clip(0, 255)
    return with_contrast(rgb, least)


def _under_water(rng: np.random.Generator, rgb: np.ndarray, blur: float) -> tuple[np.ndarray, float]:
    """The picture, and whether it is murky."""
    clearness = rng.uniform(0.35, 1) if rng.random() < 0.75 else between(rng, 0.02, 0.35)
    bed, whole = submerged(rng, rgb, clearness, rng.random() ** 2)
    shown, surface = (_texture(part.mean(axis=2), blur) for part in (bed, whole - bed))
    relative = shown / float(whole.mean())
    if relative < _CONTRASTS[0] or shown < _OVER_THE_SURFACE[0] * surface:
        return whole, 1.0
    return whole, 0.0 if relative > _CONTRASTS[1] and shown > _OVER_THE_SURFACE[1] * surface else UNKNOWN


def _texture(grey: np.ndarray, blur: float) -> float:
    """The standard deviation of what a camera with this blur shows, less any slow drift."""
    return float((cv2.GaussianBlur(grey, (0, 0), blur) - cv2.GaussianBlur(grey, (0, 0), 10)).std())


def sandy_sheet(rng: np.random.Generator) -> Sheet:
    """Made-up sand. Under water it cannot be told from murk, nor its ripples from those of the surface."""
    lens = Lens.by_chance(rng)
    rgb = _exposed(rng, sand(rng, (_WHOLE, _WHOLE)))
    is_wet = rng.random() < 0.3
    if is_wet:
        rgb = submerged(rng, rgb, rng.uniform(0.1, 0.9), rng.random()).whole
    codes = np.full((_WHOLE, _WHOLE), SAND, np.uint8)
    return _cut(rng, lens.record(rng, rgb, _WHOLE), codes, Truth(lens.blur, 1.0, not is_wet, not is_wet))


def real_sheet(rng: np.random.Generator, part: RealPart, code: int, truth: Truth, may_wither: bool = False) -> Sheet:
    """A piece of a real frame, at another scale and sometimes in other tones."""
    rgb = _crop(rng, part.rgb, _WHOLE, between(rng, 0.45, 2.2) if rng.random() < 0.7 else 1)
    if may_wither and rng.random() < 0.3:
        rgb = withered(rng, rgb)
    if may_wither and rng.random() < 0.2:
        add_dead_wood(rng, rgb)
    if rng.random() < 0.5:
        middle = rgb.mean(axis=(0, 1))
        rgb = (middle + (rgb - middle) * between(rng, 0.7, 1.5)) * between(rng, 0.6, 1.3)
    if rng.random() < 0.3:
        rgb = rgb + rng.uniform(0.3, 1.5) * (rgb - cv2.GaussianBlur(rgb, (0, 0), 1))
    pixels = np.rint(rgb).clip(0, 255).astype(np.uint8)
    if rng.random() < 0.3:
        pixels = through_jpeg(pixels, int(rng.integers(25, 95)))
    return _cut(rng, pixels, np.full((_WHOLE, _WHOLE), code, np.uint8), truth)


def larger_more_often(rng: np.random.Generator, parts: Sequence[RealPart]) -> RealPart:
    return max(one_of(rng, parts), one_of(rng, parts), key=lambda part: part.rgb.size * rng.random())


def _crop(rng: np.random.Generator, rgb: np.ndarray, side: int, shrink: float) -> np.ndarray:
    size = min(round(side * shrink), *rgb.shape[:2])
    top, left = (rng.integers(length - size + 1) for length in rgb.shape[:2])
    part = rgb[top : top + size, left : left + size].astype(np.float32)
    return cv2.resize(part, (side, side), interpolation=cv2.INTER_AREA if size > side else cv2.INTER_CUBIC)


def _rescaled(codes: np.ndarray, scale: float) -> np.ndarray:
    """The codes of the same stones in a picture that is `scale` times as large."""
    table = (np.arange(256) + round(math.log(scale) / STEP)).clip(SAND + 1, HIDDEN - 1)
    table[[GAP, SAND, HIDDEN]] = GAP, SAND, HIDDEN
    return table.astype(np.uint8)[cv2.resize(codes, (_WHOLE, _WHOLE), interpolation=cv2.INTER_NEAREST_EXACT)]


def _cut(rng: np.random.Generator, rgb: np.ndarray, codes: np.ndarray, truth: Truth) -> Sheet:
    top, left = rng.integers(0, _WHOLE - SIDE, 2)
    box = np.s_[top : top + SIDE, left : left + SIDE]
    return Sheet(rgb[box], codes[box], truth)
