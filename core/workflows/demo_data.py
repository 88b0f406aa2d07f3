from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..demo import CLASS_NAMES, SimulatedRiver
from ..errors import SubstrateError
from ..gis.class_map import map_writer
from ..gis.grid import Grid
from ..gis.ground import spatial_reference
from ..gis.layers import new_layer
from ..gis.outputs import Outputs, PathLike
from ..gis.rasters import RasterWriter, raster_metadata
from ..gis.shapes import polygon_wkb
from ..gis.styles import classes_style
from ..gis.vectors import LayerOutput, load_layer
from ..parallel import run_jobs
from ..progress import Feedback, Progress
from ..settings import ComputeSettings, DemoSettings

# An arbitrary place in UTM zone 32N.
_CRS, _WEST, _NORTH = "EPSG:32632", 500_000.0, 5_100_000.0
_ORIGIN_FIELD, _SIMULATED = "origin", "simulated"
_DEMO_MARK = {"SUBSTRATE_ORIGIN": _SIMULATED}
_WINDOW = 1024


@dataclass(frozen=True)
class DemoFiles:
    orthophoto: Path
    annotations: Path  # its class field is "substrate"
    truth: Path


def demo_data(
    folder: PathLike,
    *,
    settings: DemoSettings = DemoSettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> DemoFiles:
    """Write a simulated river: its orthophoto, annotation polygons and true map."""
    progress = Progress(feedback)
    files = DemoFiles(*(Path(folder, name) for name in ("orthophoto.tif", "annotations.gpkg", "truth.tif")))
    if files.annotations.is_file():
        existing = load_layer(files.annotations, progress)
        if existing.columns.get(_ORIGIN_FIELD, []) != [_SIMULATED] * len(existing):
            raise SubstrateError(f"'{files.annotations}' holds polygons that would be lost. Choose another folder.")
    for raster in (files.orthophoto, files.truth):
        if raster.exists() and not _DEMO_MARK.items() <= raster_metadata(raster).items():
            raise SubstrateError(f"'{raster}' is not from the demo, and would be lost. Choose another folder.")

    river = SimulatedRiver(settings.size, settings.seed)
    size = river.pixel_size
    crs = spatial_reference(_CRS).ExportToWkt()
    grid = Grid(river.width, river.height, (_WEST, size, 0, _NORTH, 0, -size), crs, size, size, size**2)
    windows = list(grid.window.tiles(_WINDOW, _WINDOW))
    photo_options = ("COMPRESS=DEFLATE", "PREDICTOR=2", "ZLEVEL=1", "PHOTOMETRIC=RGB", "ALPHA=YES")
    with Outputs([], progress) as outputs:
        annotations = LayerOutput(outputs, files.annotations)
        photo_path, bands = outputs.raster(files.orthophoto), ("red", "green", "blue", "alpha")
        with (
            RasterWriter(photo_path, grid, bands, np.uint8, None, _DEMO_MARK, photo_options) as photo,
            map_writer(outputs.raster(files.truth), grid, CLASS_NAMES, ["COMPRESS=DEFLATE"], _DEMO_MARK) as truth,
        ):
            tiles = run_jobs(
                lambda w: river.render(w.left, w.top, w.width, w.height),
                windows,
                compute.threads,
                progress.part(0, 0.95),
            )
            for (pixels, codes), window in zip(tiles, windows):
                photo.write(window, pixels)
                truth.write(window, codes)
        names, rings = zip(*river.annotations())
        columns = {"substrate": list(names), _ORIGIN_FIELD: [_SIMULATED] * len(names)}
        layer = new_layer(columns, [polygon_wkb(grid.to_world(ring[:-1])) for ring in rings], "Polygon", crs)
        layer.style = classes_style("substrate", CLASS_NAMES, drop_down=True)
        annotations.write(layer, progress.part(0.95, 1))
    progress.info(f"A simulated river of {settings.size:g} m with {len(names)} annotations is in '{folder}'.")
    return files
