"""The .smodel file: a zip of a JSON manifest and .npy arrays. Nothing in it is ever run or unpickled."""

from __future__ import annotations

import io
import json
import math
import platform
import sys
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from ...classes.names import MAX_CLASSES, class_key, class_text
from ...errors import SubstrateError
from ...features.catalogue import look_up, predictor_features, weights_behind
from ...features.shipped.shipped_network import known_weights
from ...gis.georeferencing.grid import MAX_BLOCK_PIXELS, MIN_BLOCK_PIXELS
from ...paths import PathLike
from ...running.progress import SILENT, Progress, listing
from ...version import VERSION
from ..evaluation.calibration import Calibration
from ..learners.blend import Blend
from ..learners.boosting import Boosted
from ..learners.forest import Forest
from ..learners.linear import Linear
from ..learners.micro_classes import OWNERS, Folded, stored_owners
from ..learners.mixture import Mixture
from ..learners.network import Network, network_features
from ..learners.predictor import Predictor
from ..samples.training_plots import TrainingPlots
from .model import Model
from .novelty import Novelty

FORMAT_NAME = "substrate-mapper-model"
FORMAT_VERSION = 3
MAX_BYTES = 512 * 2**20
MAX_MANIFEST_BYTES = 4 * 2**20
MAX_MEMBERS = 64
# Real arrays shrink far less than this; a zip bomb shrinks a thousandfold.
MAX_COMPRESSION = 100
_ANY_COMPRESSION_BELOW = 16 * 2**20

_MANIFEST = "manifest.json"
_STAND_IN = "stand_in"
_PREDICTORS: dict[str, Callable[[Mapping[str, np.ndarray], int, int], Predictor]] = {
    Forest.kind: Forest.from_arrays,
    Blend.kind: Blend.from_arrays,
    Boosted.kind: Boosted.from_arrays,
    Linear.kind: Linear.from_arrays,
    Network.kind: Network.from_arrays,
    Mixture.kind: Mixture.from_arrays,
}
_DAMAGE = (
    *(ValueError, KeyError, TypeError, OverflowError, RuntimeError, EOFError, OSError),
    *(zipfile.BadZipFile, zlib.error, SyntaxError, tokenize.TokenError),
)
_WRITTEN_AT_ONCE = 4 * 2**20


def save_model(model: Model, path: Path, progress: Progress = SILENT) -> None:
    libraries = {name: getattr(sys.modules.get(name), "__version__", None) for name in ("numpy", "sklearn", "cv2")}
    # A model is written in the oldest format that holds it, so that an older plugin can still read it.
    plain = not model.predictors and isinstance(model.predictor, (Forest, Blend, Boosted, Linear))
    manifest = {
        "format": FORMAT_NAME,
        "format_version": 3 if model.reader else 1 if plain else 2,
        **({} if plain else {"predictors": model.predictors, "uses_imagery": model.uses_imagery}),
        **({"plots": model.plots.record()} if model.plots else {}),
        **({_STAND_IN: _stand_in_record(model.stand_in)} if model.stand_in else {}),
        "predictor": model.predictor.kind,
        "classes": model.classes,
        "features": model.features,
        "weights": weights_behind(model.features),
        "block_size": model.block_size,
        "pixel_size": model.pixel_size,
        "white_levels": model.white_levels,
        "calibration": vars(model.calibration),
        "training": model.record,
        "versions": {"substrate_mapper": VERSION, "python": platform.python_version(), **libraries},
    }
    members = {_MANIFEST: json.dumps(manifest, indent=1, allow_nan=False).encode()}
    for name, array in _arrays(model).items():
        buffer = io.BytesIO()
        np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
        members[f"{name}.npy"] = buffer.getvalue()
    if sum(map(len, members.values())) > MAX_BYTES:
        raise SubstrateError(f"The model would be over the limit of {MAX_BYTES >> 20} MB. Use fewer trees or samples.")
    # Members opened by name carry no date, so the same model is the same file.
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in members.items():
            with archive.open(name, "w") as member:
                for start in range(0, len(data), _WRITTEN_AT_ONCE):
                    progress.check()
                    member.write(data[start : start + _WRITTEN_AT_ONCE])


def _stand_in_record(stand_in: Model) -> dict[str, Any]:
    """Where its manifest differs from the model's own."""
    return {
        "predictor": stand_in.predictor.kind,
        "features": stand_in.features,
        "calibration": vars(stand_in.calibration),
        "training": stand_in.record,
    }


def _arrays(model: Model) -> dict[str, np.ndarray]:
    reader = model.reader.arrays() if model.reader else {}
    stand_in = _arrays(model.stand_in) if model.stand_in else {}
    prefixed = {f"{_STAND_IN}_{name}": array for name, array in stand_in.items()}
    return {**reader, **model.predictor.arrays(), **model.novelty.arrays(), **prefixed}


