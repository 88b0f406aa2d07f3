"""Photo-sieving: every stone of a picture, and the pebble count of each plot."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from ...blocks.block_pass import BlockPass
from ...errors import SubstrateError
from ...gis.tables.layer import Layer, joined
from ...gis.tables.spreadsheets import ANY_HEADER
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs, working_folder
from ...paths import PathLike
from ...printed_results import named, printed
from ...report.charts import require_charts
from ...report.sizes.stones import log_counts, write_stones_report
from ...running.progress import Feedback, step_progress
from ...running.repeated_warnings import recording
from ...settings import ComputeSettings, ImagerySettings
from ...stones.batches import Batch, edited_batch, found_batch
from ...stones.excerpts import Excerpts
from ...stones.ground import blocks_under, shown_shares
from ...stones.outlining.outline import outlined
from ...stones.outlining.search import BLOCK_SIDE, REACH
from ...stones.picture.contact_sheet import photograph_files, write_contact_sheet
from ...stones.picture.photographs import check_one_source, open_picture
from ...stones.picture.places import warn_of_places
from ...stones.plot_counts import Tally, count_warnings
from ...stones.plot_table import plot_layer
from ...stones.settings import StoneSettings
from ...stones.stone_table import stone_layer
from ...stones.survey import Drawn, Survey, plan_survey

_MOST_KEPT = 50_000  # stones, where they also go to a file


@dataclass(frozen=True)
class MeasuredStones:
    """What `measure_stones` returns.

    Attributes:
        stones: A polygon for each stone. It is None for more than 50,000 stones that were written to `output`.
        plots: One row for each plot, with its percentiles in millimetres.
        count: The number of stones.
    """

    stones: Layer | None
    plots: Layer
    count: int

    def __repr__(self) -> str:
        sized = {plot: d50 for plot, d50 in zip(*map(self.plots.column, ("plot", "d50"))) if d50}
        return printed(
            self,
            f"{self.count:,} stones in {len(self.plots)} plots",
            named("D50 by area, mm", sized, sized.values(), ".3g"),
        )


def measure_stones(
    picture: PathLike | None,
    output: PathLike | None = None,
    *,
    folder: PathLike | None = None,
    area: LayerSource | None = None,
    rulers: LayerSource | None = None,
    places: LayerSource | None = None,
    stones: LayerSource | None = None,
    plots: PathLike | None = None,
    sheet: PathLike | None = None,
    report: PathLike | None = None,
    settings: StoneSettings = StoneSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> MeasuredStones:
    """Outline each stone of a photograph or a fine orthophoto, and work out the pebble count of each plot.

    A picture with no scale gets sizes in pixels, and its fields in millimetres stay empty.

    Args:
        picture: A photograph, an orthophoto, or the `sheet` of an earlier run. Give None with a `folder`.
        output: A vector file for the stones. They lie on the picture as QGIS draws it, or on the `sheet`.
        folder: A folder of photographs, each of which is a plot.
        area: Polygons on the picture, each of which is a plot.
        rulers: Lines along rulers, or the four corners of frames, drawn on the picture. The fields `length_mm` and
            `width_mm` give their sizes. A frame takes out the camera's tilt, and is its photograph's plot.
        places: A table that names photographs, with their coordinates, and if you like `plot` and `pixel_mm`.
            Without it, a photograph is placed by its own GPS.
        stones: Outlines that you have edited. Then none are looked for, and only the figures are made anew.
        plots: A vector file for the plots, which `calibrate_grain_size` and `facies_clusters` take as it is.
        sheet: A GeoTIFF for the photographs of the `folder`, upright and side by side.
        report: An HTML file for the report.
        settings: A `StoneSettings`. `ruler_length` is in millimetres, for `rulers` that do not state theirs.
            `count_from` is the smallest stone of the count by number, and `places_crs` is that of x and y in `places`.
        imagery: An `ImagerySettings`. Its `pixel_size`, in metres, is the scale of a photograph with no ruler.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A `MeasuredStones`. Its `stones` have `stone_id`, `plot`, `a_mm`, `b_mm`, `direction` and `cut`. Its `plots`
        have `d16`, `d50` and `d84` by area, with intervals such as `d50_low` and `d50_high`, and the same by number,
        such as `d50_by_number`.

    Example:
        After the example of `demo_data`:

        >>> from substrate_mapper import core
        >>> result = core.measure_stones("demo/close_up.tif", "stones.gpkg", plots="sieved.gpkg")
        >>> (by_area,), (by_number,) = map(result.plots.column, ("d50", "d50_by_number"))
        >>> result.count > 500, by_area > 1.5 * by_number
        (True, True)
    """
    warnings: list[str] = []
    progress = recording(step_progress(feedback), warnings)
    require_charts(report)
    check_one_source(picture, folder)
    _check_outputs(folder, plots, sheet)
    with ExitStack() as stack:
        files = photograph_files(folder, progress) if folder else []
        outputs = stack.enter_context(Outputs([*files, *map(source_file, (area, rulers, places, stones))], progress))
        stones_output = LayerOutput(outputs, output)
        plots_output = LayerOutput(outputs, plots)
        stones_output.refuse_edited("Give it as STONES to measure it again, and choose another file for OUTPUT.")
        plots_output.refuse_edited("Choose another file for PLOTS.")
        report_path = outputs.optional_file(report)
        scratch = stones_output.folder or stack.enter_context(working_folder())
        if not picture:
            picture = outputs.optional_raster(sheet) or scratch / "sheet.tif"
            write_contact_sheet(files, picture, imagery, progress.part(0, 0.1))
            progress.info(f"Photographs on the contact sheet: {len(files)}.")
            if output and not sheet:
                progress.warn(
                    "The outlines lie on the contact sheet, which is not kept. To see them on it, save SHEET."
                )
        opened = open_picture(picture, imagery, progress)
        photo = stack.enter_context(opened.pixels)
        outputs.add_inputs([] if folder else photo.layout.files)
        drawn, ruled, edited = (None if one is None else load_layer(one, progress) for one in (area, rulers, stones))
        table = None if places is None else load_layer(places, progress, (ANY_HEADER,))
        survey = plan_survey(opened, Drawn(drawn, ruled, table, edited), settings, progress)

        blocks = BlockPass(photo, BLOCK_SIDE, scratch, compute)
        # What lies round a plot decides between the outlines at its border.
        blocks = replace(blocks, wanted=blocks_under(survey.searched, blocks.grid, BLOCK_SIDE, REACH))
        shown = shown_shares(survey.plots, blocks, progress.part(0.1, 0.14))
        if edited is None:
            tiles = stack.enter_context(outlined(blocks, progress.part(0.14, 0.96)))
            batches: Iterable[Batch] = (found_batch(outlines, survey) for outlines in tiles)
        else:
            batches = [edited_batch(edited, survey, shown, progress)]
        passing = _Passing(survey, bool(report_path), _MOST_KEPT if output else None)
        stones_output.write_parts(passing.layers(batches), progress.part(0.96, 0.96))

        counts = passing.tally.counts(shown, settings.count_from)
        log_counts(counts, progress)
        for warning in count_warnings(counts):
            progress.warn(warning)
        if not opened.grid.crs and (plots or any(plot.place.geometry for plot in survey.plots)):
            warn_of_places([plot.place for plot in survey.plots], survey.crs, progress)
        result = MeasuredStones(
            joined(passing.kept) if passing.kept else None, plot_layer(counts, survey), passing.count
        )
        plots_output.write(result.plots, progress.part(0.96, 0.97))
        if report_path and passing.excerpts:
            pictures = passing.excerpts.pictures(progress)
            write_stones_report(report_path, counts, pictures, warnings, stones is not None)
        progress.progress(1)
    return result


def _check_outputs(folder: PathLike | None, plots: PathLike | None, sheet: PathLike | None) -> None:
    if sheet and not folder:
        raise SubstrateError("A contact sheet is made from a folder of photographs. Choose FOLDER, or skip SHEET.")
    if plots and Path(plots).suffix.lower() == ".shp":
        raise SubstrateError("A Shapefile would cut the names of the plots' fields. Save PLOTS as a GeoPackage.")


class _Passing:
    """Takes what the figures and the report need from the stones, as they go by to their file."""

    def __init__(self, survey: Survey, with_excerpts: bool, most_kept: int | None) -> None:
        self._survey = survey
        self._most_kept = most_kept
        self.tally = Tally(survey)
        self.excerpts = Excerpts(survey) if with_excerpts else None
        self.kept: list[Layer] = []
        self.count = 0

    def layers(self, batches: Iterable[Batch]) -> Iterator[Layer]:
        for batch in batches:
            self.tally.add(batch.sizes, batch.cut)
            if self.excerpts:
                self.excerpts.add(batch)
            layer = stone_layer(batch, self._survey, self.count + 1)
            self.count += len(layer)
            self.kept.append(layer)
            if self._most_kept and self.count > self._most_kept:
                self.kept.clear()
            yield layer
