"""Which of the map's classes a reference label means."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ..classes.names import class_key
from ..errors import SubstrateError
from ..running.progress import Progress, listing
from ..settings import ReferenceValues


def resolve_labels(
    labels: Sequence[str | None], names: Mapping[int, str], reading: ReferenceValues, progress: Progress
) -> list[str | None]:
    """Each label as the map's own class name; a label that is none of them is left as it is."""
    by_name = {class_key(name): name for name in names.values()}
    by_code = {str(code): name for code, name in names.items()}
    numbers = {label for label in labels if label and re.fullmatch(r"-?\d+", label)}
    numeric_names = any(name.lstrip("-").isdigit() and name != code for code, name in by_code.items())

    if reading == ReferenceValues.AUTOMATIC and numeric_names and numbers:
        if numbers <= set(by_code) and not numbers & set(by_name):
            reading = ReferenceValues.CODES
        elif numbers <= set(by_code) and not numbers <= set(by_name):
            raise SubstrateError(
                f"The map's classes are named by numbers ({listing(f'{c} = {n!r}' for c, n in by_code.items())}), and "
                f"the labels {listing(sorted(numbers))} could be names or codes. Say which with the advanced "
                "parameter REFERENCE_VALUES."
            )
        else:
            reading = ReferenceValues.NAMES
        progress.warn(
            f"The map's classes are named by numbers other than their codes. The labels are read as class "
            f"{reading.name.lower()}; if that is wrong, set the advanced parameter REFERENCE_VALUES."
        )
    if reading != ReferenceValues.NAMES and (coded := sorted(numbers & set(by_code) - set(by_name), key=int)):
        legend = listing(f"{code} = {by_code[code]}" for code in coded)
        progress.warn(
            f"Labels are read as this map's codes: {legend}. A map with other classes has other codes, so check "
            "these, or label with names."
        )
    meanings = {ReferenceValues.NAMES: by_name, ReferenceValues.CODES: {**by_name, **by_code}}.get(
        reading, {**by_code, **by_name}
    )
    return [label and meanings.get(class_key(label), label) for label in labels]