def load_model(path: PathLike) -> Model:
    """Read a model, trusting nothing in the file."""
    if not Path(path).is_file():
        raise SubstrateError(f"The model '{path}' does not exist. Choose a .smodel file made by 'Train'.")
    try:
        if Path(path).stat().st_size > MAX_BYTES:
            raise ValueError(f"it is over the limit of {MAX_BYTES >> 20} MB")
        with zipfile.ZipFile(path) as archive:
            _check_sizes(archive.infolist())
            manifest = json.loads(_member(archive, _MANIFEST))
            _check_known(manifest, path)
            arrays = {name[:-4]: _array(_member(archive, name)) for name in archive.namelist() if name.endswith(".npy")}
        model = _model(manifest, arrays)
        if _STAND_IN not in manifest:
            return model
        other = {**manifest, **manifest[_STAND_IN]}
        _check_known(other, path)
        prefix = f"{_STAND_IN}_"
        own = {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
        return replace(model, stand_in=_model(other, own))
    except _DAMAGE as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise SubstrateError(
            f"'{path}' is damaged or is not a Substrate Mapper model ({cause[:200]}). Choose a .smodel file made "
            "by 'Train', or train again."
        ) from error


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    if name not in archive.namelist():
        raise KeyError(name)
    with archive.open(name) as member:
        # With a size, a member that lies about its own is never inflated beyond it.
        return member.read(archive.getinfo(name).file_size)


def _check_sizes(members: list[zipfile.ZipInfo]) -> None:
    size = sum(member.file_size for member in members)
    if len(members) > MAX_MEMBERS or size > MAX_BYTES:
        raise ValueError(f"it is over the limit of {MAX_MEMBERS} parts and {MAX_BYTES >> 20} MB unpacked")
    if size > _ANY_COMPRESSION_BELOW and size > MAX_COMPRESSION * sum(member.compress_size for member in members):
        raise ValueError(f"it unpacks to over {MAX_COMPRESSION} times its size")
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it uses an unknown compression")
        if member.filename == _MANIFEST and member.file_size > MAX_MANIFEST_BYTES:
            raise ValueError(f"its manifest is over the limit of {MAX_MANIFEST_BYTES >> 20} MB")


def _check_known(manifest: Any, path: PathLike) -> None:
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT_NAME:
        raise ValueError("its manifest is of another format")
    version = manifest["format_version"]
    if type(version) is not int or version < 1:
        raise ValueError("its format version is not a version")
    known_weights(manifest.get("weights", ()), f"'{path}'")
    if version > FORMAT_VERSION:
        raise SubstrateError(
            f"'{path}' has model format {version}, from a newer Substrate Mapper; this one reads up to "
            f"{FORMAT_VERSION}. Update the plugin."
        )
    features = _names(manifest["features"])
    alone = manifest["predictor"] == Network.kind
    outputs = network_features(len(features)) if alone else _read_by_network(features, version)
    unknown = [name for name in features if name not in outputs and (alone or not look_up(name))]
    if manifest["predictor"] not in _PREDICTORS:
        unknown.append(str(manifest["predictor"]))
    if unknown:
        raise SubstrateError(
            f"'{path}' uses {listing((ascii(name[:40]) for name in unknown), 5)}, which this Substrate Mapper does not "
            "know. It may come from a newer one: update the plugin."
        )


def _read_by_network(features: tuple[str, ...], version: int) -> tuple[str, ...]:
    """From format 3 on, the first features may be a network's outputs."""
    pairs = takewhile(lambda pair: pair[0] == pair[1], zip(features, network_features(len(features))))
    return tuple(name for name, _ in pairs) if version >= 3 else ()


def _names(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list) or not value or not all(isinstance(name, str) and name for name in value):
        raise ValueError("a list of names is empty or holds something else")
    if len({class_key(name) for name in value}) != len(value):
        raise ValueError("a name comes twice")
    return tuple(value)


def _size(value: Any) -> float:
    if type(value) not in (int, float) or not 0 < value < math.inf:
        raise ValueError("a size is not a positive number")
    return float(value)


def _array(data: bytes) -> np.ndarray:
    """Only plain numbers, and only as many as the data holds."""
    stream = io.BytesIO(data)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError("an array has an unknown format")
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    if fortran or dtype.kind not in "iuf" or math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise ValueError("an array is not plain numbers of its stated size")
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape)


def _model(manifest: dict[str, Any], arrays: dict[str, np.ndarray]) -> Model:
    classes = _names(manifest["classes"])
    features = _names(manifest["features"])
    if len(classes) > MAX_CLASSES or any(class_text(name.encode().decode()) != name for name in classes):
        raise ValueError("its classes are too many, or are not plain names")
    owners = stored_owners(arrays, len(classes)) if OWNERS in arrays else None
    inner = _PREDICTORS[manifest["predictor"]](arrays, len(features), len(classes if owners is None else owners))
    read = () if isinstance(inner, Network) else _read_by_network(features, manifest["format_version"])
    model = Model(
        predictor=inner if owners is None else Folded(inner, owners, len(classes)),
        classes=classes,
        features=features,
        block_size=_size(manifest["block_size"]),
        pixel_size=_size(manifest["pixel_size"]),
        white_levels={str(kind): _size(level) for kind, level in dict(manifest["white_levels"]).items()},
        calibration=Calibration(**manifest["calibration"]),
        novelty=Novelty.from_arrays(arrays, len(features)),
        record=dict(manifest["training"]),
        predictors=_names(manifest["predictors"]) if manifest.get("predictors") else (),
        uses_imagery=manifest.get("uses_imagery") is not False,
        plots=TrainingPlots.from_record(manifest["plots"]) if "plots" in manifest else None,
        reader=Network.from_arrays(arrays, len(read), None) if read else None,
    )
    of_predictors = predictor_features(features)
    unknown_predictors = {feature.predictor for feature in of_predictors.values()} - set(model.predictors)
    if unknown_predictors or (len(of_predictors) < len(features) and not model.uses_imagery):
        raise ValueError("its features do not fit its inputs")
    if model.network and (model.network.side != model.block_pixels or model.predictors):
        raise ValueError("its network does not fit its blocks")
    if model.uses_imagery and not MIN_BLOCK_PIXELS <= model.block_pixels <= MAX_BLOCK_PIXELS:
        raise ValueError("its block size does not fit its pixel size")
    return model
