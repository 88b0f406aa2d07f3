"""Read a labelled sample: where each unit is, and which of the map's classes its label means."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..classes import class_key
from ..errors import SubstrateError
from ..gis.layers import Layer
from ..gis.shapes import point_wkb, wkt_to_wkb
from ..progress import Progress, listing
from ..settings import ReferenceValues

_COORDINATE_COLUMNS = (
    ("x", "y", ""),
    ("easting", "northing", ""),
    ("longitude", "latitude", "EPSG:4326"),
    ("lon", "lat", "EPSG:4326"),
)


def located(layer: Layer) -> Layer:
    """The layer with geometries, made from its columns where it is a plain table."""
    if layer.geometries is not None:
        return layer
    if layer.find("wkt"):
        shapes = [wkt_to_wkb(text) for text in layer.column("wkt")]
        unread = [row for row, shape in zip(layer.ids, shapes) if shape is None]
        if unread:
            raise SubstrateError(f"Rows {listing(unread)} of the sample have no readable WKT. Export the sample again.")
        return replace(layer, geometries=shapes)
    for x, y, crs in _COORDINATE_COLUMNS:
        if layer.find(x) and layer.find(y):
            remedy = "Write coordinates as plain numbers, such as 411000.5."
            points = map(point_wkb, layer.numbers(x, remedy), layer.numbers(y, remedy))
            return replace(layer, geometries=list(points), crs=crs)
    raise SubstrateError(
        "The sample has no geometry. Give it the columns x and y (in the map's CRS), longitude and latitude, or WKT."
    )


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
    meanings = {ReferenceValues.NAMES: by_name, ReferenceValues.CODES: {**by_name, **by_code}}.get(
        reading, {**by_code, **by_name}
    )
    return [label and meanings.get(class_key(label), label) for label in labels]
