"""Throughput against the plain definition of the features, and on the kinds of file that people have."""

import runpy
import time

from common import (
    BLOCKS_OF_50,
    FRAME_MPX,
    FRAMES,
    SHARED,
    TILED,
    WORK,
    abutting,
    geotiff,
    made,
    median_seconds,
    model_of_all_48,
    mosaic,
    read,
    samples,
    seconds,
    table,
    training_frames,
)
from osgeo import gdal

from substrate_mapper import core
from substrate_mapper.core.features.catalogue import feature_names
from substrate_mapper.core.features.compute import image_features


def classify(path, threads=2, model=None):
    return lambda: core.classify(
        path, model or model_of_all_48(), WORK / "map.tif", compute=core.ComputeSettings(threads)
    )


def default_model():
    return made("defaults.smodel", lambda path: core.train(samples("defaults50", core.BlockSettings(1.5)), path))


def against_the_reference():
    photo, names = training_frames(), feature_names(core.FeatureSet.PUBLISHED)
    definition = runpy.run_path(str(SHARED / "reference" / "paper_features.py"))["block_features"]
    frames = [read(path)[:, :1950, :3000].copy() for path in sorted(FRAMES.glob("train/*.jpg"))]
    blocks = [
        frame[:, y : y + 50, x : x + 50].transpose(1, 2, 0).copy()
        for frame in frames
        for y in range(0, 1950, 250)
        for x in range(0, 3000, 400)
    ]
    classify(photo)()

    def decode():
        dataset = gdal.Open(str(photo))
        for left in range(0, dataset.RasterXSize, 2048):
            dataset.ReadRaster(left, 0, min(2048, dataset.RasterXSize - left), dataset.RasterYSize)
            dataset.FlushCache()

    one = core.ComputeSettings(1)
    works = {
        "reference features, one thread": lambda: [definition(block) for block in blocks],
        "GDAL's bare decoding, one thread": decode,
        "all 48 features in memory, one thread": lambda: [image_features(frame, 50, names) for frame in frames],
        "all 48 features, file to file, one thread": lambda: core.block_features(
            photo, WORK / "f.tif", blocks=BLOCKS_OF_50, compute=one
        ),
        "classify with all 48, one thread": classify(photo, 1),
        "classify with all 48, two threads": classify(photo, 2),
        "classify with the defaults, two threads": classify(photo, 2, default_model()),
        "classify from a feature raster, two threads": lambda: core.classify(
            None, model_of_all_48(), WORK / "map.tif", features=WORK / "f.tif"
        ),
    }
    speeds = {name: 10 * FRAME_MPX / spent for name, spent in median_seconds(works, 5).items()}
    first = next(iter(speeds))
    speeds[first] *= len(blocks) * 2500 / 1e6 / (10 * FRAME_MPX)
    rows = [(name, f"{speed:.2f}", f"{speed / speeds[first]:.1f}") for name, speed in speeds.items()]
    table("Throughput", ("Work", "Mpx/s", "x the reference"), rows)
    one_thread, two_threads = (speeds[f"classify with all 48, {count}"] for count in ("one thread", "two threads"))
    print(f"\nTwo threads over one: {two_threads / one_thread:.2f}")
    start = time.process_time()
    spent = seconds(classify(photo, 1))
    print(f"Cores busy with THREADS=1: {(time.process_time() - start) / spent:.2f}")


def by_kind_of_file():
    source = FRAMES / "train.vrt"
    diagonal = mosaic("diagonal", [(2000 * n, 1960 * n) for n in range(20)])
    files = {
        "tiled DEFLATE": (training_frames(), 10),
        "striped DEFLATE": (geotiff("striped.tif", source, ["COMPRESS=DEFLATE"]), 10),
        "tiled JPEG with a mask": (
            geotiff(
                "jpeg.tif", source, ["TILED=YES", "COMPRESS=JPEG", "PHOTOMETRIC=YCBCR"], bandList=[1, 2, 3], maskBand=4
            ),
            10,
        ),
        "tiled LZW BigTIFF": (geotiff("big.tif", source, ["TILED=YES", "COMPRESS=LZW", "BIGTIFF=YES"]), 10),
        "VRT of 10 JPEG frames": (source, 10),
        "VRT of 210 abutting JPEG frames": (abutting(15, 14), 210),
        "diagonal river, 7% of its rectangle, as a VRT": (diagonal, 20),
        "the same as a tiled GeoTIFF": (geotiff("diagonal.tif", diagonal, [*TILED, "ZLEVEL=1"]), 20),
    }
    rows = []
    for name, (path, frames) in files.items():
        spent = median_seconds({name: classify(path)}, 3 if frames < 100 else 1)[name]
        rows.append((name, f"{frames * FRAME_MPX / spent:.1f}"))
    table("Classify with all 48 features on two threads", ("File", "Imaged Mpx/s"), rows)


def main():
    gdal.SetThreadLocalConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
    against_the_reference()
    by_kind_of_file()
