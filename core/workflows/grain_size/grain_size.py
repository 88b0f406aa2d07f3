"""A map of grain size from a calibration."""

from __future__ import annotations

from contextlib import ExitStack

from ...errors import SubstrateError
from ...gis.rasters.orthophotos.orthophoto import Orthophoto
from ...gis.vectors.grid_shapes import area_mask
from ...gis.vectors.vector_files import LayerSource, load_layer, source_file
from ...gis.writing.outputs import Outputs
from ...grainsize.calibration import PUBLISHED, load_calibration
from ...grainsize.settings import BedSettings, GrainMapSettings
from ...grainsize.sizes import FLAG_NAMES, SizeEstimator, SizeFiles, write_sizes
from ...grainsize.textures import Bed, measured_textures
from ...mapping.block_pass import BlockPass
from ...paths import PathLike
from ...progress import Feedback, Progress
from ...settings import ComputeSettings, ImagerySettings
from .calibrate_grain_size import open_depths, open_zones


def grain_size(
    orthophoto: PathLike,
    zones: PathLike,
    calibration: PathLike | None,
    output: PathLike,
    *,
    depth: PathLike | None = None,
    area: LayerSource | None = None,
    flags: PathLike | None = None,
    settings: GrainMapSettings = GrainMapSettings(),
    bed: BedSettings = BedSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> dict[str, int]:
    """Map grain size in millimetres, dry and under shallow water, with a prediction interval.

    Deep water, vegetation and, by default, glare are no-data. A size with a flag is only a guess.

    Args:
        orthophoto: The RGB orthophoto.
        zones: The output of `channel_zones`, or a substrate map whose class names tell dry from wet.
        calibration: The file from `calibrate_grain_size`. None takes the published lines, which belong to one camera on
            one river, and may be wrong severalfold elsewhere.
        output: The GeoTIFF to write. Its three bands are the size and its lower and upper limits, in millimetres.
        depth: A raster of water depth in metres, for a calibration that has a depth term.
        area: Polygons outside which nothing is mapped.
        flags: A GeoTIFF for the sum of each block's flags: 1 is outside the calibrated range, 2 is finer than a pixel,
            and 4 is glare.
        settings: A `GrainMapSettings`. `confidence_level` is the interval's, in per cent, and `keep_glare` gives blocks
            with glare a size too.
        bed: A `BedSettings`. `dry_classes` and `wet_classes` name the zones to measure, where their names do not tell.
        imagery: An `ImagerySettings`, for an orthophoto whose `pixel_size` or `bands` must be given.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        Counts of blocks, under the keys "mapped", "no depth", "outside the calibrated range", "finer than a pixel" and
        "glare".

    Example:
        After the example of `calibrate_grain_size`:

        >>> from substrate_mapper import core
        >>> blocks = core.grain_size("fining/orthophoto.tif", "fining/truth.tif", "calibration.json", "d50.tif")
        >>> round(blocks["mapped"], -2), round(blocks["outside the calibrated range"] / blocks["mapped"], 1)
        (4600, 0.2)
    """
    progress = Progress(feedback)
    lines = PUBLISHED if calibration is None else load_calibration(calibration)
    if lines.needs_depth and not depth:
        raise SubstrateError("This calibration has a depth term. Give the depth raster (DEPTH).")
    for warning in lines.warnings:
        progress.warn(warning)
    with ExitStack() as stack:
        photo = stack.enter_context(Orthophoto(orthophoto, imagery, progress, lines.pixel_size, lines.white_levels))
        files = list(photo.layout.files)
        bed_zones = open_zones(stack, zones, photo, bed, files, progress)
        if min(photo.ratios) < 1:
            progress.warn("The orthophoto is coarser than the calibration's imagery, so sizes will come out too fine.")
        grid = photo.grid.coarsened(lines.block_pixels)
        depths = open_depths(stack, depth if lines.needs_depth else None, grid, files, progress)
        outputs = stack.enter_context(Outputs([*files, depth, calibration, source_file(area)], progress))
        paths = SizeFiles(outputs.raster(output), outputs.optional_raster(flags))
        inside = None if area is None else area_mask(load_layer(area, progress), grid, progress)
        blocks = BlockPass(photo, lines.block_pixels, paths.sizes.parent, compute, inside)
        known = Bed(bed_zones, depths, bed.glare_level)
        with measured_textures(blocks, known, lines.form, progress.part(0, 0.95)) as source:
            estimator = SizeEstimator(source, lines, inside, settings)
            counts = write_sizes(estimator, paths, compute.threads, progress.part(0.95, 1))
    flagged = ", ".join(f"{counts[name]} {name}" for name in FLAG_NAMES.values())
    progress.info(f"{counts['mapped']} blocks of {grid.cell_size:.3g} m are sized. Flags: {flagged}.")
    if counts["no depth"]:
        progress.warn(f"{counts['no depth']} wet blocks have no depth, and are not mapped.")
    return counts
