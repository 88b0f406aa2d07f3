"""The name and family of every feature, and the feature sets. Imports nothing heavy."""

from __future__ import annotations

from enum import IntEnum

CHANNELS = ("lab_l", "hls_l")
_GLCM_PROPERTIES = ("contrast", "dissimilarity", "homogeneity", "asm", "energy", "correlation", "entropy")
_COLOUR = ("mean_r", "mean_g", "mean_b", "mean_lab_l", "mean_hls_l", "norm_a_star", "norm_b_star", "c1", "c2", "c3")

# Order matters: of two correlated features, pruning keeps the earlier.
_PUBLISHED = {
    **dict.fromkeys(_COLOUR, "colour"),
    **{f"{moment}_{channel}": "first order" for moment in ("std", "var") for channel in CHANNELS},
    **{f"glcm_{channel}_{name}": "GLCM" for channel in CHANNELS for name in _GLCM_PROPERTIES},
    **{f"lbp_{channel}_{code}": "LBP" for channel in CHANNELS for code in range(10)},
}
FAMILIES = dict(_PUBLISHED)


class FeatureSet(IntEnum):
    """Values are stored in users' modeller chains: only ever append."""

    PUBLISHED = 0


def feature_names(feature_set: FeatureSet) -> tuple[str, ...]:
    return tuple({FeatureSet.PUBLISHED: _PUBLISHED}[feature_set])
