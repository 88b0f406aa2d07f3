"""Which orthophoto a GeoPackage of strokes was painted on. Its name cannot tell, as many orthophotos share one."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

from osgeo import gdal

from ..gdal_calls import close_dataset, collected_errors

# Items of the GeoPackage's metadata.
_SOURCE = "SUBSTRATE_PHOTO"
_MARK = "SUBSTRATE_PHOTO_MARK"
_BESIDE = "SUBSTRATE_PHOTO_BESIDE"  # the orthophoto's file name, if the two lay in one folder
_MARKED_BYTES = 2**16


def record_owner(strokes: Path, photo: str) -> None:
    """A file that is locked or read-only stays as it is, and is then known by its name."""
    record = _record_of(strokes, photo)
    if _recorded(strokes) == record:
        return
    with collected_errors():
        if dataset := gdal.OpenEx(str(strokes), gdal.OF_VECTOR | gdal.OF_UPDATE, ["GPKG"]):
            for name, value in record.items():
                dataset.SetMetadataItem(name, value or None)
            close_dataset(dataset)


def is_owner(strokes: Path, photo: str) -> bool | None:
    """None if the file does not say. An orthophoto is known again after it was moved or renamed."""
    then = _recorded(strokes)
    if not then[_SOURCE]:
        return None
    now = _record_of(strokes, photo)
    same_content = bool(now[_MARK]) and now[_MARK] == then[_MARK]
    if then[_SOURCE] == now[_SOURCE]:
        return True
    if then[_BESIDE] and now[_BESIDE]:
        renamed = same_content or strokes.name.startswith(f"{Path(photo).stem}_{_role(strokes)}")
        return then[_BESIDE] == now[_BESIDE] or (renamed and not strokes.with_name(then[_BESIDE]).exists())
    return same_content and _size(then[_SOURCE]) is None


def same_source(one: str, other: str) -> bool:
    return _full(one) == _full(other)


def content_mark(photo: str) -> str:
    """Of the file's size and a little of its content. Empty for a source that is no single file."""
    if not (size := _size(photo)):
        return ""
    digest = hashlib.sha256(str(size).encode())
    # To reach the middle of a zipped file, half of it would have to be unpacked.
    starts = (0, size // 2) if os.path.isfile(photo) else (0,)
    with collected_errors():
        if file := gdal.VSIFOpenL(photo, "rb"):
            try:
                for start in starts:
                    gdal.VSIFSeekL(file, start, os.SEEK_SET)
                    digest.update(gdal.VSIFReadL(1, _MARKED_BYTES, file) or b"")
            finally:
                gdal.VSIFCloseL(file)
            return digest.hexdigest()[:32]
    return ""


def _record_of(strokes: Path, photo: str) -> dict[str, str]:
    beside = os.path.isfile(photo) and same_source(str(Path(photo).parent), str(strokes.parent))
    return {_SOURCE: _full(photo), _MARK: content_mark(photo), _BESIDE: Path(photo).name if beside else ""}


def _recorded(strokes: Path) -> dict[str, str]:
    items: dict[str, str] = {}
    with collected_errors():
        dataset = gdal.OpenEx(str(strokes), gdal.OF_VECTOR, ["GPKG"])
        items = dataset.GetMetadata() if dataset else {}
    return {name: items.get(name, "") for name in (_SOURCE, _MARK, _BESIDE)}


def _role(strokes: Path) -> str:
    """The last word of a name such as june_annotations_2.gpkg."""
    return strokes.stem.rstrip("_0123456789").rpartition("_")[2]


def _full(source: str) -> str:
    if os.path.exists(source):
        return os.path.normcase(os.path.realpath(source))
    # An address may carry a password or a signature, which must not be handed on with the strokes.
    return hashlib.sha256(source.encode()).hexdigest() if "://" in source or "password" in source.lower() else source


def _size(source: str) -> int | None:
    with collected_errors():
        if found := gdal.VSIStatL(source):
            return found.size
    return None
