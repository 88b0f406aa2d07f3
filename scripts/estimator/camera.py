"""What water, a camera and photogrammetry do to a picture. Pictures are (height, width, 3) float32 grey levels."""

from __future__ import annotations

import cv2
import numpy as np

from .chance import along, between, clouds, noise
from .sand import ripples


def in_changing_light(rng: np.random.Generator, rgb: np.ndarray) -> np.ndarray:
    """The shadow of a tree or a bank, a seam between frames, or a slow drift."""
    kind = rng.integers(3)
    if kind == 0:
        shade = np.tanh(between(rng, 1, 6) * clouds(rng, rgb.shape, between(rng, 6, 24), 1)) * rng.uniform(0.05, 0.35)
    elif kind == 1:
        shade = np.tanh((along(rng, rgb.shape) + rng.normal(0, 12)) / between(rng, 0.5, 8)) * rng.uniform(0.03, 0.3)
    else:
        shade = noise(rng, rgb.shape, between(rng, 10, 50)) * rng.uniform(0.03, 0.18)
    return rgb * np.exp(shade[..., None] * np.array([1.1, 1, 0.85], np.float32))


def under_water(rng: np.random.Generator, rgb: np.ndarray, clearness: float) -> np.ndarray:
    """`clearness` is the share of the bed's contrast that is left. The water is peaty, green or blue."""
    rows, columns = np.indices(rgb.shape[:2], np.float32)
    waves = between(rng, 4, 20)
    sway = between(rng, 0.1, 0.9)
    moved = (place + sway * noise(rng, rgb.shape, waves) for place in (columns, rows))
    rgb = cv2.remap(rgb, *moved, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    tint = np.array([[0.1, 0, -0.3], [-0.2, 0, -0.15], [-0.3, 0, -0.03]], np.float32)[rng.integers(3)]
    tint = np.exp(tint * rng.uniform(0.5, 1.3) * (1.4 - clearness))
    seen = (clearness * rgb + (1 - clearness) * float(rgb.mean()) * rng.uniform(0.6, 1)) * tint * rng.uniform(0.55, 0.8)
    if rng.random() < 0.3:
        seen *= np.exp(0.25 * ripples(rng, rgb.shape))[..., None]
    return seen


def toned(rng: np.random.Generator, rgb: np.ndarray) -> np.ndarray:
    """Another rock, exposure and tone curve."""
    grey = rgb.mean(axis=2, keepdims=True)
    rgb = grey + (rgb - grey) * (0 if rng.random() < 0.06 else between(rng, 0.3, 1.5))
    if rng.random() < 0.3:
        rgb = rgb[..., rng.permutation(3)]
    rgb = (rgb.clip(1) / max(float(grey.mean()), 1)) ** between(rng, 0.55, 1.5)
    rgb = 1 + (rgb / float(rgb.mean()) - 1) * (between(rng, 0.3, 1) if rng.random() < 0.4 else 1)
    rgb *= rng.uniform(45, 215) * np.exp(rng.normal(0, 0.05, 3)).astype(np.float32)
    return np.where(rgb > 190, 190 + 65 * np.tanh((rgb - 190) / 65), rgb) if rng.random() < 0.6 else rgb.clip(0, 255)


def recorded(rng: np.random.Generator, rgb: np.ndarray, most_blur: float = 1.5) -> np.ndarray:
    """Bytes, after blur, noise, resampling, sharpening and JPEG, each by chance."""
    size = rgb.shape[1::-1]
    rgb = np.ascontiguousarray(rgb, np.float32)
    if rng.random() < 0.7:
        blur = rng.uniform(0.3, most_blur)
        rgb = cv2.GaussianBlur(rgb, (0, 0), blur, sigmaY=blur * (between(rng, 0.6, 1.4) if rng.random() < 0.25 else 1))
    if rng.random() < 0.7:
        grain = rng.standard_normal((*rgb.shape[:2], rng.choice([1, 3])), np.float32)
        if rng.random() < 0.4:
            grain = 1.6 * cv2.GaussianBlur(grain, (0, 0), rng.uniform(0.5, 0.9)).reshape(grain.shape)
        rgb = rgb + between(rng, 0.4, 6) * grain
    if rng.random() < 0.3:
        shift = np.array([[1, 0, rng.random() - 0.5], [0, 1, rng.random() - 0.5]])
        method = (cv2.INTER_LINEAR, cv2.INTER_CUBIC)[rng.integers(2)]
        rgb = cv2.warpAffine(rgb, shift, size, flags=method, borderMode=cv2.BORDER_REFLECT)
    if rng.random() < 0.3:
        rgb = rgb + rng.uniform(0.3, 1.5) * (rgb - cv2.GaussianBlur(rgb, (0, 0), rng.uniform(0.6, 1.6)))
    pixels = np.rint(rgb).clip(0, 255).astype(np.uint8)
    return through_jpeg(pixels, int(rng.integers(55, 97))) if rng.random() < 0.6 else pixels


def through_jpeg(rgb: np.ndarray, quality: int) -> np.ndarray:
    packed = cv2.imencode(".jpg", np.ascontiguousarray(rgb[..., ::-1]), [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    return np.ascontiguousarray(cv2.imdecode(packed, cv2.IMREAD_COLOR)[..., ::-1])
