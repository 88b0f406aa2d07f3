"""A model from a network that was trained elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...absurd_sizes import check_pixel_size
from ...classes.names import check_class_count, unify_spellings
from ...errors import SubstrateError
from ...gis.georeferencing.grid import MIN_BLOCK_PIXELS
from ...gis.writing.outputs import Outputs
from ...learning.learners.network import Network
from ...learning.model.model import Model
from ...learning.model.model_file import save_model
from ...network.settings import ImportSettings
from ...network.training import input_mixing, network_model
from ...paths import PathLike
from ...running.progress import Feedback, listing, step_progress


def import_network(
    onnx: PathLike,
    classes: Sequence[str],
    pixel_size: float,
    model: PathLike,
    *,
    settings: ImportSettings = ImportSettings(),
    feedback: Feedback | None = None,
) -> Model:
    """Make a model of an ONNX tile classifier, for `classify`.

    The file does not say how its input was scaled or what its outputs mean. A wrong answer gives a wrong map without an
    error, so validate the first map.

    Args:
        onnx: The ONNX file. It must take square RGB tiles, and give one score for each name in `classes`.
        classes: The names of its outputs, in order. Those of one name are added up.
        pixel_size: The metres across a pixel of the imagery that it was trained on.
        model: The model file to write (.smodel).
        settings: An `ImportSettings`. `scaling` is what the network expects in place of 0 to 255, and `blue_first` is
            for one that takes blue, green and red. `tile_size`, in pixels, is for a file that states none.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        The `Model` that was saved, with its distinct `classes`, and its `pixel_size` and `block_size` in metres. A
        block is one tile across.

    Example:
        The package onnx builds a toy network here, whose three scores are a tile's mean red, green and blue.

        >>> from substrate_mapper import core
        >>> from onnx import TensorProto, helper, save
        >>> mean = helper.make_node("GlobalAveragePool", ["tiles"], ["rgb"])
        >>> graph = helper.make_graph(
        ...     [mean, helper.make_node("Flatten", ["rgb"], ["out"])],
        ...     "colours",
        ...     [helper.make_tensor_value_info("tiles", TensorProto.FLOAT, ["n", 3, 50, 50])],
        ...     [helper.make_tensor_value_info("out", TensorProto.FLOAT, ["n", 3])],
        ... )
        >>> save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)]), "colours.onnx")
        >>> model = core.import_network("colours.onnx", ["Bar", "Vegetation", "Water"], 0.02, "colours.smodel")
        >>> model.classes, model.block_size
        (('Bar', 'Vegetation', 'Water'), 1.0)
    """
    progress = step_progress(feedback)
    names = [name or "" for name in unify_spellings(classes, progress)]
    distinct = tuple(dict.fromkeys(names))
    check_pixel_size(pixel_size or None)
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
