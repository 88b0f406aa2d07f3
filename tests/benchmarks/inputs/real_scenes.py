"""Scenes of known truth made of real material: beds of real grains, and the training frames in worse light."""

from types import SimpleNamespace

import cv2
import numpy as np
import real_grains
import scenes
from common import FRAME_WIDTH, FRAMES, TILED, made, read
from osgeo import gdal
from scipy import ndimage

from substrate_mapper.scripts.estimator.photographs import site_of

GRAINS = ("gravel", "cobble", "boulder")
D50S = ((30, 48), (95, 170), (300, 420))  # millimetres
PIXEL = 0.02
SIDE = 50
ROWS = 35
COLUMNS = 49
PATCH = 7
FRAME_PITCH = 3300  # pixels from one frame of the mosaic to the next


def _smooth_noise(rng, shape, scale):
    coarse = rng.standard_normal((shape[0] // scale + 2, shape[1] // scale + 2), np.float32)
    return cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC)


def _quilt(rng, name, d50, shape):
    return real_grains.quilted(name, d50 / (1000 * PIXEL), shape, rng)


def _lay_bed(folder, sites, seed):
    rng = np.random.default_rng(seed)
    shape = (ROWS * SIDE, COLUMNS * SIDE)
    # This tile is mostly sand, and so of none of the classes.
    names = [
        name for name, row in real_grains.photographs().items() if site_of(row["site"]) in sites and name != "pit_2"
    ]
    rows, columns = (
        ((place + 22 * _smooth_noise(rng, shape, 170)) // (PATCH * SIDE)).clip(0, count // PATCH - 1).astype(int)
        for place, count in zip(np.indices(shape), (ROWS, COLUMNS))
    )
    patches = rows * (COLUMNS // PATCH) + columns
    rgb = np.zeros((3, *shape), np.float32)
    truth = np.zeros(shape, "u1")
    drawn = []
    lone = np.zeros((ROWS, COLUMNS), "u1")
    for number, box in enumerate(ndimage.find_objects(patches + 1)):
        row, column = divmod(number, COLUMNS // PATCH)
        grain = rng.integers(3) if number >= 12 else number % 3
        site = sites[rng.integers(len(sites))]
        name = rng.choice([name for name in names if site_of(real_grains.photographs()[name]["site"]) == site])
        own = patches[box] == number
        light = rng.uniform(0.85, 1.15)
        rgb[(..., *box)][:, own] = light * _quilt(rng, name, rng.uniform(*D50S[grain]), own.shape)[:, own]
        truth[box][own] = grain + 1
        x = PATCH * column + 1.5
        y = PATCH * row + 1.5
        if grain < 2 and seed % 2 and rng.random() < 0.4:
            top = PATCH * row + 3
            left = PATCH * column + 2
            pixels = np.s_[..., top * SIDE : (top + 1) * SIDE, left * SIDE : (left + 2) * SIDE]
            rgb[pixels] = light * _quilt(rng, name, 400, (SIDE, 2 * SIDE))
            truth[pixels] = 3
            lone[top, left : left + 2] = grain + 1
        else:
            drawn.append((scenes.box(x, y, x + 4.5, y + 4.5), GRAINS[grain]))
    rgb = np.array([cv2.GaussianBlur(band, (0, 0), 0.5) for band in rgb]) + rng.normal(0, 1.5, rgb.shape)
    folder.mkdir(exist_ok=True)
    real_grains.write_photo(folder / "orthophoto.tif", rgb.clip(1, 254).astype("u1"), PIXEL)
    real_grains.write_photo(folder / "truth.tif", truth, PIXEL)
    real_grains.write_photo(folder / "lone.tif", lone, 1)
    scenes.write_layer(folder / "annotations.gpkg", drawn)


def bed(sites, to_test):
    """Wavy patches of 7 m. A bed `to_test` on also has lone pairs of blocks of boulders."""
    folder = made(
        f"bed-{'-'.join(sites)}-{to_test}", lambda path: _lay_bed(path, sites, 2 * len("".join(sites)) + to_test)
    )
    return SimpleNamespace(**{path.stem: path for path in folder.iterdir()})


def _in_worse_light(rng, rgb, labels):
    """Cast shadows, a seam, vignetting and blur."""
    shape = labels.shape
    shade = _smooth_noise(rng, shape, 600) + 0.25 * _smooth_noise(rng, shape, 60) > 0.75
    rgb *= 1 - cv2.blur(shade.astype(np.float32), (7, 7)) * np.float32([0.68, 0.62, 0.48])[:, None, None]
    rows, columns = np.indices(shape, np.float32) / np.float32(shape)[:, None, None] - 0.5
    angle = rng.uniform(0, 2 * np.pi)
    rgb *= np.where(
        rows * np.sin(angle) + columns * np.cos(angle) > rng.uniform(-0.2, 0.2), np.float32(1.1), np.float32(0.85)
    )
    rgb *= 1 - 0.5 * (rows**2 + columns**2)
    return np.array([cv2.GaussianBlur(band, (0, 0), 0.8) for band in rgb]), labels


def _under_cloud(rng, rgb, labels):
    """The water mirrors a grey sky, unevenly."""
    water = cv2.GaussianBlur((labels == 1).astype(np.float32), (0, 0), 15) * (labels != 2)
    share = (0.6 + 0.25 * _smooth_noise(rng, labels.shape, 500)).clip(0, 0.95) * water
    sky = rng.uniform(1, 1.4) * rgb[:, labels == 1].mean() * np.exp(0.15 * _smooth_noise(rng, labels.shape, 400))
    return rgb + share * (
        sky * np.float32([0.97, 1, 1.04])[:, None, None] + rng.normal(0, 1.5, sky.shape) - rgb
    ), labels


def _with_islands(rng, rgb, labels):
    """The labels keep away from every bank, so the frame's own trees and bars are pasted into its water."""
    source = rgb.copy()
    kinds = labels.copy()
    water = labels == 1
    for code, times in ((2, 3), (3, 3)):
        for _ in range(times * (kinds == code).any()):
            start, end = (rng.choice(np.argwhere(mask[::20, ::20])) * 20 for mask in (kinds == code, water))
            shift = tuple(end - start)
            island = (
                (np.roll(kinds, shift, (0, 1)) == code)
                & water
                & (_smooth_noise(rng, water.shape, 200) > 0.5 * (code == 3) - 0.2)
            )
            rgb[:, island] = np.roll(source, shift, (1, 2))[:, island]
            labels[island] = code
    return rgb, labels


CHANGES = {
    "as they are": None,
    "in worse light": _in_worse_light,
    "under cloud": _under_cloud,
    "with islands": _with_islands,
}


def frames(kind):
    """The training mosaic and its labels, after one of the `CHANGES`."""

    def make(folder):
        rng = np.random.default_rng(0)
        place = gdal.Open(str(FRAMES / "train.vrt"))
        pixels = read(FRAMES / "train.vrt").copy()
        labels = read(FRAMES / "train_labels.vrt")[0].copy()
        change = CHANGES[kind]
        for left in range(0, labels.shape[1], FRAME_PITCH) if change else ():
            box = np.s_[..., left : left + FRAME_WIDTH]
            rgb, labels[box] = change(rng, pixels[:3][box].astype(np.float32), labels[box].copy())
            pixels[:3][box] = rgb.round().clip(0, 255)
        folder.mkdir(exist_ok=True)
        for name, values in (("orthophoto", pixels), ("truth", labels)):
            scenes.write_raster(
                folder / f"{name}.tif", values, place.GetGeoTransform(), place.GetProjection(), options=TILED
            )

    return SimpleNamespace(**{path.stem: path for path in made(f"frames {kind}", make).iterdir()})
