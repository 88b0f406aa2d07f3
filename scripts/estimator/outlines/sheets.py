"""Small pictures cut from scenes at every scale, with what the network should say of each pixel."""

from __future__ import annotations

import cv2
import numpy as np
from skimage.measure import label

from substrate_mapper.core.stones.outlining.stone_maps import PULL_FADES, USUAL_DIAMETER

from ..camera import in_changing_light, recorded, toned, under_water
from ..chance import along, between, noise
from .scenes import Scene

SIDE = 160
# A sheet's planes, as bytes: red, green, blue, valid, then `StoneMaps`, then the weight of each pixel in the loss.
PLANES = 11
# A value of 1 is this many steps of a byte, counted from 128.
STEPS = 32
# Under the first diameter in pixels, a grain is part of the sand. Up to the second, either answer will do.
_SAND_UNDER = 3.5
_STONE_FROM = 5
# The photographs' authors left many small stones out, so what lies between their outlines counts for less.
_BETWEEN_STONES = 0.75
_MOST_ZOOM = 1.8


def photographed(rng: np.random.Generator, rgb: np.ndarray) -> np.ndarray:
    """Bytes, as another camera in another light would have recorded them."""
    rgb = rgb.astype(np.float32)
    if rng.random() < 0.2:
        rgb = in_changing_light(rng, rgb)
    if rng.random() < 0.05:
        rgb = under_water(rng, rgb, rng.uniform(0.5, 0.9))
    # Little change of hue, so that leaves stay green and rulers yellow.
    grey = rgb.mean(axis=2, keepdims=True)
    tone = toned(rng, np.repeat(grey, 3, axis=2)) if rng.random() < 0.7 else grey
    rgb = tone * ((rgb + 4) / (grey + 4)) ** (0 if rng.random() < 0.05 else between(rng, 0.4, 1.4))
    return recorded(rng, rgb, 1.2) if rng.random() < 0.55 else rgb.clip(0, 255).astype(np.uint8)


def cut_sheets(rng: np.random.Generator, scene: Scene, count: int) -> np.ndarray:
    """(count, PLANES, SIDE, SIDE) bytes."""
    diameters = _diameters(scene.numbers)
    stones = diameters[1:][diameters[1:] > 0] if scene.numbers.any() else np.array([USUAL_DIAMETER])
    rim = np.zeros(len(diameters), bool)
    rim[np.r_[scene.numbers[[0, -1]].ravel(), scene.numbers[:, [0, -1]].ravel()]] = True
    rim[0] = False
    pyramid = [scene.rgb]
    for _ in range(4):
        pyramid.append(cv2.resize(pyramid[-1], None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA))
    sheets = np.empty((count, PLANES, SIDE, SIDE), np.uint8)
    for sheet in sheets:
        wanted = between(rng, 11, 56) if rng.random() < 0.82 else between(rng, 2.5, 130)
        typical = rng.choice(stones, p=stones**1.5 / np.sum(stones**1.5))
        scale = float(np.clip(wanted / typical, 0.05, _MOST_ZOOM))
        rgb, numbers, mirrored = _view(rng, pyramid, scene.numbers, scale)
        valid = _valid(rng)
        sheet[:3] = photographed(rng, rgb).transpose(2, 0, 1)
        sheet[3] = valid
        # A stone at the scene's rim is joined to its mirror image.
        unknown = rim[numbers] & mirrored
        sheet[4:] = np.rint(128 + STEPS * _answers(label(numbers * valid), valid & ~unknown)).clip(0, 255)
    return sheets


def _diameters(numbers: np.ndarray) -> np.ndarray:
    return np.sqrt(4 / np.pi * np.bincount(numbers.ravel()))


def _view(
    rng: np.random.Generator, pyramid: list[np.ndarray], numbers: np.ndarray, scale: float
) -> tuple[np.ndarray, np.ndarray, bool]:
    """A turned and stretched part of the scene; and whether mirror images had to fill it."""
    angle = rng.uniform(0, 2 * np.pi) if SIDE / scale < 0.7 * min(numbers.shape) else 0
    stretch = np.exp(rng.normal(0, 0.13))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    linear = turn @ np.diag([stretch, 1 / stretch]) / scale
    room = np.array(numbers.shape[::-1]) - np.abs(linear).sum(axis=1) * SIDE
    middle = (np.array(numbers.shape[::-1]) + rng.uniform(-1, 1, 2) * room.clip(0)) / 2
    place = np.c_[linear, middle - linear @ (SIDE / 2, SIDE / 2)]
    warp = {"dsize": (SIDE, SIDE), "borderMode": cv2.BORDER_REFLECT}
    level = int(np.clip(np.floor(0.35 - np.log2(scale)), 0, len(pyramid) - 1))
    shrunk = place / 2**level
    shrunk[:, 2] += 0.5 / 2**level - 0.5
    return (
        cv2.warpAffine(pyramid[level], shrunk, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, **warp),
        cv2.warpAffine(numbers, place, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP, **warp),
        bool((room < 0).any()),
    )


def _valid(rng: np.random.Generator) -> np.ndarray:
    """Most sheets are whole. Some end early, as a picture does, or have the ragged edge of a mosaic."""
    shape = (SIDE, SIDE)
    chance = rng.random()
    if chance < 0.1:
        return np.outer(*(np.arange(SIDE) < rng.integers(SIDE // 2, SIDE, (2, 1))))
    if chance < 0.14:
        return along(rng, shape) + rng.uniform(0, 10) * noise(rng, shape, 40) < rng.uniform(0, 60)
    return np.ones(shape, bool)


def _answers(numbers: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The `StoneMaps` that are wanted, and the weights."""
    diameters = _diameters(numbers)
    numbers = np.where(diameters[numbers] < _SAND_UNDER, 0, numbers)
    stone = numbers > 0
    size = np.where(stone, diameters[numbers], USUAL_DIAMETER)
    plane = numbers.astype(np.float32)
    cross = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    edge = stone & (cv2.dilate(plane, cross) != cv2.erode(plane, cross))

    inner = np.pad(stone & ~edge, 1).view(np.uint8)
    distance = (cv2.distanceTransform(inner, cv2.DIST_L2, 5)[1:-1, 1:-1] + 0.5) * stone
    deepest = np.full(len(diameters), 0.5, np.float32)
    np.maximum.at(deepest, numbers.ravel(), distance.ravel())
    depth = distance / deepest[numbers]

    # The middle is weighted towards the deep pixels, so that it lies inside a stone that is partly hidden.
    mass = depth.ravel() ** 2
    totals = np.bincount(numbers.ravel(), mass) + 1e-9
    ways = [
        (np.bincount(numbers.ravel(), mass * place.ravel()) / totals)[numbers] - place
        for place in np.indices(numbers.shape)[::-1]
    ]
    pull = ways / np.maximum(np.hypot(*ways), PULL_FADES) * stone
    # Small stones have few pixels, and would otherwise hardly count.
    weight = (
        ((USUAL_DIAMETER / size) ** 0.8).clip(0.7, 2.8)
        * np.where(stone, 1, _BETWEEN_STONES)
        * known
        * (size >= _STONE_FROM)
    )
    return np.stack([stone, edge, depth, *pull, np.log2(size / USUAL_DIAMETER), weight])
