"""The name, kind and family of every feature, and the feature sets. Imports nothing heavy.

Each formula, with its source and a worked example, is in the docstring of the function that computes it, under
pixels/, reading/ or derived/.
Below, <channel> is lab_l or hls_l, <s> is a scale of 1, 2, 4 or 8 pixels, and <code> runs from 0 to 9.

    mean_r, mean_g, mean_b                                              colour.channel_means
    mean_lab_l, std_lab_l, var_lab_l                                    colour.lab_lightness
    mean_hls_l, std_hls_l, var_hls_l                                    colour.hls_lightness
    norm_a_star, norm_b_star                                            colour.normalised_chroma
    c1, c2, c3                                                          colour.colour_invariant
    glcm_<channel>_contrast, _dissimilarity, _homogeneity, _correlation glcm.moment_features
    glcm_<channel>_asm, _energy, _entropy                               glcm.order_features
    lbp_<channel>_<code>                                                lbp.pattern_shares
    coarse_lbp_<code>                                                   lbp.coarse_pattern_shares
    grain_<s>, peak_<s>, stripe_<s>                                     scales.band_energies
    variation, skewness                                                 scales.grey_shape
    red_spread, blue_spread                                             scales.colour_spread
    blue_wide, red_wide, blue_middle, brightness_near                   context._against
    red_green_wide, blue_yellow_wide                                    context._against
    magenta_green                                                       planes.magenta_green
    blue_yellow                                                         planes.blue_yellow
    patchiness                                                          context._patchiness
    slope_1_2, slope_2_4, slope_4_8                                     context._texture
    around_<texture>, for each texture in AVERAGED                      context._averaged
    sill                                                                semivariance.sill
    stone_size, too_fine                                                stone_size.read_stones
    looks_dry, looks_leafy                                              cover.log_odds
    bed_size                                                            bed_size.steadied
    read_fine, read_covered, read_murky                                 for_maps.read_planes
    lit_blue_wide, lit_red_wide, lit_blue_middle, lit_brightness_near   sunlit.against_brightest_side
    lit_red_green, lit_blue_yellow                                      sunlit.against_sunlit
    alike_<texture>, for each texture in POOLED                         alike.among_alike

The features of predictor rasters are measured in gis/rasters/measurements/overlay.py.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, IntEnum


class FeatureSet(IntEnum):
    """Values are stored in users' modeller chains: only ever append."""

    PUBLISHED = 0
    EXTENDED = 1
    EXTENDED_WITH_SILL = 2
    STONES = 3
    READING = 4


class Kind(Enum):
    PIXELS = "measured on the pixels of the block"
    DERIVED = "worked out from other features, of the block or of those round it"
    PREDICTOR = "a statistic of a predictor raster in the block"


class Extra(Enum):
    """Work on the pixels that only some features need. Its value is its share of the time of a default map."""

    COARSE_PATTERNS = 0.12


@dataclass(frozen=True)
class Feature:
    name: str
    kind: Kind
    family: str  # as tables and reports show it
    published: bool = False  # in one of the papers
    extra: Extra | None = None
    predictor: str = ""  # these two are only for `Kind.PREDICTOR`
    statistic: str = ""


def _measured(family: str, *names: str) -> list[Feature]:
    return [Feature(name, Kind.PIXELS, family) for name in names]


def _derived(family: str, *names: str) -> list[Feature]:
    return [Feature(name, Kind.DERIVED, family) for name in names]


def _of_neighbours(textures_by_name: dict[str, str]) -> list[Feature]:
    return [
        Feature(name, Kind.DERIVED, "neighbours", extra=Extra.COARSE_PATTERNS if texture in COARSE_PATTERNS else None)
        for name, texture in textures_by_name.items()
    ]


