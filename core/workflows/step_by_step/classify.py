"""A substrate map from a trained model."""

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
from ...mapping.corrections import load_corrections, read_corrections
from ...mapping.predict import BlocksToMap, MapFiles, check_smoothing, write_map
from ...mapping.scene import ModelInputs, model_scene
from ...mapping.sources import model_for_features
from ...paths import PathLike
from ...report.log import log_areas, log_corrections
from ...running.progress import Feedback, Progress, step_progress
from ...settings import CleaningSettings, ComputeSettings, ImagerySettings, SurveySettings


def classify(
    orthophoto: PathLike | None,
    model: PathLike,
    output: PathLike,
    *,
    features: PathLike | None = None,
    predictors: Sequence[PathLike] = (),
    area: LayerSource | None = None,
    corrections: LayerSource | None = None,
    correction_field: str = "substrate",
    confidence: PathLike | None = None,
    probabilities: PathLike | None = None,
    unfamiliar: PathLike | None = None,
    cleaning: CleaningSettings = CleaningSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    survey: SurveySettings = SurveySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> dict[str, float]:
    """Map an orthophoto (or its `block_features`), predictors, or both, with a trained model.

    An orthophoto with finer pixels than the model's is resampled, and one that is much coarser is refused.

    Args:
        orthophoto: The RGB orthophoto, or None where `features` replaces it or the model uses no imagery.
        model: A model file from `train`, `map_substrate`, `train_network` or `import_network`.
        output: The GeoTIFF to write, with one cell a block. Classes count from 1 in the model's order, and 0 is no
            data.
        features: A raster from `block_features`, in place of the orthophoto.
        predictors: Every predictor raster that the model was trained with, in any order.
        area: Polygons outside which nothing is mapped.
        corrections: Polygons that overrule the model, such as a bridge. An empty class blanks the ground. They never
            train, and their confidence is 1.
        correction_field: The field of `corrections` that names the class. It may be one that the model lacks.
        confidence: A GeoTIFF for the probability of each block's mapped class, from 0 to 1.
        probabilities: A GeoTIFF for the probabilities of all classes, one band each, which `refine_map` can use.
        unfamiliar: A GeoTIFF that is above 1 where a block is unlike anything in training. Imported networks lack it.
        cleaning: A `CleaningSettings`. `smoothing` is a Gaussian's sigma in metres, and patches under `min_patch`
            square metres are merged into their neighbours.
        imagery: An `ImagerySettings`, for an orthophoto whose `pixel_size` or `bands` must be given.
        survey: A `SurveySettings`, for the predictors of another survey. `pairs` matches their names to the model's,
            and `match_levels` removes their offsets.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        The hectares of each class, by name. They are as mapped, and not adjusted for errors.

    Example:
        After the example of `train`:

        >>> from substrate_mapper import core
        >>> hectares = core.classify("demo/orthophoto.tif", "river.smodel", "map.tif", probabilities="chances.tif")
        >>> max(hectares, key=hectares.get), round(sum(hectares.values()), 2)
        ('Vegetation', 0.23)
    """
    progress = step_progress(feedback)
    trained = model_for_features(load_model(model), features, progress)
    if unfamiliar and trained.network and not trained.reader:
        raise SubstrateError(
            "This network holds no examples of what it was trained on, so it cannot say which blocks are unfamiliar. "
            "Skip that output, or make a new one with 'Train network'."
        )
    inputs = ModelInputs(orthophoto, features, predictors, imagery, survey)
    with Outputs([orthophoto, features, model, source_file(area), source_file(corrections)], progress) as outputs:
        files = MapFiles(outputs.raster(output), *map(outputs.optional_raster, (confidence, probabilities, unfamiliar)))
        check_smoothing(cleaning, trained.block_size)
        # A wrong layer or field is refused now, not after the pixels have been read.
        drawn = None if corrections is None else load_corrections(corrections, correction_field, progress)
        with model_features(
            inputs, trained, area, outputs, folder=files.classes.parent, compute=compute, progress=progress
        ) as blocks:
            mends = read_corrections(drawn, correction_field, blocks.source.grid, progress)
            hectares = write_map(blocks, trained, files, cleaning, compute.threads, mends)
    log_corrections(mends, trained.classes, progress)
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
