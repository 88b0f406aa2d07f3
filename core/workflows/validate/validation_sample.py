"""A stratified random sample of a map's blocks."""

from __future__ import annotations

from ...assessment.validation_design import DESIGN_COLUMNS, draw_sample
from ...errors import SubstrateError
from ...gis.rasters.maps.class_map import ClassMap
from ...gis.tables.layer import Layer
from ...gis.writing.layer_writer import LayerOutput, holds_entries
from ...gis.writing.outputs import Outputs
from ...paths import PathLike
from ...running.progress import Feedback, step_progress
from ...settings import MapReadingSettings, ValidationSettings


def validation_sample(
    substrate_map: PathLike,
    output: PathLike | None = None,
    *,
    settings: ValidationSettings = ValidationSettings(),
    reading: MapReadingSettings = MapReadingSettings(),
    feedback: Feedback | None = None,
) -> Layer:
    """Draw blocks at random within each mapped class, to be labelled blind.

    Fill in the `reference` field of every block with the map hidden, and then run `accuracy`.

    Args:
        substrate_map: The classified map.
        output: A vector file for the sample. Entered labels are never replaced: a file that holds any is refused.
        settings: A `ValidationSettings`. `size` blocks are shared out by area, and each class is then raised to
            `min_per_class`, so the sample may be larger. `margin` replaces `size` with the wanted half-width of the
            overall accuracy's 95% interval, in percentage points.
        reading: A `MapReadingSettings`, for a map that does not state its pixel size, CRS or the meaning of 0.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A layer of square polygons in shuffled order. Its columns are `sample_id`, `stratum` (a letter that hides the
        mapped class), `stratum_size` (blocks), the empty `reference`, `block_area` (square metres), and the centre's
        `x` and `y` in the map's coordinates.

    Example:
        After the example of `classify`:

        >>> from substrate_mapper import core
        >>> settings = core.ValidationSettings(size=20, min_per_class=10)
        >>> sample = core.validation_sample("map.tif", "validation.gpkg", settings=settings)
        >>> len(sample), len(set(sample.column("stratum"))), set(sample.column("reference"))
        (90, 9, {None})
    """
    progress = step_progress(feedback)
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
