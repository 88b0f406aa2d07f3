"""Sediment facies from pebble counts."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...classes.names import class_key, class_text
from ...errors import SubstrateError
from ...gis.tables.layer import Layer, new_layer
from ...gis.tables.spreadsheets import ANY_HEADER
from ...gis.vectors.field_plots import plot_outline, plot_places, polygons_in, with_geometry
from ...gis.vectors.stray_places import warn_of_strays
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs
from ...gis.writing.styles import classes_style
from ...paths import PathLike
from ...printed_results import named, printed
from ...report.charts import require_charts
from ...report.sizes.facies import write_facies_report
from ...running.progress import Feedback, Progress, listing, step_progress
from ...terrain.facies import FACIES_FIELD, SAND, Facies, find_facies
from ...terrain.pebbles import read_counts, sieved_plots, with_plot_names
from ...terrain.settings import FaciesSettings, PebbleSettings


@dataclass(frozen=True)
class FaciesClusters:
    """What `facies_clusters` returns.

    Attributes:
        facies: The clustering itself, with the facies' `names` and the `suggested` number of them.
        plots: Each plot with its sizes and its facies, in the class field "substrate".
        table: The mean distribution of each facies, for `facies_shares`.
    """

    facies: Facies
    plots: Layer
    table: Layer

    def __repr__(self) -> str:
        return printed(
            self,
            f"{len(self.facies.labels)} plots in {len(self.facies.names)} facies",
            named("Plots", self.facies.names, np.bincount(self.facies.labels), "d"),
        )


def facies_clusters(
    pebbles: LayerSource,
    output: PathLike | None = None,
    *,
    locations: LayerSource | None = None,
    sand: LayerSource | None = None,
    table: PathLike | None = None,
    report: PathLike | None = None,
    reading: PebbleSettings = PebbleSettings(),
    settings: FaciesSettings = FaciesSettings(),
    feedback: Feedback | None = None,
) -> FaciesClusters:
    """Cluster pebble counts into facies, by Ward's method.

    Plots with coordinates, and any `sand` polygons, come out as annotations for `map_substrate`.

    Args:
        pebbles: A table with one row a pebble, one row a size bin with its count, or one row a plot with a column for
            each bin. The plots of `measure_stones` are of the last kind.
        output: A file for the plots with their facies. Neither this nor `table` may be a Shapefile.
        locations: Points or polygons with the same plot field, where the counts have no coordinates.
        sand: Polygons of pure sand, which join the plots as the class "Sand".
        table: A file for each facies' mean distribution, which `facies_shares` takes.
        report: An HTML file for the report.
        reading: A `PebbleSettings`. `plot_field` names the plot and `size_field` the size. Without a `size_field`, the
            columns that are named as sizes hold counts.
        settings: A `FaciesSettings`. `count` is the number of facies, or 0 for the suggested one. `breaks` part the
            size classes, in millimetres, and `plot_size` is the metres across the square drawn round a point.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A `FaciesClusters`. Its `plots` layer has `plot`, the facies in `substrate`, `d16`, `d50` and `d84`
        (millimetres), and a `share_` column for each size class (0 to 1). Its `table` layer has the means of those for
        each facies, and the number of `plots`. `facies.names` runs from the finest facies to the coarsest, and
        `facies.suggested` is the suggested number of them.

    Example:
        After the example of `demo_data`:

        >>> from substrate_mapper import core
        >>> result = core.facies_clusters(
        ...     "demo/pebbles.gpkg",
        ...     "facies.gpkg",
        ...     table="facies.csv",
        ...     reading=core.PebbleSettings(size_field="size_mm"),
        ...     settings=core.FaciesSettings(count=3, plot_size=2),
        ... )
        >>> for name, plots, d50 in zip(*map(result.table.column, ("substrate", "plots", "d50"))):
        ...     print(f"{name}: {plots} plots, D50 {d50:.3g} mm")
        Sand and fine gravel: 5 plots, D50 0.46 mm
        Cobble with large gravel: 14 plots, D50 66.8 mm
        Cobble: 41 plots, D50 282 mm
    """
    progress = step_progress(feedback)
    require_charts(report)
    if ".shp" in (Path(one).suffix.lower() for one in (output, table) if one):
        raise SubstrateError("A Shapefile would cut the names of the size classes. Save as a GeoPackage or CSV.")
    with Outputs(map(source_file, (pebbles, locations, sand)), progress) as outputs:
        plots_output = LayerOutput(outputs, output)
        table_output = LayerOutput(outputs, table)
        report_path = outputs.optional_file(report)
        layer = load_layer(pebbles, progress, (reading.plot_field, reading.size_field or ANY_HEADER))
        layer = with_plot_names(sieved_plots(layer, reading, progress), reading, progress)
        facies = find_facies(read_counts(layer, reading, progress), settings, progress.part(0, 0.5))
        places = layer if locations is None else load_layer(locations, progress, (reading.plot_field, "x", "y"))
        placed = with_geometry(places, reading.crs, "pebble" if locations is None else "locations", progress)
        if placed is None and (sand is not None or locations is not None):
            raise SubstrateError("The plots have no coordinates. Give them a geometry, or the columns x and y.")
        drawn = None if sand is None else load_layer(sand, progress)
        plots = (
            new_layer(facies.plot_columns())
            if placed is None
            else _annotations(facies, placed, drawn, reading, progress)
        )
        result = FaciesClusters(facies, plots, facies.table(drawn is not None))
        plots_output.write(result.plots, progress.part(0.5, 0.6))
        table_output.write(result.table, progress.part(0.6, 0.6))
        if report_path:
            write_facies_report(report_path, facies, progress.part(0.6, 1))
        progress.progress(1)
    if not facies.is_clustered:
        for count, (d16, d50, d84) in zip(facies.counts, facies.percentiles):
            progress.info(f"{count.plot}: D16 {d16:.3g} mm, D50 {d50:.3g} mm, D84 {d84:.3g} mm.")
        return result
    sizes = dict(zip(facies.names, result.table.columns["plots"]))
    progress.info(
        f"{facies.suggested} facies are suggested. Plots by facies: {listing(f'{n} {c}' for n, c in sizes.items())}."
    )
    if thin := [name for name, count in sizes.items() if count < 3]:
        progress.warn(
            f"The facies {listing(thin)} have under 3 plots, too few to train and test. Ask for fewer facies."
        )
    return result


def _annotations(
    facies: Facies, places: Layer, sand: Layer | None, reading: PebbleSettings, progress: Progress
) -> Layer:
    by_plot: dict[str, list[bytes]] = defaultdict(list)
    for name, wkb in zip(places.column(reading.plot_field), places.geometries or ()):
        by_plot[class_key(class_text(name) or "")] += [wkb] if wkb else []
    columns = facies.plot_columns()
    outlines = [
        plot_outline(plot, by_plot[class_key(plot)], facies.settings.plot_size, places.crs) for plot in columns["plot"]
    ]
    if lost := [plot for plot, outline in zip(columns["plot"], outlines) if outline is None]:
        progress.warn(f"The plots {listing(lost)} have no location, so they cannot train a map.")
    warn_of_strays(columns["plot"], plot_places(outlines, places.crs), progress)
    if sand is not None and class_key(SAND) in map(class_key, facies.names):
        raise SubstrateError(f"A facies is called '{SAND}', as the sand polygons will be. Give it another name.")
    for number, outline in enumerate([] if sand is None else polygons_in(sand, places.crs, "sand"), 1):
        outlines.append(outline)
        for name, values in columns.items():
            values.append({"plot": f"sand {number}", FACIES_FIELD: SAND}.get(name))
    layer = new_layer(columns, outlines, "MultiPolygon", places.crs)
    layer.style = classes_style(FACIES_FIELD, [SAND] * (sand is not None) + list(facies.names))
    return layer
