from __future__ import annotations

from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...learning import training
from ...learning.model.model_file import save_model
from ...learning.samples.sample_table import CLASS, POLYGON, read_samples
from ...learning.selection.selection_table import FEATURE, KEPT, read_selection
from ...learning.training import Training
from ...paths import PathLike
from ...progress import Feedback, Progress
from ...report.log import log_training
from ...report.pages import write_training_report
from ...settings import ComputeSettings, TrainingSettings


def train(
    samples: LayerSource,
    model: PathLike,
    *,
    selection: LayerSource | None = None,
    report: PathLike | None = None,
    table: PathLike | None = None,
    settings: TrainingSettings = TrainingSettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> Training:
    """Cross-validate, then save a model fitted on all samples. Without a `selection`, features are selected here."""
    progress = Progress(feedback)
    with Outputs([source_file(samples), source_file(selection)], progress) as outputs:
        model_path, report_path = outputs.file(model), outputs.optional_file(report)
        destination = LayerOutput(outputs, table)
        data = read_samples(load_layer(samples, progress, (CLASS, POLYGON)), progress)
        given = None if selection is None else read_selection(load_layer(selection, progress, (FEATURE, KEPT)), data)
        result = training.train(data, given, settings, compute.threads, progress.part(0, 0.98))
        log_training(result, progress)
        save_model(result.model, model_path, progress)
        destination.write(result.table(), progress.part(0.98, 1))
        if report_path:
            write_training_report(report_path, result, None, progress)
    return result
