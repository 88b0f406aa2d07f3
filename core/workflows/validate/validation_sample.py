from __future__ import annotations

from ...assessment.design import DESIGN_COLUMNS, draw_sample
from ...errors import SubstrateError
from ...gis.rasters.maps.class_map import ClassMap
from ...gis.tables.layer import Layer
from ...gis.writing.layer_writer import LayerOutput, holds_entries
from ...gis.writing.outputs import Outputs
from ...paths import PathLike
from ...progress import Feedback, Progress
from ...settings import MapReadingSettings, ValidationSettings


def validation_sample(
    substrate_map: PathLike,
    output: PathLike | None = None,
    *,
    settings: ValidationSettings = ValidationSettings(),
    reading: MapReadingSettings = MapReadingSettings(),
    feedback: Feedback | None = None,
) -> Layer:
    """Draw blocks at random within each mapped class, to be labelled blind. Entered labels are never replaced."""
    progress = Progress(feedback)
    if output and holds_entries(output, DESIGN_COLUMNS):
        raise SubstrateError(f"'{output}' holds labels or other data that would be lost. Choose another file.")
    with (
        ClassMap(substrate_map, reading, progress.part(0, 0.4)) as class_map,
        Outputs(class_map.files, progress) as outputs,
    ):
        destination = LayerOutput(outputs, output)
        sample = draw_sample(class_map, settings, progress.part(0.4, 0.9))
        destination.write(sample, progress.part(0.9, 1))
    progress.info(f"{len(sample)} blocks in {len(class_map.counts)} strata. Fill in 'reference' with the map hidden.")
    return sample
