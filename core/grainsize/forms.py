"""What the lines of each form of calibration are made of, and how they are stored."""

from __future__ import annotations

from typing import NamedTuple

from ..features.catalogue import SCALES
from .settings import GrainForm

ESTIMATE = "built_in"  # the term that holds the logarithm of the built-in estimate
# What texture lines measure on the pixels, besides the sill.
TEXTURES = (*(f"{name}_{scale}" for name in ("grain", "peak") for scale in SCALES), "variation", "skewness")
# The terms that are means over 3 x 3 blocks, each with what it is the mean of.
POOLED_TERMS = {f"pooled_{name}": name for name in ("log_sill", *TEXTURES)}


class FormFacts(NamedTuple):
    terms: tuple[str, ...]
    logarithmic: bool
    format_version: int = 1  # the oldest that can hold it, so that older releases still open what they can
    adjusts: bool = False  # whether its lines adjust an estimate, and so always cover both zones and need no depth


FORMS = {
    GrainForm.LINEAR: FormFacts(("sill",), logarithmic=False),
    GrainForm.LOG_LINEAR: FormFacts(("log_sill",), logarithmic=True),
    GrainForm.TEXTURES: FormFacts(tuple(POOLED_TERMS), logarithmic=True),
    GrainForm.BUILT_IN: FormFacts((ESTIMATE,), logarithmic=True, format_version=3, adjusts=True),
}
