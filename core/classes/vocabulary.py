"""The words of class names. All are in lower case, and a plural counts as its singular."""

from __future__ import annotations

import math

# Wentworth's limits in millimetres, with gravel for all from granules to pebbles.
LIMITS = {
    **{"clay": (0, 0.0039), "silt": (0.0039, 0.0625), "mud": (0, 0.0625), "sand": (0.0625, 2), "granule": (2, 4)},
    **{"gravel": (2, 64), "pebble": (4, 64), "cobble": (64, 256), "boulder": (256, math.inf)},
}
BEDROCK = "bedrock"
FINES = "fines"
ADJECTIVES = {
    **{"clayey": "clay", "silty": "silt", "muddy": "mud", "sandy": "sand", "gravelly": "gravel", "gravely": "gravel"},
    **{"pebbly": "pebble", "cobbly": "cobble", "bouldery": "boulder"},
}
# Surveys draw the limits of these differently. The millimetres serve only to order and colour them.
VAGUE = {FINES: 2**-6, "shingle": 32, "rubble": 181}

# From very fine, -2, to very coarse, 2.
GRADE_WORDS = {"fine": -1, "small": -1, "pea": -1, "medium": 0, "med": 0, "coarse": 1, "large": 1, "big": 1}
VERY = frozenset(("very", "v", "extremely"))
# The grade of a grain's finest part, and the limits from there up. Cobbles are divided as on pebble count forms.
GRADES = {
    "silt": (-2, (0.0039, 0.0078, 0.0156, 0.031, 0.0625)),
    "sand": (-2, (0.0625, 0.125, 0.25, 0.5, 1, 2)),
    "gravel": (-2, (2, 4, 8, 16, 32, 64)),
    "pebble": (-2, (2, 4, 8, 16, 32, 64)),
    "cobble": (-1, (64, 90, 128, 180, 256)),
    "boulder": (-1, (256, 512, 1024, 2048, 4096)),
}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# After one of these comes a lesser part or a remark, as in "gravel with sand".
REMARKS = _words("with w some in on over under among amongst between beneath below within avec mit con")
DENIALS = _words("without no not sans ohne sin")
# What grows or lies on a bed.
COVER = _words(
    "vegetation vegetated veg plant tree grass grassy shrub bush brush reed weed willow macrophyte moss mossy algae "
    "algal wood woody log lwd debris detritus organic leaf leaves root"
)
SPARSE = _words("sparse sparsely some scattered little few patchy light lightly occasional")
UNREADABLE = _words("shadow glare foam")
WET = _words("wet wetted shallow submerged water")
# Left over in a name, these show that it says more of its sizes than was read.
UNREAD = _words("mm cm phi inch inche finer coarser smaller larger")
# Beside one of these, a length may be a depth.
DEPTHS = _words("water depth deep shallow pool")
# Beside these alone, a length is a grain size. Other languages divide their classes elsewhere, so only numbers count.
PLAIN = _words(
    "dry wet bed class d to and size grain diameter substrate sediment stone rock riprap block "
    "argile limon vase sable gravier caillou cailloux galet pierre bloc rocher fin grossier grossiere gro petit "
    "ton schluff kie feinkie mittelkie grobkie stein steine blocke schotter "
    "arcilla limo arena grava canto bloque sabbia ghiaia ciottoli massi"
)
