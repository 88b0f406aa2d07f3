"""The built-in grain-size estimator on sites that it has not seen. Its networks are trained anew for each fold."""

import shutil
from collections import defaultdict
from functools import cache

import grain
import numpy as np
import real_grains
import scenes
from common import CHECKOUT, FRAMES, SHARED, WORK, made, read, table

from substrate_mapper import core
from substrate_mapper.core.features.shipped import shipped_network
from substrate_mapper.core.grainsize.built_in import pooling
from substrate_mapper.scripts.estimator import build
from substrate_mapper.scripts.estimator.material import REAL_SAND, RIVER, make_material
from substrate_mapper.scripts.estimator.photographs import site_of

# The sites that each fold of the size networks leaves out.
FOLDS = {"a": ("barton_creek", "pit", RIVER), "b": ("gravel_52", "sand_macro"), "c": ("torrey_pines",)}
# One screening network serves all folds. It leaves out these sites and training frames.
UNSCREENED = ("barton_creek", "pit", "gravel_52", "27113", "26607", "26722")
D50S = (2, 2.8, 4, 5.5, 8, 11, 15)  # pixels
NAMES = ("sizes", "flags", "percentiles")


@cache
def material():
    return make_material(SHARED / "data", build.BEDS)


def _screen(folder):
    folder.mkdir(exist_ok=True)
    build.build_screen(SHARED / "data", folder, UNSCREENED)


