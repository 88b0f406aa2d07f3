"""The features of every block, saved as a raster."""

from __future__ import annotations

import numpy as np

from ...blocks.block_pass import BlockPass
from ...blocks.tiling import TILE_OPTIONS
from ...errors import SubstrateError
from ...features.catalogue import stored_names, weights_behind
from ...features.shipped.shipped_network import weights_notes
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...gis.writing.outputs import Outputs
from ...gis.writing.raster_writer import RasterWriter
from ...mapping.measured_features import measure_features
from ...mapping.sources import feature_metadata
from ...paths import PathLike
from ...running.parallel import running_jobs
from ...running.progress import Feedback, step_progress
from ...settings import BlockSettings, ComputeSettings, ImagerySettings


def block_features(
    orthophoto: PathLike,
    output: PathLike,
    *,
    blocks: BlockSettings = BlockSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> None:
    """Write a raster with one cell a block and one named band a feature. `classify` can reuse it.

    No map needs this step, but with its output each retrained model maps the reach without reading the pixels again.

    Args:
        orthophoto: The RGB orthophoto.
        output: The GeoTIFF to write. It is Float32, with NaN for no data.
        blocks: A `BlockSettings`. `block_size`, in metres, and `feature_set` should be those of the model's samples.
        imagery: An `ImagerySettings`, for an orthophoto whose `pixel_size` or `bands` must be given.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        None. The result is the file `output`.

    Example:
        After the example of `train`:

        >>> from substrate_mapper import core
        >>> core.block_features("demo/orthophoto.tif", "features.tif")
        >>> from_features = core.classify(None, "river.smodel", "from_features.tif", features="features.tif")
        >>> from_features == core.classify("demo/orthophoto.tif", "river.smodel", "from_pixels.tif")
        True
    """
    progress = step_progress(feedback)
    with Orthophoto(orthophoto, imagery, progress) as photo, Outputs(photo.layout.files, progress) as outputs:
        path = outputs.raster(output)
        side = photo.block_side(blocks.block_size, progress)
        names = stored_names(blocks.feature_set)
        metadata = feature_metadata(side, photo.grid.cell_size, photo.white_levels) | weights_notes(
            weights_behind(names)
        )
        options = (*TILE_OPTIONS, "PREDICTOR=3", "ZLEVEL=1")
        with (
            measure_features(BlockPass(photo, side, path.parent, compute), names, progress.part(0, 0.95)) as source,
            RasterWriter(path, source.grid, names, np.float32, np.nan, metadata, options) as writer,
        ):
            tiles = source.tiles()
            if not tiles:
                raise SubstrateError("The orthophoto has no valid pixels. Check its no-data value and alpha band.")
            with running_jobs(source.read, tiles, compute.threads, progress.part(0.95, 1)) as results:
                for values, tile in zip(results, tiles):
                    writer.write(tile, values)
