"""Settings of refining. The dialogs import this, so it imports nothing heavy."""

from __future__ import annotations

from dataclasses import dataclass

from ..settings import DEFAULT_SEED, MAX_SEED, require_within


@dataclass(frozen=True)
class RefineSettings:
    neighbourhood: float = 50.0  # metres from one pixel classifier to the next
    reach: float = 1.0  # blocks over which the map's classes are blurred into a prior
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        require_within(self, neighbourhood=(1, 1e5), reach=(0.25, 8), seed=(0, MAX_SEED))
