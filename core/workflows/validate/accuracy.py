from __future__ import annotations

from ...assessment.assess import Assessment, assess
from ...assessment.design import DESIGN_COLUMNS, REFERENCE
from ...gis.rasters.maps.class_map import ClassMap
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...paths import PathLike
from ...progress import Feedback, Progress
from ...report.log import log_assessment
from ...report.pages import write_accuracy_report
from ...settings import AccuracySettings, MapReadingSettings


def accuracy(
    substrate_map: PathLike,
    sample: LayerSource,
    reference_field: str = REFERENCE,
    *,
    report: PathLike | None = None,
    table: PathLike | None = None,
    settings: AccuracySettings = AccuracySettings(),
    reading: MapReadingSettings = MapReadingSettings(),
    feedback: Feedback | None = None,
) -> Assessment:
    """Estimate a map's accuracy and its classes' true areas from a labelled probability sample."""
    progress = Progress(feedback)
    with (
        ClassMap(substrate_map, reading, progress.part(0, 0.5)) as class_map,
        Outputs([*class_map.files, source_file(sample)], progress) as outputs,
    ):
        destination, report_path = LayerOutput(outputs, table), outputs.optional_file(report)
        layer = load_layer(sample, progress, (reference_field, *DESIGN_COLUMNS), list(class_map.names.values()))
        result = assess(class_map, layer, reference_field, settings, progress.part(0.5, 0.9))
        destination.write(result.table(), progress.part(0.9, 0.95))
        if report_path:
            write_accuracy_report(report_path, result, class_map, progress.part(0.95, 1))
    log_assessment(result, progress)
    return result
