"""The built-in estimator as a `Calibrator` and a `Mapper`."""

from __future__ import annotations

from dataclasses import dataclass

from ...blocks.block_pass import BlockPass
from ...errors import SubstrateError
from ...features.reading.reader import WEIGHTS_ID
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...paths import PathLike
from ...running.progress import Progress
from ...settings import ImagerySettings
from ..bed import Bed
from ..calibration import GrainCalibration
from ..interface import Estimator, FieldWork, FittedLines
from ..plots import observe
from ..settings import GrainCalibrationSettings, GrainMapSettings, Percentile
from .adjustment import adjust
from .block_size import stone_block_side
from .estimator import BuiltInEstimator
from .first.estimator import FirstEstimator
from .source import measured_readings


class BuiltInCalibrator:
    report_template = "grain_size_adjustment.html"
    weights = (WEIGHTS_ID,)

    def __init__(self, settings: GrainCalibrationSettings) -> None:
        if settings.depth_term or settings.transfer:
            raise SubstrateError(
                "The depth term and the transfer belong to the texture forms. Switch them off, or choose another form."
            )
        self.settings = settings

    def block_side(self, photo: Orthophoto, progress: Progress) -> int:
        return stone_block_side(photo, self.settings.block_size, progress)

    def fit(self, blocks: BlockPass, bed: Bed, field: FieldWork, progress: Progress) -> FittedLines:
        percentile = Percentile(self.settings.percentile)
        with measured_readings(blocks, bed, percentile, progress) as stones:
            return adjust(observe(field.plots, stones, progress), percentile, stones.pixel, progress)


@dataclass(frozen=True)
class BuiltInMapper:
    calibration: GrainCalibration | None
    needs_depth = False

    def check_outputs(self, percentiles: bool, classes: bool) -> None:
        """It can make them all."""

    def open_photo(self, path: PathLike, imagery: ImagerySettings, progress: Progress) -> Orthophoto:
        return Orthophoto(path, imagery, progress)

    def estimator(self, photo: Orthophoto, settings: GrainMapSettings, progress: Progress) -> Estimator:
        adjustment = self.calibration
        pixel_size = photo.grid.cell_size
        if adjustment and not 0.8 <= pixel_size / adjustment.pixel_size <= 1.25:
            progress.warn(
                f"The adjustment was made on pixels of {adjustment.pixel_size:.3g} m, and these are {pixel_size:.3g} "
                "m. Its errors may not hold here: calibrate on this orthophoto if you can."
            )
        block_size = adjustment.block_pixels * adjustment.pixel_size if adjustment else settings.block_size
        side = stone_block_side(photo, block_size, progress)
        if adjustment and WEIGHTS_ID not in adjustment.weights:
            return FirstEstimator(1000 * pixel_size, side, adjustment)
        return BuiltInEstimator(1000 * pixel_size, side, adjustment)
