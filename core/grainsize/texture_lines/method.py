"""The texture lines as a `Calibrator` and a `Mapper`."""

from __future__ import annotations

from dataclasses import dataclass

from ...blocks.block_pass import BlockPass
from ...errors import SubstrateError
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...paths import PathLike
from ...running.progress import Progress
from ...settings import ImagerySettings
from ..bed import Bed
from ..calibration import GrainCalibration
from ..interface import FieldWork, FittedLines
from ..plots import observe
from ..settings import GrainCalibrationSettings, GrainForm, GrainMapSettings, Percentile
from .estimator import TextureEstimator
from .fitting import doubted_plots, fit_zones
from .measurement import measured_textures


class TextureCalibrator:
    report_template = "grain_size.html"
    weights = ()

    def __init__(self, settings: GrainCalibrationSettings) -> None:
        self.settings = settings

    def block_side(self, photo: Orthophoto, progress: Progress) -> int:
        return photo.block_side(self.settings.block_size, progress)

    def fit(self, blocks: BlockPass, bed: Bed, field: FieldWork, progress: Progress) -> FittedLines:
        pixel = 1000 * blocks.photo.grid.cell_size
        # Every texture is measured, whatever the form, because the report compares all three forms.
        with measured_textures(blocks, bed, GrainForm.TEXTURES, progress.part(0, 0.8)) as source:
            observations = observe(field.plots, source, progress)
            fits, warnings = fit_zones(observations, source, field.patches, self.settings, pixel, progress.part(0.8, 1))
        doubts = tuple(doubt for fit in fits for doubt in doubted_plots(fit, pixel))
        return FittedLines({fit.zone: fit.line for fit in fits}, fits, warnings, doubts=doubts)


@dataclass(frozen=True)
class TextureMapper:
    calibration: GrainCalibration

    @property
    def needs_depth(self) -> bool:
        return self.calibration.needs_depth

    def check_outputs(self, percentiles: bool, classes: bool) -> None:
        own = self.calibration.percentile
        if percentiles or (classes and own != Percentile.D50):
            raise SubstrateError(
                f"These lines give only {own.name}, so they cannot make "
                f"{'PERCENTILES' if percentiles else 'CLASSES, which go by D50'}. Skip that output, or use the "
                "built-in estimator, with or without an adjustment."
            )

    def open_photo(self, path: PathLike, imagery: ImagerySettings, progress: Progress) -> Orthophoto:
        """Texture changes with scale and exposure, so the orthophoto is made to look as the calibration's did."""
        return Orthophoto(path, imagery, progress, self.calibration.pixel_size, self.calibration.white_levels)

    def estimator(self, photo: Orthophoto, settings: GrainMapSettings, progress: Progress) -> TextureEstimator:
        if min(photo.ratios) < 1:
            progress.warn("The orthophoto is coarser than the calibration's imagery, so sizes will come out too fine.")
        return TextureEstimator(self.calibration)
