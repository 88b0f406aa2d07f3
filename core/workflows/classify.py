from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..errors import SubstrateError
from ..gis.orthophoto import Orthophoto
from ..gis.outputs import Outputs, PathLike
from ..gis.shapes import area_mask
from ..gis.vectors import LayerSource, load_layer, source_file
from ..learning.model import Model
from ..learning.model_file import load_model
from ..mapping.extract import measure_features
from ..mapping.predict import MapFiles, check_smoothing, write_map
from ..mapping.sources import FeatureSource, SavedFeatures
from ..progress import Feedback, Progress
from ..report.log import log_areas
from ..settings import CleaningSettings, ComputeSettings, ImagerySettings

ONE_INPUT = "Give either an orthophoto or a block features raster, and not both."


def classify(
    orthophoto: PathLike | None,
    model: PathLike,
    output: PathLike,
    *,
    features: PathLike | None = None,
    area: LayerSource | None = None,
    confidence: PathLike | None = None,
    probabilities: PathLike | None = None,
    unfamiliar: PathLike | None = None,
    cleaning: CleaningSettings = CleaningSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> dict[str, float]:
    """Map an orthophoto, or the `features` raster that `block_features` made of it. Returns hectares by class."""
    progress = Progress(feedback)
    trained = load_model(model)
    check_smoothing(cleaning, trained.block_size)
    with Outputs([orthophoto, features, model, source_file(area)], progress) as outputs:
        files = MapFiles(outputs.raster(output), *map(outputs.optional_raster, (confidence, probabilities, unfamiliar)))
        reading = (area, imagery, compute, files.classes.parent, outputs)
        with model_features(orthophoto, features, trained, *reading, progress) as (source, inside, rest):
            hectares = write_map(source, trained, inside, files, cleaning, compute.threads, rest)
    log_areas(hectares, progress)
    return hectares


@contextmanager
def model_features(
    orthophoto: PathLike | None,
    features: PathLike | None,
    model: Model,
    area: LayerSource | None,
    imagery: ImagerySettings,
    compute: ComputeSettings,
    scratch: Path,
    outputs: Outputs,
    progress: Progress,
) -> Iterator[tuple[FeatureSource, np.ndarray | None, Progress]]:
    """The model's features from either input, the blocks inside the area, and what is left of the progress bar."""
    area_layer = None if area is None else load_layer(area, progress)
    side = model.block_pixels
    if orthophoto and not features:
        with Orthophoto(orthophoto, imagery, progress, model.pixel_size, model.white_levels) as photo:
            outputs.add_inputs(photo.layout.files)
            inside = None if area_layer is None else area_mask(area_layer, photo.grid.coarsened(side), progress)
            with measure_features(
                photo, side, model.features, inside, scratch, compute, progress.part(0, 0.9)
            ) as fresh:
                yield fresh, inside, progress.part(0.9, 1)
    elif features and not orthophoto:
        with SavedFeatures(features, model.features, side, model.pixel_size, model.white_levels) as saved:
            yield saved, None if area_layer is None else area_mask(area_layer, saved.grid, progress), progress
    else:
        raise SubstrateError(ONE_INPUT)
