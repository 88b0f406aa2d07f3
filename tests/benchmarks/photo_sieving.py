"""'Measure stones' on sites that its network has not seen, beside ImageGrains 1; on the Kander; and on a gigapixel."""

import csv
import shutil
from collections import defaultdict
from contextlib import contextmanager
from functools import cache

import cv2
import imagegrains
import numpy as np
import real_grains
import sieving
from common import CHECKOUT, SHARED, TILED, WORK, alone, made, seconds, table
from osgeo import gdal

from substrate_mapper import core
from substrate_mapper.core.features.shipped import shipped_network
from substrate_mapper.scripts.estimator.outlines import build, clutter
from substrate_mapper.scripts.estimator.photographs import site_of

FOLDS = {"a": ("gravel_52",), "b": ("pit", "sand_macro"), "c": ("barton_creek", "torrey_pines")}
FOLD_STEPS = 5000
# ImageGrains is told the size of the stones: each of these times the true D50. Its best F1 counts.
HINTS = (0.5, 0.75, 1.1)
SIZES = (6, 8, 12, 24, 48, 100, 200, 600)  # pixels
KANDER = SHARED / "data" / "kander"
KANDER_PIXEL = 0.00147  # metres, by the folding rules in it


@cache
def material():
    return build.make_material(SHARED / "data")


@contextmanager
def weights_without(site):
    (fold,) = (fold for fold, sites in FOLDS.items() if site_of(site) in sites)

    def make(folder):
        shutil.copytree(CHECKOUT / "resources" / "estimator", folder, dirs_exist_ok=True)
        build.build_outlines(material(), folder, FOLDS[fold], FOLD_STEPS)

    shipped = shipped_network.FOLDER
    shipped_network.FOLDER = made(f"outlines-{fold}", make)
    try:
        yield
    finally:
        shipped_network.FOLDER = shipped


def outlined(name, path, shape):
    """By weights that have not seen the photograph's site."""
    with weights_without(real_grains.photographs()[name]["site"]):
        result = core.measure_stones(path, imagery=core.ImagerySettings(pixel_size=0.001))
    return sieving.numbered(result.stones.geometries, shape), result.plots


def left_out_sites():
    scores = {}
    held = []
    for name in real_grains.photographs():
        path, truth = sieving.real_photograph(name)
        found, plots = outlined(name, path, truth.shape)
        true = sieving.Grains.of(truth)
        scores[name] = sieving.score(found, truth)._replace(d50_error=plots.column("d50")[0] / true.percentile() - 1)
        limits = {level: [plots.column(f"d{level}_{end}")[0] for end in ("low", "high")] for level in (16, 50, 84)}
        held.append([low <= true.percentile(level) <= high for level, (low, high) in limits.items()])
    print(f"\nThe intervals of D16, D50 and D84 held on {np.sum(held, axis=0).tolist()} of {len(held)} photographs.")
    return scores


def their_best():
    """For each photograph, ImageGrains' best score, and the job that gave it."""
    rows = real_grains.photographs()
    jobs = [(sieving.real_photograph(name)[0], hint * float(rows[name]["d50_px"])) for name in rows for hint in HINTS]
    scored = defaultdict(list)
    for job, file in zip(jobs, imagegrains.outline(jobs)):
        scored[job[0].stem].append(
            (sieving.score(np.load(file)["masks"], sieving.real_photograph(job[0].stem)[1]), job)
        )
    return {name: max(found, key=lambda one: one[0].f1) for name, found in scored.items()}


def their_scores():
    """With the seconds of that job, which is run again so that it is timed beside ours."""
    best = their_best()
    files = imagegrains.outline([job for _, job in best.values()], anew=True)
    return {name: (score, float(np.load(file)["seconds"])) for (name, (score, _)), file in zip(best.items(), files)}


def our_seconds(name):
    """From the file to a GeoPackage, the median of three."""
    path, _ = sieving.real_photograph(name)
    return np.median([seconds(lambda: core.measure_stones(path, WORK / "stones.gpkg")) for _ in range(3)])


def beside_imagegrains():
    ours = left_out_sites()
    theirs = their_scores()
    figures = np.array(
        [
            (
                one.f1,
                one.precision,
                one.recall,
                one.strict_f1,
                one.d50_error,
                our_seconds(name),
                theirs[name][0].f1,
                theirs[name][0].d50_error,
                theirs[name][1],
            )
            for name, one in ours.items()
        ]
    )
    sizes = np.abs(figures)
    rows = [*zip(ours, figures), ("mean", sizes.mean(axis=0)), ("median", np.median(sizes, axis=0))]
    forms = (".2f", ".2f", ".2f", ".2f", "+.1%", ".2f", ".2f", "+.1%", ".1f")
    header = ("Photograph", "F1", "Precision", "Recall", "Strict F1", "D50", "Seconds", "Their F1", "D50", "Seconds")
    table("Sites left out", header, [(name, *map(format, values, forms)) for name, values in rows])


