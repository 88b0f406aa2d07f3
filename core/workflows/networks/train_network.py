"""A convolutional network trained on tiles of imagery."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...classes.names import class_key, class_text
from ...errors import SubstrateError, require_one_of
from ...gis.georeferencing.ground_size import is_unplaced
from ...gis.rasters.maps.class_map import class_names, styles_count
from ...gis.rasters.maps.label_rasters import as_paths, check_same_frame, named_codes, open_labels, paired
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.outputs import Outputs
from ...learning.model.model_file import save_model
from ...libraries.requirements import BACKBONE, HUB, TRAINING, unusable_message
from ...network.settings import Architecture, NetworkSettings
from ...network.surroundings import tile_surroundings
from ...network.tiles import Tiles, annotated_tiles, capped, labelled_tiles, read_pixels
from ...network.training import NetworkTraining, check_tiles, train_tiles
from ...paths import PathLike
from ...report.charts import require_charts
from ...report.network import log_network, write_network_report
from ...running.progress import Feedback, Progress, step_progress
from ...running.repeated_warnings import EXAMPLES, RepeatedWarnings
from ...settings import ComputeSettings, ImagerySettings


def check_libraries(settings: NetworkSettings) -> None:
    pretrained = {Architecture.EFFICIENTNET: (BACKBONE,), Architecture.RESNET: HUB}.get(settings.architecture, ())
    if message := unusable_message((*TRAINING, *pretrained)):
        raise SubstrateError(f"{message} Only training a network needs this; mapping with one does not.")


def train_network(
    orthophotos: PathLike | Sequence[PathLike],
    model: PathLike,
    *,
    annotations: LayerSource | None = None,
    class_field: str = "substrate",
    labels: PathLike | Sequence[PathLike] = (),
    label_classes: Sequence[str] = (),
    report: PathLike | None = None,
    settings: NetworkSettings = NetworkSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> NetworkTraining:
    """Train a tile network on annotations or label rasters, and save it as a model for `classify`.

    Training needs PyTorch and onnx, and much more labelled ground than `map_substrate`. Mapping with the model needs
    neither library.

    Args:
        orthophotos: One RGB orthophoto or frame, or several. The first sets the model's pixel size.
        model: The model file to write (.smodel).
        annotations: Polygons, each of one class. Give either these or `labels`.
        class_field: The field of `annotations` that names the class.
        labels: One label raster for all orthophotos, or one for each, paired by name, such as frame7.jpg with
            frame7_labels.tif.
        label_classes: Names for the codes of `labels`, as "1=water", or plain names for 1, 2, 3 and so on. Other codes
            then count as unlabelled. Without them, the names come from the files.
        report: An HTML file for the report.
        settings: A `NetworkSettings`. `architecture` is the network, `tile_size` is an even number of pixels, and
            `epochs` is the most passes over the tiles. `Architecture.RESNET` is recommended. It takes `backbone`, a
            model's name on Hugging Face or a folder, and needs huggingface-hub and safetensors.
        imagery: An `ImagerySettings`, for an orthophoto whose `pixel_size` or `bands` must be given.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A `NetworkTraining`. `scores` are on held-out tiles, with `accuracy`, `macro_f1`, and `baseline`, the accuracy
        of always guessing the commonest class. `unit` says what was held out: "patch", "frame" or "site". `tiles`
        counts the tiles of each class in `model.classes`. `curves` has one row an epoch: the loss and accuracy in
        training, and then held out.

    Example:
        This run is far too short for a useful network, but it already does better than guessing.
        After the example of `demo_data`:

        >>> from substrate_mapper import core
        >>> quick = core.NetworkSettings(tile_size=24, epochs=8, tiles_per_class=100)
        >>> result = core.train_network(
        ...     "demo/orthophoto.tif", "network.smodel", annotations="demo/annotations.gpkg", settings=quick
        ... )
        >>> sum(result.tiles), result.unit
        (900, 'patch')
        >>> result.scores.accuracy > result.scores.baseline
        True
    """
    progress = step_progress(feedback)
    paths = as_paths(orthophotos)
    labels = as_paths(labels)
    check_libraries(settings)
    require_charts(report)
    if not paths:
        raise SubstrateError("Choose the orthophotos.")
    require_one_of(bool(labels), annotations is not None, "either annotations or label rasters")
    with ExitStack() as stack:
        warnings = stack.enter_context(RepeatedWarnings(progress, "orthophotos"))
        logs = [warnings.about(Path(path).name, progress, len(paths) > EXAMPLES) for path in paths]
        first = stack.enter_context(Orthophoto(paths[0], imagery, logs[0]))
        photos = [
            first,
            *(
                stack.enter_context(Orthophoto(path, imagery, log, first.grid.cell_size, first.white_levels))
                for path, log in zip(paths[1:], logs[1:])
            ),
        ]
        files = [file for photo in photos for file in photo.layout.files]
        outputs = stack.enter_context(Outputs([*files, *labels, source_file(annotations)], progress))
        model_path = outputs.file(model)
        report_path = outputs.optional_file(report)
        half = settings.tile_size // 2

        if annotations is None:
            parts, named = _from_labels(photos, labels, label_classes, half, warnings, progress.part(0, 0.03))
        else:
            parts, named = _from_annotations(photos, annotations, class_field, half, warnings, progress.part(0, 0.03))
        for log, part in zip(logs, parts):
            if not len(part.names):
                log.warn("It gave no tile.")
        for photo, step in progress.part(0.03, 0.04).steps(photos):
            photo.find_fill(compute, step)
        chosen = capped(Tiles.joined(parts, progress), settings.tiles_per_class, settings.seed)
        tiles, pixels = read_pixels(chosen, photos, half, progress.part(0.04, 0.08))
        found = set(map(class_key, set(tiles.names.tolist())))
        classes = check_tiles(tiles, {name for name in named if class_key(name) not in found}, settings.tile_size)

        around = tile_surroundings(tiles, photos, half, model_path.parent, compute, progress.part(0.08, 0.12))
        result = train_tiles(
            tiles, pixels, around, classes, first.grid.cell_size, settings, compute.threads, progress.part(0.12, 0.98)
        )
        levels = {kind: level for photo in photos for kind, level in photo.white_levels.items()}
        result = replace(result, model=replace(result.model, white_levels=levels))
        log_network(result, progress)
        save_model(result.model, model_path, progress)
        if report_path:
            write_network_report(report_path, result)
        progress.progress(1)
    return result


def _from_annotations(
    photos: list[Orthophoto],
    annotations: LayerSource,
    field: str,
    half: int,
    warnings: RepeatedWarnings,
    progress: Progress,
) -> tuple[list[Tiles], set[str]]:
    """Each orthophoto's tiles, and the classes that the user named."""
    layer = load_layer(annotations, progress, (field, "x", "y"))
    named = set(filter(None, map(class_text, layer.column(field)))) if layer else set()
    if sum(is_unplaced(photo.grid) for photo in photos) > 1:
        raise SubstrateError(
            "Frames without a georeference all lie on one spot, so the annotations could be of any of them. "
            "Georeference the frames, or give each its own label raster."
        )
    steps = enumerate(progress.steps(photos))
    return [
        annotated_tiles(site, photo, half, layer, field, warnings.about(Path(photo.path).name, step))
        for site, (photo, step) in steps
    ], named


def _from_labels(
    photos: list[Orthophoto],
    labels: list[PathLike],
    names: Sequence[str],
    half: int,
    warnings: RepeatedWarnings,
    progress: Progress,
) -> tuple[list[Tiles], set[str]]:
    given = named_codes(names)
    pairs = list(zip(photos, paired([photo.path for photo in photos], labels)))
    parts = []
    named = set(given.values())
    has_names = set()
    use_style = styles_count(labels)
    for site, ((photo, own), step) in enumerate(progress.steps(pairs)):
        step = warnings.about(Path(own).name, step)
        zero_is_class = not given and 0 in class_names(own, use_style)
        with open_labels(own, given, zero_is_class, step.part(0, 0.15), use_style) as raster:
            check_same_frame(photo.grid, raster.grid, (photo.path, own), len(labels) < len(photos))
            has_names.add(raster.has_names)
            named |= {name for code, name in raster.names.items() if code in raster.counts}
            parts.append(labelled_tiles(site, photo, half, raster, step.part(0.15, 1)))
    if len(has_names) > 1:
        raise SubstrateError("Only some of the label rasters name their codes. Name them in LABEL_CLASSES.")
    return parts, named