CHANNELS = ("lab_l", "hls_l")
SCALES = (1, 2, 4, 8)  # pixels
_GLCM_PROPERTIES = ("contrast", "dissimilarity", "homogeneity", "asm", "energy", "correlation", "entropy")
# Each slope, with the coarser and the finer grain that it is the difference of.
SLOPES = {f"slope_{a}_{b}": (f"grain_{b}", f"grain_{a}") for a, b in zip(SCALES, SCALES[1:])}
COARSE_PATTERNS = tuple(f"coarse_lbp_{code}" for code in range(10))
_TEXTURES = (
    *SLOPES,
    *(f"{name}_{scale}" for name in ("grain", "peak") for scale in SCALES),
    "skewness",
    *(f"stripe_{scale}" for scale in SCALES),
    *COARSE_PATTERNS,
)
# The features that are a texture's mean over 3 x 3 blocks, and over the like ones among those, each with its texture.
AVERAGED = {f"around_{name}": name for name in _TEXTURES}
POOLED = {f"alike_{name}": name for name in (*_TEXTURES, "variation")}
STONE_SIZE = "stone_size"
BED_SIZE = "bed_size"
COVER = ("looks_dry", "looks_leafy")
# What the built-in estimator measures for a map: whether it read the block, ln D50 in pixels, and three chances.
READ_PLANES = ("was_read", "read_size", "read_fine", "read_covered", "read_murky")
_HUES = ("magenta_green", "blue_yellow")
_SUNLIT = (
    "lit_blue_wide",
    "lit_red_wide",
    "lit_blue_middle",
    "lit_brightness_near",
    "lit_red_green",
    "lit_blue_yellow",
)
# With a size, smoothing follows edges. It finds them by these, so no test of importance drops them.
EDGE_GUIDES = (BED_SIZE, STONE_SIZE, *_HUES)
SURROUNDINGS = (*_HUES, *_SUNLIT)
# What a network is told of a tile besides its pixels.
TILE_CONTEXT = (*COVER, *SURROUNDINGS)

# The order in a set matters: of two correlated features, pruning keeps the earlier.
_PUBLISHED = [
    replace(feature, published=True)
    for feature in (
        *_measured("colour", "mean_r", "mean_g", "mean_b", "mean_lab_l", "mean_hls_l"),
        *_measured("colour", "norm_a_star", "norm_b_star", "c1", "c2", "c3"),
        *_measured("first order", *(f"{moment}_{channel}" for moment in ("std", "var") for channel in CHANNELS)),
        *_measured("GLCM", *(f"glcm_{channel}_{name}" for channel in CHANNELS for name in _GLCM_PROPERTIES)),
        *_measured("LBP", *(f"lbp_{channel}_{code}" for channel in CHANNELS for code in range(10))),
    )
]
# Exposure cancels in all of these.
_EXTENDED = [
    *_derived("surroundings", "blue_wide", "red_wide", "blue_middle", "brightness_near"),
    *_derived("colour", *_HUES),
    *_derived("surroundings", "red_green_wide", "blue_yellow_wide"),
    *_measured("colour", "red_spread", "blue_spread"),
    *_derived("neighbours", "patchiness"),
    *_of_neighbours(AVERAGED),
    *_derived("scales", *SLOPES),
    *_measured("scales", *(f"grain_{scale}" for scale in SCALES), "variation"),
]
_EXTENDED_WITH_SILL = [*_EXTENDED, *_measured("semivariance", "sill")]
_COLOURS_AND_TEXTURES = [
    *_derived("surroundings", *_SUNLIT),
    *_measured("colour", "red_spread", "blue_spread"),
    *_of_neighbours(POOLED),
    *_measured("scales", "grain_1", "variation"),
]
_STONES = [
    *_derived("stones", STONE_SIZE),
    *_derived("colour", *_HUES),
    *_derived("stones", "too_fine"),
    *_derived("cover", *COVER),
    *_COLOURS_AND_TEXTURES,
]
_READING = [
    *_derived("stones", BED_SIZE),
    *_derived("colour", *_HUES),
    *_derived("cover", *COVER),
    *_derived("stones", *READ_PLANES[2:]),
    *_COLOURS_AND_TEXTURES,
]
_SETS = (_PUBLISHED, _EXTENDED, _EXTENDED_WITH_SILL, _STONES, _READING)  # in the order of `FeatureSet`
IMAGE_FEATURES = {feature.name: feature for features in _SETS for feature in features}
DEFAULT_SET = FeatureSet.READING
# Each set that is or was the default, with the default before it.
EARLIER_DEFAULTS = {FeatureSet.READING: FeatureSet.STONES, FeatureSet.STONES: FeatureSet.EXTENDED}

