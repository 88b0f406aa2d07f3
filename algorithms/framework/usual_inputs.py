"""The layers that any dialog opens with. QGIS would take the first of the right kind, of whichever reach."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProcessingAlgorithm, QgsProject

from . import options
from .layers.on_screen import Screen
from .layers.project_layers import likely_annotations, likely_map, likely_orthophoto


def usual_inputs(algorithm: QgsProcessingAlgorithm, project: QgsProject) -> dict[str, QgsMapLayer | None]:
    """The orthophoto or the map on the screen, and the annotations and the map that go with that orthophoto."""
    screen = Screen(project)
    photo = likely_orthophoto(screen)
    by_label = {
        options.orthophoto().description(): photo,
        options.substrate_map().description(): likely_map(screen),
        options.annotation_layer()[0].description(): likely_annotations(screen, photo),
    }
    parameters = algorithm.parameterDefinitions()
    # An optional input that was filled unasked would change the result.
    needed = [one for one in parameters if not (one.isDestination() or one.checkValueIsAcceptable(None))]
    found = {one.name(): by_label[one.description()] for one in needed if one.description() in by_label}
    return {**found, **{one.name(): likely_map(screen, photo) for one in needed if one.name() == "MAP"}}
