"""Terrain predictors on the real reach and on a long corridor, and facies from pebble counts."""

import lidar
import numpy as np
import scenes
from common import SHARED, WORK, alone, made, table
from grain import river
from osgeo import gdal
from scipy import ndimage
from sklearn.metrics import adjusted_rand_score

from substrate_mapper import core

REACH = SHARED / "data" / "lidar-reach"


def score_rows(name, training):
    tests = {"grouped": training.spatial, "ungrouped": training.random}
    if training.protocol:
        tests[training.protocol.title.lower()] = training.protocol.scores
    return [
        (name, kind, f"{scores.accuracy:.2f}", f"{scores.baseline:.2f}", f"{scores.macro_f1:.2f}", by_class)
        for kind, scores in tests.items()
        for by_class in [", ".join(f"{label} {f1:.2f}" for label, f1 in zip(training.samples.classes, scores.f1))]
    ]


SCORE_HEADER = ("Model", "Test", "Accuracy", "Commonest class", "Macro F1", "F1 by class")


def detrending():
    out = WORK / "reach.tif"
    core.terrain_predictors(REACH / "dem.tif", out, depth=REACH / "h001000.tif", green=REACH / "back.tif")
    print(f"\nDetrended elevation against the published one: {lidar.detrending_error(out, REACH):.3f} m RMS")


def real_reach():
    out = WORK / "reach.tif"
    source = gdal.Open(str(REACH / "dmean.tif"))
    sizes = 304.8 * scenes.read_raster(REACH / "dmean.tif").clip(-1)
    codes = np.digitize(sizes, (0, 90, 128))
    even = ndimage.maximum_filter(codes, 5) == ndimage.minimum_filter(codes, 5)
    west, step, _, north, _, _ = source.GetGeoTransform()
    names = ("", "under 90 mm", "90 to 128 mm", "over 128 mm")
    rows = [
        (f"POINT({west + step * (x + 0.5)} {north - step * (y + 0.5)})", names[codes[y, x]])
        for y in range(5, len(codes), 10)
        for x in range(5, codes.shape[1], 10)
        if even[y, x] and codes[y, x]
    ]
    (WORK / "reach.gpkg").unlink(missing_ok=True)
    plots = scenes.write_layer(WORK / "reach.gpkg", rows, crs="EPSG:6418")
    samples = core.training_samples(
        None, plots, "substrate", predictors=[out], sampling=core.SamplingSettings(plot_size=2.7)
    )
    print(f"{len(rows)} plots, {len(samples)} cells")
    results = []
    for name, settings in {
        "paper's protocol, by plot": core.TrainingSettings(
            protocol=core.Protocol.REPEATED_TEN_FOLD, protocol_repeats=2
        ),
        "defaults, by 50 m tile": core.TrainingSettings(grouping=core.Grouping.TILE, group_size=50),
    }.items():
        results += score_rows(name, core.train(samples, WORK / "m.smodel", settings=settings))
    table("Classes cut from the reach's mean grain size", SCORE_HEADER, results)


def facies():
    reading = core.PebbleSettings("plot", "size_mm")
    rows = []
    for use in (False, True):
        scores = []
        suggested = []
        for seed in range(20):
            pebbles, truth = lidar.table_2_rows(seed)
            path = lidar.write_table(WORK / "pebbles.csv", ("plot", "size_mm"), pebbles)
            found = core.facies_clusters(
                path, reading=reading, settings=core.FaciesSettings(6, use_percentiles=use)
            ).facies
            scores.append(adjusted_rand_score(truth, found.labels))
            suggested.append(found.suggested)
        rows.append((use, f"{np.mean(scores):.3f}", f"{min(scores):.3f}", suggested.count(6)))
    table(
        "Table 2's facies, 20 simulations", ("With percentiles", "Mean adjusted Rand", "Least", "Six suggested"), rows
    )
    real = core.PebbleSettings("site", "intermediate_axis", unit=core.SizeUnit.CENTIMETRES)
    found = core.facies_clusters(
        SHARED / "data/pebble-counts/pebble_count.csv", report=WORK / "facies.html", reading=real
    )
    table("The real pebble counts", list(found.table.columns), zip(*found.table.columns.values()))


def demo_facies():
    files = river(core.DemoScene.PATCHY, 120, 42)
    rasters = {name: files.dem.with_name(f"{name}.tif") for name in ("depth", "green", "nir", "vegetation")}
    core.terrain_predictors(files.dem, WORK / "t.tif", **rasters, settings=core.TerrainSettings(mask_water=True))
    reading = core.PebbleSettings("plot", "size_mm")
    settings = core.FaciesSettings(4, plot_size=2)
    plots = core.facies_clusters(files.pebbles, reading=reading, settings=settings).plots
    results = []
    for name, photo, predictors in (
        ("lidar", None, [WORK / "t.tif"]),
        ("with imagery", files.orthophoto, [WORK / "t.tif"]),
    ):
        found = core.map_substrate(photo, plots, "substrate", WORK / "facies.tif", predictors=predictors)
        results += score_rows(name, found.training)
    table("Four facies of the simulated river", SCORE_HEADER, results)


def corridor(kilometres):
    """A meandering river in a valley 400 m wide, running diagonally, on 1.5 m cells."""
    size = int(kilometres * 1000 / 1.5 / 2**0.5)

    def make(folder):
        folder.mkdir()
        files = [
            gdal.GetDriverByName("GTiff").Create(
                str(folder / name), size, size, 1, gdal.GDT_Float32, ["TILED=YES", "SPARSE_OK=YES"]
            )
            for name in ("dem.tif", "depth.tif", "green.tif")
        ]
        for one in files:
            one.SetGeoTransform((scenes.WEST, 1.5, 0, scenes.NORTH, 0, -1.5))
            one.SetSpatialRef(scenes.reference(scenes.CRS))
            one.GetRasterBand(1).SetNoDataValue(-9999)
        for top in range(0, size, 256):
            left = max(top - 256, 0)
            y, x = 1.5 * np.mgrid[top : min(top + 256, size), left : min(top + 512, size)]
            along = (x + y) / 2**0.5
            across = (x - y) / 2**0.5
            above = 0.03 * (np.abs(across - 90 * np.sin(along / 200)) - 25)
            noise = np.random.default_rng(top).normal(0, 0.03, x.shape)
            for one, values in zip(files, (200 - 0.002 * along + above + noise, (-above).clip(0), 100 + 300 * noise)):
                data = np.where(np.abs(across) < 200, values, -9999).astype("f4")
                one.WriteRaster(left, top, *data.shape[::-1], data.tobytes())
                one.FlushCache()

    return made(f"corridor-{kilometres}", make)


def long_corridor():
    rows = []
    for kilometres in (10, 40):
        folder = corridor(kilometres)
        rasters = {"depth": folder / "depth.tif", "green": folder / "green.tif", "nir": folder / "green.tif"}
        spent, memory = alone(core.terrain_predictors, folder / "dem.tif", WORK / "corridor.tif", **rasters)
        rows.append((kilometres, round(spent, 1), memory))
    table("All 15 predictors on two threads", ("Kilometres", "Seconds", "Peak MB"), rows)


def main():
    WORK.mkdir(parents=True, exist_ok=True)
    detrending()
    real_reach()
    facies()
    demo_facies()
    long_corridor()
