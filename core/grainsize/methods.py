"""The one place that chooses between the built-in estimator and the texture lines."""

from __future__ import annotations

from ..errors import SubstrateError
from ..paths import PathLike
from ..running.progress import Progress
from .built_in.method import BuiltInCalibrator, BuiltInMapper
from .calibration import PUBLISHED, load_calibration
from .forms import FORMS
from .interface import Calibrator, Mapper
from .settings import GrainCalibrationSettings, GrainPreset
from .texture_lines.method import TextureCalibrator, TextureMapper


def calibrator_for(settings: GrainCalibrationSettings) -> Calibrator:
    return BuiltInCalibrator(settings) if FORMS[settings.form].adjusts else TextureCalibrator(settings)


def mapper_for(given: PathLike | GrainPreset | None, progress: Progress) -> Mapper:
    """`given` is a calibration's file or a preset. None is the published lines."""
    if given is GrainPreset.BUILT_IN:
        progress.info(
            "There is no calibration, so the built-in estimator gives the sizes. They are those of grains as seen from "
            "above, which run smaller than sieved ones. It was tested on dry ground photographs shrunk to drone scale, "
            "and on no field-checked orthophoto. Three or more plots in 'Calibrate grain size' test and adjust it."
        )
        return BuiltInMapper(None)
    if given is None:
        progress.warn(
            "No calibration is given, so the lines that were published in 2005 give the sizes. For the built-in "
            "estimator, which needs no calibration either, give GrainPreset.BUILT_IN."
        )
    if given is None or given is GrainPreset.PUBLISHED:
        calibration = PUBLISHED
    elif isinstance(given, int):
        raise SubstrateError("Give the calibration's file, or GrainPreset.BUILT_IN for the built-in estimator.")
    else:
        calibration = load_calibration(given)
    for warning in calibration.warnings:
        progress.warn(warning)
    return BuiltInMapper(calibration) if FORMS[calibration.form].adjusts else TextureMapper(calibration)
