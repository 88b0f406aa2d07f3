"""A bed of known grain size, and the semivariogram by its definition."""

from types import SimpleNamespace

import numpy as np
import scenes
from osgeo import gdal

from substrate_mapper.core.grainsize.zoning.zones import ZONE_NAMES

ROWS = 20
COLUMNS = 30
DRY_ROWS = 10
SIZES = np.linspace(60, 200, COLUMNS)  # millimetres, by column of blocks


def brute_force_sill(rgb, valid=None):
    """Lag by lag; of each pair of opposite lags, which are equal, only one is summed."""
    grey = np.floor(np.tensordot([77, 150, 29], rgb.astype(float), 1) / 256 + 0.5)
    side = len(grey)
    if valid is not None:
        grey[~valid] = np.nan
    total = 0
    pairs = 0
    for down in range(side):
        for across in range(-side + 1 if down else 0, side):
            if max(down, abs(across)) >= max(side // 4, 1):
                first = grey[: side - down, max(-across, 0) : side - max(across, 0)]
                squares = (first - grey[down:, max(across, 0) : side - max(-across, 0)]) ** 2
                squares = squares if valid is None else squares[np.isfinite(squares)]
                total = total + squares.sum()
                pairs = pairs + squares.size
    return total / (2 * max(pairs, 1))


def bed_pixels():
    """Dry in the north, where size = 0.5 sill + 20, and wet in the south, where size = 2 sill + 20."""
    side = scenes.SIDE
    dry = np.arange(ROWS * side)[:, None] < DRY_ROWS * side
    spread = np.sqrt((SIZES.repeat(side) - 20) / np.where(dry, 0.5, 2))
    noise = np.random.RandomState(0).normal(0, 1, spread.shape) * spread
    return (
        (np.where(dry, [[[170]], [[155]], [[135]]], [[[100]], [[85]], [[60]]]) + noise)
        .round()
        .clip(1, 254)
        .astype("u1")
    )


def zone_codes():
    return (
        np.where(np.arange(ROWS * scenes.SIDE)[:, None] < DRY_ROWS * scenes.SIDE, 1, 2)
        .repeat(COLUMNS * scenes.SIDE, 1)
        .astype("u1")
    )


def plot_rows(rows=(4, 15), scale=1.0):
    """One plot a column, scattered up to three blocks about each row."""
    return [(scenes.point(x + 0.5, y + 3 * x % 7 - 2.5), SIZES[x] * scale) for y in rows for x in range(COLUMNS)]


def write_bed(folder):
    line = f"LINESTRING({scenes.WEST} {scenes.NORTH - 15},{scenes.WEST + COLUMNS} {scenes.NORTH - 15})"
    return SimpleNamespace(
        photo=scenes.write_raster(folder / "bed.tif", bed_pixels()),
        zones=scenes.write_raster(folder / "zones.tif", zone_codes(), no_data=0, names=["", *ZONE_NAMES]),
        plots=scenes.write_layer(folder / "plots.gpkg", plot_rows(), ["d50"]),
        line=scenes.write_layer(folder / "line.gpkg", [(line, "river")]),
    )


def true_blocks(files, shape):
    """For the demo river's 1 m blocks: the geometric mean of the true D50, and where they are all dry or all wet."""
    west, _, _, north, _, _ = gdal.Open(str(files.truth)).GetGeoTransform()
    logs = scenes.write_raster(
        files.truth.with_name("logs.tif"), np.log(scenes.read_raster(files.true_d50)), (west, 0.16, 0, north, 0, -0.16)
    )

    def blocks(path, method):
        bounds = (west, north - shape[0], west + shape[1], north)
        out = files.truth.with_name("blocks.tif")
        out.unlink(missing_ok=True)
        gdal.Warp(str(out), str(path), outputBounds=bounds, xRes=1, yRes=1, resampleAlg=method)
        return scenes.read_raster(out)

    low = blocks(files.truth, "min")
    high = blocks(files.truth, "max")
    return np.exp(blocks(logs, "average")), {"dry": (low > 0) & (high <= 4), "wet": (low >= 5) & (high <= 8)}


def away_from_plots(files, shape):
    """Blocks that share no pooled pixel with a plot."""
    away = np.ones(shape, bool)
    for row in scenes.read_rows(files.plots):
        x, y = map(int, scenes.metres(row["geometry"]))
        away[max(y - 2, 0) : y + 3, max(x - 2, 0) : x + 3] = False
    return away


def demo_files(folder):
    names = (
        "orthophoto.tif",
        "annotations.gpkg",
        "truth.tif",
        "true_d50.tif",
        "depth.tif",
        "plots.gpkg",
        "dem.tif",
        "pebbles.gpkg",
    )
    return SimpleNamespace(**{name.partition(".")[0]: folder / name for name in names})
