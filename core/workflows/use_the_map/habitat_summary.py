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
from ...progress import Feedback, Progress
from ...settings import MapReadingSettings


@dataclass(frozen=True)
class HabitatSummary:
    units: Layer
    polygons: Layer | None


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
    """Each class's area and share in each unit (in the whole map, if None), and the map as dissolved `polygons`.

    `dissolve` makes the polygons without writing them.
    """
    progress = Progress(feedback)
    if output and Path(output).suffix.lower() == ".shp":
        raise SubstrateError("A Shapefile would cut the class names. Save the summary as a GeoPackage or CSV.")
    with (
        ClassMap(substrate_map, reading, progress.part(0, 0.1)) as class_map,
        Outputs([*class_map.files, source_file(units)], progress) as outputs,
    ):
        units_output, polygons_output = LayerOutput(outputs, output), LayerOutput(outputs, polygons)
        layer = class_map.footprint() if units is None else load_layer(units, progress)
        summary = summarise(class_map, layer, progress.part(0.1, 0.5))
        units_output.write(summary, progress.part(0.5, 0.6))
        outlines = dissolved(class_map, progress.part(0.6, 0.9)) if polygons or dissolve else None
        if outlines:
            polygons_output.write(outlines, progress.part(0.9, 1))
    progress.info("These areas are as mapped. 'Estimate accuracy and areas' adjusts the reach's areas for map errors.")
    return HabitatSummary(summary, outlines)
