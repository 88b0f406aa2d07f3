"""A layout as a PDF that is whole."""

from __future__ import annotations

import errno
import re
from pathlib import Path

from qgis.core import Qgis, QgsLayoutExporter, QgsPrintLayout

from ...core.running.progress import Progress
from ..framework.parameters import tr

_END = re.compile(rb"startxref\s+(\d+)\s+%%EOF\s*$")


def save_pdf(layout: QgsPrintLayout, path: Path, progress: Progress) -> None:
    """`path` is one that `Outputs` has given, which words the error."""
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.appendGeoreference = False  # GDAL would find the file by its suffix, which it has not got yet
    settings.textRenderFormat = Qgis.TextRenderFormat.AlwaysText  # not outlines, so that it can be searched
    progress.check()
    if layout.atlas().enabled():
        result, _ = QgsLayoutExporter.exportToPdf(layout.atlas(), str(path), settings)
    else:
        result = QgsLayoutExporter(layout).exportToPdf(str(path), settings)
    if result != QgsLayoutExporter.ExportResult.Success or not is_whole(path):
        raise OSError(errno.EIO, tr("the PDF was cut short"), str(path))


def is_whole(pdf: Path) -> bool:
    """Qt reports no failure to write. A PDF ends with the place of its index, which any lost byte would move."""
    with pdf.open("rb") as file:
        file.seek(max(pdf.stat().st_size - 64, 0))
        end = _END.search(file.read())
        if end is None:
            return False
        file.seek(int(end[1]))
        return file.read(4) == b"xref"
