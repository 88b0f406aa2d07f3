"""The choice of features, with the reason for each."""

from __future__ import annotations

from ...gis.tables.layer import Layer
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...learning.evaluation.advice import thin_class_warnings
from ...learning.samples.sample_table import CLASS, POLYGON, read_samples
from ...learning.selection.pruning import kept_names, select
from ...learning.selection.selection_table import selection_layer
from ...paths import PathLike
from ...report.pages import write_selection_report
from ...running.progress import Feedback, listing, step_progress
from ...settings import ComputeSettings, SelectionSettings


def select_features(
    samples: LayerSource,
    output: PathLike | None = None,
    *,
    report: PathLike | None = None,
    settings: SelectionSettings = SelectionSettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> Layer:
    """Make a table that says of each feature whether it is kept, and why.

    Features that repeat others, or that do not help on held-out polygons, are dropped. `train` does this by itself, so
    run it alone only to see the reasons or to edit the choice.

    Args:
        samples: The result of `training_samples`, or its file.
        output: A file for the table, which `train` takes as its `selection`.
        report: An HTML file for the report.
        settings: A `SelectionSettings`. Features that correlate more than `max_correlation` count as repeats, and
            `repeats` is how often each is shuffled to measure its importance.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A layer with one row a feature. Its columns include `feature`, `family`, `kept` (1 or 0), `importance`, its
        standard deviation `sd`, and `reason`.

    Example:
        After the example of `training_samples`:

        >>> from substrate_mapper import core
        >>> quick = core.SelectionSettings(repeats=1, blocks_per_polygon=10)
        >>> table = core.select_features("samples.gpkg", "selection.csv", settings=quick)
        >>> len(table)
        45
        >>> 0 < sum(table.column("kept")) < 45
        True
    """
    progress = step_progress(feedback)
    with Outputs([source_file(samples)], progress) as outputs:
        destination = LayerOutput(outputs, output)
        report_path = outputs.optional_file(report)
        data = read_samples(load_layer(samples, progress, (CLASS, POLYGON)), progress)
        warnings = thin_class_warnings(data)
        for warning in warnings:
            progress.warn(warning)
        verdicts = select(data, settings, compute.threads, progress.part(0, 0.97))
        table = selection_layer(verdicts, data, settings)
        destination.write(table, progress.part(0.97, 1))
        if report_path:
            write_selection_report(report_path, verdicts, settings, warnings)
    kept = kept_names(verdicts)
    progress.info(f"Kept {len(kept)} of {len(verdicts)} features: {listing(kept, len(kept))}.")
    return table
