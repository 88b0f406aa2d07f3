from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ...errors import SubstrateError
from ...gis.vectors.grid_shapes import area_mask
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.outputs import Outputs
from ...learning.model.model import Model
from ...learning.model.model_file import load_model
from ...mapping.predict import BlocksToMap, MapFiles, check_smoothing, write_map
from ...mapping.scene import ModelInputs, model_scene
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
    inputs = ModelInputs(orthophoto, features, predictors, imagery, survey)
    with Outputs([orthophoto, features, model, source_file(area)], progress) as outputs:
        files = MapFiles(outputs.raster(output), *map(outputs.optional_raster, (confidence, probabilities, unfamiliar)))
        with model_features(
            inputs, trained, area, outputs, folder=files.classes.parent, compute=compute, progress=progress
        ) as blocks:
            hectares = write_map(blocks, trained, files, cleaning, compute.threads)
    log_areas(hectares, progress)
    return hectares


@contextmanager
def model_features(
    inputs: ModelInputs,
    model: Model,
    area: LayerSource | None,
    outputs: Outputs,
    *,
    folder: Path,
    compute: ComputeSettings,
    progress: Progress,
) -> Iterator[BlocksToMap]:
    """The model's features, measured from its inputs. `folder` takes a scratch file."""
    area_layer = None if area is None else load_layer(area, progress)
    with model_scene(inputs, model, progress) as scene:
        outputs.add_inputs(scene.files)
        scene.predictors.compare_levels(model, inputs.survey.match_levels, progress)
        inside = None if area_layer is None else area_mask(area_layer, scene.grid, progress)
        measuring = 0.9 if scene.photo else 0
        with scene.features(model.features, inside, folder, compute, progress.part(0, measuring)) as source:
            yield BlocksToMap(source, inside, progress.part(measuring, 1))
            source.check_ranges(model, progress)
