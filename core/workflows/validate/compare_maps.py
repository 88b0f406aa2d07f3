"""Maps scored pixel by pixel against complete label rasters."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ...assessment.comparison import Comparison, Frame, Tally, compare, tally
from ...errors import SubstrateError
from ...gis.rasters.maps.class_map import ClassMap, styles_count
from ...gis.rasters.maps.label_rasters import as_paths, check_same_frame, named_codes, open_labels, paired
from ...gis.tables.layer import Layer
from ...gis.vectors.grid_shapes import layer_shapes, shapes_mask
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...paths import PathLike
from ...report.charts import chart_format, require_charts, save_chart
from ...report.comparison import violin_chart, write_comparison_report
from ...report.wording import decimal
from ...running.progress import Feedback, Progress, step_progress
from ...running.repeated_warnings import RepeatedWarnings
from ...settings import ComputeSettings, MapReadingSettings


def compare_maps(
    maps: PathLike | Sequence[PathLike],
    references: PathLike | Sequence[PathLike],
    *,
    reference_classes: Sequence[str] = (),
    frames: LayerSource | None = None,
    zero_is_class: bool | None = None,
    table: PathLike | None = None,
    plot: PathLike | None = None,
    report: PathLike | None = None,
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> Comparison:
    """Score maps against label rasters, pixel by pixel, for each frame and pooled.

    Use labels that the model never trained on.

    Args:
        maps: One classified map, or several.
        references: One label raster, or several. Several maps are paired with several references by name, such as
            frame7_map.tif with frame7_labels.tif, and never by order.
        reference_classes: Names for the references' codes, as "1=water", or plain names for 1, 2, 3 and so on. Other
            codes then count as unlabelled. Without them, the names come from the files.
        frames: Polygons that part one map and one reference into frames. Without them, one map's frames are its
            reference's files.
        zero_is_class: Whether 0 is a class, and not no-data. None takes that from the files.
        table: A file for every figure, one a row, such as a CSV.
        plot: A picture file for a violin plot of the frames' scores, such as a PNG.
        report: An HTML file for the report.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A `Comparison`. `pooled` holds the scores of all pixels, and `frames` those of each frame by name. Each has
        `accuracy`, `weighted_f1`, `macro_f1`, `kappa`, and `f1` in the order of `classes`. `median_weighted_f1` is over
        the frames, and `unmapped` counts the labelled pixels that the maps leave out, which are in no score.

    Example:
        After the example of `classify`:

        >>> from substrate_mapper import core
        >>> result = core.compare_maps("map.tif", "demo/truth.tif")
        >>> list(result.frames), len(result.classes)
        (['truth'], 9)
        >>> 0.75 < result.pooled.accuracy < 0.95
        True
    """
    progress = step_progress(feedback)
    require_charts(plot or report)
    kind = chart_format(plot) if plot else ""
    maps = as_paths(maps)
    references = as_paths(references)
    if not maps or not references:
        raise SubstrateError("Choose the maps and their reference rasters.")
    # One mosaic may be scored against the labels of several frames.
    pairs = [(maps[0], one) for one in references] if len(maps) == 1 else list(zip(maps, paired(maps, references)))
    if len(pairs) > 1 and frames is not None:
        raise SubstrateError("Frame polygons are for one map and one reference. Leave them out, or mosaic the rasters.")
    with (
        Outputs([*maps, *references, source_file(frames)], progress) as outputs,
        RepeatedWarnings(progress, "frames") as warnings,
    ):
        figures = LayerOutput(outputs, table)
        plot_path = outputs.optional_file(plot)
        report_path = outputs.optional_file(report)
        drawn = None if frames is None else load_layer(frames, progress)
        tallies: dict[str, Tally] = {}
        given = named_codes(reference_classes)
        use_style = styles_count(maps if given else [*maps, *references])
        for (path, labels), step in progress.part(0, 0.9).steps(pairs):
            step = warnings.about(Path(path if len(maps) > 1 else labels).name, step) if len(pairs) > 1 else step
            # Opening reads a whole raster, so a mosaic that serves every pair is opened once.
            if not tallies or len(maps) > 1:
                mapped = ClassMap(path, MapReadingSettings(1, zero_is_class), step.part(0, 0.1), use_style=use_style)
            if not tallies or len(references) > 1:
                reference = open_labels(labels, given, zero_is_class, step.part(0.1, 0.3), use_style)
            with mapped, reference:
                outputs.add_inputs([*mapped.files, *reference.files])
                check_same_frame(mapped.grid, reference.grid, (path, labels), len(maps) != len(references))
                own = Frame(Path(path if len(maps) > 1 else labels).stem, reference.grid.window)
                for frame, part in step.part(0.3, 1).steps(
                    (len(pairs) == 1 and _frames(reference, drawn, step)) or [own]
                ):
                    name = frame.name if frame.name not in tallies else f"{frame.name} ({len(tallies) + 1})"
                    tallies[name] = tally(mapped, reference, frame, compute.threads, part)
        result = compare(tallies, progress)
        figures.write(result.table(), progress.part(0.9, 0.95))
        if plot_path:
            save_chart(violin_chart(result), plot_path, kind)
        if report_path:
            write_comparison_report(report_path, result)
        progress.progress(1)
    pooled = result.pooled
    if result.unmapped > pooled.confusion.sum() / 100 and (len(references) > 1 or len(maps) == 1):
        progress.warn(f"{result.unmapped} labelled pixels are not mapped, and count in no score.")
    progress.info(
        f"Weighted F1: {pooled.weighted_f1:.3f} pooled, and a median of {result.median_weighted_f1:.3f} over "
        f"{len(result.frames)} frames. Kappa {decimal(pooled.kappa)}. F1 by class: "
        + ", ".join(f"{name} {decimal(f1)}" for name, f1 in zip(result.classes, pooled.f1))
    )
    return result


def _frames(reference: ClassMap, drawn: Layer | None, progress: Progress) -> list[Frame]:
    if drawn is None:
        windows = reference.source_windows()
        return (
            [Frame(f"frame {number}", window) for number, window in enumerate(windows, 1)] if len(windows) > 1 else []
        )
    frames = [
        Frame(f"frame {number}", window, partial(shapes_mask, [shape]))
        for number, shape in zip(drawn.ids, layer_shapes(drawn, reference.grid, "frame", progress))
        if shape and shape.is_polygon and (window := shape.bounds.overlap(reference.grid.window))
    ]
    if not frames:
        raise SubstrateError("No frame polygon overlaps the reference. Check the layer, its filter and its CRS.")
    return frames
