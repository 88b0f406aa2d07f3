"""Quick checks that a dialog makes before its run starts. The steps themselves make them again."""

from __future__ import annotations

from ..errors import SubstrateError
from ..gis.orthophoto import Orthophoto
from ..learning.model_file import load_model
from ..mapping.sources import SavedFeatures
from ..progress import SILENT
from ..settings import ImagerySettings
from .classify import ONE_INPUT


def check_orthophoto(path: str, imagery: ImagerySettings, block_size: float | None) -> None:
    with Orthophoto(path, imagery, SILENT) as photo:
        if block_size is not None:
            photo.grid.block_side(block_size)


def check_model_inputs(orthophoto: str, features: str, model_path: str, imagery: ImagerySettings) -> None:
    if bool(orthophoto) == bool(features):
        raise SubstrateError(ONE_INPUT)
    model = load_model(model_path)
    with (
        Orthophoto(orthophoto, imagery, SILENT, model.pixel_size, model.white_levels)
        if orthophoto
        else SavedFeatures(features, model.features, model.block_pixels, model.pixel_size, model.white_levels)
    ):
        pass
