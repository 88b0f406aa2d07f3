"""Throughput against the plain definition of the features, and on the kinds of file that people have."""

import runpy
import time
from concurrent.futures import ProcessPoolExecutor

import cv2
import numpy as np
from common import (
    BLOCKS_OF_50,
    FRAME_MPX,
    FRAMES,
    SHARED,
    TILED,
    WORK,
    abutting,
    default_model,
    geotiff,
    made,
    median_seconds,
    model_of_all_48,
    mosaic,
    read,
    seconds,
    seconds_in_turns,
    table,
    training_frames,
)
from osgeo import gdal
from sklearn.ensemble import RandomForestClassifier

from substrate_mapper import core
from substrate_mapper.core.features.catalogue import feature_names
from substrate_mapper.core.features.pixels.compute import image_features
from substrate_mapper.core.gis.vectors.vector_files import load_layer
from substrate_mapper.core.learning.samples.sample_table import read_samples
from substrate_mapper.core.running.progress import SILENT


def classify(path, threads=2, model=None):
    return lambda: core.classify(
        path, model or model_of_all_48(), WORK / "map.tif", compute=core.ComputeSettings(threads)
    )


def unhelped(work):
    """OpenCV would lend a step that has one thread some more of its own."""

    def alone():
        threads = cv2.getNumThreads()
        cv2.setNumThreads(1)
        work()
        cv2.setNumThreads(threads)

    return alone


def few_hundred_blocks():
    """Of the demo river, which has nine classes."""

    def make(path):
        files = core.demo_data(WORK / "small-demo", settings=core.DemoSettings(size=70))
        core.training_samples(files.orthophoto, files.annotations, "substrate", path)

    return made("few.gpkg", make)


def against_the_reference():
    photo = training_frames()
    names = feature_names(core.FeatureSet.PUBLISHED)
    definition = runpy.run_path(str(SHARED / "reference" / "paper_features.py"))["block_features"]
    frames = [read(path)[:, :1950, :3000].copy() for path in sorted(FRAMES.glob("train/*.jpg"))]
    blocks = [
        frame[:, y : y + 50, x : x + 50].transpose(1, 2, 0).copy()
        for frame in frames
        for y in range(0, 1950, 500)
        for x in range(0, 3000, 600)
    ]
    classify(photo)()

    def decode():
        dataset = gdal.Open(str(photo))
        for left in range(0, dataset.RasterXSize, 2048):
            dataset.ReadRaster(left, 0, min(2048, dataset.RasterXSize - left), dataset.RasterYSize)
            dataset.FlushCache()

    one = core.ComputeSettings(1)
    two = core.ComputeSettings(2)
    works = {
        "reference features, one thread": lambda: [definition(block) for block in blocks],
        "GDAL's bare decoding, one thread": decode,
        "all 48 features in memory, one thread": lambda: [image_features(frame, 50, names) for frame in frames],
        "all 48 features, file to file, one thread": lambda: core.block_features(
            photo, WORK / "f.tif", blocks=BLOCKS_OF_50, compute=one
        ),
        "classify with all 48, two threads": classify(photo, 2),
        "classify with all 48 from a feature raster, two threads": lambda: core.classify(
            None, model_of_all_48(), WORK / "map.tif", features=WORK / "f.tif", compute=two
        ),
        "classify with the defaults, one thread": classify(photo, 1, default_model()),
        "classify with the defaults, two threads": classify(photo, 2, default_model()),
        "grainsize, two threads": lambda: core.grain_size(
            photo, None, core.GrainPreset.BUILT_IN, WORK / "d50.tif", compute=two
        ),
        "refinemap, two threads": lambda: core.refine_map(photo, WORK / "map.tif", WORK / "fine.tif", compute=two),
        "mapsubstrate with its report, two threads": lambda: core.map_substrate(
            photo, FRAMES / "annotations.gpkg", "substrate", WORK / "m.tif", report=WORK / "m.html", compute=two
        ),
    }
    times = seconds_in_turns(
        {name: unhelped(work) if "one thread" in name else work for name, work in works.items()}, 7
    )
    speeds = {name: 10 * FRAME_MPX / spent for name, spent in times.items()}
    first = next(iter(speeds))
    reference = len(blocks) * 2500 / 1e6 / times[first]
    speeds[first] = reference
    # The machine's speed wanders, so each turn is held against the reference of that turn, and against its best too.
    rows = [
        (name, f"{np.median(own):.2f}", f"{np.median(own / reference):.1f}", f"{np.median(own) / reference.max():.1f}")
        for name, own in speeds.items()
    ]
    table("Throughput", ("Work", "Mpx/s", "x the reference, median of the turns", "x its best turn"), rows)
    start = time.process_time()
    spent = seconds(classify(photo, 1))
    print(f"Cores busy with THREADS=1: {(time.process_time() - start) / spent:.2f}")


def _classify_alone(number):
    core.classify(training_frames(), default_model(), WORK / f"{number}.tif", compute=core.ComputeSettings(1))


def side_by_side():
    """Two processes share no interpreter lock, so what they lose against one is the machine's doing."""
    photo = training_frames()
    with ProcessPoolExecutor(2) as pool:

        def in_processes(count):
            return lambda: list(pool.map(_classify_alone, range(count)))

        works = {
            "one": in_processes(1),
            "two processes": in_processes(2),
            "two threads": classify(photo, 2, default_model()),
        }
        times = seconds_in_turns(works, 7)
    rows = [
        (name, f"{np.median(maps * times['one'] / times[name]):.2f}")
        for name, maps in (("two processes", 2), ("two threads", 1))
    ]
    table("What a second core gives Classify", ("Run", "x one thread"), rows)


def training_time():
    few = read_samples(load_layer(few_hundred_blocks(), SILENT), SILENT)
    works = {
        "train": lambda: core.train(few_hundred_blocks(), WORK / "m.smodel", compute=core.ComputeSettings(2)),
        "one scikit-learn forest": lambda: RandomForestClassifier(100).fit(few.values, few.labels),
    }
    times = median_seconds(works, 5)
    rows = [(name, f"{spent:.2f}", f"{spent / times['one scikit-learn forest']:.1f}") for name, spent in times.items()]
    table(f"Training on {len(few)} blocks", ("Work", "Seconds", "x one forest"), rows)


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
        spent = median_seconds({name: classify(path, 2, default_model())}, 3 if frames < 100 else 1)[name]
        rows.append((name, f"{frames * FRAME_MPX / spent:.1f}"))
    table("Classify with the defaults on two threads", ("File", "Imaged Mpx/s"), rows)


def main():
    gdal.SetThreadLocalConfigOption("GDAL_TIFF_INTERNAL_MASK", "YES")
    against_the_reference()
    side_by_side()
    training_time()
    by_kind_of_file()
