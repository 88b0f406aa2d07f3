"""A VRT of maps, each with its own codes, read as one map whose classes are matched by name."""

from __future__ import annotations

import html
import os
import re
from typing import NamedTuple

from osgeo import gdal

from ....classes.names import MAX_CLASSES, class_key, ordered_classes
from ....errors import SubstrateError
from ....running.progress import Progress, listing
from ..pixel_reading import open_raster
from ..storage import VRT_SOURCE, vrt_source_path, vrt_text
from .legend import MERGE_REMEDY, stored_names
from .style_file import saved_labels
from .style_names import names_of_codes

_PLAIN_SOURCE = re.compile(r"<(Simple|Complex)Source\b([^>]*)>(.*?)</\1Source>", re.DOTALL)
_CHANGES_VALUES = re.compile("<(LUT|ScaleRatio|ScaleOffset|Exponent|PixelFunctionType|ColorTableComponent)>")


class Legend(NamedTuple):
    names: dict[int, str]
    recoded: str = ""  # the text of a VRT to read in place of the file, where its sources' codes disagree


def map_legend(dataset: gdal.Dataset, progress: Progress, depth: int = 0) -> Legend:
    text = vrt_text(dataset) if dataset.GetDriver().ShortName == "VRT" and depth < 8 else ""
    own = stored_names(dataset, progress)
    path = dataset.GetDescription()
    if not text or _CHANGES_VALUES.search(text.partition("</VRTRasterBand>")[0]):
        return Legend(own)
    sources = dict.fromkeys(vrt_source_path(found, path) for found in VRT_SOURCE.finditer(text))
    legends = {name: map_legend(open_raster(name), progress, depth + 1) for name in sources}
    named = {name: legend.names for name, legend in legends.items() if legend.names}
    styled = {name: legend.names or names_of_codes(saved_labels(name)) for name, legend in legends.items()}
    named = styled if all(styled.values()) else named
    if not named:
        return Legend(own)
    if bare := [os.path.basename(name) for name in legends if name not in named]:
        raise SubstrateError(
            f"The mosaic '{path}' joins maps that name their classes with maps that do not ({listing(bare, 5)}), so "
            "their codes may mean different classes. Assess them one by one."
        )
    shared = {code: name for names in reversed(named.values()) for code, name in names.items()}
    agree = all(class_key(shared[code]) == class_key(name) for one in named.values() for code, name in one.items())
    nested = any(legend.recoded for legend in legends.values())
    if agree and not nested:
        return Legend({**shared, **own})

    spellings = {class_key(name): name for names in reversed(named.values()) for name in names.values()}
    classes = ordered_classes(spellings.values())
    plain = len(_PLAIN_SOURCE.findall(text)) == len(VRT_SOURCE.findall(text))
    if nested or not plain or len(classes) >= MAX_CLASSES:
        raise SubstrateError(
            f"The mosaic '{path}' joins maps with different classes in a way that mixes them. {MERGE_REMEDY}"
        )
    no_data = dataset.GetRasterBand(1).GetNoDataValue()
    free = [code for code in range(1, MAX_CLASSES + 1) if code != no_data]
    codes = dict(zip(map(class_key, classes), free))

    def recode(source: re.Match) -> str:
        reference = next(VRT_SOURCE.finditer(source[3]))
        name = vrt_source_path(reference, path)
        body = source[3].replace(reference[0], f"<SourceFilename>{html.escape(os.path.abspath(name))}<")
        if source.start() > text.index("</VRTRasterBand>"):  # of the alpha band
            return f"<{source[1]}Source{source[2]}>{body}</{source[1]}Source>"
        new = {code: codes[class_key(label)] for code, label in named[name].items()}
        # GDAL interpolates in the table, so every value that could occur is listed. None without a name joins a class.
        values = sorted({*range(256), *(code + step for code in new for step in (-1, 0, 1)), *filter(None, [no_data])})
        spare = free[len(classes)]
        table = (
            f"{v:.17g}:{new.get(v, v if v in (0, no_data) or v > spare or v < 0 else spare):.17g}"
            for v in values
            if v == v
        )
        return f"<ComplexSource{source[2]}>{body}<LUT>{','.join(table)}</LUT></ComplexSource>"

    progress.info(
        f"The maps in '{os.path.basename(path)}' have other codes for their classes, and are matched by name."
    )
    return Legend(dict(zip(free, classes)), _PLAIN_SOURCE.sub(recode, text))
