"""One polygon for each patch of a class."""

from __future__ import annotations

import math

from ..gis.georeferencing.grid import Grid
from ..gis.tables.layer import Layer, new_layer
from ..gis.vectors.patches import Patch
from ..gis.writing.styles import classes_style
from ..running.progress import Progress
from .bed import BedClass, MappedBed, SizedBed
from .class_table import warn_of_doubts
from .outlines import bed_patches, fitted_together
from .settings import ExportSettings

COLUMNS = ("class", "area_m2", "min_mm", "max_mm")


def patch_polygons(bed: MappedBed | SizedBed, settings: ExportSettings, progress: Progress) -> tuple[Layer, Layer]:
    """The polygons, and a table of their classes."""
    patches = bed_patches(bed, {code: code for code in bed.classes}, settings.min_patch, progress.part(0, 0.6))
    patches = fitted_together([one for one in patches if one.code], settings.smooth, progress.part(0.6, 0.9))
    areas = [round(patch.area * bed.grid.cell_area, 6) for patch in patches]
    totals = dict.fromkeys(sorted({patch.code for patch in patches}), 0.0)
    for patch, area in zip(patches, areas):
        totals[patch.code] += area
    remedy = "Check its min_mm and max_mm, or put its limits in its name, as in 'Gravel 2-16 mm'."
    warn_of_doubts([bed.classes[code] for code in totals], remedy, progress)
    columns = _columns([bed.classes[patch.code] for patch in patches], areas)
    layer = new_layer(columns, geometries(patches, bed.grid, progress), "Polygon", bed.grid.crs)
    layer.style = classes_style("class", [bed.classes[code].name for code in totals])
    table = new_layer(_columns([bed.classes[code] for code in totals], [round(area, 2) for area in totals.values()]))
    table.types = dict.fromkeys(COLUMNS[1:], float)
    layer.types = table.types
    return layer, table


def geometries(patches: list[Patch], grid: Grid, progress: Progress) -> list[bytes | None]:
    found: list[bytes | None] = []
    for patch in patches:
        progress.check()
        found.append(Patch(patch.code, list(map(grid.to_world, patch.rings))).wkb())
    return found


def _columns(classes: list[BedClass], areas: list[float]) -> dict[str, list]:
    limits = [[float(size) if size < math.inf else None for size in one.limits or (math.inf,) * 2] for one in classes]
    return dict(zip(COLUMNS, ([one.name for one in classes], areas, *map(list, zip(*limits)))))
