"""Simulated rivers with their truth, and orthophotos in other light."""

from functools import partial

import numpy as np
from common import made, read
from osgeo import gdal

from substrate_mapper import core


def exposed(source, gain, name):
    """The orthophoto with its values multiplied, rounded and clipped."""
    scales = [[0, 255, 0, 255 * gain]] * 3 + [[0, 255, 0, 255]]
    return made(
        f"{name}-{gain}.tif",
        lambda path: gdal.Translate(str(path), str(source), scaleParams=scales, creationOptions=["TILED=YES"]),
    )


def river(seed):
    """The folder of a simulated river."""
    return made(f"river{seed}", lambda path: core.demo_data(path, settings=core.DemoSettings(seed=seed)))


def true_blocks(seed):
    """The commonest true code in each block, and its share of the block."""
    truth = read(river(seed) / "truth.tif")[0]
    truth = np.pad(truth, [(0, -size % 50) for size in truth.shape])
    shares = np.array(
        [(truth == code).reshape(-1, 50, truth.shape[1] // 50, 50).mean(axis=(1, 3)) for code in range(10)]
    )
    return shares.argmax(axis=0), shares.max(axis=0)


def river_features(seed, feature_set=core.FeatureSet.EXTENDED):
    measure = partial(core.block_features, river(seed) / "orthophoto.tif", blocks=core.BlockSettings(1, feature_set))
    path = made(f"river{seed}-{feature_set.name}.tif", measure)
    dataset = gdal.Open(str(path))
    return np.frombuffer(dataset.ReadRaster(), "f4").reshape(-1, dataset.RasterYSize, dataset.RasterXSize)
