from __future__ import annotations

from qgis.core import QgsProcessingParameterFile

from .. import core
from . import options
from . import parameters as p
from .base import SubstrateAlgorithm
from .parameters import Parameter, tr
from .run import Run


class Classify(SubstrateAlgorithm):
    ID = "classify"
    GROUP = "steps"

    def displayName(self) -> str:
        return tr("Classify")

    def description(self) -> str:
        return tr(
            "Maps an orthophoto with a trained model.\n\n"
            "An orthophoto with finer pixels than the model's is resampled; one that is much coarser is refused. A "
            "model holds best for the survey that it was trained on, so validate any map made in other light or on "
            "another river."
        )

    def declare(self) -> list[Parameter]:
        model = QgsProcessingParameterFile("MODEL", tr("Model"), fileFilter=tr("Substrate models (*.smodel)"))
        features_help = tr(
            "The output of 'Block features', in place of the orthophoto. The map is the same, and much faster."
        )
        probabilities_help = tr("One named band a class, from 0 to 1.")
        return [
            options.orthophoto(optional=True),
            p.helped(model, tr("A .smodel file made by 'Train model' or 'Map substrate'.")),
            options.area(),
            p.raster("FEATURES", tr("Block features"), features_help, optional=True),
            *options.imagery(),
            *options.threads(),
            *options.tiling(),
            *options.map_outputs(),
            p.raster_output("PROBABILITIES", tr("Class probabilities"), probabilities_help, optional=True),
        ]

    def execute(self, run: Run) -> None:
        core.classify(
            run.raster("INPUT"),
            run.file("MODEL"),
            run.output("OUTPUT"),
            features=run.raster("FEATURES"),
            area=run.optional_layer("AREA"),
            confidence=run.output("CONFIDENCE"),
            probabilities=run.output("PROBABILITIES"),
            imagery=options.imagery_settings(run),
            compute=options.compute_settings(run),
            feedback=run,
        )
