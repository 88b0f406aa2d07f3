"""Random points that spread the annotations over a reach."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from ...assessment.seeds import seed_pixels
from ...errors import SubstrateError
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...gis.tables.layer import Layer, new_layer
from ...gis.vectors.grid_shapes import area_shapes
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.vectors.wkb import point_wkb
from ...gis.writing.layer_writer import LayerOutput, holds_entries
from ...gis.writing.outputs import Outputs
from ...gis.writing.styles import classes_style, points_style
from ...paths import PathLike
from ...printed_results import printed
from ...running.progress import Feedback, step_progress
from ...settings import CLASS_FIELD, ComputeSettings, ImagerySettings, SeedSettings

POINT_COLUMNS = ("point_id", "cell")


@dataclass(frozen=True)
class SeedPoints:
    """What `seed_points` returns.

    Attributes:
        points: The points, with the columns `point_id` and `cell`.
        annotations: An empty polygon layer to draw in, whose class field is "substrate".
    """

    points: Layer
    annotations: Layer

    def __repr__(self) -> str:
        return printed(self, f"{len(self.points)} points, and an empty layer for the annotations")


def seed_points(
    orthophoto: PathLike,
    output: PathLike | None = None,
    *,
    area: LayerSource | None = None,
    annotations: PathLike | None = None,
    settings: SeedSettings = SeedSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> SeedPoints:
    """Scatter points over the imaged area, so that the polygons you draw at them cover the whole reach.

    Args:
        orthophoto: The RGB orthophoto.
        output: A vector file for the points. One that holds other data is refused.
        area: Polygons to which the points are confined.
        annotations: A vector file to create, as an empty polygon layer with the class field "substrate". A file that
            already exists is left as it is.
        settings: A `SeedSettings`. The area is cut into `grid` by `grid` cells, and each that holds image gets
            `points_per_cell` points.
        imagery: An `ImagerySettings`, for an orthophoto whose `pixel_size` or `bands` must be given.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A `SeedPoints`. Its `points` layer has the columns `point_id` and `cell`, and its `annotations` layer is empty.

    Example:
        After the example of `demo_data`:

        >>> from substrate_mapper import core
        >>> settings = core.SeedSettings(grid=2, points_per_cell=3)
        >>> seeds = core.seed_points("demo/orthophoto.tif", "seeds.gpkg", annotations="drawn.gpkg", settings=settings)
        >>> len(seeds.points), len(set(seeds.points.column("cell"))), len(seeds.annotations)
        (12, 4, 0)
    """
    progress = step_progress(feedback)
    if output and holds_entries(output, POINT_COLUMNS):
        raise SubstrateError(f"'{output}' holds data that would be lost. Choose another file for the seed points.")
    with (
        Orthophoto(orthophoto, imagery, progress) as photo,
        Outputs([*photo.layout.files, source_file(area)], progress) as outputs,
    ):
        points_output = LayerOutput(outputs, output)
        # Even an empty file may be open in QGIS, with polygons that are not saved yet.
        if annotations and os.path.isfile(annotations):
            progress.warn(f"'{annotations}' already exists, and is left as it is.")
            annotations = None
        annotations_output = LayerOutput(outputs, annotations)

        shapes = None if area is None else area_shapes(load_layer(area, progress), photo.grid, progress)
        found = np.array(seed_pixels(photo, shapes, settings, compute, progress.part(0, 0.98)))
        geometries = [point_wkb(x, y) for x, y in photo.grid.to_world(found[:, 1:] + 0.5)]
        columns = dict(zip(POINT_COLUMNS, (list(range(1, len(found) + 1)), found[:, 0].tolist())))
        points = new_layer(columns, list(geometries), "Point", photo.grid.crs)
        points.style = points_style()
        empty = new_layer({CLASS_FIELD: []}, [], "Polygon", photo.grid.crs)
        empty.style = classes_style(CLASS_FIELD, settings.classes, drop_down=True)
        points_output.write(points, progress.part(0.98, 1))
        annotations_output.write(empty, progress)
    progress.info(f"{len(found)} points in the {len(set(found[:, 0]))} of {settings.grid**2} cells that hold image.")
    return SeedPoints(points, empty)