def fold_weights(fold):
    def make(folder):
        shutil.copytree(CHECKOUT / "resources" / "estimator", folder, dirs_exist_ok=True)
        shutil.copytree(made("estimator-screen", _screen), folder, dirs_exist_ok=True)
        build.build_stones(material(), folder, FOLDS[fold], build.STONE_STEPS // 3)

    return made(f"estimator-{fold}", make)


def mapped(rgb, pixel):
    """Sizes with their limits, flags, and percentiles. Sizes are in pixels."""
    photo = real_grains.write_photo(WORK / "shrunk.tif", rgb, pixel)
    sizes, flags, percentiles = (WORK / f"{name}.tif" for name in NAMES)
    try:
        core.grain_size(photo, None, core.GrainPreset.BUILT_IN, sizes, flags=flags, percentiles=percentiles)
    except core.SubstrateError:
        return None
    sizes, flags, percentiles = map(scenes.read_raster, (sizes, flags, percentiles))
    return sizes / (1000 * pixel), flags, percentiles / (1000 * pixel)


def errors(names, pixel, degraded, d50s=D50S):
    """The mean over pictures, so that the many blocks of a coarse picture do not outvote a fine one."""
    found = defaultdict(list)
    for name, d50 in ((name, d50) for name in names for d50 in d50s):
        picture = real_grains.shrunk(name, d50, degraded)
        truth = picture.percentiles(round(1 / pixel))
        known = np.isfinite(truth[1])
        if not known.any():
            continue
        nothing = np.full(truth.shape, np.nan)
        (size, low, high), flags, percentiles = mapped(picture.rgb, pixel) or (nothing, nothing[0], nothing)
        # A block without a size counts as wholly wrong.
        gaps = np.nan_to_num(np.abs(percentiles / truth - 1), nan=1)[:, known]
        for key, values in zip(("d16", "d50", "d84"), gaps):
            found[key].append(values)
        found["bias"].append(np.log(size / truth[1])[known])
        found["width"].append(np.log(high / size)[known])
        found["held"].append(((low <= truth[1]) & (truth[1] <= high))[known])
        found["sized"].append(np.isfinite(size[known]) & (np.nan_to_num(flags[known]).astype(int) & 2 == 0))
    # Each picture lends the same number of blocks.
    even = {key: np.concatenate([np.resize(one, 600) for one in some]) for key, some in found.items()}
    medians = {key: np.nanmedian(even[key]) for key in ("d50", "d16", "d84", "bias")}
    medians["width"] = np.expm1(np.nanmedian(even["width"]))
    return medians | {key: even[key].mean() for key in ("held", "sized")}


def sites_of(left_out):
    """The photographs of each site."""
    sites = defaultdict(list)
    for name, row in real_grains.photographs().items():
        if site_of(row["site"]) in left_out:
            sites[row["site"]].append(name)
    return {**sites, real_grains.WHOLE_PIT: [real_grains.WHOLE_PIT]} if "pit" in sites else sites


def site_biases(folds, weights):
    """Before any correction. The plugin's `SITE_BIAS` is their mean."""
    found = defaultdict(list)
    pooling.SITE_BIAS = 0
    for fold in folds:
        shipped_network.FOLDER = weights(fold)
        for site, names in sites_of(folds[fold]).items():
            if site != "pit":
                found[fold, site_of(site)].append(errors(names, 0.02, False)["bias"])
    biases = {key: np.mean(values) for key, values in found.items()}
    table(
        "Bias of ln D50 before its correction",
        ("Site", "Bias"),
        [(site, f"{one:+.2f}") for (_, site), one in biases.items()],
    )
    return biases


def left_out_sites(folds=FOLDS, weights=fold_weights):
    main = []
    blurred = []
    scales = []
    biases = site_biases(folds, weights)
    for fold in folds:
        # A site takes no part in its own correction.
        pooling.SITE_BIAS = np.mean([bias for (own, _), bias in biases.items() if own != fold])
        shipped_network.FOLDER = weights(fold)
        for site, names in sites_of(folds[fold]).items():
            for rows, degraded in ((main, False), (blurred, True)):
                rows.append((site, *(f"{value:.0%}" for value in errors(names, 0.02, degraded).values())))
            by_size = [errors(names, 0.02, False, [d50])["d50"] for d50 in (2, 4, 8, 15)]
            by_pixel = [errors(names, pixel, False)["d50"] for pixel in (0.002, 0.005, 0.01, 0.03, 0.05)]
            scales.append((site, *(f"{value:.0%}" for value in by_size + by_pixel)))
    header = (
        "Site",
        "Error of D50",
        "of D16",
        "of D84",
        "Bias of D50",
        "Upper limit",
        "In the 95% interval",
        "Given a size",
    )
    table("Sites left out: median errors of 1 m blocks at 2 cm", header, main)
    table("The same after a pixel of blur and JPEG 75", header, blurred)
    header = ("Site", "D50 of 2 px", "4 px", "8 px", "15 px", "Pixels of 2 mm", "5 mm", "1 cm", "3 cm", "5 cm")
    table("The error of D50 by its size, and by pixel size", header, scales)


def ripples_and_footprints(weights=fold_weights):
    """Real sand, through the fold that has seen none of the river."""
    shipped_network.FOLDER = weights("a")
    rows = []
    for frame, left, top, right, bottom in REAL_SAND:
        rgb = np.ascontiguousarray(read(FRAMES / "train" / f"{frame}.jpg")[:, top:bottom, left:right])
        flags = (mapped(rgb, 0.03) or [None, np.full(1, 255)])[1]
        rows.append((frame, flags.size, int((flags == 255).sum()), int((flags & 2 == 0).sum())))
    table("Model-labelled patches of real sand", ("Frame", "Blocks", "Screened out", "Wrongly given a size"), rows)


def zones_on_left_out_frames(weights=fold_weights):
    shipped_network.FOLDER = weights("a")
    frames = [FRAMES / "train" / f"{name}.jpg" for name in UNSCREENED if name.isdigit()]
    counts = grain.zone_counts([(frame, frame.with_name(f"{frame.stem}_labels.tif")) for frame in frames])
    table("Channel zones", grain.ZONE_HEADER, [("training frames, left out", *grain.zone_scores(counts))])


def main():
    WORK.mkdir(parents=True, exist_ok=True)
    shipped = shipped_network.FOLDER, pooling.SITE_BIAS
    try:
        left_out_sites()
        ripples_and_footprints()
        zones_on_left_out_frames()
    finally:
        shipped_network.FOLDER, pooling.SITE_BIAS = shipped
