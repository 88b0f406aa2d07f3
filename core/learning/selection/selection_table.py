"""The selection table, which users may edit and hand to training."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from ...classes.names import class_text
from ...errors import SubstrateError
from ...features.catalogue import look_up
from ...gis.tables.layer import Layer, column_key, new_layer
from ...running.progress import listing
from ...settings import SelectionSettings
from ..samples.sample_table import Samples
from .pruning import FeatureVerdict, kept_names

FEATURE = "feature"
KEPT = "kept"
RECIPE = "recipe"
_YES = ("1", "true", "yes", "y", "x", "kept")
_NO = ("0", "false", "no", "n", "dropped", "")


@dataclass(frozen=True)
class GivenSelection:
    verdicts: list[FeatureVerdict]
    # Set where the table is just what these settings made of these samples, so folds can repeat them.
    settings: SelectionSettings | None


def selection_layer(verdicts: list[FeatureVerdict], samples: Samples, settings: SelectionSettings) -> Layer:
    layer = new_layer(
        {
            FEATURE: [verdict.name for verdict in verdicts],
            "family": [verdict.family for verdict in verdicts],
            KEPT: [int(verdict.kept) for verdict in verdicts],
            "importance": [verdict.importance for verdict in verdicts],
            "sd": [verdict.importance_sd for verdict in verdicts],
            "reason": [verdict.reason for verdict in verdicts],
            RECIPE: [_recipe(settings, samples, kept_names(verdicts))] * len(verdicts),
        }
    )
    layer.types.update(importance=float, sd=float)
    return layer


def listed_features(layer: Layer) -> dict[str, int]:
    """Each with its row."""
    listed = layer.column(FEATURE, "Choose the table made by 'Select features'.")
    return {column_key(str(name)): row for row, name in enumerate(listed) if name}


def read_selection(layer: Layer, samples: Samples) -> GivenSelection:
    """Any table with a `feature` column; without a `kept` column every listed feature is kept."""
    rows = listed_features(layer)
    marks = layer.column(KEPT) if layer.find(KEPT) else [1] * len(layer)
    kept = {name for name, row in rows.items() if _is_kept(name, marks[row])}
    unknown = sorted(kept - set(samples.names))
    if unknown:
        cause = "are not in the samples" if all(map(look_up, unknown)) else "do not exist"
        raise SubstrateError(
            f"The selected features {listing(unknown)} {cause}. Run 'Select features' on these samples."
        )
    if not kept:
        raise SubstrateError(f"The selection keeps no feature. Set '{KEPT}' to 1 in at least one row.")

    names = tuple(name for name in samples.names if name in kept)
    settings = _settings_behind(layer, samples, names)
    if settings is None:
        reasons = {True: "kept: by your selection", False: "dropped: by your selection"}
        return GivenSelection([FeatureVerdict(n, n in kept, reasons[n in kept]) for n in samples.names], None)

    def cell(column: str, name: str) -> object:
        return layer.column(column)[rows[name]] if layer.find(column) and name in rows else None

    def number(column: str, name: str) -> float | None:
        try:
            return float(str(cell(column, name)))
        except ValueError:
            return None

    verdicts = [
        FeatureVerdict(
            name, name in kept, str(cell("reason", name) or ""), number("importance", name), number("sd", name)
        )
        for name in samples.names
    ]
    return GivenSelection(verdicts, settings)


def _is_kept(name: str, mark: object) -> bool:
    text = (class_text(mark) or "").casefold()
    if text not in (*_YES, *_NO):
        raise SubstrateError(f"The selection has '{mark}' in '{KEPT}' for {name}. Use 1 to keep and 0 to drop.")
    return text in _YES


def _recipe(settings: SelectionSettings, samples: Samples, kept: Sequence[str]) -> str:
    text = f"rho={float(settings.max_correlation)} repeats={settings.repeats} "
    text += f"cap={settings.blocks_per_polygon} seed={settings.seed}"
    return f"{text} check={hashlib.sha256(f'{text}{samples.digest()}{list(kept)}'.encode()).hexdigest()[:12]}"


def _settings_behind(layer: Layer, samples: Samples, kept: Sequence[str]) -> SelectionSettings | None:
    recipe = str(layer.column(RECIPE)[0]) if layer.find(RECIPE) else ""
    try:
        parts = dict(part.split("=") for part in recipe.split())
        settings = SelectionSettings(float(parts["rho"]), int(parts["repeats"]), int(parts["cap"]), int(parts["seed"]))
    except (KeyError, ValueError, SubstrateError):
        return None
    return settings if _recipe(settings, samples, kept) == recipe else None
