from __future__ import annotations

from qgis.core import QgsMapLayer, QgsProcessingOutputNumber, QgsProject

from ... import core
from ..framework import options
from ..framework import parameters as p
from ..framework.base import SubstrateAlgorithm
from ..framework.layers.on_screen import Screen
from ..framework.layers.project_layers import likely_map, likely_sample
from ..framework.parameters import Parameter, tr
from ..framework.run import Run


class Accuracy(SubstrateAlgorithm):
    ID = "accuracy"
    GROUP = "validate"
    BASIC = True

    def displayName(self) -> str:
        return tr("4. Estimate accuracy and areas")

    def description(self) -> str:
        return tr(
            "Estimates the map's accuracy and each class's true area, with confidence intervals.\n\n"
            "Label the output of 'Draw validation sample' first. The same sample can also check a later map of "
            "this survey, as long as you did not train on it."
        )

    def declare(self) -> list[Parameter]:
        defaults = core.AccuracySettings()
        sample_help = tr(
            "The labelled output of 'Draw validation sample', or any random points, polygons or table with x and "
            "y. A sample of your own is taken to have been drawn at random within each class of this map."
        )
        field_help = tr("The true class of each sample, as a class name or the map's code.")
        level_help = tr("In per cent, for all intervals.")
        values_help = tr("Only matters where the classes are named by numbers that differ from their codes.")
        readings = [tr("Automatic"), tr("Class names"), tr("Map codes")]
        table_help = tr("Every figure of the report, one in each row, with its standard error and interval.")
        return [
            options.substrate_map(),
            p.source("SAMPLE", tr("Labelled sample"), sample_help, [p.TABLE]),
            p.field("REFERENCE_FIELD", tr("Reference field"), field_help, "SAMPLE", "reference", optional=True),
            *p.advanced(
                p.number(
                    "CONFIDENCE_LEVEL", tr("Confidence level (%)"), level_help, defaults.confidence_level, 50, 99.9, 1
                ),
                p.choice(
                    "REFERENCE_VALUES",
                    tr("Numbers in the reference field"),
                    values_help,
                    readings,
                    defaults.reference_values,
                ),
            ),
            options.title(),
            *options.map_reading(),
            p.report_output(tr("Accuracy report")),
            p.layer_output("TABLE", tr("Accuracy table"), table_help, p.TABLE, optional=True),
            QgsProcessingOutputNumber("OVERALL_ACCURACY", tr("Overall accuracy")),
            QgsProcessingOutputNumber("OVERALL_SE", tr("Standard error of the overall accuracy")),
            QgsProcessingOutputNumber("OVERALL_LOW", tr("Lower confidence limit of the overall accuracy")),
            QgsProcessingOutputNumber("OVERALL_HIGH", tr("Upper confidence limit of the overall accuracy")),
        ]

    def likely_inputs(self, project: QgsProject) -> dict[str, QgsMapLayer | None]:
        screen = Screen(project)
        substrate = likely_map(screen)
        return {"INPUT": substrate, "SAMPLE": likely_sample(screen, substrate)}

    def execute(self, run: Run) -> None:
        result = core.accuracy(
            run.raster("INPUT"),
            run.layer("SAMPLE"),
            run.text("REFERENCE_FIELD"),
            report=run.output("REPORT"),
            title=run.text("TITLE"),
            table=run.layer_file("TABLE"),
            settings=core.AccuracySettings(
                run.number("CONFIDENCE_LEVEL"), core.ReferenceValues(run.choice("REFERENCE_VALUES"))
            ),
            reading=options.map_reading_settings(run),
            feedback=run,
        )
        run.deliver("TABLE", result.table())
        overall = result.estimates.overall
        run.results.update(
            OVERALL_ACCURACY=overall.value, OVERALL_SE=overall.se, OVERALL_LOW=overall.low, OVERALL_HIGH=overall.high
        )
