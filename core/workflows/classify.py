from __future__ import annotations

from ..errors import SubstrateError
from ..gis.layers import Layer
from ..gis.orthophoto import Orthophoto
from ..gis.outputs import Outputs, PathLike
from ..gis.shapes import area_mask
from ..gis.vectors import LayerSource, load_layer, source_file
from ..learning.model import Model
from ..learning.model_file import load_model
from ..mapping.extract import measure_features
from ..mapping.predict import MapFiles, write_map
from ..mapping.sources import MeasuredFeatures, SavedFeatures
from ..progress import Feedback, Progress
from ..report.log import log_areas
from ..settings import ComputeSettings, ImagerySettings


def classify(
    orthophoto: PathLike | None,
    model: PathLike,
    output: PathLike,
    *,
    features: PathLike | None = None,
    area: LayerSource | None = None,
    confidence: PathLike | None = None,
    probabilities: PathLike | None = None,
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> dict[str, float]:
    """Map an orthophoto, or the `features` raster that `block_features` made of it. Returns hectares by class."""
    progress = Progress(feedback)
    if bool(orthophoto) == bool(features):
        raise SubstrateError("Give either an orthophoto or a block features raster to classify, and not both.")
    trained = load_model(model)
    area_layer = None if area is None else load_layer(area, progress)
    with Outputs([orthophoto, features, model, source_file(area)], progress) as outputs:
        files = MapFiles(outputs.raster(output), *map(outputs.optional_raster, (confidence, probabilities)))
        if orthophoto:
            with Orthophoto(orthophoto, imagery, progress, trained.pixel_size, trained.white_levels) as photo:
                outputs.add_inputs(photo.layout.files)
                hectares, _ = map_orthophoto(photo, trained, area_layer, files, compute, progress)
        elif features:
            imaging = (trained.block_pixels, trained.pixel_size, trained.white_levels)
            with SavedFeatures(features, trained.features, *imaging) as source:
                inside = None if area_layer is None else area_mask(area_layer, source.grid, progress)
                hectares = write_map(source, trained, inside, files, compute.threads, progress)
    log_areas(hectares, progress)
    return hectares


def map_orthophoto(
    photo: Orthophoto, model: Model, area: Layer | None, files: MapFiles, compute: ComputeSettings, progress: Progress
) -> tuple[dict[str, float], MeasuredFeatures]:
    """The hectares of each class, and the closed source, for its picture."""
    side = model.block_pixels
    inside = None if area is None else area_mask(area, photo.grid.coarsened(side), progress)
    folder = files.classes.parent
    with measure_features(photo, side, model.features, inside, folder, compute, progress.part(0, 0.9)) as source:
        return write_map(source, model, inside, files, compute.threads, progress.part(0.9, 1)), source
