"""Settings of the lidar steps. The dialogs import this, so it imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..absurd_sizes import check_plot_size
from ..channel.settings import Flow
from ..errors import SubstrateError
from ..settings import SizeUnit, require_within

MAX_FACIES = 20


class HeightUnit(IntEnum):
    AUTOMATIC = 0  # as the file says, or else that of its coordinates
    METRES = 1
    FEET = 2
    US_FEET = 3


class SizeMeaning(IntEnum):
    """What a single size in a pebble count stands for."""

    AUTOMATIC = 0  # as measured where a row is a pebble; the upper limit where it is a count
    MEASURED = 1
    UPPER_LIMIT = 2  # the smallest sieve that the pebble passes
    LOWER_LIMIT = 3  # the sieve that retains it


@dataclass(frozen=True)
class TerrainSettings:
    height_unit: HeightUnit = HeightUnit.AUTOMATIC  # of elevations and depths
    flow: Flow = Flow.DOWNHILL
    mask_water: bool = False
    crs: str = ""  # overrides the DEM's

    def __post_init__(self) -> None:
        require_within(self, height_unit=(0, max(HeightUnit)), flow=(0, max(Flow)))


@dataclass(frozen=True)
class PebbleSettings:
    """How to read pebble counts. Without a `size_field`, the columns that are named as sizes hold counts."""

    plot_field: str = "plot"
    size_field: str = ""
    count_field: str = ""
    unit: SizeUnit | None = None  # None takes it from the end of the field's name, such as size_mm
    meaning: SizeMeaning = SizeMeaning.AUTOMATIC
    crs: str = ""  # of x and y columns

    def __post_init__(self) -> None:
        require_within(self, unit=(0, max(SizeUnit)), meaning=(0, max(SizeMeaning)))


@dataclass(frozen=True)
class FaciesSettings:
    count: int = 0  # 0 takes the suggested number
    breaks: tuple[float, ...] = (5.6, 22.6, 64.0)  # millimetres
    names: tuple[str, ...] = ()  # from the finest facies to the coarsest
    use_percentiles: bool = True  # cluster on D16, D50 and D84, and not on the shares alone
    plot_size: float = 5.0  # metres

    def __post_init__(self) -> None:
        require_within(self, count=(2 if self.count else 0, MAX_FACIES), plot_size=(0.01, 1e4))
        check_plot_size(self.plot_size)
        if not self.breaks or not all(low < high for low, high in zip((0, *self.breaks), (*self.breaks, 1e5))):
            raise SubstrateError("Give the breaks between size classes as rising millimetres, such as 5.6, 22.6, 64.")
