"""Classified maps: write ours, and read ours or any other tool's."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..classes import MAX_CLASSES, class_key, class_text
from ..errors import SubstrateError
from ..palette import class_colours
from ..progress import Progress, listing
from ..settings import MapReadingSettings
from .calls import writing
from .grid import Grid, Window, padded
from .ground import dataset_grid
from .layers import Layer, new_layer
from .layout import describe_layout, raster_files
from .outputs import PathLike
from .rasters import Raster, RasterWriter, has_own_mask, is_no_data, open_raster, read_bands, read_mask
from .shapes import Shape, polygon_wkb
from .styles import map_style, write_style

MAP_FORMAT = 1
_FORMAT_KEY, _CLASSES_KEY = "SUBSTRATE_MAP_FORMAT", "SUBSTRATE_CLASSES"
_CELLS_AT_ONCE = 2**21


def map_writer(
    path: Path, grid: Grid, names: Sequence[str], options: Sequence[str], notes: Mapping[str, str] | None = None
) -> RasterWriter:
    """A Byte map whose code n is `names[n - 1]`, with its colours, names and style."""
    metadata = {**(notes or {}), _FORMAT_KEY: str(MAP_FORMAT), _CLASSES_KEY: json.dumps(dict(enumerate(names, 1)))}
    write_style(path, map_style(names))
    writer = RasterWriter(path, grid, ["substrate"], np.uint8, 0, metadata, options)
    colours = gdal.ColorTable()
    colours.SetColorEntry(0, (0, 0, 0, 0))
    for code, colour in enumerate(class_colours(names), 1):
        colours.SetColorEntry(code, (*bytes.fromhex(colour[1:]), 255))
    with writing(path.parent):
        writer.dataset.GetRasterBand(1).SetColorTable(colours)
        writer.dataset.GetRasterBand(1).SetCategoryNames(["", *names])
    return writer


class ClassMap:
    """A map to assess. Opening it counts its classes. Use it in a `with` statement."""

    def __init__(self, path: PathLike, settings: MapReadingSettings, progress: Progress) -> None:
        self.path = os.fspath(path)
        self._raster = Raster(self.path)
        with self._raster.handle() as dataset:
            last = dataset.GetRasterBand(dataset.RasterCount)
            self._alpha = dataset.RasterCount == 2 and last.GetColorInterpretation() == gdal.GCI_AlphaBand
            if dataset.RasterCount > 1 and not self._alpha:
                raise SubstrateError(
                    f"'{self.path}' has {dataset.RasterCount} bands, but a map has one band of class codes. "
                    "Choose the classified map."
                )
            self.files = raster_files(dataset)
            self.grid = dataset_grid(dataset, settings.pixel_size, settings.crs)
            named = _stored_names(dataset)
            no_data = dataset.GetRasterBand(1).GetNoDataValue()
            self._masked = has_own_mask(dataset)
        self._empty_values = [] if no_data is None else [no_data]
        self.counts = self._count(progress)
        self._settle_zero(settings.zero_is_class, named, progress)
        if not self.counts:
            raise SubstrateError(f"The map '{self.path}' holds only no-data. Classify again.")
        codes = sorted((set(self.counts) | set(named)) - set(self._empty_values))
        self.names = {code: named.get(code, str(code)) for code in codes}
        self.has_names = bool(named)
        unnamed = [code for code in self.counts if named and code not in named]
        if unnamed:
            progress.warn(
                f"The map names its classes, but not the values {listing(unnamed)}. They count as classes; if they "
                "are background, declare them as no-data."
            )

    def __enter__(self) -> ClassMap:
        return self

    def __exit__(self, *_: object) -> None:
        self._raster.close()

    @property
    def area(self) -> float:
        """Mapped square metres."""
        return sum(self.counts.values()) * self.grid.cell_area

    def footprint(self) -> Layer:
        """The map's rectangle, as a layer of one polygon."""
        outline = polygon_wkb(self.grid.to_world(self.grid.window.corners))
        return new_layer({"unit": ["whole map"]}, [outline], "Polygon", self.grid.crs)

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """A window's values, and which of them are classes."""
        with self._raster.handle() as dataset:
            values = read_bands(dataset, window, [1])[0]
            valid = np.isfinite(values)
            if self._masked:
                valid &= read_mask(dataset, window)
            if self._alpha:
                valid &= read_bands(dataset, window, [2])[0] > 0
        for empty in self._empty_values:
            valid &= ~is_no_data(values, empty)
        return values, valid

    def recoded(self, window: Window, codes: Mapping[int, int]) -> np.ndarray:
        """Any window with each class replaced by its byte in `codes`; 0 for the rest, and off the map."""
        inner = window.overlap(self.grid.window)
        if inner is None:
            return np.zeros(window.shape, np.uint8)
        values, valid = self.read(inner)
        if values.dtype == np.uint8:
            result = np.array([codes.get(code, 0) for code in range(256)], np.uint8).take(values)
        else:
            result = np.zeros(inner.shape, np.uint8)
            for code, new in codes.items():
                result[values == code] = new
        return padded(result * valid, inner, window, 0)

    def source_windows(self) -> list[Window]:
        """Where each file of a VRT lies; otherwise the whole map."""
        with self._raster.handle() as dataset:
            found = (self.grid.window.overlap(Window(*map(int, edges))) for edges in describe_layout(dataset).frames)
            return list(dict.fromkeys(filter(None, found)))

    def codes_named(self, names: Sequence[str]) -> list[int]:
        """The codes of classes that the user typed, by name or by number."""
        known = {str(code): code for code in self.names} | {class_key(name): code for code, name in self.names.items()}
        unknown = [name for name in names if class_key(name) not in known]
        if unknown:
            raise SubstrateError(
                f"The map has no class {listing(map(repr, unknown))}. Choose from {listing(self.names.values())}."
            )
        return [known[class_key(name)] for name in names]

    def strips(self, progress: Progress) -> Iterator[tuple[Window, np.ndarray, np.ndarray]]:
        width = self.grid.width
        for window in self.grid.window.tiles(width, max(1, _CELLS_AT_ONCE // width)):
            yield (window, *self.read(window))
            progress.progress(window.bottom / self.grid.height)

    def class_at(self, shape: Shape) -> int | None:
        """The code under a point, or the commonest under a polygon; None off the map or on no-data."""
        window = shape.bounds.overlap(self.grid.window)
        if window is None:
            return None
        counts: Counter[int] = Counter()
        touched = False
        for tile in window.tiles(1024, 1024) if shape.is_polygon else ():
            inside = shape.mask(tile)
            touched |= bool(inside.any())
            values, valid = self.read(tile)
            counts.update(_value_counts(values[inside & valid]))
        if touched:
            return int(min(counts, key=lambda code: (-counts[code], code))) if counts else None
        column, row = (int(np.floor(value)) for value in shape.inner_point)
        cell = Window(column, row, column + 1, row + 1).overlap(self.grid.window)
        if cell is None:
            return None
        values, valid = self.read(cell)
        return int(values[0, 0]) if valid[0, 0] else None

    def _count(self, progress: Progress) -> dict[int, int]:
        counts: Counter[float] = Counter()
        for _, values, valid in self.strips(progress):
            counts.update(_value_counts(values[valid]))
            if len(counts) > MAX_CLASSES + 1 or any(value != int(value) for value in counts):
                raise SubstrateError(
                    f"'{self.path}' holds fractions or more than {MAX_CLASSES} different values, so it is not a map "
                    "of classes. Choose the classified map; if it was resampled, use nearest neighbour."
                )
        return {int(code): counts[code] for code in sorted(counts)}

    def _settle_zero(self, is_class: bool | None, named: dict[int, str], progress: Progress) -> None:
        """An undeclared 0 may be a class or the empty background, and the two give different figures."""
        if 0 not in self.counts:
            if is_class and 0 in self._empty_values and (0 in named or not named):
                self._empty_values = []
                self.counts = self._count(progress)
            return
        if is_class is None:
            if named:
                is_class = 0 in named
            elif self._empty_values or self._masked or self._alpha:
                is_class = True
            else:
                raise SubstrateError(
                    f"{self.counts[0] / sum(self.counts.values()):.1%} of '{self.path}' is 0, and the file does not "
                    "say whether 0 is a class or no-data. Say which with the parameter ZERO ('Value 0 in the map')."
                )
            progress.info(f"The map's value 0 is taken as {'a class' if is_class else 'no-data'}.")
        if not is_class:
            self._empty_values.append(0)
            del self.counts[0]


def names_its_classes(path: PathLike) -> bool:
    """Whether a raster says that it is a map, by class names or a colour table."""
    dataset = open_raster(os.fspath(path))
    return bool(_stored_names(dataset)) or dataset.GetRasterBand(1).GetColorTable() is not None


def names_zero(path: PathLike) -> bool:
    return 0 in _stored_names(open_raster(os.fspath(path)))


def _value_counts(values: np.ndarray) -> dict:
    if values.dtype == np.uint8:
        return {code: count for code, count in enumerate(np.bincount(values).tolist()) if count}
    codes, counts = np.unique(values, return_counts=True)
    return dict(zip(codes.tolist(), counts.tolist()))


def _stored_names(dataset: gdal.Dataset) -> dict[int, str]:
    """From our metadata, GDAL's category names or an attribute table, in that order."""
    metadata = dataset.GetMetadata()  # also makes GDAL 3.6 load the sidecar with the category names
    band = dataset.GetRasterBand(1)
    table = band.GetDefaultRAT()
    names: dict = dict(enumerate(band.GetCategoryNames() or []))
    if _CLASSES_KEY in metadata:
        try:
            newer = int(metadata.get(_FORMAT_KEY, 1)) > MAP_FORMAT
            names = {int(code): name for code, name in json.loads(metadata[_CLASSES_KEY]).items()}
        except (ValueError, AttributeError) as error:
            raise SubstrateError(
                f"The class names in '{dataset.GetDescription()}' are damaged. Classify again."
            ) from error
        if newer:
            raise SubstrateError(
                f"'{dataset.GetDescription()}' was made by a newer Substrate Mapper. Update the plugin."
            )
    elif not names and table is not None and table.GetColOfUsage(gdal.GFU_Name) >= 0:
        code_column, name_column = table.GetColOfUsage(gdal.GFU_MinMax), table.GetColOfUsage(gdal.GFU_Name)
        for row in range(table.GetRowCount()):
            code = table.GetValueAsInt(row, code_column) if code_column >= 0 else row
            names[code] = table.GetValueAsString(row, name_column)
    texts = {code: class_text(name) for code, name in names.items()}
    background = ("no data", "nodata", "unclassified", "background")
    return {code: text for code, text in texts.items() if text and not (code == 0 and text.lower() in background)}
