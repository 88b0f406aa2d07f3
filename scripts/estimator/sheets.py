"""Small training pictures at drone scale, with the true size of the stone at every pixel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from .camera import in_changing_light, recorded, toned, under_water
from .chance import between, clouds, one_of
from .photographs import BedPicture
from .sand import sand

SIDE = 64
# A size is stored in a byte, in steps of 4%. 0 is a gap between stones, and 1 is sand.
GAP = 0
SAND = 1
STEP = 0.04
_CODE_OF_ONE_PIXEL = 80
# Room to move JPEG's grid, and for blur to reach over the edge.
_MARGIN = 8


class Sheet(NamedTuple):
    rgb: np.ndarray
    codes: np.ndarray


def log_sizes(codes: np.ndarray) -> np.ndarray:
    return (codes.astype(np.float32) - _CODE_OF_ONE_PIXEL) * np.float32(STEP)


def percentiles_and_cover(codes: np.ndarray, pixels: np.ndarray | int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For (patches, side, side) codes with so many real `pixels`: ln of D16, D50 and D84; stones' share; sand's."""
    bins = (codes + 256 * np.arange(len(codes))[:, None, None]).ravel()
    areas = np.bincount(bins, minlength=256 * len(codes)).reshape(-1, 256) / np.reshape(pixels, (-1, 1))
    finer = areas[:, SAND + 1 :].cumsum(axis=1)
    places = [(finer < share * finer[:, -1:]).sum(axis=1) + SAND + 1 for share in (0.16, 0.5, 0.84)]
    return log_sizes(np.array(places)), finer[:, -1].astype(np.float32), areas[:, SAND].astype(np.float32)


class Source:
    """A bed that can be seen from any height."""

    def __init__(self, bed: BedPicture) -> None:
        self.site = bed.site
        self.d50 = bed.d50
        self._between = SAND if bed.sand else GAP
        self._sizes = bed.sizes.round().astype(np.uint8)
        self._levels = [bed.rgb]
        while min(self._levels[-1].shape[:2]) >= 16:
            height, width = (size // 2 for size in self._levels[-1].shape[:2])
            even = self._levels[-1][: 2 * height, : 2 * width]
            self._levels.append(cv2.resize(even, (width, height), interpolation=cv2.INTER_AREA))

    def view(self, rng: np.random.Generator, d50: float, side: int) -> Sheet:
        """From where its D50 is `d50` pixels. A small bed is quilted: mirroring would give its scale away."""
        shrink = self.d50 / d50
        across = min(int(np.ceil(0.9 * side * shrink / min(self._sizes.shape))), 5)
        pieces = [[self._piece(rng, shrink, -(-side // across)) for _ in range(across)] for _ in range(across)]
        joined = (np.vstack([np.hstack([piece[part] for piece in row]) for row in pieces]) for part in range(2))
        return Sheet(*(whole[:side, :side] for whole in joined))

    def _piece(self, rng: np.random.Generator, shrink: float, side: int) -> Sheet:
        level = int(np.clip(np.log2(shrink / 2), 0, len(self._levels) - 1))
        samples = int(np.clip(np.ceil(shrink / 2**level), 1, 3))
        angle = rng.uniform(0, 2 * np.pi)
        extent = np.array(self._sizes.shape[::-1])
        axes = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) * shrink
        middle = extent / 2 + rng.uniform(-0.5, 0.5, 2) * (extent - 0.8 * side * shrink).clip(0.3 * extent)

        def sampled(picture: np.ndarray, halvings: int, each: int, method: int) -> np.ndarray:
            steps = axes / each / 2**halvings
            corner = middle / 2**halvings - 0.5 - steps @ np.full(2, (side * each - 1) / 2)
            flags = method | cv2.WARP_INVERSE_MAP
            return cv2.warpAffine(picture, np.c_[steps, corner], (side * each,) * 2, None, flags, cv2.BORDER_REFLECT)

        # A lens adds up light, and software adds up grey levels.
        power = 2.2 if rng.random() < 0.35 else 1.0
        rgb = sampled(self._levels[level], level, samples, cv2.INTER_LINEAR).astype(np.float32) ** power
        rgb = cv2.resize(rgb, (side, side), interpolation=cv2.INTER_AREA) ** (1 / power)
        codes = np.rint(np.log(np.arange(256).clip(1) / shrink) / STEP + _CODE_OF_ONE_PIXEL).clip(2, 255)
        codes[0] = self._between
        return Sheet(rgb, codes.astype(np.uint8)[sampled(self._sizes, 0, 1, cv2.INTER_NEAREST)])


def stony_sheet(rng: np.random.Generator, source: Source) -> Sheet:
    side = SIDE + _MARGIN
    d50 = between(rng, 1.3, 20) if rng.random() < 0.78 else between(rng, *((0.45, 1.6), (16, 48))[rng.integers(2)])
    # Enlarging blurs, and every coarse bed would then be a blurred one.
    d50 = d50 if d50 < 1.3 * source.d50 else between(rng, 4, source.d50 + 4)
    rgb, codes = source.view(rng, d50, side)
    if rng.random() < 0.15:
        # Beds are patchy: another size, or a sheet of sand, takes a part.
        other = source.view(rng, d50 * between(rng, 0.3, 1), side) if rng.random() < 0.6 else _sand(rng, side)
        taken = clouds(rng, codes.shape, max(2 * d50, 8), 1) > rng.uniform(0, 1)
        rgb[taken] = other.rgb[taken] * (rgb.mean() / other.rgb.mean())
        codes[taken] = other.codes[taken]
    return _photographed(rng, Sheet(rgb, codes))


def sandy_sheet(rng: np.random.Generator, real: Sequence[np.ndarray]) -> Sheet:
    """Made-up sand, or a part of one of the `real` pictures of sand."""
    side = SIDE + _MARGIN
    if not real:
        return _photographed(rng, _sand(rng, side))
    picture = one_of(rng, real)
    size = min(int(side * between(rng, 0.4, 2.5)), *picture.shape[:2])
    top, left = (rng.integers(length - size + 1) for length in picture.shape[:2])
    part = picture[top : top + size, left : left + size].astype(np.float32)
    rgb = cv2.resize(part, (side, side), interpolation=cv2.INTER_AREA if size > side else cv2.INTER_CUBIC)
    rgb = rgb.mean(axis=(0, 1)) + (rgb - rgb.mean(axis=(0, 1))) * between(rng, 0.8, 2.5)
    return _photographed(rng, Sheet(rgb, np.full((side, side), SAND, np.uint8)))


def _sand(rng: np.random.Generator, side: int) -> Sheet:
    return Sheet(sand(rng, (side, side)), np.full((side, side), SAND, np.uint8))


def _photographed(rng: np.random.Generator, sheet: Sheet) -> Sheet:
    rgb = in_changing_light(rng, sheet.rgb) if rng.random() < 0.25 else sheet.rgb
    rgb = toned(rng, rgb)
    rgb = recorded(rng, under_water(rng, rgb, rng.uniform(0.35, 0.95)) if rng.random() < 0.12 else rgb)
    top, left = rng.integers(0, _MARGIN, 2)
    return Sheet(rgb[top : top + SIDE, left : left + SIDE], sheet.codes[top : top + SIDE, left : left + SIDE])
