"""The built-in grain-size estimator on sites and frames that it has not seen."""

import warnings
from collections import defaultdict
from types import SimpleNamespace

import cv2
import faults
import grain
import numpy as np
import real_grains
import scenes
from common import FRAMES, SHARED, WORK, read, table
from estimator_folds import UNSCREENED, by_fold, fold_weights, weights_from
from osgeo import gdal

from substrate_mapper import core
from substrate_mapper.scripts.estimator import river_parts
from substrate_mapper.scripts.estimator.photographs import site_of

D50S = (2, 2.8, 4, 5.5, 8, 11, 15)  # pixels
SOFT_D50S = D50S[2:]  # those that a soft picture resolves
FAULTS = {
    "none": lambda rgb: rgb,
    "a blue cast": lambda rgb: faults.tinted(rgb, 0.9, 1, 1.12),
    "a green cast": lambda rgb: faults.tinted(rgb, 0.8, 1, 0.8),
    "haze": faults.hazy,
    "JPEG at quality 25": lambda rgb: faults.compressed(rgb, 25),
    "green water": faults.under_clear_water,
    "brown water": lambda rgb: faults.under_clear_water(rgb, (0.15, 0.3, 0.7)),
    "blue water": lambda rgb: faults.under_clear_water(rgb, (0.6, 0.2, 0.15)),
}


