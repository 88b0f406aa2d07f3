"""A model from samples, tested on polygons that it has not seen."""

from __future__ import annotations

from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...learning import training
from ...learning.model.model_file import save_model
from ...learning.samples.sample_table import CLASS, POLYGON, read_samples
from ...learning.selection.selection_table import FEATURE, KEPT, listed_features, read_selection
from ...learning.stand_in import with_stand_in
from ...learning.training import Training
from ...paths import PathLike
from ...report.log import log_training
from ...report.pages import write_training_report
from ...running.progress import Feedback, step_progress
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
    """Cross-validate, then save a model fitted on all samples.

    Quote the spatial scores, for the random ones flatter. Neither is the accuracy of a map, which comes from
    `validation_sample` and `accuracy`.

    Args:
        samples: The result of `training_samples`, or its file.
        model: The model file to write (.smodel).
        selection: A table from `select_features`, edited or not. Without one, features are selected here.
        report: An HTML file for the report.
        table: A file for every figure, one a row, such as a CSV.
        settings: A `TrainingSettings`. `learner` is the classifier and `trees` the size of a forest. With
            `selection=None` in it, no features are selected here, and all are kept.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A `Training`. `spatial` holds the scores on held-out polygons, or None where no class has two, and `random`
        those on random blocks. Each has `accuracy` and `macro_f1`, from 0 to 1, and `precision`, `recall` and `f1` in
        the order of `model.classes`. `optimism_gap` is the random macro F1 less the spatial one. `model.features` names
        the features used, and `warnings` and `advice` are lists of sentences.

    Example:
        After the example of `training_samples`:

        >>> from substrate_mapper import core
        >>> quick = core.TrainingSettings(trees=20, selection=None)
        >>> result = core.train("samples.gpkg", "river.smodel", settings=quick)
        >>> result.model.classes[:4]
        ('Dry sand', 'Dry gravel', 'Dry cobble', 'Dry boulder')
        >>> 0.8 < result.spatial.macro_f1 < result.random.macro_f1
        True
    """
    progress = step_progress(feedback)
    with Outputs([source_file(samples), source_file(selection)], progress) as outputs:
        model_path = outputs.file(model)
        report_path = outputs.optional_file(report)
        destination = LayerOutput(outputs, table)
        layer = load_layer(samples, progress, (CLASS, POLYGON))
        chosen = None if selection is None else load_layer(selection, progress, (FEATURE, KEPT))
        data = read_samples(layer, progress, () if chosen is None else listed_features(chosen))
        given = None if chosen is None else read_selection(chosen, data)
        result = training.train(data, given, settings, compute.threads, progress.part(0, 0.85))
        log_training(result, progress)
        save_model(with_stand_in(result, layer, compute.threads, progress.part(0.85, 0.98)), model_path, progress)
        progress.progress(0.98)
        destination.write(result.table(), progress.part(0.98, 1))
        if report_path:
            write_training_report(report_path, result, None, progress)
    return result
