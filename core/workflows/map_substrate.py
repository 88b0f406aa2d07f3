from __future__ import annotations

from dataclasses import dataclass

from ..gis.orthophoto import Orthophoto
from ..gis.outputs import Outputs, PathLike
from ..gis.shapes import area_mask
from ..gis.vectors import LayerOutput, LayerSource, load_layer, source_file
from ..learning.model_file import save_model
from ..learning.samples import read_samples
from ..learning.training import Training, train
from ..mapping.extract import measure_features
from ..mapping.predict import MapFiles, check_smoothing, write_map
from ..progress import Feedback, Progress
from ..report.log import log_areas, log_training
from ..report.pages import MappedReach, write_training_report
from ..settings import (
    BlockSettings,
    CleaningSettings,
    ComputeSettings,
    ImagerySettings,
    SamplingSettings,
    TrainingSettings,
)
from .training_samples import sample_layer


@dataclass(frozen=True)
class SubstrateMap:
    training: Training
    hectares: dict[str, float]  # as mapped, not adjusted for errors


def map_substrate(
    orthophoto: PathLike,
    annotations: LayerSource,
    class_field: str,
    output: PathLike,
    *,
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
    """From an orthophoto and annotations to a map: samples, selection, training and classification."""
    progress = Progress(feedback)
    with (
        Orthophoto(orthophoto, imagery, progress) as photo,
        Outputs([*photo.layout.files, source_file(annotations), source_file(area)], progress) as outputs,
    ):
        files = MapFiles(
            outputs.raster(output), outputs.optional_raster(confidence), None, outputs.optional_raster(unfamiliar)
        )
        model_path, report_path = outputs.optional_file(model), outputs.optional_file(report)
        destination = LayerOutput(outputs, table)
        # A wrong area or smoothing is refused now, not after the training.
        side = photo.grid.block_side(blocks.block_size)
        grid = photo.grid.coarsened(side)
        inside = None if area is None else area_mask(load_layer(area, progress), grid, progress)
        check_smoothing(cleaning, grid.cell_size)

        drawn = load_layer(annotations, progress, (class_field, "x", "y"))
        layer = sample_layer(photo, drawn, class_field, blocks, sampling, compute, progress.part(0, 0.1))
        trained = train(read_samples(layer, progress), None, training, compute.threads, progress.part(0.1, 0.5))
        log_training(trained, progress)
        names, scratch = trained.model.features, files.classes.parent
        with measure_features(photo, side, names, inside, scratch, compute, progress.part(0.5, 0.92)) as measured:
            hectares = write_map(
                measured, trained.model, inside, files, cleaning, compute.threads, progress.part(0.92, 0.97)
            )
        destination.write(trained.table(), progress.part(0.97, 0.97))
        if model_path:
            save_model(trained.model, model_path, progress)
        if report_path:
            reach = MappedReach(photo, measured.preview, measured.picture, files.classes, layer, hectares, cleaning)
            write_training_report(report_path, trained, reach, progress.part(0.97, 1))
    log_areas(hectares, progress)
    return SubstrateMap(trained, hectares)
