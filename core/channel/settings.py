"""Settings of the centreline and the long profile. The dialogs import this, so it imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ..settings import require_within


class Flow(IntEnum):
    """Where the water leaves the reach."""

    DOWNHILL = 0  # by the elevations
    EAST = 1
    WEST = 2
    NORTH = 3
    SOUTH = 4


class RasterKind(IntEnum):
    AUTOMATIC = 0  # classes if the file names or colours them
    VALUES = 1
    CLASSES = 2


@dataclass(frozen=True)
class CentrelineSettings:
    flow: Flow = Flow.DOWNHILL
    classes: tuple[str, ...] = ()  # of a map; without them, those whose names say water
    max_gap: float = 20.0  # metres of bridge or shadow that the line may cross

    def __post_init__(self) -> None:
        require_within(self, flow=(0, max(Flow)), max_gap=(0, 1000))


@dataclass(frozen=True)
class ProfileSettings:
    spacing: float = 20.0  # metres
    max_distance: float | None = None  # metres from the line; None is any
    min_step: float = 25.0  # per cent by which size must jump for a break between links
    reverse: bool = False
    band: int = 1
    kind: RasterKind = RasterKind.AUTOMATIC

    def __post_init__(self) -> None:
        require_within(self, spacing=(0.01, 1e6), max_distance=(0.01, 1e6), min_step=(0, 1e4))
        require_within(self, band=(1, 65535), kind=(0, max(RasterKind)))