def mapped(rgb, pixel):
    """Each block's answer. Sizes are in pixels, and NaN where the answer is a limit or nothing."""
    photo = real_grains.write_photo(WORK / "shrunk.tif", rgb, pixel)
    sizes, flags, percentiles = (WORK / f"{name}.tif" for name in ("sizes", "flags", "percentiles"))
    try:
        core.grain_size(photo, None, core.GrainPreset.BUILT_IN, sizes, flags=flags, percentiles=percentiles)
    except core.SubstrateError:
        shape = [-(-size // max(round(1 / pixel), 20)) for size in rgb.shape[1:]]
        bits, bands, limit = np.full(shape, 255), np.full((9, *shape), np.nan), np.nan
    else:
        bits = read(flags)[0]
        bands = scenes.read_raster(percentiles) / (1000 * pixel)
        limit = float(gdal.Open(str(sizes)).GetMetadataItem("FINER_THAN_MM")) / (1000 * pixel)
    three = np.where(bands[:3] >= limit, bands[:3], np.nan)
    finer, wet, hidden, blurred = ((bits != 255) & (bits & bit > 0) for bit in (2, 8, 32, 64))
    return SimpleNamespace(
        percentiles=three, d50=three[1], sized=np.isfinite(three[1]), low=bands[3::2], high=bands[4::2],
        finer=finer, wet=wet, hidden=hidden, blurred=blurred, limit=limit,
    )  # fmt: skip


def errors(names, pixel=0.02, fault=FAULTS["none"], d50s=D50S, flat=False):
    """Over pictures that each lend the same number of blocks, so that a coarse one does not outvote a fine one."""
    found = defaultdict(list)
    for name, d50 in ((name, d50) for name in names for d50 in d50s):
        picture = real_grains.shrunk(name, d50, flat)
        truth = picture.percentiles(round(1 / pixel))
        known = np.isfinite(truth[1])
        if not known.any():
            continue
        answer = mapped(fault(picture.rgb), pixel)
        ratios = answer.percentiles / truth
        held = (answer.low <= truth) & (truth <= answer.high)
        planes = {
            # A block without a size counts as wholly wrong.
            "d50": np.nan_to_num(np.abs(ratios[1] - 1), nan=1),
            "d16": np.abs(ratios[0] - 1),
            "d84": np.abs(ratios[2] - 1),
            "bias": ratios[1] - 1,
            "width": np.where(answer.sized, answer.high[1] / answer.low[1].clip(1e-9), np.nan),
            **{
                f"held {n}": np.where(np.isfinite(ratio), one, np.nan)
                for n, ratio, one in zip((16, 50, 84), ratios, held)
            },
            "sized": answer.sized,
            "wet and sized": answer.sized & answer.wet,
        }
        for key, plane in planes.items():
            found[key].append(np.resize(plane[known], 600))
    medians = ("d50", "d16", "d84", "bias", "width")
    return {key: (np.nanmedian if key in medians else np.nanmean)(some) for key, some in found.items()}


def sites_of(left_out):
    """The photographs of each site."""
    sites = defaultdict(list)
    for name, row in real_grains.photographs().items():
        if site_of(row["site"]) in left_out:
            sites[row["site"]].append(name)
    return {**sites, real_grains.WHOLE_PIT: [real_grains.WHOLE_PIT]} if "pit" in sites else sites


def whole_sites(left_out):
    return {site: names for site, names in sites_of(left_out).items() if site != "pit"}


def percents(*values):
    return [f"{value:.0%}" for value in values]


def as_photographed(left_out):
    for site, names in sites_of(left_out).items():
        found = errors(names)
        held = percents(*(found[f"held {percent}"] for percent in (16, 50, 84)))
        sizes = percents(*(found[key] for key in ("d50", "bias", "d16", "d84", "sized")))
        yield site, *sizes, ", ".join(held), f"{found['width']:.2f}"


def in_other_light(left_out):
    for site, names in whole_sites(left_out).items():
        soft = errors(names, fault=faults.soft, d50s=SOFT_D50S)
        flat = errors(names, flat=True)
        both = errors(names, fault=faults.soft, d50s=SOFT_D50S, flat=True)
        yield site, *(f"{one['d50']:.0%} ({one['bias']:+.0%}), {one['held 50']:.0%}" for one in (soft, flat, both))


def by_scale(left_out):
    for site, names in whole_sites(left_out).items():
        by_size = [errors(names, d50s=[d50])["d50"] for d50 in (2, 4, 8, 15)]
        by_pixel = [errors(names, pixel)["d50"] for pixel in (0.002, 0.005, 0.01, 0.03, 0.05)]
        yield site, *percents(*by_size, *by_pixel)


def with_faults(left_out):
    for site, names in whole_sites(left_out).items():
        found = {name: errors(names, fault=fault, d50s=(2.8, 5.5, 11)) for name, fault in FAULTS.items()}
        shares = (one["wet and sized" if "water" in name else "sized"] for name, one in found.items())
        yield site, *(f"{share:.0%}, {one['bias']:+.0%}" for share, one in zip(shares, found.values()))


def too_fine(left_out):
    for site, names in whole_sites(left_out).items():
        beds = [real_grains.quilted(names[0], d50, (200, 200)) for d50 in (0.75, 1)]
        ways = (FAULTS["none"], lambda rgb: faults.blurred(rgb, 0.6), faults.soft)
        answers = [mapped(way(bed), 0.02) for bed in beds for way in ways]
        yield site, *(f"{one.finer.mean():.0%}, {one.sized.mean():.0%} ({one.limit:.1f})" for one in answers)


def real_pictures(left_out):
    """Aerial and drone pictures with no truth, each with its pixel size."""
    for name, box in (("27113", np.s_[:, 330:1518, 1716:2376]), ("26607", np.s_[:, 528:1320, 858:1320])):
        if name in left_out:
            yield f"bar of frame {name}", read(FRAMES / "train" / f"{name}.jpg")[box], 0.03
    if "26836" in left_out:
        yield "wet bed of frame 26836", read(FRAMES / "train" / "26836.jpg")[:, 1122:1914, 1584:2112], 0.03
    if "kander" in left_out:
        kander = read(SHARED / "data" / "kander" / "K1_C2_385.jpg")
        for times in (1, 4, 8):
            yield f"Kander at {1.47 * times:.1f} mm", faults.resampled(kander, times), 0.00147 * times


def resampled(left_out):
    for name, rgb, pixel in real_pictures(left_out):
        first = mapped(rgb, pixel)
        cells = []
        for ratio, way in (
            (1.17, cv2.INTER_AREA),
            (1.4, cv2.INTER_AREA),
            (1.4, cv2.INTER_LINEAR),
            (0.5, cv2.INTER_CUBIC),
        ):
            second = mapped(faults.resampled(rgb, ratio, way), pixel * ratio)
            both = tuple(slice(min(sizes)) for sizes in zip(first.d50.shape, second.d50.shape))
            change = np.nanmedian(ratio * second.d50[both] / first.d50[both]) - 1
            cells.append(f"{change:+.0%} ({second.sized.sum()}, {1000 * pixel * ratio * second.limit:.0f} mm)")
        size, limit = 1000 * pixel * np.array([np.nanmedian(first.d50), first.limit])
        yield name, f"{size:.0f} mm ({first.sized.sum()}, {limit:.0f} mm)", *cells


def water_and_sand(left_out):
    for name in filter(str.isdigit, left_out):
        answer = mapped(read(FRAMES / "train" / f"{name}.jpg"), 0.03)
        labels = read(FRAMES / "train" / f"{name}_labels.tif")[0][16::33, 16::33]
        cells = []
        for code in (1, 2, 3):
            own = np.pad(labels == code, [(0, a - b) for a, b in zip(answer.sized.shape, labels.shape)])
            shares = (plane[own].mean() for plane in (answer.sized, answer.finer, answer.hidden))
            cells.append(", ".join(percents(*shares)) if own.any() else "")
        yield name, f"{30 * answer.limit:.0f} mm", *cells


def beside_edges(left_out):
    """A ragged edge of real plants or water runs across a bed of 60 mm."""
    frame = next(filter(str.isdigit, left_out))
    parts = river_parts.PLANTS, river_parts.BLANK_WATER
    others = [read(FRAMES / "train" / f"{frame}.jpg")[:, top : top + 400, left : left + 300]
              for kind in parts for _, left, top, _, _ in [next(one for one in kind if one[0] == frame)]]  # fmt: skip
    rows, columns = np.indices((400, 300))
    beyond = columns > 150 + 55 * np.sin(rows / 37) + 8 * np.sin(rows / 5)
    shares = beyond.reshape(8, 50, 6, 50).mean(axis=(1, 3))
    for site, names in whole_sites(left_out).items():
        bed = faults.blurred(real_grains.quilted(names[0], 3, (400, 300)), 0.6)
        plain = mapped(bed, 0.02).d50
        edges = [(mapped(np.where(beyond, other, bed), 0.02).d50 / plain)[shares > 0] for other in others]
        yield (
            site,
            *(
                f"{np.nanmedian(one) - 1:+.0%}, {np.nanmax(one, initial=0) - 1:+.0%} ({np.isfinite(one).sum()})"
                for one in edges
            ),
        )


TABLES = {
    as_photographed: (
        "Sites left out: median errors of 1 m blocks at 2 cm",
        ("Site", "Error of D50", "Its bias", "Error of D16", "of D84", "Sized", "Held: D16, D50, D84", "High / low"),
    ),
    in_other_light: ("Error (bias) of D50, and the share held", ("Site", "Soft", "Flat light", "Flat and soft")),
    by_scale: (
        "The error of D50 by its size, and by pixel size",
        ("Site", "D50 of 2 px", "4 px", "8 px", "15 px", "Pixels of 2 mm", "5 mm", "1 cm", "3 cm", "5 cm"),
    ),
    with_faults: ("Simulated faults: the share sized (under water: wet and sized), and the bias", ("Site", *FAULTS)),
    too_fine: (
        "Beds too fine to see: the shares with a limit and with a size (the limit in pixels)",
        ("Site", *(f"{d50} px, {way}" for d50 in (0.75, 1) for way in ("sharp", "0.6 px of blur", "soft"))),
    ),
    resampled: (
        "Real pictures, resampled: D50 or its change (blocks sized, limit)",
        ("Picture", "As it is", "17% larger", "40% larger", "40%, bilinear", "Half the size"),
    ),
    water_and_sand: (
        "Left-out frames: the shares sized, finer and with no bed in view",
        ("Frame", "Limit", "Water", "Sediment", "Vegetation"),
    ),
    beside_edges: ("Blocks that an edge cuts: median and largest change (blocks)", ("Site", "Plants", "Water")),
}


def zones_on_left_out_frames(weights=fold_weights):
    frames = [FRAMES / "train" / f"{name}.jpg" for name in UNSCREENED if name.isdigit()]
    with weights_from(weights("a")):
        counts = grain.zone_counts([(frame, frame.with_name(f"{frame.stem}_labels.tif")) for frame in frames])
    table("Channel zones", grain.ZONE_HEADER, [("training frames, left out", *grain.zone_scores(counts))])


def main():
    # A median of no sized block is NaN, which the tables show.
    warnings.simplefilter("ignore", RuntimeWarning)
    WORK.mkdir(parents=True, exist_ok=True)
    for rows_of, (title, header) in TABLES.items():
        table(title, header, by_fold(rows_of))
    zones_on_left_out_frames()
