"""Channel zones on the real frames, and grain size and links on simulated rivers."""

import time
from functools import partial

import grains
import numpy as np
import real_grains
import scenes
from common import (
    FRAME_HEIGHT,
    FRAME_MPX,
    FRAME_WIDTH,
    FRAMES,
    TILED,
    WORK,
    abutting,
    alone,
    made,
    median_seconds,
    read,
    samples,
    table,
    training_frames,
)
from osgeo import gdal, ogr
from speed import classify, default_model

from substrate_mapper import core
from substrate_mapper.core.features.pixels.compute import image_features

LABEL_OF_ZONE = np.uint8([0, 2, 1, 1, 3])


ZONE_HEADER = ("Scored on", "Pixels right", "F1 water", "F1 sediment", "F1 vegetation")


def zone_counts(pairs, method=core.ZoneMethod.BUILT_IN):
    """Pixels by true and found label, for (orthophoto, labels) pairs."""
    counts = np.zeros(16, int)
    for photo, labels in pairs:
        truth = read(labels)[0]
        core.channel_zones(photo, WORK / "zones.tif", settings=core.ZoneSettings(method=method))
        found = LABEL_OF_ZONE[read(WORK / "zones.tif")[0]].repeat(8, 0).repeat(8, 1)
        counts += np.bincount((4 * truth + found[: truth.shape[0], : truth.shape[1]]).ravel(), minlength=16)
    return counts.reshape(4, 4)[1:]


def zone_scores(matrix):
    right = np.diag(matrix[:, 1:])
    f1 = 2 * right / (matrix.sum(axis=1) + matrix[:, 1:].sum(axis=0))
    return [f"{value:.2f}" for value in (right.sum() / matrix.sum(), *f1)]


def zones_on_test_frames():
    frames = sorted(FRAMES.glob("test/*.jpg"))
    ways = {
        "as one mosaic": [(FRAMES / "test.vrt", FRAMES / "test_labels.vrt")],
        "frame by frame": [(frame, frame.with_name(f"{frame.stem}_labels.tif")) for frame in frames],
    }
    rows = [
        (f"{method.name.lower()}: test frames, {way}", *zone_scores(zone_counts(pairs, method)))
        for method in core.ZoneMethod
        for way, pairs in ways.items()
    ]
    table("Channel zones", ZONE_HEADER, rows)


def real_bars():
    rows = []
    for frame in ("26806", "26758", "26607", "27113"):
        photo = FRAMES / "train" / f"{frame}.jpg"
        labels = WORK / "labels.tif"
        place = gdal.Open(str(photo))
        codes = read(photo.with_name(f"{frame}_labels.tif"))
        scenes.write_raster(labels, codes, place.GetGeoTransform(), place.GetProjection(), 0)
        settings = {"bed": core.BedSettings(("2",)), "settings": core.GrainMapSettings(keep_glare=True)}
        # Two bars are blown out to white at the frame's edge, where they would pass for fill.
        imagery = core.ImagerySettings(detect_fill=False)
        core.grain_size(photo, labels, None, WORK / "d50.tif", imagery=imagery, **settings)
        median = np.nanmedian(scenes.read_raster(WORK / "d50.tif")[0])
        counts = core.grain_size(
            photo, labels, core.GrainPreset.BUILT_IN, WORK / "d50.tif", imagery=imagery, **settings
        )
        shares = (f"{counts[name] / counts['mapped']:.0%}" for name in ("finer than a pixel", "glare"))
        rows.append((frame, f"{median:.0f}", f"{np.nanmedian(scenes.read_raster(WORK / 'd50.tif')[0]):.0f}", *shares))
    header = ("Frame", "Published line, mm", "Built in, mm", "Finer than the limit", "Overexposed")
    table("Median D50 of the labelled bars", header, rows)


def river(scene, size, seed):
    settings = core.DemoSettings(size, seed, scene)
    folder = made(f"river-{scene.name}-{size}-{seed}", lambda path: core.demo_data(path, settings=settings))
    return grains.demo_files(folder)


