"""Fit and cross-validate the dry and the wet texture line."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import SubstrateError
from ...running.progress import Progress, listing
from ..block_terms import DEPTH, BlockSource
from ..checks import Check, ZoneFit
from ..doubts import Doubt, far_off
from ..forms import FORMS
from ..plots import Observation
from ..regression import Line, cross_validated, fit_line
from ..settings import GrainCalibrationSettings, GrainForm
from ..zoning.zones import DRY, SHALLOW
from .transfer import waterline_pairs

FEWEST_PLOTS = {GrainForm.LINEAR: 8, GrainForm.LOG_LINEAR: 8, GrainForm.TEXTURES: 15}
_FEWEST_GROUPS = 3
_FEWEST_TO_DOUBT = 5
_LEAST_SPREAD = 1.5  # the 90th percentile of sizes over the 10th


def fit_zones(
    observations: list[Observation],
    source: BlockSource,
    patches: np.ndarray | None,
    settings: GrainCalibrationSettings,
    pixel: float,
    progress: Progress,
) -> tuple[list[ZoneFit], list[str]]:
    """The lines that the plots allow, and a warning for a zone that gets none. `pixel` is in millimetres."""
    dry, wet = ([one for one in observations if one.zone == zone] for zone in (DRY, SHALLOW))
    lacks = {
        name: shortfall(some, f"{name} plots", settings.form, pixel) for name, some in (("dry", dry), ("wet", wet))
    }
    if lacks["dry"] and (settings.transfer or lacks["wet"]):
        raise SubstrateError(lacks["dry"] if settings.transfer or len(dry) >= len(wet) else lacks["wet"])
    fits = [] if lacks["dry"] else [fit_zone("dry plots", dry, settings, pixel)]
    if settings.transfer:
        pairs = waterline_pairs(source, fits[0].line, patches, progress)
        pairs = [one for one in pairs if not (settings.depth_term and np.isnan(one.terms[DEPTH]).any())]
        if lack := shortfall(pairs, "pairs across the waterline", settings.form, pixel):
            raise SubstrateError(f"{lack} Draw even patches that straddle the waterline, or measure wet plots.")
        fits.append(transferred(fit_zone("waterline pairs", pairs, settings, pixel), fits[0].line, wet, pixel))
        lacks["wet"] = ""
    elif not lacks["wet"]:
        fits.append(fit_zone("wet plots", wet, settings, pixel))
    warnings = [f"The {name} bed has no line, and is not mapped. {lack}" for name, lack in lacks.items() if lack]
    return fits, warnings


def shortfall(observations: list[Observation], what: str, form: GrainForm, pixel: float) -> str:
    """Why these cannot give a line; empty if they can."""
    visible = [one for one in observations if one.size >= pixel]
    if len(visible) < FEWEST_PLOTS[form]:
        return (
            f"There are {len(visible)} usable {what} with grains of at least a pixel ({pixel:.3g} mm), but this form "
            f"needs {FEWEST_PLOTS[form]}. Add more, or choose the form that adjusts the built-in estimate (FORM)."
        )
    if len({one.group for one in visible}) < _FEWEST_GROUPS:
        return f"The {what} are in fewer than {_FEWEST_GROUPS} places, so the line cannot be tested. Spread them out."
    low, high = np.percentile([one.size for one in visible], (10, 90))
    if high < _LEAST_SPREAD * low:
        return (
            f"The {what} have no spread in sizes: most are {low:.3g} to {high:.3g} mm. Add some on the finest and "
            "the coarsest patches."
        )
    return ""


def fit_zone(title: str, observations: list[Observation], settings: GrainCalibrationSettings, pixel: float) -> ZoneFit:
    zone = observations[0].zone
    depth = (DEPTH,) if settings.depth_term and zone == SHALLOW else ()
    sizes = np.array([one.size for one in observations])
    groups = np.array([one.group for one in observations])
    checks = {}
    for form in FEWEST_PLOTS:
        if not shortfall(observations, title, form, pixel):
            terms = FORMS[form].terms + depth
            held_out = cross_validated(
                terms, _means(observations, terms), sizes, groups, FORMS[form].logarithmic, pixel
            )
            checks[form] = Check.of(f"{title}, cross-validated", observations, held_out, pixel)
    terms = FORMS[settings.form].terms + depth
    line = fit_line(terms, _means(observations, terms), sizes, FORMS[settings.form].logarithmic, pixel)
    # A plot of several blocks averages out noise that a single block of the map still has.
    within = np.mean([line.raw(np.column_stack([one.terms[name] for name in terms])).var() for one in observations])
    rivals = {form: check.scores for form, check in checks.items()}
    return ZoneFit(zone, line.widened(float(within)), [checks[settings.form]], rivals)


def transferred(fit: ZoneFit, dry: Line, wet_plots: list[Observation], pixel: float) -> ZoneFit:
    """A fit to waterline pairs, with the dry line's own error added, and tested on any wet plots."""
    line = fit.line.widened(dry.variance)
    checks = list(fit.checks)
    if sum(one.size >= pixel for one in wet_plots) >= _FEWEST_GROUPS:
        values = _means(wet_plots, line.terms)
        predicted = np.array([line.sizes(values), *line.interval(values, 95)])
        checks.append(Check.of("wet plots, never fitted", wet_plots, predicted, pixel))
    return replace(fit, line=line, checks=checks)


def doubted_plots(fit: ZoneFit, pixel: float) -> list[Doubt]:
    """Judged in logarithms whatever the form, because a slip in a size is a factor."""
    plots = [one for one in fit.checks[-1].observations if one.id is not None]
    visible = sum(one.size >= pixel for one in plots)
    if visible < _FEWEST_TO_DOUBT:
        return []
    several = visible >= FEWEST_PLOTS[GrainForm.TEXTURES]
    terms = FORMS[GrainForm.TEXTURES if several else GrainForm.LOG_LINEAR].terms + (DEPTH,) * (DEPTH in fit.line.terms)
    values = _means(plots, terms)
    sizes = np.array([one.size for one in plots])

    def predict(known: np.ndarray, level: float) -> np.ndarray:
        line = fit_line(terms, values[known], sizes[known], True, pixel)
        return np.array([line.sizes(values), *line.interval(values, level)])

    return far_off(plots, predict, pixel)


def _means(observations: list[Observation], terms: tuple[str, ...]) -> np.ndarray:
    values = np.array([[one.terms[name].mean() for name in terms] for one in observations])
    if unknown := [one.name for one, row in zip(observations, values) if np.isnan(row).any()]:
        raise SubstrateError(
            f"The wet plots {listing(unknown)} have no depth, which the depth term needs. Give a depth raster that "
            "covers them, or a depth field."
        )
    return values