# Of a predictor raster in a block: its mean, and its standard deviation about that and about its best plane.
STATISTICS = ("mean", "sd", "rough")
_PREDICTOR_COLUMN = re.compile(rf"predictor_({'|'.join(STATISTICS)})_(\w+)")


def predictor_feature(statistic: str, predictor: str) -> str:
    return f"predictor_{statistic}_{predictor}"


def look_up(name: str) -> Feature | None:
    """What is known of a feature; None for a name that is none of ours, such as another column of a table.

    Users name their own predictors, so the entries for those are made here, from the name that is stored.

    >>> look_up("c1").kind.name, look_up("predictor_sd_dem").predictor, look_up("remarks")
    ('PIXELS', 'dem', None)
    """
    if found := _PREDICTOR_COLUMN.fullmatch(name):
        return Feature(name, Kind.PREDICTOR, "predictors", published=True, statistic=found[1], predictor=found[2])
    return IMAGE_FEATURES.get(name)


def predictor_features(names: Iterable[str]) -> dict[str, Feature]:
    """Those of the names that belong to predictor rasters."""
    return {feature.name: feature for feature in map(look_up, names) if feature and feature.kind is Kind.PREDICTOR}


def without_predictors(names: Sequence[str]) -> tuple[str, ...]:
    """Those of the names that come from the orthophoto."""
    of_predictors = predictor_features(names)
    return tuple(name for name in names if name not in of_predictors)


def all_published(names: Iterable[str]) -> bool:
    """Models of these features alone follow the papers by default."""
    return all(feature and feature.published for feature in map(look_up, names))


def feature_names(feature_set: FeatureSet) -> tuple[str, ...]:
    return tuple(feature.name for feature in _SETS[feature_set])


def stored_names(feature_set: FeatureSet) -> tuple[str, ...]:
    """What samples and feature rasters hold. Those of a default also serve what was made with the earlier ones."""
    own = feature_names(feature_set)
    earlier = stored_names(EARLIER_DEFAULTS[feature_set]) if feature_set in EARLIER_DEFAULTS else ()
    # Each of these orders is that of released rasters.
    return tuple(dict.fromkeys((*own, *earlier) if feature_set == FeatureSet.STONES else (*earlier, *own)))


def newest_names() -> tuple[str, ...]:
    """Those that today's default added. They come last in every output, so that no other band or field moves."""
    return stored_names(DEFAULT_SET)[len(stored_names(EARLIER_DEFAULTS[DEFAULT_SET])) :]


def size_feature(names: Collection[str]) -> str | None:
    """The best of the names that holds ln D50, if any does."""
    return next((name for name in (BED_SIZE, STONE_SIZE) if name in names), None)


def weights_behind(names: Collection[str]) -> tuple[str, ...]:
    """The ids of the shipped networks that these features are made with.

    >>> weights_behind(["looks_dry", "c1"]), weights_behind(["c1"])
    (('stone-size-1', 'cover-1'), ())
    """
    reading = {BED_SIZE, *READ_PLANES}
    users = {
        "stone-size-1": {STONE_SIZE, "too_fine", *POOLED, *COVER, *reading},
        "cover-1": set(COVER),
        "plants-2": reading,
        "stones-2": reading,
    }
    return tuple(weights for weights, features in users.items() if not features.isdisjoint(names))
