"""A map for other programs: as polygons, as roughness, or as HABBY's substrate layer."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ...errors import SubstrateError
from ...export import habby, polygons
from ...export.bed import open_bed
from ...export.roughness import write_roughness
from ...export.settings import ExportFormat, ExportSettings, HabbyCode
from ...gis.tables.layer import Layer
from ...gis.writing.layer_writer import LayerOutput, holds_entries
from ...gis.writing.outputs import Outputs
from ...paths import PathLike
from ...running.progress import Feedback, step_progress
from ...settings import MapReadingSettings


def export_substrate(
    raster: PathLike,
    export_format: ExportFormat,
    output: PathLike,
    *,
    table: PathLike | None = None,
    settings: ExportSettings = ExportSettings(),
    reading: MapReadingSettings = MapReadingSettings(),
    feedback: Feedback | None = None,
) -> Layer:
    """Export a substrate map or a grain-size raster for a GIS, a hydraulic model or the habitat model HABBY.

    Args:
        raster: A substrate map, or the sizes or percentiles from `grain_size`.
        export_format: An `ExportFormat`. `POLYGONS` is one polygon a patch, with the fields `class`, `area_m2`,
            `min_mm` and `max_mm`. `ROUGHNESS` has the bands `manning_n` and `ks` (metres), and is grain roughness only.
            `HABBY` is polygons with the fields `coarser` and `dominant`, and a .txt file of the same name.
        output: A GeoTIFF for roughness, and otherwise a vector file. HABBY reads a GeoPackage or a Shapefile.
        table: A file for the table of classes that was used, such as a CSV.
        settings: An `ExportSettings`. `smooth` and `min_patch` (square metres) tidy the polygons. Rows of
            `roughness_table` are (class, n, ks), and those of `habby_table` are (class, coarser, dominant).
        reading: A `MapReadingSettings`, for a map that does not state its pixel size, CRS or the meaning of 0.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        The table that was used, with a row for each class.

    Example:
        After the example of `demo_data`:

        >>> from substrate_mapper import core
        >>> used = core.export_substrate("demo/truth.tif", core.ExportFormat.ROUGHNESS, "roughness.tif")
        >>> dict(zip(used.column("class"), used.column("manning_n")))["Wet cobble"]
        0.03364
    """
    progress = step_progress(feedback)
    if export_format not in list(ExportFormat):
        raise SubstrateError(f"There is no format {export_format}. Choose a member of ExportFormat.")
    for_habby = export_format == ExportFormat.HABBY
    note = Path(output).with_suffix(".txt")
    if for_habby:
        _check_habby_files(Path(output), note)
    if export_format != ExportFormat.ROUGHNESS and not _replaceable(output):
        raise SubstrateError(f"'{output}' holds other data, which would be lost. Choose another file.")
    limits = habby.LIMITS[HabbyCode(settings.habby_code)] if for_habby else ()
    rows = [str(row[0]) for row in (*settings.roughness_table, *settings.habby_table)]
    with (
        open_bed(raster, reading, limits, rows, progress.part(0, 0.1)) as bed,
        Outputs(bed.files, progress) as outputs,
    ):
        table_output = LayerOutput(outputs, table)
        working = progress.part(0.1, 0.8)
        if export_format == ExportFormat.ROUGHNESS:
            used = write_roughness(bed, outputs.raster(output), settings, working)
        elif for_habby:
            destination = LayerOutput(outputs, output, known_result=True)
            note_path = outputs.file(note)
            layer, used, text = habby.habby_layer(bed, settings, working)
            destination.write(replace(layer, small_integers=True), progress.part(0.8, 1))
            note_path.write_bytes(text.encode())
        else:
            destination = LayerOutput(outputs, output, known_result=True)
            layer, used = polygons.patch_polygons(bed, settings, working)
            destination.write(layer, progress.part(0.8, 1))
        table_output.write(used, progress.part(1, 1))
        progress.progress(1)
    progress.info("This table was used:")
    for name, *values in zip(*used.columns.values()):
        cells = (f"{column} {value}" for column, value in zip(list(used.columns)[1:], values) if value is not None)
        progress.info(f"{name}: {', '.join(cells) or 'no value'}")
    return used


def _replaceable(output: PathLike) -> bool:
    """An earlier export is, but not drawn polygons that only share its field `class`."""
    ours = not holds_entries(output, polygons.COLUMNS) and holds_entries(output, ["class"])
    return ours or not holds_entries(output, (*habby.COLUMNS, "dom"))  # as earlier releases called it


def _check_habby_files(output: Path, note: Path) -> None:
    if output.suffix not in (".gpkg", ".shp"):
        raise SubstrateError(f"HABBY cannot read '{output}'. End its name with .gpkg or .shp.")
    if note.is_file() and note.stat().st_size and not note.read_bytes().startswith(b"substrate_classification_code"):
        raise SubstrateError(f"HABBY needs a file named '{note}', but yours would be lost. Choose another name.")
