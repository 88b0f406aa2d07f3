from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...gis.vectors.grid_shapes import area_mask
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...learning.model.model_file import save_model
from ...learning.samples.sample_table import read_samples
from ...learning.training import Training, train
from ...mapping.predict import BlocksToMap, MapFiles, check_smoothing, write_map
from ...mapping.scene import training_scene
from ...paths import PathLike
from ...progress import Feedback, Progress
from ...report.log import log_areas, log_training
from ...report.pages import MappedReach, write_training_report
from ...settings import (
    BlockSettings,
    CleaningSettings,
    ComputeSettings,
    ImagerySettings,
    SamplingSettings,
    TrainingSettings,
)
from ..step_by_step.training_samples import Annotations, sample_layer


@dataclass(frozen=True)
class SubstrateMap:
    training: Training
    hectares: dict[str, float]  # as mapped, not adjusted for errors


def map_substrate(
    orthophoto: PathLike | None,
    annotations: LayerSource,
    class_field: str,
    output: PathLike,
    *,
    predictors: Sequence[PathLike] = (),
    area: LayerSource | None = None,
    confidence: PathLike | None = None,
    unfamiliar: PathLike | None = None,
    model: PathLike | None = None,
    report: PathLike | None = None,
    table: PathLike | None = None,
    blocks: BlockSettings = BlockSettings(),
    sampling: SamplingSettings = SamplingSettings(),
    training: TrainingSettings = TrainingSettings(),
    cleaning: CleaningSettings = CleaningSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> SubstrateMap:
    """From rasters and annotations to a map: samples, selection, training and classification."""
    progress = Progress(feedback)
    with (
        training_scene(orthophoto, predictors, blocks, imagery, progress) as scene,
        Outputs([*scene.files, source_file(annotations), source_file(area)], progress) as outputs,
    ):
        files = MapFiles(
            outputs.raster(output), outputs.optional_raster(confidence), None, outputs.optional_raster(unfamiliar)
        )
        model_path, report_path = outputs.optional_file(model), outputs.optional_file(report)
        destination = LayerOutput(outputs, table)
        # A wrong area or smoothing is refused now, not after the training.
        grid = scene.grid
        inside = None if area is None else area_mask(load_layer(area, progress), grid, progress)
        check_smoothing(cleaning, grid.cell_size)

        drawn = load_layer(annotations, progress, (class_field, "x", "y"))
        layer = sample_layer(scene, Annotations(drawn, class_field, sampling), blocks, compute, progress.part(0, 0.1))
        trained = train(read_samples(layer, progress), None, training, compute.threads, progress.part(0.1, 0.5))
        log_training(trained, progress)
        names, scratch = trained.model.features, files.classes.parent
        measured = 0.92 if scene.photo else 0.5
        with scene.features(names, inside, scratch, compute, progress.part(0.5, measured)) as source:
            to_map = BlocksToMap(source, inside, progress.part(measured, 0.97))
            hectares = write_map(to_map, trained.model, files, cleaning, compute.threads)
        destination.write(trained.table(), progress.part(0.97, 0.97))
        if model_path:
            save_model(trained.model, model_path, progress)
        if report_path:
            reach = MappedReach(scene, source.image, files.classes, layer, hectares, cleaning)
            write_training_report(report_path, trained, reach, progress.part(0.97, 1))
    log_areas(hectares, progress)
    return SubstrateMap(trained, hectares)
