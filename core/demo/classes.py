"""The true classes, and the rule that cuts them from the continuous fields."""

import numpy as np

CLASS_NAMES: tuple[str, ...] = (
    "Dry sand",
    "Dry gravel",
    "Dry cobble",
    "Dry boulder",
    "Wet sand",
    "Wet gravel",
    "Wet cobble",
    "Wet boulder",
    "Vegetation",
)
NO_DATA = 0
WENTWORTH_LIMITS_MM = (2.0, 64.0, 256.0)
_DRY_SAND, _WET_SAND, _VEGETATION = (CLASS_NAMES.index(name) + 1 for name in ("Dry sand", "Wet sand", "Vegetation"))


def true_classes(log2_d50: np.ndarray, depth: np.ndarray, plants: np.ndarray, mosaic: np.ndarray) -> np.ndarray:
    """Class codes (index in ``CLASS_NAMES`` plus one) from the fields of the same names in ``Fields``."""
    codes = np.where(depth > 0, np.uint8(_WET_SAND), np.uint8(_DRY_SAND))
    for limit in WENTWORTH_LIMITS_MM:
        codes += log2_d50 >= float(np.log2(limit))
    codes[plants > 0] = _VEGETATION
    codes[mosaic <= 0] = NO_DATA
    return codes
