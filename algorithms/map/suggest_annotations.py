from __future__ import annotations

from ... import core
from ..framework import options
from ..framework import parameters as p
from ..framework.base import SubstrateAlgorithm
from ..framework.parameters import Parameter, tr
from ..framework.run import Run


class SuggestAnnotations(SubstrateAlgorithm):
    ID = "suggestannotations"
    GROUP = "map"

    def displayName(self) -> str:
        return tr("Suggest where to annotate")

    def description(self) -> str:
        return tr(
            "Lists the places where one more polygon would teach the model most.\n\n"
            "Each point has a reason: the model is uncertain there, the place is unfamiliar to it, it may be of a "
            "rare class, or that part of the reach is unvisited. Draw a polygon of one class at each, then map again."
        )

    def declare(self) -> list[Parameter]:
        count_help = tr("Short lists work best: draw about ten, retrain, and ask again.")
        output_help = tr("Points with their rank, their reason, and the class that they are now mapped as.")
        return [
            *options.model_inputs(),
            *options.annotation_layer(),
            options.area(),
            p.whole("COUNT", tr("Number of suggestions"), count_help, core.SuggestionSettings().count, 1, 500),
            *options.imagery(),
            *options.threads(),
            p.layer_output("OUTPUT", tr("Suggested places"), output_help, p.POINTS),
        ]

    def check(self, run: Run) -> None:
        options.check_model_inputs(run)

    def execute(self, run: Run) -> None:
        suggestions = core.suggest_annotations(
            run.raster("INPUT"),
            run.file("MODEL"),
            run.layer("ANNOTATIONS"),
            run.text("CLASS_FIELD"),
            run.layer_file("OUTPUT"),
            features=run.raster("FEATURES"),
            predictors=run.rasters("PREDICTORS"),
            area=run.optional_layer("AREA"),
            settings=core.SuggestionSettings(run.whole("COUNT")),
            imagery=options.imagery_settings(run),
            survey=options.survey_settings(run),
            compute=options.compute_settings(run),
            feedback=run,
        )
        run.deliver("OUTPUT", suggestions)
