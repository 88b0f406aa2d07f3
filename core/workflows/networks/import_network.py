from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...classes import check_class_count, unify_spellings
from ...errors import SubstrateError
from ...gis.georeferencing.grid import MIN_BLOCK_PIXELS
from ...gis.writing.outputs import Outputs
from ...learning.learners.network import Network
from ...learning.model.model import Model
from ...learning.model.model_file import save_model
from ...network.settings import ImportSettings
from ...network.training import input_mixing, network_model
from ...paths import PathLike
from ...progress import Feedback, Progress, listing


def import_network(
    onnx: PathLike,
    classes: Sequence[str],
    pixel_size: float,
    model: PathLike,
    *,
    settings: ImportSettings = ImportSettings(),
    feedback: Feedback | None = None,
) -> Model:
    """Make a model of an ONNX tile classifier. `classes` name its outputs in order; those of one name are added up."""
    progress = Progress(feedback)
    names = [name or "" for name in unify_spellings(classes, progress)]
    distinct = tuple(dict.fromkeys(names))
    if len(distinct) < 2 or not all(names) or not 0 < pixel_size < 1e4:
        raise SubstrateError("Name each of the network's outputs, with two classes or more, and give its pixel size.")
    check_class_count(distinct, "CLASSES")
    with Outputs([onnx], progress) as outputs:
        path = outputs.file(model)
        try:
            mixing = input_mixing(settings.scaling, settings.blue_first)
            network = Network(Path(onnx).read_bytes(), mixing, settings.tile_size, len(names))
            if network.side < MIN_BLOCK_PIXELS:
                raise ValueError(f"its tiles are under {MIN_BLOCK_PIXELS} pixels")
        except (OSError, ValueError) as error:
            raise SubstrateError(
                f"'{onnx}' cannot be used as a tile classifier ({error}). It must take square RGB tiles, of "
                "TILE_PIXELS if it does not state a size, and give one score for each name in CLASSES."
            ) from error
        result = network_model(network, distinct, np.array([distinct.index(name) for name in names]), pixel_size)
        save_model(result, path, progress)
        progress.progress(1)
    progress.info(f"The model maps {listing(distinct)} in tiles of {network.side} pixels. Validate its first map.")
    return result
