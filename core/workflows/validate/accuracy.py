"""A map's accuracy and its classes' true areas, with confidence intervals."""

from __future__ import annotations

from ...assessment.assess import Assessment, assess
from ...assessment.validation_design import DESIGN_COLUMNS, REFERENCE
from ...gis.rasters.maps.class_map import ClassMap
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...paths import PathLike
from ...report.log import log_assessment
from ...report.pages import write_accuracy_report
from ...running.progress import Feedback, step_progress
from ...settings import AccuracySettings, MapReadingSettings


def accuracy(
    substrate_map: PathLike,
    sample: LayerSource,
    reference_field: str = REFERENCE,
    *,
    report: PathLike | None = None,
    title: str = "",
    table: PathLike | None = None,
    settings: AccuracySettings = AccuracySettings(),
    reading: MapReadingSettings = MapReadingSettings(),
    feedback: Feedback | None = None,
) -> Assessment:
    """Estimate a map's accuracy and its classes' true areas from a labelled probability sample.

    The mapped class is read from the map, so one sample also assesses a retrained map, unless that was trained on it.

    Args:
        substrate_map: The classified map.
        sample: The layer from `validation_sample` with its labels filled in, or another random sample.
        reference_field: The field of `sample` that holds the true class.
        report: An HTML file for the report.
        title: The heading of the report.
        table: A file for every figure, one a row, such as a CSV.
        settings: An `AccuracySettings`. `confidence_level` is in per cent, and `reference_values` says whether numbers
            in the reference field are class names or the map's codes.
        reading: A `MapReadingSettings`, for a map that does not state its pixel size, CRS or the meaning of 0.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        An `Assessment`. `estimates.overall` is the overall accuracy, from 0 to 1. `estimates.users`,
        `estimates.producers`, `estimates.f1` and `areas` (hectares, adjusted for the map's errors) are lists in the
        order of `classes`. Each of these figures has a `value`, a standard error `se`, and the limits `low` and `high`,
        all NaN where the sample cannot tell. `mapped_hectares` lists the areas as mapped.

    Example:
        The simulated truth at each block's centre stands in for your own labels.
        After the example of `classify`:

        >>> from substrate_mapper import core
        >>> from osgeo import gdal
        >>> sample = core.validation_sample("map.tif")
        >>> truth = gdal.Open("demo/truth.tif")
        >>> band, to_pixel = truth.GetRasterBand(1), gdal.InvGeoTransform(truth.GetGeoTransform())
        >>> def true_class(x, y):
        ...     column, row = map(int, gdal.ApplyGeoTransform(to_pixel, x, y))
        ...     code = band.ReadRaster(min(column, band.XSize - 1), min(row, band.YSize - 1), 1, 1)[0]
        ...     return band.GetCategoryNames()[code] if code else None
        >>> sample.columns["reference"] = list(map(true_class, sample.column("x"), sample.column("y")))
        >>> result = core.accuracy("map.tif", sample)
        >>> overall = result.estimates.overall
        >>> 0.6 < overall.low < overall.value < overall.high < 1
        True
        >>> round(sum(area.value for area in result.areas), 2)
        0.23
    """
    progress = step_progress(feedback)
    with (
        ClassMap(substrate_map, reading, progress.part(0, 0.5)) as class_map,
        Outputs([*class_map.files, source_file(sample)], progress) as outputs,
    ):
        destination = LayerOutput(outputs, table)
        report_path = outputs.optional_file(report)
        layer = load_layer(sample, progress, (reference_field, *DESIGN_COLUMNS), list(class_map.names.values()))
        result = assess(class_map, layer, reference_field, settings, progress.part(0.5, 0.9))
        destination.write(result.table(), progress.part(0.9, 0.95))
        if report_path:
            write_accuracy_report(report_path, result, class_map, progress.part(0.95, 1), title)
    log_assessment(result, progress)
    return result
