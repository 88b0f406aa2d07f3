"""Annotations cut into blocks, with the features of each."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...classes.names import ordered_classes
from ...errors import SubstrateError
from ...features.catalogue import newest_names, predictor_features
from ...gis.georeferencing.grid import bounding_window
from ...gis.tables.layer import Layer, new_layer
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.vectors.wkb import cell_polygons
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs, working_folder
from ...gis.writing.styles import classes_style
from ...learning.samples import sample_table as table
from ...learning.samples.annotations import Annotation, annotated_blocks
from ...mapping.scene import Scene, training_scene
from ...paths import PathLike
from ...running.progress import Feedback, Progress, listing, step_progress
from ...running.repeated_warnings import EXAMPLES
from ...settings import BlockSettings, ComputeSettings, ImagerySettings, SamplingSettings

_LISTED_UP_TO = 60  # annotations


def training_samples(
    orthophoto: PathLike | None,
    annotations: LayerSource,
    class_field: str,
    output: PathLike | None = None,
    *,
    predictors: Sequence[PathLike] = (),
    blocks: BlockSettings = BlockSettings(),
    sampling: SamplingSettings = SamplingSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> Layer:
    """Measure the features of every whole, real block inside an annotation, from an orthophoto, predictors or both.

    Blocks that touch no-data are left out. `feedback` hears why any annotation gave nothing.

    Args:
        orthophoto: The RGB orthophoto, or None to use `predictors` alone.
        annotations: Polygons or points, each of one class.
        class_field: The field of `annotations` that names the class.
        output: A file for the samples, best a GeoPackage. A Shapefile is refused, as it would cut the feature names.
        predictors: Further rasters to learn from, on any grid, such as terrain or backscatter.
        blocks: A `BlockSettings`. `block_size` is a block's side in metres, and `feature_set` says what is measured.
        sampling: A `SamplingSettings`. `min_cover` is the per cent of a block that must lie inside its polygon, and
            `plot_size` is the metres across the square that a point stands for.
        imagery: An `ImagerySettings`, for an orthophoto whose `pixel_size` or `bands` must be given.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A layer with one row a block, for `select_features` and `train`. Its columns include `class`, `polygon_id`,
        `site`, `block_size` and `pixel_size` (both in metres), and one for each feature.

    Example:
        After the example of `demo_data`:

        >>> from substrate_mapper import core
        >>> samples = core.training_samples("demo/orthophoto.tif", "demo/annotations.gpkg", "substrate", "samples.gpkg")
        >>> len(samples) > 200, len(set(samples.column("class")))  # blocks and classes
        (True, 9)
    """
    progress = step_progress(feedback)
    if output and Path(output).suffix.lower() == ".shp":
        raise SubstrateError("A Shapefile would cut the feature names. Save the samples as a GeoPackage (.gpkg).")
    with (
        training_scene(orthophoto, predictors, blocks, imagery, progress) as scene,
        Outputs([*scene.files, source_file(annotations)], progress) as outputs,
    ):
        destination = LayerOutput(outputs, output)
        layer = load_layer(annotations, progress, (class_field, "x", "y"))
        samples = sample_layer(scene, Annotations(layer, class_field, sampling), blocks, compute, progress.part(0, 0.8))
        destination.write(samples, progress.part(0.8, 1))
    return samples


class Annotations(NamedTuple):
    layer: Layer
    class_field: str
    sampling: SamplingSettings


def sample_layer(
    scene: Scene, drawn: Annotations, blocks: BlockSettings, compute: ComputeSettings, progress: Progress
) -> Layer:
    layer, class_field, sampling = drawn
    names = scene.feature_names(blocks)
    grid = scene.grid
    annotations = annotated_blocks(layer, class_field, scene.pixels, scene.side, sampling, progress.part(0, 0.1))
    places = np.concatenate([np.empty(0, np.int64), *(annotation.blocks for annotation in annotations)])
    rows, columns = np.divmod(places, grid.width)
    values, whole = _measure(scene, names, rows, columns, compute, progress.part(0.1, 1))
    gaps: Counter[str] = Counter()
    for name, feature in predictor_features(names).items():
        gaps[feature.predictor] = int(np.isnan(values[names.index(name), whole]).sum())
    reason = "its blocks are on no-data, or cut by the edge of the mosaic"
    if +gaps:
        lacking = listing((f"'{name}' ({count} blocks)" for name, count in (+gaps).most_common()), 5)
        progress.warn(f"Annotated blocks are left out where a predictor has no data: {lacking}.")
        reason = f"its blocks are on no-data, most often of '{gaps.most_common(1)[0][0]}' (PREDICTOR_BANDS picks bands)"
    whole &= np.isfinite(values).all(axis=0)
    for annotation, kept in zip(annotations, np.split(whole, np.cumsum([len(a.blocks) for a in annotations]))):
        annotation.keep(kept, reason)
    _account_for(annotations, progress)

    owners = [annotation for annotation in annotations for _ in annotation.blocks]
    constants = {
        table.SITE: sampling.site or Path(scene.name).stem,
        table.BLOCK_SIZE: grid.cell_size,
        table.PIXEL_SIZE: scene.pixels.cell_size,
    }
    if photo := scene.photo:
        constants |= {table.VALUE_TYPE: photo.bands.value_type, table.WHITE_LEVEL: float(photo.bands.white_level)}
    features = dict(zip(names, values[:, whole].tolist()))
    newest = {name: features.pop(name) for name in newest_names() if name in features}
    samples = new_layer(
        {
            table.CLASS: [owner.name for owner in owners],
            table.POLYGON: [owner.ids[0] for owner in owners],
            **{name: [value] * len(owners) for name, value in constants.items()},
            table.BLOCK_COLUMN: columns[whole].tolist(),
            table.BLOCK_ROW: rows[whole].tolist(),
            **features,
            **table.name_columns(owners),
            **newest,
        },
        cell_polygons(grid, columns[whole], rows[whole]),
        "Polygon",
        grid.crs,
    )
    samples.style = classes_style(table.CLASS, ordered_classes(owner.name for owner in owners))
    return samples


def _measure(
    scene: Scene,
    names: tuple[str, ...],
    rows: np.ndarray,
    columns: np.ndarray,
    compute: ComputeSettings,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray]:
    """(features, blocks), and which blocks are all real pixels."""
    wanted = np.zeros(scene.grid.window.shape, bool)
    wanted[rows, columns] = True
    values = np.zeros((len(names), len(rows)), np.float32)
    whole = np.zeros(len(rows), bool)
    with (
        working_folder() as folder,
        scene.features(names, wanted, folder, compute, progress) as source,
    ):
        for tile in source.tiles():
            progress.check()
            here = (rows >= tile.top) & (rows < tile.bottom) & (columns >= tile.left) & (columns < tile.right)
            if here.any():
                part = (bounding_window(wanted[tile.slices]) or tile).moved(tile.left, tile.top)
                features, coverage = source.read_with_coverage(part)
                row = rows[here] - part.top
                column = columns[here] - part.left
                values[:, here] = features[:, row, column]
                whole[here] = coverage[row, column] == 1
    return values, whole


def _account_for(annotations: list[Annotation], progress: Progress) -> None:
    """Say what each annotation gave, or of many, only which gave nothing."""
    totals: Counter[str] = Counter()
    empty = defaultdict(list)
    for annotation in annotations:
        totals[annotation.name] += len(annotation.blocks)
        title = annotation.title[0].upper() + annotation.title[1:]
        if not len(annotation.blocks):
            empty[annotation.why_empty].append(annotation.title)
        elif len(annotations) <= _LISTED_UP_TO:
            joined = ", as one group because they touch" if len(annotation.ids) > 1 else ""
            progress.info(f"{title}: {len(annotation.blocks)} blocks{joined}")
    lost = [f"'{name}'" for name, total in totals.items() if not total]
    if lost and any(totals.values()):
        progress.warn(f"The classes {listing(lost)} gave no block, so they will not be in the map.")
    for reason, titles in sorted(empty.items(), key=lambda group: -len(group[1])):
        if len(titles) == 1:
            progress.warn(f"{titles[0][0].upper()}{titles[0][1:]} gave nothing: {reason}.")
        else:
            progress.warn(
                f"{len(titles)} of {len(annotations)} annotations gave nothing ({listing(titles, EXAMPLES)}). "
                f"For each, {reason}."
            )
    if not any(totals.values()):
        reasons = Counter(annotation.why_empty for annotation in annotations).most_common(1)
        cause = f"For most, {reasons[0][0]}" if reasons else "None is a polygon or a point"
        raise SubstrateError(f"No annotation gave a training block. {cause}. Check the annotations and their CRS.")
    progress.info("Blocks by class: " + listing((f"{name} {totals[name]}" for name in ordered_classes(totals)), 255))
