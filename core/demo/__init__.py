"""A seeded, simulated drone orthophoto of a gravel-bed river, with its true substrate classes."""

from .classes import CLASS_NAMES
from .river import SimulatedRiver

__all__ = ["CLASS_NAMES", "SimulatedRiver"]