def by_size():
    """Each photograph is also shrunk and enlarged, so that its stones are of every size."""
    found = defaultdict(list)
    for name in real_grains.photographs():
        path, truth = sieving.real_photograph(name)
        for zoom in (0.2, 0.4, 1, 2.2):
            method = cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
            picture = cv2.resize(cv2.imread(str(path)), None, fx=zoom, fy=zoom, interpolation=method)
            cv2.imwrite(str(WORK / "zoomed.png"), picture)
            numbers = cv2.resize(truth, picture.shape[1::-1], interpolation=cv2.INTER_NEAREST_EXACT)
            hits, true, _ = sieving.matches(outlined(name, WORK / "zoomed.png", numbers.shape)[0], numbers)
            wanted = true.b >= true.percentile() / 3
            for place, hit in zip(np.digitize(true.b[wanted], SIZES), hits[wanted].any(axis=1)):
                found[place].append(hit)
    rows = [
        (f"{low} to {high}", len(found[place]), f"{np.mean(found[place]):.0%}")
        for place, (low, high) in enumerate(zip(SIZES, SIZES[1:]), 1)
    ]
    table("Stones found, by size", ("Pixels across", "Stones", "Found"), rows)


def with_clutter():
    """Made-up things of the kinds that it was trained on, laid on photographs that it has not seen."""
    rng = np.random.default_rng(1)
    rows = []
    for kind in (clutter.ruler, clutter.card, clutter.boot, clutter.leaf):
        taken = []
        for name in ("gravel_5217", "torrey_pines", "pit_3"):
            for _ in range(5):
                rgb = cv2.imread(str(sieving.real_photograph(name)[0]))[:512, :512, ::-1].astype(np.float32)
                ground = np.ones((512, 512), np.int32)
                clutter.lay(rng, kind(rng)._replace(width=np.inf), rgb, ground)
                sieving.write_photograph(WORK / "clutter.png", rgb.clip(0, 255).astype(np.uint8))
                found = outlined(name, WORK / "clutter.png", ground.shape)[0]
                on_it = np.bincount(found[ground == 0], minlength=found.max() + 1)[1:]
                mostly = on_it > np.bincount(found.ravel())[1:] / 2
                taken.append(on_it[mostly].sum() > 0.25 * (ground == 0).sum())
        rows.append((kind.__name__, f"{sum(taken)} of {len(taken)}"))
    table("Clutter", ("Thing", "Over a quarter of it taken for stones"), rows)


def kander():
    result = core.measure_stones(
        KANDER / "K1_C2_385.jpg", report=WORK / "kander.html", imagery=core.ImagerySettings(KANDER_PIXEL)
    )
    with (KANDER / "K1_field_measurement.csv").open() as file:
        counted = [10 * float(row[-1]) for row in list(csv.reader(file))[1:]]
    rows = [("the field count", len(counted), *np.percentile(counted, (16, 50, 84)).round())]
    for title, suffix in (
        (f"by number from {result.plots.column('number_from_mm')[0]:g} mm", "_by_number"),
        ("by area", ""),
    ):
        sizes = (
            [result.plots.column(f"d{level}{suffix}{end}")[0] for end in ("", "_low", "_high")]
            for level in (16, 50, 84)
        )
        rows.append(
            (
                title,
                result.plots.column(f"stones{suffix}")[0],
                *("{:.0f} ({:.0f} to {:.0f})".format(*one) for one in sizes),
            )
        )
    table("The Kander", ("Count", "Stones", "D16", "D50", "D84"), rows)
    larger = result.stones.only([row for row, size in enumerate(result.stones.column("b_mm")) if size >= 22.6])
    (d50,) = core.measure_stones(KANDER / "K1_C2_385.jpg", stones=larger).plots.column("d50")
    print(f"\nWithout the stones under 22.6 mm, D50 by area is {d50:.0f} mm.")


def tiled_kander(times):
    """A mosaic of that picture, `times` across and down. The squares of four by four are links to one file."""
    frame = cv2.imread(str(KANDER / "K1_C2_385.jpg"))[:1280, :1200, ::-1]
    options = [*TILED, "ZLEVEL=1"]
    square = made("kander.tif", lambda path: sieving.write_orthophoto(path, np.tile(frame, (4, 4, 1)), options=options))
    west, size, _, north, _, _ = gdal.Open(str(square)).GetGeoTransform()

    def make(path):
        links = []
        for row, column in np.ndindex(times // 4, times // 4):
            links.append(WORK / f"kander-{row}-{column}.tif")
            links[-1].unlink(missing_ok=True)
            links[-1].hardlink_to(square)
            place = f"{west + column * 4800 * size},{size},0,{north - row * 5120 * size},0,{-size}"
            links[-1].with_suffix(".tif.aux.xml").write_text(
                f"<PAMDataset><GeoTransform>{place}</GeoTransform></PAMDataset>"
            )
        gdal.BuildVRT(str(path), list(map(str, links)))

    return made(f"kander-{times}.vrt", make)


def memory(sizes=(8, 28)):
    rows = []
    for times in sizes:
        target = WORK / "mosaic.gpkg"
        target.unlink(missing_ok=True)
        spent, peak = alone(core.measure_stones, tiled_kander(times), target, compute=core.ComputeSettings(2))
        written = gdal.OpenEx(str(target))
        count = written.GetLayerByName("mosaic").GetFeatureCount()
        rows.append((f"{times**2 * 1.2 * 1.28:.0f}", f"{count:,}", f"{spent:.0f}", peak))
    table("Memory", ("Mpx", "Stones", "Seconds", "Peak MB"), rows)


def main():
    WORK.mkdir(parents=True, exist_ok=True)
    beside_imagegrains()
    by_size()
    with_clutter()
    kander()
    memory()
