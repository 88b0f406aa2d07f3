"""The files on the disk that an input stands on. No output may replace one of them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from pathlib import Path

from osgeo import gdal

from ...errors import SubstrateError
from ...paths import PathLike
from ..gdal_calls import collected_errors

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_PARTS = {".shp": _SHAPEFILE, ".dbf": _SHAPEFILE, ".csv": (".csvt", ".prj"), ".tab": (".dat", ".map", ".id")}
_DEEPEST_VRT = 8


def refuse_inputs(destination: Path, replaced: Iterable[Path], inputs: Iterable[PathLike]) -> None:
    """`replaced` are the files that writing `destination` would replace or remove."""
    existing = [path for path in replaced if os.path.isfile(path)]
    for file in {file for source in inputs for file in files_behind(source)} if existing else ():
        for path in existing:
            if path.samefile(file):
                clash = "is also an input" if path == destination else f"would replace '{path}', which is also an input"
                raise SubstrateError(f"The output '{destination}' {clash}. Choose another file name.")


def files_behind(source: PathLike, depth: int = 0) -> list[Path]:
    """The file that holds a layer, its other parts such as a world file, and the sources of a VRT."""
    file = holding_file(os.fspath(source))
    if file is None:
        return []
    parts = _PARTS.get(file.suffix.lower())
    if parts is not None:
        named = (file.with_suffix(suffix) for part in parts for suffix in (part, part.upper()))
        return [file, *filter(os.path.isfile, named)]
    is_vrt = file.suffix.lower() == ".vrt"
    if depth > _DEEPEST_VRT or (depth and not is_vrt):  # a mosaic may have thousands of frames
        return [file]
    listed: list[str] = []
    with collected_errors():
        dataset = gdal.OpenEx(str(file), gdal.OF_RASTER | gdal.OF_VECTOR * is_vrt)
        listed = (dataset and dataset.GetFileList()) or []
    return [file, *(one for name in listed if Path(name) != file for one in files_behind(name, depth + 1))]


def holding_file(source: str) -> Path | None:
    """Of a path, "file|layername=x", "GPKG:file:x", 'NETCDF:"file":x' or "/vsizip/file/x". None if there is none."""
    path = source.partition("|")[0]
    names = [source, path]
    if inside := re.fullmatch(r'\w\w+:"?(.+?)"?:[^:]*', path):
        names.append(inside[1])
    if archived := re.fullmatch(r"/vsi(?:zip|gzip|tar|7z)/(.+)", path):
        member = Path(re.sub(r"[{}]", "", archived[1]))
        names += map(str, (member, *member.parents))
    return next((Path(name) for name in names if os.path.isfile(name)), None)
