"""Parameters that calibrating and mapping grain size share."""

from __future__ import annotations

from ... import core
from ..framework import parameters as p
from ..framework.parameters import Parameter, tr
from ..framework.run import Run


def calibration_filter() -> str:
    return tr("Grain-size calibrations (*.json)")


def zones() -> Parameter:
    help_text = tr(
        "Leave it empty, and the step finds the bed by itself. Otherwise give the output of 'Channel zones', or a "
        "substrate map whose class names say dry or wet."
    )
    return p.raster("ZONES", tr("Zones"), help_text, optional=True)


def depth() -> Parameter:
    help_text = tr(
        "Overrules what the picture suggests: the ground is wet where the depth is above 0, and dry where it is not. "
        "A calibration with a depth term needs it."
    )
    return p.raster("DEPTH", tr("Water depth (m)"), help_text, optional=True)


def water() -> Parameter:
    help_text = tr(
        "Polygons round all the water. They overrule what the picture suggests: the ground is wet inside them, and "
        "dry outside."
    )
    return p.source("WATER", tr("Water polygons"), help_text, [p.POLYGONS], optional=True)


def bed() -> list[Parameter]:
    classes_help = tr(
        "Names or numbers, separated by commas. If it is empty, the classes are recognised by their names, such "
        "as 'Dry gravel' or 'Water'."
    )
    glare_help = tr(
        "A wet block is glare where 1% of its pixels reach this level in red, green and blue. 256 is off. Use the same "
        "level for calibrating and mapping."
    )
    return p.advanced(
        p.text("DRY_CLASSES", tr("Classes of dry bed"), classes_help),
        p.text("WET_CLASSES", tr("Classes of shallow water"), classes_help),
        p.number("GLARE_LEVEL", tr("Glare level"), glare_help, core.BedSettings().glare_level, 1, 256, 0),
    )


def bed_settings(run: Run) -> core.BedSettings:
    return core.BedSettings(run.names("DRY_CLASSES"), run.names("WET_CLASSES"), run.number("GLARE_LEVEL"))
