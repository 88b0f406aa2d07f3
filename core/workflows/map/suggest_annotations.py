"""The places where another polygon would teach the model most."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...assessment.suggestions import find_candidates, rank
from ...classes.names import class_key, class_text
from ...errors import SubstrateError
from ...gis.georeferencing.grid import Grid
from ...gis.tables.layer import Layer, new_layer
from ...gis.vectors.grid_shapes import layer_shapes
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.vectors.wkb import point_wkb
from ...gis.writing.layer_writer import LayerOutput, holds_entries
from ...gis.writing.outputs import Outputs, working_folder
from ...gis.writing.styles import points_style
from ...learning.model.model_file import load_model
from ...mapping.predict import TilePredictor
from ...mapping.scene import ModelInputs
from ...mapping.sources import model_for_features
from ...paths import PathLike
from ...running.progress import Feedback, Progress, step_progress
from ...settings import ComputeSettings, ImagerySettings, SuggestionSettings, SurveySettings
from ..step_by_step.classify import model_features

COLUMNS = ("rank", "reason", "likely", "score")


def suggest_annotations(
    orthophoto: PathLike | None,
    model: PathLike,
    annotations: LayerSource,
    class_field: str,
    output: PathLike | None = None,
    *,
    features: PathLike | None = None,
    predictors: Sequence[PathLike] = (),
    area: LayerSource | None = None,
    settings: SuggestionSettings = SuggestionSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    survey: SurveySettings = SurveySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> Layer:
    """Rank points at which to draw the next polygons, each with its reason.

    Args:
        orthophoto: The RGB orthophoto, or None where `features` replaces it or the model uses no imagery.
        model: The file of the model trained so far.
        annotations: The polygons or points drawn so far. The suggestions keep away from them.
        class_field: The field of `annotations` that names the class.
        output: A vector file for the points. One that holds other data is refused.
        features: A raster from `block_features`, in place of the orthophoto.
        predictors: Every predictor raster that the model was trained with, in any order.
        area: Polygons to which the suggestions are confined.
        settings: A `SuggestionSettings`, whose `count` is the most points to suggest.
        imagery: An `ImagerySettings`, for an orthophoto whose `pixel_size` or `bands` must be given.
        survey: A `SurveySettings`, for the predictors of another survey. `pairs` matches their names to the model's,
            and `match_levels` removes their offsets.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A layer of points, the most useful first. Its columns are `rank`, `reason` ("uncertain", "unfamiliar", "rare
        class" or "unvisited"), `likely` (the model's likeliest class there) and `score`, by which each was picked.

    Example:
        After the example of `train`:

        >>> from substrate_mapper import core
        >>> points = core.suggest_annotations(
        ...     "demo/orthophoto.tif",
        ...     "river.smodel",
        ...     "demo/annotations.gpkg",
        ...     "substrate",
        ...     "suggestions.gpkg",
        ...     settings=core.SuggestionSettings(count=3),
        ... )
        >>> points.column("rank")
        [1, 2, 3]
        >>> set(points.column("reason")) <= {"uncertain", "unfamiliar", "rare class", "unvisited"}
        True
    """
    progress = step_progress(feedback)
    if output and holds_entries(output, COLUMNS):
        raise SubstrateError(f"'{output}' holds data that would be lost. Choose another file for the suggestions.")
    trained = model_for_features(load_model(model), features, progress)
    drawn = load_layer(annotations, progress, (class_field, "x", "y"))
    keys = [class_key(class_text(value) or "") for value in drawn.column(class_field)]
    with (
        Outputs([orthophoto, features, model, source_file(annotations), source_file(area)], progress) as outputs,
        working_folder() as folder,
    ):
        destination = LayerOutput(outputs, output)
        inputs = ModelInputs(orthophoto, features, predictors, imagery, survey)
        with model_features(
            inputs, trained, area, outputs, folder=folder, compute=compute, progress=progress
        ) as blocks:
            predictor = TilePredictor(blocks.source, trained, blocks.area, 0, progress)
            candidates = find_candidates(predictor, trained, compute.threads, blocks.progress)
            grid = blocks.source.grid
        if candidates is None:
            raise SubstrateError(
                "No patch of 3 x 3 valid blocks is left to annotate. Check the orthophoto and the area."
            )
        polygons = np.array([keys.count(class_key(name)) for name in trained.classes])
        picks = rank(candidates, _annotated_blocks(drawn, grid, progress), polygons, settings.count)
        if not picks:
            raise SubstrateError("Every place is already next to an annotation. Widen the area.")
        values = [
            (n, pick.reason, trained.classes[pick.likely_class], round(pick.score, 3))
            for n, pick in enumerate(picks, 1)
        ]
        points = grid.to_world(np.array([(pick.column, pick.row) for pick in picks]) + 0.5)
        layer = new_layer(
            dict(zip(COLUMNS, map(list, zip(*values)))), [point_wkb(x, y) for x, y in points], "Point", grid.crs
        )
        layer.style = points_style('"rank" || \'. \' || "reason"')
        destination.write(layer, progress.part(1, 1))
    for number, reason, likely, _ in values:
        progress.info(f"{number}. {reason}; now mapped as {likely}")
    return layer


def _annotated_blocks(layer: Layer, grid: Grid, progress: Progress) -> np.ndarray:
    """(column, row) of the blocks under the annotations, and a point in each, however small."""
    found = [np.empty((0, 2))]
    for shape in filter(None, layer_shapes(layer, grid, "annotation", progress)):
        found.append(np.floor([shape.inner_point]))
        window = shape.bounds.overlap(grid.window)
        if window and shape.is_polygon:
            found.append(np.argwhere(shape.mask(window))[:, ::-1] + window[:2])
    return np.concatenate(found)
