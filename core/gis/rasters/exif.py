"""What a camera wrote into a photograph: which way is up, and where it was taken."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

# For each EXIF orientation: whether to swap rows and columns, then to reverse the rows, then the columns.
_TURNS = {
    "2": (False, False, True),
    "3": (False, True, True),
    "4": (False, True, False),
    "5": (True, False, False),
    "6": (True, False, True),
    "7": (True, True, True),
    "8": (True, True, False),
}


class Exif(NamedTuple):
    turn: tuple[bool, bool, bool] = (False, False, False)
    place: tuple[float, float] | None = None  # longitude and latitude on WGS 84

    def upright(self, pixels: np.ndarray) -> np.ndarray:
        """Rows and columns are the first two axes."""
        swap, rows, columns = self.turn
        return (pixels.swapaxes(0, 1) if swap else pixels)[:: -1 if rows else 1, :: -1 if columns else 1]


def read_exif(metadata: Mapping[str, str]) -> Exif:
    """From the metadata that GDAL gives."""
    longitude = _degrees(metadata, "Longitude", "W")
    latitude = _degrees(metadata, "Latitude", "S")
    # A phone without a fix writes zeros.
    placed = abs(longitude) <= 180 and abs(latitude) <= 90 and (longitude or latitude)
    turn = _TURNS.get(metadata.get("EXIF_Orientation", "").strip(), Exif().turn)
    return Exif(turn, (longitude, latitude) if placed else None)


def _degrees(metadata: Mapping[str, str], axis: str, negative: str) -> float:
    """From text such as "(46) (37) (12.5)". NaN where there is none."""
    parts = re.findall(r"\d+(?:\.\d+)?(?:e[-+]?\d+)?", metadata.get(f"EXIF_GPS{axis}", ""))
    degrees = sum(float(part) / 60**place for place, part in enumerate(parts[:3])) if parts else np.nan
    return -degrees if metadata.get(f"EXIF_GPS{axis}Ref", "").strip().upper().startswith(negative) else degrees
