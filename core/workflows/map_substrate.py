from __future__ import annotations

from dataclasses import dataclass

from ..gis.orthophoto import Orthophoto
from ..gis.outputs import Outputs, PathLike
from ..gis.shapes import area_mask
from ..gis.vectors import LayerSource, load_layer, source_file
from ..learning.model_file import save_model
from ..learning.samples import read_samples
from ..learning.training import Training, train
from ..mapping.predict import MapFiles
from ..progress import Feedback, Progress
from ..report.log import log_areas, log_training
from ..report.pages import MappedReach, write_training_report
from ..settings import BlockSettings, ComputeSettings, ImagerySettings, SamplingSettings, TrainingSettings
from .classify import map_orthophoto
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
    model: PathLike | None = None,
    report: PathLike | None = None,
    blocks: BlockSettings = BlockSettings(),
    sampling: SamplingSettings = SamplingSettings(),
    training: TrainingSettings = TrainingSettings(),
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
        files = MapFiles(outputs.raster(output), outputs.optional_raster(confidence))
        model_path, report_path = outputs.optional_file(model), outputs.optional_file(report)
        area_layer = None if area is None else load_layer(area, progress)
        if area_layer is not None:
            # A wrong area should not wait for the training to be refused.
            area_mask(area_layer, photo.grid.coarsened(photo.grid.block_side(blocks.block_size)), Progress())

        drawn = load_layer(annotations, progress)
        layer = sample_layer(photo, drawn, class_field, blocks, sampling, compute, progress.part(0, 0.1))
        trained = train(read_samples(layer, progress), None, training, compute.threads, progress.part(0.1, 0.5))
        log_training(trained, progress)
        hectares, measured = map_orthophoto(photo, trained.model, area_layer, files, compute, progress.part(0.5, 0.97))
        if model_path:
            save_model(trained.model, model_path, progress)
        if report_path:
            reach = MappedReach(photo, measured.preview, measured.picture, files.classes, layer, hectares)
            write_training_report(report_path, trained, reach, progress.part(0.97, 1))
    log_areas(hectares, progress)
    return SubstrateMap(trained, hectares)
