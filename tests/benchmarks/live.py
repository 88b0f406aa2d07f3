"""How soon the map follows a stroke in the real desktop, on 2 gigapixels with 100 polygons."""

import os
import tempfile
from pathlib import Path

import numpy as np
from common import FRAME_HEIGHT, FRAME_WIDTH, FRAMES, WORK, large, read, table
from osgeo import gdal
from scenes import write_layer
from scipy import ndimage
from walks import walk

COLUMNS = 25
ROWS = 14
CLASSES = ("water", "sediment", "vegetation")


def polygons(photo):
    """Squares of 4 to 8 m, spread over the mosaic and named from the frames' labels."""
    west, size, _, north, _, _ = gdal.Open(str(photo)).GetGeoTransform()
    frames = sorted(FRAMES.glob("t*/*.jpg"))
    random = np.random.default_rng(0)
    rows = []
    labels = [read(frame.with_name(f"{frame.stem}_labels.tif"))[0][::20, ::20] for frame in frames]
    while len(rows) < 100:
        number = random.integers(COLUMNS * ROWS)
        code = len(rows) % 3 + 1
        side = random.uniform(4, 8)
        pure = np.argwhere(ndimage.minimum_filter(labels[number % len(frames)] == code, 9, mode="constant"))
        if len(pure):
            row, column = 20 * random.choice(pure) + (number // COLUMNS * FRAME_HEIGHT, number % COLUMNS * FRAME_WIDTH)
            corners = side / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
            ring = ", ".join(f"{west + size * column + x} {north - size * row + y}" for x, y in corners)
            rows.append((f"POLYGON(({ring}))", CLASSES[code - 1]))
    return rows


def main():
    photo = large(COLUMNS, ROWS)
    drawn = WORK / "live.gpkg"
    if not Path(f"{photo}.ovr").exists():
        gdal.Open(str(photo)).BuildOverviews("NEAREST", [8, 32])
    for old in (*WORK.glob("live.gpkg*"), *WORK.glob(f"{photo.stem}_*")):
        old.unlink()
    write_layer(drawn, polygons(photo), crs="EPSG:32619")
    os.environ.update(LIVE_PHOTO=str(photo), LIVE_POLYGONS=str(drawn))
    with tempfile.TemporaryDirectory(dir=WORK) as folder:
        notes = walk(Path(__file__).with_name("live_in_desktop.py"), Path(folder))
    rows = [(name, f"{np.median(times):.2f}", f"{max(times):.2f}") for name, times in notes.items()]
    table("Painting", ("What", "Median seconds", "Longest"), rows)
