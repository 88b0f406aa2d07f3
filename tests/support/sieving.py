"""Photographs of known stones, and outlines scored against the true ones by scikit-image."""

from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np
import scenes
from osgeo import gdal, ogr
from PIL import Image
from skimage.measure import regionprops

from substrate_mapper.core.demo import close_up
from substrate_mapper.core.gis.tables.layer import new_layer
from substrate_mapper.core.gis.vectors.grid_shapes import memory_layer
from substrate_mapper.core.gis.vectors.wkb import line_wkb, polygon_wkb

PLAIN = (0, 1, 0, 0, 0, -1)  # where QGIS draws a photograph
# How a camera that is held each way stores what the user sees.
_STORED = {
    2: Image.FLIP_LEFT_RIGHT,
    3: Image.ROTATE_180,
    4: Image.FLIP_TOP_BOTTOM,
    5: Image.TRANSPOSE,
    6: Image.ROTATE_90,
    7: Image.TRANSVERSE,
    8: Image.ROTATE_270,
}


@lru_cache
def bed(d50=45, seed=1, height=384, width=512):
    """RGB and the numbered stones of a simulated close-up, in pixels of 1.5 mm. The top of it has no rule."""
    rgb, numbers = close_up.photograph_bed(np.random.default_rng(seed), d50)
    return rgb[:height, :width].copy(), numbers[:height, :width].copy()


def write_photograph(path, rgb, orientation=1, place=None):
    """`place` is longitude and latitude."""
    image = Image.fromarray(rgb)
    exif = Image.Exif()
    exif[0x0112] = orientation
    if place:
        longitude, latitude = (
            (abs(one) // 1, abs(one) * 60 // 1 % 60, round(abs(one) * 3600 % 60, 4)) for one in place
        )
        exif[0x8825] = {1: "NS"[place[1] < 0], 2: latitude, 3: "EW"[place[0] < 0], 4: longitude}
    path.parent.mkdir(exist_ok=True)
    stored = image.transpose(_STORED[orientation]) if orientation in _STORED else image
    stored.save(path, quality=96, exif=exif.tobytes())
    return path


def blank_photographs(folder, names):
    for name in names:
        write_photograph(folder / f"{name}.jpg", np.full((24, 32, 3), 128, np.uint8))
    return folder


def write_orthophoto(path, rgb, millimetres=1.5, **more):
    size = millimetres / 1000
    return scenes.write_raster(path, rgb.transpose(2, 0, 1), (scenes.WEST, size, 0, scenes.NORTH, 0, -size), **more)


def on_photograph(pixels):
    return np.array(pixels, float) * (1, -1)


def rulers(*lines, **columns):
    """Each line is a list of pixels."""
    shapes = [line_wkb(on_photograph(line)) for line in lines]
    return new_layer({"id": list(range(len(lines))), **columns}, shapes, "LineString")


def discs(circles, **columns):
    """A layer of stones on a photograph, from (x, y, diameter) in pixels."""
    angles = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    rings = [(x, y) + size / 2 * np.c_[np.cos(angles), np.sin(angles)] for x, y, size in circles]
    return new_layer(
        {"note": ["mine"] * len(rings), **columns}, [polygon_wkb(on_photograph(r)) for r in rings], "Polygon"
    )


def numbered(geometries, shape, transform=PLAIN):
    """The polygons burnt into a picture by GDAL, from 1 up."""
    raster = gdal.GetDriverByName("MEM").Create("", shape[1], shape[0], 1, gdal.GDT_Int32)
    raster.SetGeoTransform(transform)
    with memory_layer() as layer:
        layer.CreateField(ogr.FieldDefn("number", ogr.OFTInteger))
        for number, wkb in enumerate(geometries, 1):
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetField(0, number)
            feature.SetGeometry(ogr.CreateGeometryFromWkb(wkb))
            layer.CreateFeature(feature)
        gdal.PushErrorHandler("CPLQuietErrorHandler")
        gdal.RasterizeLayer(raster, [1], layer, options=["ATTRIBUTE=number"])
        gdal.PopErrorHandler()
    return np.frombuffer(raster.ReadRaster(), np.int32).reshape(shape)


class Grains(NamedTuple):
    numbers: np.ndarray
    areas: np.ndarray
    b: np.ndarray

    @classmethod
    def of(cls, numbers):
        found = [(one.label, one.area, one.axis_minor_length) for one in regionprops(numbers)]
        labels, areas, b = np.reshape(found, (-1, 3)).T
        return cls(labels.astype(int), areas, b)

    def percentile(self, level=50):
        """By area: the size at a pixel that is picked at random."""
        return float(np.percentile(self.b.repeat(self.areas.astype(int)), level)) if len(self.b) else np.nan


class Score(NamedTuple):
    precision: float
    recall: float
    strict_f1: float  # where a match counts only if both outlines are large enough
    d50_error: float

    @property
    def f1(self):
        return 2 * self.precision * self.recall / max(self.precision + self.recall, 1e-9)


def matches(found, truth):
    """Which true and found grains overlap by more than half of their union; and both sets of grains."""
    true, ours = Grains.of(truth), Grains.of(found)
    shared = np.zeros((int(truth.max()) + 1, int(found.max()) + 1), np.int32)
    np.add.at(shared, (truth.ravel(), found.ravel()), 1)
    shared = shared[np.ix_(true.numbers, ours.numbers)]
    return shared > (true.areas[:, None] + ours.areas - shared) / 2, true, ours


def score(found, truth):
    """Of the stones from a third of the true D50 up. The D50s are of all stones."""
    hits, true, ours = matches(found, truth)
    d50 = true.percentile()
    wanted = true.b >= d50 / 3
    claimed = ours.b >= d50 / 3
    return Score(
        precision=float(hits[:, claimed].any(axis=0).sum() / max(claimed.sum(), 1)),
        recall=float(hits[wanted].any(axis=1).mean()),
        strict_f1=float(2 * hits[np.ix_(wanted, claimed)].sum() / (wanted.sum() + claimed.sum())),
        d50_error=ours.percentile() / d50 - 1,
    )


def real_photograph(name):
    folder = scenes.shared("data/real-grains")
    grains = cv2.imread(str(folder / f"{name}_grains.png"), cv2.IMREAD_UNCHANGED)
    return folder / f"{name}.jpg", grains
