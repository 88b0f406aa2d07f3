"""Settings of the grain-size steps. The dialogs import this, so it imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..settings import SizeUnit, require_within


class GrainForm(IntEnum):
    LINEAR = 0  # size on the sill, as published
    LOG_LINEAR = 1  # log size on log sill
    TEXTURES = 2  # log size on several textures


class Percentile(IntEnum):
    D50 = 0
    D16 = 1
    D84 = 2


@dataclass(frozen=True)
class ZoneSettings:
    """`None` finds a threshold in the histogram."""

    cell_size: float = 0.25  # metres
    vegetation_hue: float | None = None  # degrees, from which on a cell is vegetation
    deep_hue: float | None = None  # and from which on it is deep water
    dry_intensity: float | None = None  # mean of red, green and blue from which on the bed is dry

    def __post_init__(self) -> None:
        require_within(self, cell_size=(1e-3, 100), vegetation_hue=(0, 300), deep_hue=(0, 300), dry_intensity=(0, 256))


@dataclass(frozen=True)
class BedSettings:
    """Which bed is measured. Without `dry_classes` and `wet_classes`, the zones' names tell."""

    dry_classes: tuple[str, ...] = ()
    wet_classes: tuple[str, ...] = ()
    glare_level: float = 180.0  # a wet pixel that is this bright in red, green and blue is glare; 256 is off

    def __post_init__(self) -> None:
        require_within(self, glare_level=(1, 256))


@dataclass(frozen=True)
class GrainCalibrationSettings:
    form: GrainForm = GrainForm.TEXTURES
    percentile: Percentile = Percentile.D50
    unit: SizeUnit = SizeUnit.MILLIMETRES
    block_size: float = 1.0  # metres
    depth_term: bool = False
    transfer: bool = False  # calibrate the wet line across the waterline

    def __post_init__(self) -> None:
        require_within(self, form=(0, max(GrainForm)), percentile=(0, max(Percentile)), unit=(0, max(SizeUnit)))
        require_within(self, block_size=(1e-3, 1e3))


@dataclass(frozen=True)
class GrainMapSettings:
    confidence_level: float = 95.0  # per cent
    keep_glare: bool = False

    def __post_init__(self) -> None:
        require_within(self, confidence_level=(50, 99.9))
