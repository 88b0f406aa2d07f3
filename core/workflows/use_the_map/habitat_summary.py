"""The substrate of each habitat unit, and the map as polygons."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...assessment.habitat import dissolved, summarise
from ...errors import SubstrateError
from ...gis.rasters.maps.class_map import ClassMap
from ...gis.tables.layer import Layer
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...paths import PathLike
from ...printed_results import named, printed
from ...running.progress import Feedback, step_progress
from ...settings import MapReadingSettings


@dataclass(frozen=True)
class HabitatSummary:
    """What `habitat_summary` returns.

    Attributes:
        units: The units, with their dominant class and each class's area (square metres) and share (0 to 1).
        polygons: One multipolygon for each mapped class, or None if they were not asked for.
    """

    units: Layer
    polygons: Layer | None

    def __repr__(self) -> str:
        return printed(self, f"{len(self.units)} units", named("Columns", self.units.columns))


def habitat_summary(
    substrate_map: PathLike,
    units: LayerSource | None,
    output: PathLike | None = None,
    *,
    polygons: PathLike | None = None,
    dissolve: bool = False,
    reading: MapReadingSettings = MapReadingSettings(),
    feedback: Feedback | None = None,
) -> HabitatSummary:
    """Give each class's area and share in each unit, and the map as dissolved polygons.

    Blocks on a unit's edge are shared out by area. The areas are as mapped, and `accuracy` adjusts those of the whole
    reach for errors.

    Args:
        substrate_map: The classified map.
        units: Polygons of habitat units or reaches, or None for the whole map as one unit.
        output: A GeoPackage or CSV for the summary. A Shapefile is refused, as it would cut the class names.
        polygons: A vector file for the map as one multipolygon a class.
        dissolve: Whether to make those polygons without writing them.
        reading: A `MapReadingSettings`, for a map that does not state its pixel size, CRS or the meaning of 0.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A `HabitatSummary`. Its `units` layer has the units' own fields, then `dominant`, `dominant_share`, `mapped_m2`,
        `mapped_share`, and two columns a class, such as `wet_gravel_m2` and `wet_gravel_share`. Shares run from 0 to 1
        and are of the unit's mapped part, and `mapped_share` says how much of the unit that is. Its `polygons` layer
        has `code`, `class` and `area_m2`, and is None unless it was asked for.

    Example:
        After the example of `demo_data`:

        >>> from substrate_mapper import core
        >>> summary = core.habitat_summary("demo/truth.tif", None, "habitat.csv")
        >>> summary.units.column("dominant")
        ['Vegetation']
        >>> round(summary.units.column("wet_gravel_m2")[0]), round(summary.units.column("wet_gravel_share")[0], 2)
        (210, 0.09)
    """
    progress = step_progress(feedback)
    if output and Path(output).suffix.lower() == ".shp":
        raise SubstrateError("A Shapefile would cut the class names. Save the summary as a GeoPackage or CSV.")
    with (
        ClassMap(substrate_map, reading, progress.part(0, 0.1)) as class_map,
        Outputs([*class_map.files, source_file(units)], progress) as outputs,
    ):
        units_output = LayerOutput(outputs, output)
        polygons_output = LayerOutput(outputs, polygons)
        layer = class_map.footprint() if units is None else load_layer(units, progress)
        summary = summarise(class_map, layer, progress.part(0.1, 0.5))
        units_output.write(summary, progress.part(0.5, 0.6))
        outlines = dissolved(class_map, progress.part(0.6, 0.9)) if polygons or dissolve else None
        if outlines:
            polygons_output.write(outlines, progress.part(0.9, 1))
    progress.info("These areas are as mapped. 'Estimate accuracy and areas' adjusts the reach's areas for map errors.")
    return HabitatSummary(summary, outlines)