def simulated_sizes():
    fits = {
        "linear": {"form": core.GrainForm.LINEAR},
        "log-linear": {"form": core.GrainForm.LOG_LINEAR},
        "several textures": {},
        "several textures and depth": {"depth_term": True},
        "several textures, by transfer": {"transfer": True},
    }
    rows = []
    steps = []
    for scene, size, seed in ((core.DemoScene.FINING, 400, 42), (core.DemoScene.PATCHY, 120, 42)):
        files = river(scene, size, seed)
        zones = made(
            f"zones-{scene.name}.tif",
            lambda path, f=files: core.map_substrate(f.orthophoto, f.annotations, "substrate", path),
        )
        for name, options in fits.items():
            settings = core.GrainCalibrationSettings(**options)
            inputs = (files.orthophoto, zones)
            try:
                core.calibrate_grain_size(
                    *inputs, files.plots, "d50", WORK / "c.json", depth=files.depth, settings=settings
                )
            except core.SubstrateError as error:
                print(scene.name, name, error)
                continue
            core.grain_size(*inputs, WORK / "c.json", WORK / "d50.tif", depth=files.depth)
            found, low, high = scenes.read_raster(WORK / "d50.tif")
            truth, parts = grains.true_blocks(files, found.shape)
            cells = []
            for part in parts.values():
                scored = part & grains.away_from_plots(files, found.shape) & (truth > 40) & np.isfinite(found)
                inside = (low <= truth) & (truth <= high)
                cells += [f"{np.median(abs(found / truth - 1)[scored]):.1%}", f"{inside[scored].mean():.0%}"]
            rows.append((scene.name.lower(), name, *cells))
            if scene == core.DemoScene.FINING:
                line = core.centreline(zones, settings=core.CentrelineSettings(core.Flow.EAST))
                result = core.long_profile(WORK / "d50.tif", line)
                wkb = ogr.CreateGeometryFromWkb(line.geometries[0])
                points = np.array(wkb.GetPoints())
                along = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
                true = np.interp(scenes.WEST + 0.55 * size, points[:, 0], along)
                steps.append((name, f"{true:.0f}", result.profile.breaks))
    header = (
        "Reach",
        "Fit",
        "Dry: median error",
        "Dry: in the 95% interval",
        "Wet: median error",
        "Wet: in the interval",
    )
    table("Held-out D50 of simulated rivers, where it is over two pixels", header, rows)
    table("The tributary's step", ("Fit", "True distance, m", "Breaks found"), steps)


def write_gravel(path):
    """As many pixels as the training frames, and all of them bed."""
    rgb = real_grains.shrunk("torrey_pines", 4).rgb
    shape = (2 * FRAME_HEIGHT, 5 * FRAME_WIDTH)
    rgb = np.pad(rgb, [(0, 0), *((0, size - own) for size, own in zip(shape, rgb.shape[1:]))], "symmetric")
    # Without noise the repeats would compress, and decode faster than any orthophoto.
    rgb = np.minimum(rgb, 250) + np.random.default_rng(0).integers(0, 5, rgb.shape, np.uint8)
    scenes.write_raster(path, rgb, (scenes.WEST, 0.03, 0, scenes.NORTH, 0, -0.03), options=TILED)


def memory():
    rows = []
    for columns, lines in ((2, 2), (10, 8)):
        photo = abutting(columns, lines)
        spent, megabytes = alone(core.grain_size, photo, None, core.GrainPreset.BUILT_IN, WORK / "d50.tif")
        rows.append((f"{columns * lines * FRAME_MPX:.0f}", f"{spent:.0f}", megabytes))
    table("The built-in estimator on a mosaic of JPEG frames", ("Mpx", "Seconds", "Peak MB"), rows)


def default_speeds():
    """Only the bed is read, so gravel alone is the slowest case."""
    stones = samples("stones", core.BlockSettings(1, core.FeatureSet.STONES))
    rougher = made("stones.smodel", lambda path: core.train(stones, path))
    rows = []
    for name, photo in (("river frames", training_frames()), ("gravel alone", made("gravel.tif", write_gravel))):
        works = {
            "default": classify(photo, 2, default_model()),
            "stones": classify(photo, 2, rougher),
            "sizes": partial(core.grain_size, photo, None, core.GrainPreset.BUILT_IN, WORK / "d50.tif"),
        }
        rows.append((name, *(f"{10 * FRAME_MPX / spent:.1f}" for spent in median_seconds(works).values())))
    header = ("Picture", "Classify, default features", "Classify, stones and surroundings", "Map grain size")
    table("Mpx/s on two threads", header, rows)


def speeds():
    frame = read(FRAMES / "train" / "26806.jpg")[:, :1947, :3003].copy()
    start = time.perf_counter()
    for left in range(0, 990, 33):
        grains.brute_force_sill(frame[:, :33, left : left + 33])
    slow = (time.perf_counter() - start) / 30
    fast = median_seconds({"sill": lambda: image_features(frame, 33, ["sill"])})["sill"] / (59 * 91)
    print(f"\nThe sill of a block: {1e6 * fast:.1f} µs, {slow / fast:.0f} times faster than lag by lag in NumPy.")

    photo = training_frames()
    files = river(core.DemoScene.FINING, 400, 42)
    core.channel_zones(photo, WORK / "zones.tif")
    everywhere = core.BedSettings(("1", "4"), ("2", "3"))
    core.calibrate_grain_size(files.orthophoto, files.truth, files.plots, "d50", WORK / "c.json")
    # Only the time counts here, so the simulated river's lines are put on the real frames' pixel size.
    text = (WORK / "c.json").read_text().replace('"pixel_size": 0.02', '"pixel_size": 0.03')
    (WORK / "c.json").write_text(text)
    works = {
        "grain size, published lines": lambda: core.grain_size(photo, WORK / "zones.tif", None, WORK / "d50.tif"),
        "grain size, several textures, every zone counted as bed": lambda: core.grain_size(
            photo, WORK / "zones.tif", WORK / "c.json", WORK / "d50.tif", bed=everywhere
        ),
    }
    rows = [(name, f"{10 * FRAME_MPX / spent:.0f}") for name, spent in median_seconds(works).items()]
    table("Throughput on two threads", ("Work", "Mpx/s"), rows)


def main():
    WORK.mkdir(parents=True, exist_ok=True)
    zones_on_test_frames()
    real_bars()
    simulated_sizes()
    default_speeds()
    speeds()
    memory()
