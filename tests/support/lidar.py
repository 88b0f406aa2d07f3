"""Pebble counts simulated from the lidar paper's Table 2, and a bend whose terrain is known exactly."""

from types import SimpleNamespace

import numpy as np
import scenes
from osgeo import gdal

# Per cent under 5.6 mm, to 22.6, to 64 and to 256 mm, from the finest facies to the coarsest.
TABLE_2 = np.array(
    [
        (87.2, 6.97, 3.39, 2.4),
        (26.1, 50.3, 20.2, 3.41),
        (24.2, 21, 25.6, 29.2),
        (2.22, 36.6, 50.6, 10.6),
        (2.67, 12.1, 53.5, 31.7),
        (3.12, 7.37, 29.5, 60),
    ]
)
LIMITS = np.log([1, 5.6, 22.6, 64, 256])
METRES = (scenes.WEST, 1, 0, scenes.NORTH, 0, -1)
RADIUS = 200
FALL = 0.01
BANK = 0.02


def table_2_rows(seed, plots=16):
    """(plot, millimetres) for 100 pebbles a plot, and each plot's true facies."""
    rng = np.random.RandomState(seed)
    truth = np.arange(6).repeat(plots)
    rows = []
    for plot, facies in enumerate(truth):
        classes = rng.choice(4, 100, p=TABLE_2[facies] / TABLE_2[facies].sum())
        rows += [(plot, size) for size in np.exp(rng.uniform(LIMITS[classes], LIMITS[classes + 1])).tolist()]
    return rows, truth


def write_table(path, header, rows):
    path.write_text("\n".join(",".join(map(str, row)) for row in (header, *rows)))
    return path


def bend(folder):
    """A quarter circle about the south-west corner, flowing from the east edge's foot round to the north."""
    rows, columns = np.indices((300, 300)) + 0.5
    offset = np.hypot(columns, 300 - rows) - RADIUS
    along = RADIUS * np.arctan2(300 - rows, columns)
    above_water = BANK * (np.abs(offset) - 10)
    return SimpleNamespace(
        offset=offset,
        above_water=above_water,
        heights=(heights := (100 - FALL * along + above_water).astype("f4")),
        dem=scenes.write_raster(folder / "dem.tif", heights, METRES),
        depth=scenes.write_raster(folder / "depth.tif", (-above_water).clip(0).astype("f4"), METRES),
    )


def detrending_error(predictors, reach):
    """Metres RMS against the reach's own detrended elevation, which is in feet, less a constant."""
    theirs = gdal.Open(str(reach / "dem_detrend.tif"))
    west, step, _, north, _, _ = theirs.GetGeoTransform()
    bounds = (west, north - step * theirs.RasterYSize, west + step * theirs.RasterXSize, north)
    ours = gdal.Warp(
        "", str(predictors), format="MEM", outputBounds=bounds, xRes=step, yRes=step, resampleAlg="bilinear"
    )
    known = scenes.read_raster(reach / "dem_detrend.tif").ravel()
    gaps = np.frombuffer(ours.GetRasterBand(1).ReadRaster(), "f4") - 0.3048 * known
    return float(np.nanstd(gaps[known > -1e30]))
