"""Inputs that the benchmarks share. They are made once, and kept in build/bench."""

import os
import pickle
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from osgeo import gdal

from substrate_mapper import core

CHECKOUT = Path(__file__).resolve().parents[3]
SHARED = Path(os.environ.get("SUBSTRATE_TEST_DATA", CHECKOUT.parent / "shared"))
FRAMES = SHARED / "data" / "ste-marguerite"
WORK = CHECKOUT / "build" / "bench"
FRAME_WIDTH = 3008
FRAME_HEIGHT = 1960
FRAME_MPX = FRAME_WIDTH * FRAME_HEIGHT / 1e6
BLOCKS_OF_50 = core.BlockSettings(1.5, core.FeatureSet.PUBLISHED)
TILED = ("TILED=YES", "COMPRESS=DEFLATE")


def made(name, make):
    path = WORK / name
    if not path.exists():
        WORK.mkdir(parents=True, exist_ok=True)
        make(WORK / f"new-{name}")
        (WORK / f"new-{name}").rename(path)
    return path


def geotiff(name, source, options, **more):
    def make(path):
        creation = [*options, "NUM_THREADS=ALL_CPUS"]
        gdal.Translate(str(path), str(source() if callable(source) else source), creationOptions=creation, **more)

    return made(name, make)


def training_frames():
    return geotiff("tiled.tif", FRAMES / "train.vrt", TILED)


def mosaic(name, places):
    """A VRT with one of the 15 JPEG frames at each (column, row) of pixels."""
    pictures = sorted(FRAMES.glob("t*/*.jpg"))
    west, _, _, north, _, _ = gdal.Open(str(FRAMES / "train.vrt")).GetGeoTransform()

    def make(path):
        (WORK / "frames").mkdir(exist_ok=True)
        links = []
        for number, (column, row) in enumerate(places):
            links.append(WORK / "frames" / f"{name}-{number}.jpg")
            links[-1].unlink(missing_ok=True)
            links[-1].symlink_to(pictures[number % len(pictures)])
            place = f"{west + 0.03 * column},0.03,0,{north - 0.03 * row},0,-0.03"
            Path(f"{links[-1]}.aux.xml").write_text(
                f"<PAMDataset><SRS>EPSG:32619</SRS><GeoTransform>{place}</GeoTransform></PAMDataset>"
            )
        gdal.BuildVRT(str(path), list(map(str, links)), addAlpha=True)

    return made(f"{name}.vrt", make)


def abutting(columns, rows):
    return mosaic(
        f"{columns}x{rows}", [(FRAME_WIDTH * x, FRAME_HEIGHT * y) for y in range(rows) for x in range(columns)]
    )


def large(columns, rows):
    return geotiff(f"{columns}x{rows}.tif", lambda: abutting(columns, rows), [*TILED, "ZLEVEL=1", "BIGTIFF=YES"])


def samples(name, blocks):
    return made(
        f"{name}.gpkg",
        lambda path: core.training_samples(
            training_frames(), FRAMES / "annotations.gpkg", "substrate", path, blocks=blocks
        ),
    )


def model_of_all_48():
    settings = core.TrainingSettings(selection=None)
    return made("all48.smodel", lambda path: core.train(samples("samples50", BLOCKS_OF_50), path, settings=settings))


def default_model():
    return made("default.smodel", lambda path: core.train(samples("default", core.BlockSettings()), path))


def read(path):
    dataset = gdal.Open(str(path))
    return np.frombuffer(dataset.ReadRaster(), "u1").reshape(-1, dataset.RasterYSize, dataset.RasterXSize)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def alone(work, *arguments, **options):
    """Seconds and peak MB of a step of the core, in a process of its own."""
    script = (
        "import pickle, sys, time; work, arguments, options = pickle.load(sys.stdin.buffer); start = time.time()\n"
        "work(*arguments, **options)\n"
        "print(time.time() - start, [l for l in open('/proc/self/status') if 'VmHWM' in l][0].split()[1])"
    )
    call = pickle.dumps((work, arguments, options))
    spent, memory = subprocess.check_output([sys.executable, "-c", script], input=call).split()
    return float(spent), int(memory) // 1024


def seconds_in_turns(works, rounds):
    """The works take turns, so that a busy moment slows them alike."""
    return dict(zip(works, np.array([[seconds(work) for work in works.values()] for _ in range(rounds)]).T))


def median_seconds(works, rounds=3):
    return {name: np.median(times) for name, times in seconds_in_turns(works, rounds).items()}


def table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
