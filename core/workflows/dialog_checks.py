"""Quick checks that a dialog makes before its run starts. The steps themselves make them again."""

from __future__ import annotations

from ..gis.rasters.orthophotos.orthophoto import Orthophoto
from ..learning.model.model_file import load_model
from ..mapping.scene import ModelInputs, model_scene, training_scene
from ..mapping.sources import model_for_features
from ..paths import PathLike
from ..running.progress import SILENT
from ..settings import BlockSettings, ImagerySettings
from ..stones.picture.photographs import check_one_source, open_picture


def check_orthophoto(path: PathLike, imagery: ImagerySettings, block_size: float | None) -> None:
    with Orthophoto(path, imagery, SILENT) as photo:
        if block_size is not None:
            photo.grid.block_side(block_size)


def check_stone_inputs(picture: PathLike, folder: PathLike, imagery: ImagerySettings) -> None:
    check_one_source(picture, folder)
    if picture:
        with open_picture(picture, imagery, SILENT).pixels:
            pass


def check_training_inputs(
    orthophoto: PathLike, predictors: list[PathLike], blocks: BlockSettings, imagery: ImagerySettings
) -> None:
    with training_scene(orthophoto, predictors, blocks, imagery, SILENT):
        pass


def check_model_inputs(inputs: ModelInputs, model: str) -> None:
    with model_scene(inputs, model_for_features(load_model(model), inputs.features, SILENT), SILENT):
        pass
