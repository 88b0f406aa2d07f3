"""A map of every picture in a folder."""

from __future__ import annotations

import fnmatch
import hashlib
import json
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import Cancelled, SubstrateError
from ...gis.rasters.input_raster import InputRaster
from ...gis.tables.layer import Layer, column_key, new_layer
from ...gis.writing.layer_writer import LayerOutput
from ...gis.writing.outputs import Outputs, working_folder
from ...learning.model.model import Model
from ...learning.model.model_file import load_model
from ...mapping.predict import MapFiles, check_smoothing, write_map
from ...mapping.scene import ModelInputs
from ...network.settings import FrameSettings
from ...paths import PathLike
from ...running.progress import SILENT, Feedback, Progress, step_progress
from ...running.repeated_warnings import RepeatedWarnings
from ...settings import CleaningSettings, ComputeSettings, ImagerySettings, SurveySettings
from ..map.refine_map import refine_map
from ..step_by_step.classify import model_features

_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".jp2", ".webp", ".bmp", ".vrt", ".img")
_RESULT = "_map.tif"
_RECEIPTS = ".finished"


def classify_frames(
    folder: PathLike,
    model: PathLike,
    output: PathLike,
    *,
    table: PathLike | None = None,
    settings: FrameSettings = FrameSettings(),
    cleaning: CleaningSettings = CleaningSettings(),
    imagery: ImagerySettings = ImagerySettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> Layer:
    """Map each frame into the `output` folder.

    A map that this model and these settings have already made of an unchanged frame is kept, so a cancelled run goes on
    from where it stopped. A frame that fails is reported and the rest are mapped, unless all fail.

    Args:
        folder: The folder of pictures, georeferenced or not. Its subfolders are not searched.
        model: The file of any model that was trained on imagery alone.
        output: The folder for the maps. That of frame7.jpg is frame7_map.tif.
        table: A file for the returned rows, such as a CSV.
        settings: A `FrameSettings`. `pattern` picks the file names, such as "*.jpg", and `refine` redraws each map at
            its frame's pixels.
        cleaning: A `CleaningSettings`. `smoothing` is a Gaussian's sigma in metres, and patches under `min_patch`
            square metres are merged into their neighbours.
        imagery: An `ImagerySettings`. Its `pixel_size` is only for frames without a georeference; without one, they
            take the model's.
        compute: A `ComputeSettings`, such as the number of `threads`. It changes no result.
        feedback: Hears progress and warnings, and can cancel.

    Returns:
        A layer with one row a frame. Its columns are `frame`, `status` ("mapped", "kept" or "failed"), the path of the
        `map`, the `message` of a failure, and the hectares of each class, such as `ha_wet_gravel`.

    Example:
        After the example of `train`:

        >>> from substrate_mapper import core
        >>> settings = core.FrameSettings(pattern="ortho*")
        >>> rows = core.classify_frames("demo", "river.smodel", "frame_maps", settings=settings)
        >>> rows.column("frame"), rows.column("status"), round(rows.column("ha_vegetation")[0], 2)
        (['orthophoto.tif'], ['mapped'], 0.08)
        >>> core.classify_frames("demo", "river.smodel", "frame_maps", settings=settings).column("status")
        ['kept']
    """
    progress = step_progress(feedback)
    trained = load_model(model)
    if trained.predictors:
        raise SubstrateError("This model needs predictor rasters, which frames lack. Train one on imagery alone.")
    frames = _frames_in(Path(folder), settings.pattern)
    # Of every picture, so that a run with another pattern does not overwrite this one's maps.
    stems = Counter(frame.stem.casefold() for frame in _frames_in(Path(folder), "*"))
    recipe = repr((hashlib.sha256(Path(model).read_bytes()).hexdigest(), settings.refine, cleaning, imagery))
    rows = []
    guessed = 0
    with Outputs([model, *frames], progress) as outputs, RepeatedWarnings(progress, "frames") as warnings:
        destination = LayerOutput(outputs, table)
        for frame, step in progress.steps(frames):
            name = frame.stem if stems[frame.stem.casefold()] == 1 else f"{frame.stem}_{frame.suffix[1:]}"
            result = Path(output, name + _RESULT)
            status = "kept"
            message = None
            try:
                with closing(InputRaster(frame, SILENT)) as picture:
                    size = None if picture.grid(1, imagery.crs).crs else imagery.pixel_size or trained.pixel_size
                hectares = _finished(picture.files, result, recipe)
                if hectares is None:
                    guessed += bool(size and not imagery.pixel_size)
                    mapper = _FrameMapper(
                        trained, settings.refine, cleaning, replace(imagery, pixel_size=size), compute
                    )
                    status = "mapped"
                    hectares = mapper.map(frame, result, warnings.about(frame.name, step, True))
                    _write_receipt(picture.files, result, recipe, hectares)
            except Cancelled:
                raise
            except Exception as error:  # of any kind: a night's run must not stop for one frame
                status = "failed"
                hectares = {}
                message = str(error) if isinstance(error, SubstrateError) else repr(error)
                message += f" '{result.name}' is from an earlier run." * result.exists()
                warnings.add(frame.name, message, failure=True)
            step.progress(1)
            rows.append(
                (frame.name, status, None if message else str(result), message, *map(hectares.get, trained.classes))
            )

        statuses = Counter(row[1] for row in rows)
        if statuses["failed"] == len(rows):
            raise SubstrateError(f"No frame could be mapped. The first failed so: {rows[0][3]}")
        areas = [f"ha_{column_key(name)}" for name in trained.classes]
        layer = new_layer(dict(zip(("frame", "status", "map", "message", *areas), map(list, zip(*rows)))))
        destination.write(layer, progress.part(1, 1))
    if guessed:
        progress.warn(
            f"{guessed} frames have no georeference, and are taken to have the model's pixels of "
            f"{trained.pixel_size:.3g} m. If they were flown at another height, give PIXEL_SIZE."
        )
    progress.info(
        f"Frames mapped: {statuses['mapped']}. Kept from before: {statuses['kept']}. Failed: {statuses['failed']}."
    )
    return layer


def _frames_in(folder: Path, pattern: str) -> list[Path]:
    frames = [
        path
        for path in (sorted(folder.iterdir()) if folder.is_dir() else ())
        if path.suffix.lower() in _SUFFIXES and not (path.name.startswith(".") or path.name.endswith(_RESULT))
        if fnmatch.fnmatch(path.name.lower(), (pattern or "*").lower())
    ]
    if not frames:
        raise SubstrateError(f"'{folder}' is no folder with pictures named like '{pattern}'. Check both.")
    return frames


@dataclass(frozen=True)
class _FrameMapper:
    model: Model
    refine: bool
    cleaning: CleaningSettings
    imagery: ImagerySettings
    compute: ComputeSettings

    def map(self, frame: Path, result: Path, progress: Progress) -> dict[str, float]:
        imagery = self.imagery
        compute = self.compute
        with working_folder() as scratch:
            blocks, step = (scratch / "blocks.tif", progress.part(0, 0.4)) if self.refine else (result, progress)
            with Outputs([frame], step) as outputs:
                inputs = ModelInputs(frame, None, (), imagery, SurveySettings())
                files = MapFiles(outputs.raster(blocks))
                check_smoothing(self.cleaning, self.model.block_size)
                with model_features(
                    inputs, self.model, None, outputs, folder=files.classes.parent, compute=compute, progress=step
                ) as measured:
                    hectares = write_map(measured, self.model, files, self.cleaning, compute.threads)
            if self.refine:
                return refine_map(
                    frame, blocks, result, imagery=imagery, compute=compute, feedback=progress.part(0.4, 1)
                )
        return hectares


def _receipt(result: Path) -> Path:
    return result.parent / _RECEIPTS / f"{result.name}.json"


def _state(files: Sequence[str], result: Path, recipe: str) -> str:
    """A frame's files include its world file, its sidecars and a VRT's sources."""
    return repr((recipe, *((stat.st_size, stat.st_mtime_ns) for stat in map(os.stat, (*sorted(files), str(result))))))


def _finished(files: Sequence[str], result: Path, recipe: str) -> dict[str, float] | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        receipt = json.loads(_receipt(result).read_text("utf-8"))
        return dict(receipt["hectares"]) if receipt["state"] == _state(files, result, recipe) else None
    return None


def _write_receipt(files: Sequence[str], result: Path, recipe: str, hectares: dict[str, float]) -> None:
    """Without one, the frame is only mapped again."""
    with suppress(OSError):
        _receipt(result).parent.mkdir(exist_ok=True)
        _receipt(result).write_text(json.dumps({"state": _state(files, result, recipe), "hectares": hectares}), "utf-8")
