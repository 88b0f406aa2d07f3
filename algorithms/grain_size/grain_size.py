from __future__ import annotations

from ... import core
from ..framework import options
from ..framework import parameters as p
from ..framework.base import SubstrateAlgorithm
from ..framework.parameters import Parameter, tr
from ..framework.run import Run
from . import grain_options


class GrainSize(SubstrateAlgorithm):
    ID = "grainsize"
    GROUP = "grain"

    def displayName(self) -> str:
        return tr("3. Map grain size")

    def description(self) -> str:
        return tr(
            "Maps grain size in millimetres, dry and under shallow water, with a prediction interval.\n\n"
            "Deep water, vegetation and glare are no-data. Look at the flags: a size outside the calibrated range, or "
            "finer than a pixel, is only a guess."
        )

    def declare(self) -> list[Parameter]:
        defaults = core.GrainMapSettings()
        preset_help = tr(
            "The published lines are D50 = 0.34 SV + 10.12 (dry) and 1.33 SV + 18.95 (shallow). They belong to one "
            "camera at 3 cm, and only show the pattern of other imagery."
        )
        presets = [tr("My calibration"), tr("Published, Carbonneau et al. (2005)")]
        file_help = tr("The file made by 'Calibrate grain size'.")
        level_help = tr("The share of true sizes that the interval should hold.")
        glare_help = tr("Glare gives false sizes, so its blocks are normally flagged and left empty.")
        sizes_help = tr("Three bands in millimetres: the size, and the low and high end of its interval.")
        flags_help = tr("The sum of 1 (outside the calibrated range), 2 (finer than a pixel) and 4 (glare).")
        return [
            options.orthophoto(),
            grain_options.zones(),
            p.choice("PRESET", tr("Lines"), preset_help, presets, 0),
            p.file("CALIBRATION", tr("Calibration"), file_help, grain_options.calibration_filter(), optional=True),
            grain_options.depth(),
            options.area(),
            *p.advanced(
                p.number("CONFIDENCE_LEVEL", tr("Interval (%)"), level_help, defaults.confidence_level, 50, 99.9, 1),
                p.switch("KEEP_GLARE", tr("Size blocks of glare too"), glare_help, defaults.keep_glare),
            ),
            *grain_options.bed(),
            *options.imagery(),
            *options.threads(),
            p.raster_output("OUTPUT", tr("Grain size"), sizes_help),
            p.raster_output("FLAGS", tr("Flags"), flags_help, optional=True, by_default=True),
        ]

    def check(self, run: Run) -> None:
        if bool(run.choice("PRESET")) == run.given("CALIBRATION"):
            raise core.SubstrateError("Give either a calibration file or the published lines (PRESET), and not both.")

    def execute(self, run: Run) -> None:
        self.check(run)
        core.grain_size(
            run.raster("INPUT"),
            run.raster("ZONES"),
            None if run.choice("PRESET") else run.file("CALIBRATION"),
            run.output("OUTPUT"),
            depth=run.raster("DEPTH"),
            area=run.optional_layer("AREA"),
            flags=run.output("FLAGS"),
            settings=core.GrainMapSettings(run.number("CONFIDENCE_LEVEL"), run.switch("KEEP_GLARE")),
            bed=grain_options.bed_settings(run),
            imagery=options.imagery_settings(run),
            compute=options.compute_settings(run),
            feedback=run,
        )
