from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...errors import SubstrateError
from ...gis.vectors.grid_shapes import area_mask
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.outputs import Outputs
from ...learning.model.model import Model
from ...learning.model.model_file import load_model
from ...mapping.predict import MapFiles, check_smoothing, write_map
from ...mapping.scene import model_scene
from ...mapping.sources import FeatureSource
from ...paths import PathLike
from ...progress import Feedback, Progress
from ...report.log import log_areas
from ...settings import CleaningSettings, ComputeSettings, ImagerySettings, SurveySettings


def classify(
    orthophoto: PathLike | None,
    model: PathLike,
    output: PathLike,
    *,
    features: PathLike | None = None,
    predictors: Sequence[PathLike] = (),
    area: LayerSource | None = None,
    confidence: PathLike | None = None,
    probabilities: PathLike | None = None,
    unfamiliar: PathLike | None = None,
    cleaning: CleaningSettings = CleaningSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    survey: SurveySettings = SurveySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> dict[str, float]:
    """Map an orthophoto (or its `block_features`), predictors, or both. Returns hectares by class."""
    progress = Progress(feedback)
    trained = load_model(model)
    check_smoothing(cleaning, trained.block_size)
    if unfamiliar and trained.network:
        raise SubstrateError("A network cannot say which blocks are unfamiliar to it. Skip that output.")
    with Outputs([orthophoto, features, model, source_file(area)], progress) as outputs:
        files = MapFiles(outputs.raster(output), *map(outputs.optional_raster, (confidence, probabilities, unfamiliar)))
        reading = (area, imagery, survey, compute, files.classes.parent, outputs)
        with model_features(orthophoto, features, predictors, trained, *reading, progress) as (source, inside, rest):
            hectares = write_map(source, trained, inside, files, cleaning, compute.threads, rest)
    log_areas(hectares, progress)
    return hectares


@contextmanager
def model_features(
    orthophoto: PathLike | None,
    features: PathLike | None,
    predictors: Sequence[PathLike],
    model: Model,
    area: LayerSource | None,
    imagery: ImagerySettings,
    survey: SurveySettings,
    compute: ComputeSettings,
    scratch: Path,
    outputs: Outputs,
    progress: Progress,
) -> Iterator[tuple[FeatureSource, np.ndarray | None, Progress]]:
    """The model's features from its inputs, the blocks inside the area, and what is left of the progress bar."""
    area_layer = None if area is None else load_layer(area, progress)
    with model_scene(orthophoto, features, predictors, model, imagery, survey, progress) as scene:
        outputs.add_inputs(scene.files)
        scene.predictors.compare_levels(model, survey.match_levels, progress)
        inside = None if area_layer is None else area_mask(area_layer, scene.grid, progress)
        measuring = 0.9 if scene.photo else 0
        with scene.features(model.features, inside, scratch, compute, progress.part(0, measuring)) as source:
            yield source, inside, progress.part(measuring, 1)
            source.check_ranges(model, progress)
