"""Made-up things that lie on a bed and are not stones: rulers, frames, cards, boots, leaves, sticks and grass."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np

from ..chance import between, clouds, noise, one_of
from .markings import moved

_PAINTS = ((235, 205, 40), (240, 225, 90), (240, 240, 235), (235, 235, 240), (215, 50, 40), (240, 120, 30),
           (200, 170, 120), (185, 190, 195), (40, 90, 200), (30, 30, 32))  # fmt: skip
_LEAVES = ((70, 125, 45), (45, 90, 40), (120, 155, 60), (205, 180, 50), (190, 110, 35), (135, 80, 35), (160, 55, 35))
_BOOTS = ((25, 25, 28), (35, 38, 36), (45, 70, 45), (70, 80, 45), (90, 58, 32), (30, 40, 80), (220, 190, 30))
_WOODS = ((95, 70, 45), (150, 125, 90), (60, 45, 35), (190, 175, 150))
# A stone this many times wider than what lies across it keeps one outline.
_WHOLE_FROM = 3.5


class Thing(NamedTuple):
    rgb: np.ndarray
    mask: np.ndarray
    width: float = np.inf  # of a long and thin one


def add_clutter(rng: np.random.Generator, rgb: np.ndarray, numbers: np.ndarray) -> None:
    """Changes both the picture, which is float32, and its numbered stones."""
    for kind, chance, most in ((ruler, 0.5, 2), (card, 0.3, 1), (boot, 0.3, 2), (leaf, 0.5, 9),
                               (stick, 0.3, 3), (grass, 0.25, 3)):  # fmt: skip
        for _ in range(rng.integers(1, most + 1) * (rng.random() < chance)):
            lay(rng, kind(rng), rgb, numbers)


def lay(rng: np.random.Generator, thing: Thing, rgb: np.ndarray, numbers: np.ndarray) -> None:
    middle = np.array(thing.mask.shape[::-1]) / 2
    angle = rng.uniform(0, 360) if rng.random() < 0.7 else 90 * rng.integers(4) + rng.normal(0, 3)
    turn = cv2.getRotationMatrix2D(tuple(middle), angle, 1)
    turn[:, 2] += rng.uniform(0, numbers.shape[::-1]) - middle
    layers = np.dstack([thing.rgb, thing.mask]).astype(np.float32)
    layers[..., :3] *= layers[..., 3:] * rng.uniform(0.75, 1.05)
    layers = cv2.warpAffine(layers, turn, numbers.shape[::-1])
    cover = layers[..., 3]
    reach = min(thing.width, 14)
    shadow = moved(cv2.blur(cover, (5, 5)), rng.normal(0, reach / 3, 2))
    rgb *= ((1 - rng.uniform(0, 0.6) * shadow) * (1 - cover))[..., None]
    rgb += layers[..., :3]

    hidden = cover > 0.5
    areas = np.bincount(numbers.ravel())
    hidden_areas = np.bincount(numbers[hidden], minlength=len(areas))
    whole = (np.sqrt(areas) > _WHOLE_FROM * thing.width) & (hidden_areas < 0.35 * areas)
    numbers[hidden & ~whole[numbers]] = 0


def _plain(rng: np.random.Generator, shape: tuple[int, int], colour: tuple[int, ...], mottling: float) -> np.ndarray:
    tint = np.array(colour) * np.exp(rng.normal(0, 0.06, 3))
    return (tint * np.exp(mottling * clouds(rng, shape, 2, 0.7))[..., None]).astype(np.float32)


def ruler(rng: np.random.Generator) -> Thing:
    """With ticks and figures, in stripes like a ranging pole, or plain like the side of a frame."""
    width = int(between(rng, 7, 70))
    length = min(int(width * between(rng, 7, 70)), 1100)
    rgb = _plain(rng, (width, length), one_of(rng, _PAINTS), 0.02).clip(0, 255).astype(np.uint8)
    ink = (20, 20, 20) if rgb.mean() > 70 else (230, 230, 230)
    style = rng.random()
    if style < 0.6:
        gap = max(width // 10, 2)
        for count, left in enumerate(range(0, length, gap)):
            cv2.line(rgb, (left, 0), (left, width // (3 if count % 5 == 0 else 6)), ink)
            if count % 10 == 0:
                cv2.putText(rgb, str(count // 10), (left, width * 4 // 5), 0, width / 70, ink, 1 + width // 30)
    elif style < 0.85:
        stripes = np.arange(length) // int(width * between(rng, 0.8, 6)) % 2 == 0
        rgb[:, stripes] = one_of(rng, (ink, _PAINTS[4]))
    return Thing(rgb, np.ones((width, length)), width)


def card(rng: np.random.Generator) -> Thing:
    """A scale card, a notebook or a drone's target."""
    height = int(between(rng, 40, 260))
    width = int(height * rng.uniform(1, 2.5))
    rgb = _plain(rng, (height, width), one_of(rng, (_PAINTS[2], one_of(rng, _PAINTS))), 0.02)
    rgb = rgb.clip(0, 255).astype(np.uint8)
    ink = (20, 20, 20) if rgb.mean() > 70 else (230, 230, 230)
    square = height // int(rng.integers(2, 7))
    rows, columns = np.indices((height, width)) // square
    rgb[((rows + columns) % 2 == 0) & (rows < rng.integers(0, 3))] = ink
    for line in range(rng.integers(0, 4)):
        text = "".join(map(chr, rng.integers(48, 91, 12)))
        cv2.putText(rgb, text, (height // 10, height * (9 - 2 * line) // 10), 0, height / 220, ink, 1 + height // 120)
    return Thing(rgb, np.ones((height, width)))


def boot(rng: np.random.Generator) -> Thing:
    """From above: a rounded toe, a sheen, sometimes laces, and a leg that widens towards the camera."""
    width = int(between(rng, 45, 260))
    shape = (2 * width, int(width * rng.uniform(2.5, 4.5)))
    across = (np.arange(shape[0])[:, None] - width) / (width / 2)
    back = np.arange(shape[1]) / width
    half_width = np.sqrt((1 - (1 - back / 0.7).clip(0) ** 2).clip(1e-6)) * (1 + 0.3 * (back - 1.8).clip(0))
    side = np.abs(across) / half_width
    rgb = _plain(rng, shape, one_of(rng, _BOOTS), between(rng, 0.02, 0.15))
    rgb[:, back > rng.uniform(1.6, 3)] = _plain(rng, (1, 1), one_of(rng, _BOOTS), 0)
    rgb *= (1.2 - 0.6 * side.clip(0, 1) ** 2 - 0.4 * (side > 0.88))[..., None]
    rgb += (rng.uniform(0, 60) * np.exp(-(((across - rng.normal(0, 0.3)) / 0.25) ** 2)) * np.ones_like(back))[..., None]
    lace = one_of(rng, _PAINTS)
    for step in range(6 * (rng.random() < 0.5)):
        left = int(width * (0.8 + 0.17 * step))
        for lean in (-1, 1):
            ends = (left, width + lean * width // 5), (left + width // 6, width - lean * width // 5)
            cv2.line(rgb, *ends, lace, 1 + width // 35)
    return Thing(rgb, side < 1)


def leaf(rng: np.random.Generator) -> Thing:
    length = int(between(rng, 20, 190))
    shape = (int(length * rng.uniform(0.25, 0.8)), length)
    across = np.abs(np.linspace(-1, 1, shape[0]))[:, None]
    onward = np.linspace(0, 1, length)
    half_width = np.abs(np.sin(np.pi * onward ** rng.uniform(0.6, 1))) ** rng.uniform(0.6, 1.2)
    half_width *= 1 - rng.choice([0, 0.08, 0.3]) * (onward * rng.integers(3, 14) % 1)
    rgb = _plain(rng, shape, one_of(rng, _LEAVES), between(rng, 0.03, 0.15))
    ribs = (across < 1.5 / shape[0]) | ((onward - 0.3 * across) * rng.integers(5, 10) % 1 < 0.1)
    rgb *= np.exp(rng.normal(0, 0.2) * ribs + rng.normal(0, 0.1) * np.sign(np.linspace(-1, 1, shape[0]))[:, None])[
        ..., None
    ]
    return Thing(rgb, across < half_width)


def stick(rng: np.random.Generator) -> Thing:
    width = between(rng, 3, 45)
    shape = (int(4 * width), min(int(width * between(rng, 9, 50)), 900))
    across = (np.arange(shape[0])[:, None] - 2 * width) / (width / 2) + 0.8 * noise(rng, (1, shape[1]), 7 * width)
    grain = cv2.resize(noise(rng, (shape[0], shape[1] // 12), 1.5), shape[::-1])
    rgb = _plain(rng, shape, one_of(rng, _WOODS), 0.08) * np.exp(0.15 * grain - 0.4 * across**2)[..., None]
    return Thing(rgb, np.abs(across) < 1, width)


def grass(rng: np.random.Generator) -> Thing:
    radius = int(between(rng, 30, 150))
    shape = (2 * radius, 2 * radius)
    rgb = np.zeros((*shape, 3), np.float32)
    colour = np.array(one_of(rng, (*_LEAVES[:3], (175, 160, 100))))
    for _ in range(int(between(rng, 20, 400))):
        root = radius + rng.normal(0, radius / 6, 2)
        tip = root + rng.normal(0, radius / 2.8, 2)
        ends = (tuple(end.astype(int).tolist()) for end in (root, tip))
        cv2.line(rgb, *ends, (colour * rng.uniform(0.4, 1.4)).tolist(), int(rng.integers(1, 2 + radius // 50)))
    return Thing(rgb, rgb.sum(axis=2) > 0)
