"""The share of each size class, from a map of facies."""

from __future__ import annotations

import numpy as np

from ...classes.names import class_key, class_text
from ...errors import SubstrateError
from ...gis.rasters.maps.class_map import ClassMap
from ...gis.tables.layer import Layer, column_key
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.outputs import Outputs
from ...gis.writing.raster_writer import RasterWriter
from ...gis.writing.styles import range_style, write_style
from ...paths import PathLike
from ...running.progress import Feedback, listing, step_progress
from ...settings import MapReadingSettings
from ...terrain.facies import FACIES_FIELD, SHARE_PREFIX

_TILE = 512


def facies_shares(
    facies_map: PathLike,
    table: LayerSource,
    output: PathLike,
    *,
    reading: MapReadingSettings = MapReadingSettings(),
    feedback: Feedback | None = None,
) -> dict[str, float]:
    """Write one band for each size class, holding its mean share in each cell's facies.

    The result is no better than the map, so validate that first.

    Args:
        facies_map: A classified map whose classes are facies. Any that `table` lacks are left as no-data.
        table: The table of facies from `facies_clusters`, or its file.
        output: The GeoTIFF to write. Its shares run from 0 to 1.
        reading: A `MapReadingSettings`, for a map that does not state its pixel size, CRS or the meaning of 0.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        The hectares that each size class covers, by the name of its band: the sum of each cell's area times its share.

    Example:
        After the examples of `terrain_predictors` and `facies_clusters`:

        >>> from substrate_mapper import core
        >>> quick = core.TrainingSettings(trees=20, selection=None)
        >>> mapped = core.map_substrate(
        ...     None, "facies.gpkg", "substrate", "facies_map.tif", predictors=["terrain.tif"], training=quick
        ... )
        >>> hectares = core.facies_shares("facies_map.tif", "facies.csv", "shares.tif")
        >>> list(hectares)
        ['share_under_5p6_mm', 'share_5p6_to_22p6_mm', 'share_22p6_to_64_mm', 'share_over_64_mm']
        >>> max(hectares, key=hectares.get), round(sum(hectares.values()) / sum(mapped.hectares.values()), 2)
        ('share_over_64_mm', 1.0)
    """
    progress = step_progress(feedback)
    with (
        ClassMap(facies_map, reading, progress.part(0, 0.2)) as class_map,
        Outputs([*class_map.files, source_file(table)], progress) as outputs,
    ):
        path = outputs.raster(output)
        grid = class_map.grid
        names = list(class_map.names.values())
        bands, known = _distributions(load_layer(table, progress, (FACIES_FIELD,), names))
        missing = [name for name in names if class_key(name) not in known]
        if missing == names:
            raise SubstrateError(
                f"The table has none of the map's classes ({listing(names)}). Choose the table of the facies that the "
                "map was trained on, and give them the same names."
            )
        if missing:
            progress.warn(f"The classes {listing(missing)} are not in the table, and are left as no-data.")
        blank = np.full(len(bands), np.nan)
        shares = np.array([blank, *(known.get(class_key(name), blank) for name in names)], np.float32).T
        places = {code: place for place, code in enumerate(class_map.names, 1)}
        with RasterWriter(path, grid, bands, np.float32, np.nan) as writer:
            for tile, step in progress.part(0.2, 1).steps(list(grid.window.tiles(_TILE, _TILE))):
                writer.write(tile, shares[:, class_map.recoded(tile, places)])
                step.progress(1)
        write_style(path, range_style(0, 1, ""))
        cells = np.array([class_map.counts.get(code, 0) for code in class_map.names], np.int64)
    hectares = dict(zip(bands, (np.nan_to_num(shares[:, 1:]) @ cells * grid.cell_area / 1e4).tolist()))
    progress.info("Hectares covered: " + listing(f"{name} {area:.4g}" for name, area in hectares.items()) + ".")
    return hectares


def _distributions(table: Layer) -> tuple[list[str], dict[str, np.ndarray]]:
    """The size classes, and each facies' shares of them from 0 to 1."""
    remedy = "Choose the facies table made by 'Facies from pebble counts'."
    names = [class_key(class_text(value) or "") for value in table.column(FACIES_FIELD, remedy)]
    columns = [name for name in table.columns if column_key(name).startswith(SHARE_PREFIX)]
    if not columns or not names:
        raise SubstrateError(f"The table has no rows, or no columns that start with '{SHARE_PREFIX}'. {remedy}")
    if len(set(names)) < len(names):
        raise SubstrateError(f"The table has several rows for one facies, so it may be the plots. {remedy}")
    shares = np.array([table.numbers(name, "Write shares as plain numbers.") for name in columns]).T
    shares /= 100 if np.allclose(shares.sum(axis=1), 100, atol=2) else 1
    sound = (shares >= 0).all(axis=1) & (np.abs(shares.sum(axis=1) - 1) <= 0.02)
    if not sound.all():
        rows = table.rows(np.flatnonzero(~sound), named_by=FACIES_FIELD)
        raise SubstrateError(f"The shares in rows {rows} do not add up to 1. Mend them.")
    return [column_key(name) for name in columns], dict(zip(names, shares))
