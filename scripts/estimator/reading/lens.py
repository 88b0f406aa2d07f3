"""A camera and an orthophoto's export, whose blur is known. Pictures are (height, width, 3) float32 grey levels."""

from __future__ import annotations

import math
from typing import NamedTuple

import cv2
import numpy as np

from ..camera import through_jpeg
from ..chance import between

PIXEL_VARIANCE = 1 / 12  # of the blur that comes of a pixel's own width
# The same for each way of resampling, in pixels of the source.
RESAMPLING_VARIANCES = {cv2.INTER_LINEAR: 1 / 6, cv2.INTER_CUBIC: 0.02, cv2.INTER_NEAREST: 1 / 12}


class Lens(NamedTuple):
    enlargement: float  # the camera's pixel, in those of the orthophoto
    softness: float  # the standard deviation of its blur, in the camera's pixels
    resampling: int | None
    quality: int | None  # of its JPEG

    @classmethod
    def by_chance(cls, rng: np.random.Generator) -> Lens:
        enlargement = (1, between(rng, 0.62, 1), between(rng, 1, 3.5))[rng.choice(3, p=(0.68, 0.16, 0.16))]
        softness = (0, rng.uniform(0.35, 1.2), between(rng, 1.2, 4))[rng.choice(3, p=(0.22, 0.68, 0.1))]
        ways = (cv2.INTER_LINEAR, cv2.INTER_LINEAR, cv2.INTER_CUBIC, cv2.INTER_CUBIC, cv2.INTER_NEAREST)
        resampling = ways[rng.integers(len(ways))] if enlargement != 1 or rng.random() < 0.25 else None
        quality = (None, int(rng.integers(60, 97)), int(rng.integers(18, 60)))[rng.choice(3, p=(0.4, 0.47, 0.13))]
        return cls(enlargement, min(softness, 4 / enlargement), resampling, quality)

    @property
    def blur(self) -> float:
        """The standard deviation of all of it, in the orthophoto's pixels. Sharpening brings nothing back."""
        resampled = 0 if self.resampling is None else RESAMPLING_VARIANCES[self.resampling]
        compressed = 0.35 * max(1 - (self.quality or 100) / 60, 0)
        variance = self.enlargement**2 * (PIXEL_VARIANCE + self.softness**2 + resampled + compressed)
        return math.sqrt(max(variance, PIXEL_VARIANCE))

    def record(self, rng: np.random.Generator, rgb: np.ndarray, side: int) -> np.ndarray:
        """Bytes, `side` pixels across, of the same square of ground."""
        own_side = round(side / self.enlargement)
        rgb = cv2.resize(rgb.astype(np.float32), (own_side, own_side), interpolation=cv2.INTER_AREA)
        rgb = _developed(rng, _blurred(rng, rgb, self.softness))
        pixels = np.rint(rgb).clip(0, 255).astype(np.uint8)
        if self.quality:
            pixels = through_jpeg(pixels, self.quality)
        if self.resampling is not None:
            scale = own_side / side
            # Every phase of the resampling turns up, also where the pixels keep their size.
            place = np.c_[scale * np.eye(2), (scale - 1) / 2 + rng.uniform(-0.5, 0.5, 2)]
            flags = self.resampling | cv2.WARP_INVERSE_MAP
            pixels = cv2.warpAffine(pixels, place, (side, side), flags=flags, borderMode=cv2.BORDER_REFLECT)
            if rng.random() < 0.25:
                pixels = through_jpeg(pixels, int(rng.integers(70, 97)))
        return pixels


def _blurred(rng: np.random.Generator, rgb: np.ndarray, softness: float) -> np.ndarray:
    """Round or drawn out by motion, and sometimes with a halo of stray light."""
    if softness:
        stretch = between(rng, 0.7, 1.4) if rng.random() < 0.3 else 1
        rgb = cv2.GaussianBlur(rgb, (0, 0), softness * stretch, sigmaY=softness / stretch)
    if rng.random() < 0.25:
        rgb = rgb + rng.uniform(0.1, 0.45) * (cv2.GaussianBlur(rgb, (0, 0), rng.uniform(1.5, 4)) - rgb)
    return rgb


def _developed(rng: np.random.Generator, rgb: np.ndarray) -> np.ndarray:
    """The sensor's noise, and what a camera does to hide it and to look sharp."""
    if rng.random() < 0.7:
        grain = rng.standard_normal((*rgb.shape[:2], rng.choice([1, 3])), np.float32)
        if rng.random() < 0.55:
            grain = 1.8 * cv2.GaussianBlur(grain, (0, 0), rng.uniform(0.5, 1)).reshape(grain.shape)
        rgb = rgb + between(rng, 0.3, 5) * grain
    if rng.random() < 0.35:
        grey = rgb.mean(axis=2, keepdims=True)
        rgb = grey + cv2.GaussianBlur(rgb - grey, (0, 0), rng.uniform(0.7, 2))
    if rng.random() < 0.12:
        rgb = cv2.bilateralFilter(rgb, 5, between(rng, 5, 30), 1.5)
    if rng.random() < 0.35:
        rgb = rgb + between(rng, 0.3, 1.8) * (rgb - cv2.GaussianBlur(rgb, (0, 0), rng.uniform(0.6, 1.8)))
    return rgb
