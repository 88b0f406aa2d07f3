"""Settings of the sonar steps. The dialogs import this, so it imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..errors import SubstrateError
from ..settings import require_within


class LevelUnit(IntEnum):
    DECIBELS = 0
    AMPLITUDE = 1
    INTENSITY = 2


class AngularResponse(IntEnum):
    LAMBERT = 0
    FROM_SURVEY = 1  # the mean level at each angle of incidence
    NONE = 2


@dataclass(frozen=True)
class SoundingSettings:
    """How to read a table of soundings. Columns go by name, or by number from 1."""

    x: str = "x"
    y: str = "y"
    depth: str = "depth"  # metres
    level: str = "level"
    slant_range: str = "range"  # metres
    angle: str = "angle"  # degrees from the vertical
    heading: str = ""  # degrees from grid north, with angles positive to starboard; empty goes by the order of the rows
    depth_is_negative: bool = False
    level_unit: LevelUnit = LevelUnit.DECIBELS

    def __post_init__(self) -> None:
        require_within(self, level_unit=(0, max(LevelUnit)))


@dataclass(frozen=True)
class SonarSettings:
    """The instrument. The beam widths are those of the paper's 400 kHz system."""

    source_level: float = 0.0  # dB; this and the next two only shift the result
    gain: float = 0.0
    calibration: float = 0.0
    absorption: float = 50.0  # dB a kilometre, one way
    pulse_length: float = 50.0  # microseconds
    transmit_width: float = 0.99  # degrees, along the track
    receive_width: float = 2.0  # degrees, across it
    sound_speed: float = 1470.0  # metres a second
    angular_response: AngularResponse = AngularResponse.LAMBERT
    correct_slope: bool = True
    cell_size: float = 0.5  # metres

    def __post_init__(self) -> None:
        require_within(self, source_level=(-500, 500), gain=(-500, 500), calibration=(-500, 500), absorption=(0, 5000))
        require_within(self, pulse_length=(1, 1e6), transmit_width=(0.1, 30), receive_width=(0.1, 30))
        require_within(
            self, sound_speed=(1300, 1700), angular_response=(0, max(AngularResponse)), cell_size=(0.01, 1e4)
        )


@dataclass(frozen=True)
class CoherenceSettings:
    window: float | None = None  # metres; None takes the largest of which enough fit
    band: int = 1
    level_unit: LevelUnit = LevelUnit.DECIBELS

    def __post_init__(self) -> None:
        require_within(self, window=(0.1, 1e6), band=(1, 65535), level_unit=(0, max(LevelUnit)))


@dataclass(frozen=True)
class FilterSettings:
    long_wavelength: float = 32.0  # metres
    short_wavelength: float = 8.0
    bands: tuple[int, ...] = (1,)
    level_unit: LevelUnit = LevelUnit.DECIBELS

    def __post_init__(self) -> None:
        require_within(self, long_wavelength=(0.01, 1e6), short_wavelength=(0.01, 1e6), level_unit=(0, max(LevelUnit)))
        if self.long_wavelength <= self.short_wavelength:
            raise SubstrateError(
                f"The long wavelength ({self.long_wavelength:g} m) must be longer than the short one "
                f"({self.short_wavelength:g} m). About four times is usual."
            )
        if not self.bands or len(set(self.bands)) < len(self.bands):
            raise SubstrateError("Give each band to filter once, such as 1, 2, 3.")
