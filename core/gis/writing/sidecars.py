"""The files that go with an output, and those of the same name that belong to another file."""

from __future__ import annotations

from pathlib import Path

# Files that describe an output, and would describe its replacement wrongly.
_ADDED_SUFFIXES = (".aux.xml", ".ovr", ".msk", ".vat.dbf", ".vat.cpg", "-wal", "-shm", "-journal")
_RASTER_SIDECARS = (".qml", ".tfw", ".tifw", ".rrd")
_SWAPPED_SUFFIXES = {
    ".tif": _RASTER_SIDECARS,
    ".tiff": _RASTER_SIDECARS,
    ".shp": (".qml", ".shx", ".dbf", ".prj", ".qpj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".csv": (".csvt",),
}
_RASTERS = (".tif", ".tiff", ".vrt", ".jpg", ".jpeg", ".png", ".jp2", ".img", ".asc", ".ecw")
_VECTORS = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".sqlite", ".csv", ".kml", ".gpx", ".tab", ".xlsx", ".ods")


def sidecars(final: Path) -> list[Path]:
    """Those that go when the file is replaced."""
    added = [final.with_name(final.name + suffix) for suffix in _ADDED_SUFFIXES]
    swapped = [final.with_suffix(suffix) for suffix in _SWAPPED_SUFFIXES.get(final.suffix.lower(), ())]
    return added + [path for path in swapped if not _is_anothers(path, final)]


def _is_anothers(sidecar: Path, final: Path) -> bool:
    if sidecar.suffix == ".qml":
        return styles_a_raster(final) or styled_namesake(final) is not None
    return sidecar.suffix in _RASTER_SIDECARS and _namesake(final, (".tif", ".tiff")) is not None


def styles_a_raster(layer_file: Path) -> bool:
    """Whether the style beside a vector file belongs to a raster of the same name."""
    return layer_file.suffix.lower() not in (".tif", ".tiff") and layer_file.with_suffix(".tif").exists()


def styled_namesake(final: Path) -> Path | None:
    """The file, such as reach.shp beside reach.tif, for which the user has saved the style of that name in QGIS."""
    style = final.with_suffix(".qml")
    text = style.read_bytes() if style.is_file() else b""
    if b"<customproperties" not in text:  # which QGIS writes, and the steps do not
        return None
    return _namesake(final, _RASTERS if b"<rasterrenderer" in text else _VECTORS)


def _namesake(final: Path, suffixes: tuple[str, ...]) -> Path | None:
    others = (suffix for suffix in suffixes if suffix != final.suffix.lower())
    return next(filter(Path.is_file, (final.with_suffix(one) for end in others for one in (end, end.upper()))), None)
