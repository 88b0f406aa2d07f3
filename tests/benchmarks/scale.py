"""Memory and time at 0.2 and 1.8 gigapixels through qgis_process."""

import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

from common import FRAME_HEIGHT, FRAME_MPX, FRAME_WIDTH, FRAMES, WORK, default_model, large, made, table
from headless import QgisProcess
from osgeo import gdal

# A child inherits its parent's peak, so a small process in between does the measuring.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def in_ten_files(columns, rows):
    """A VRT of as many pixels. Each of its GeoTIFFs is a link to the same tenth, but GDAL does not know that."""
    width = columns // 5 * FRAME_WIDTH
    height = rows // 2 * FRAME_HEIGHT
    tenth = large(columns // 5, rows // 2)
    west, size, _, north, _, _ = gdal.Open(str(tenth)).GetGeoTransform()

    def make(path):
        links = [WORK / f"tenth-{number}.tif" for number in range(10)]
        for number, link in enumerate(links):
            link.unlink(missing_ok=True)
            link.hardlink_to(tenth)
            place = f"{west + number % 5 * width * size},{size},0,{north - number // 5 * height * size},0,{-size}"
            Path(f"{link}.aux.xml").write_text(f"<PAMDataset><GeoTransform>{place}</GeoTransform></PAMDataset>")
        gdal.BuildVRT(str(path), list(map(str, links)))

    return made(f"ten-{columns}x{rows}.vrt", make)


def main():
    with tempfile.TemporaryDirectory() as profile:
        qgis = QgisProcess(Path(profile), Path(sysconfig.get_path("purelib")))

        def measured(algorithm, **parameters):
            command = [
                qgis.program,
                "run",
                f"substrate:{algorithm}",
                "--",
                *(f"{k}={v}" for k, v in parameters.items()),
            ]
            command = command if parameters else [qgis.program, "help", f"substrate:{algorithm}"]
            start = time.perf_counter()
            peak = subprocess.check_output([sys.executable, "-c", PEAK, *command], env=qgis.environment)
            return int(peak) / 1024, time.perf_counter() - start

        idle, idle_time = measured("classify")
        rows = [("idle qgis_process", f"({idle:.0f} in all)", f"{idle_time:.1f}")]
        for columns, lines, kind in ((5, 6, large), (25, 12, in_ten_files)):
            photo = kind(columns, lines)
            size = f"{columns * lines * FRAME_MPX / 1000:.2f} Gpx, {photo.suffix}"
            runs = {
                "classify": {"INPUT": photo, "MODEL": default_model(), "OUTPUT": WORK / "map.tif", "THREADS": 2},
                "refinemap": {"INPUT": photo, "MAP": WORK / "map.tif", "OUTPUT": WORK / "fine.tif", "THREADS": 2},
                "seedpoints": {"INPUT": photo, "OUTPUT": WORK / "seeds.gpkg"},
                "validationsample": {"INPUT": WORK / "map.tif", "OUTPUT": WORK / "validation.gpkg"},
                "trainingsamples": {
                    "INPUT": photo,
                    "ANNOTATIONS": FRAMES / "annotations.gpkg",
                    "CLASS_FIELD": "substrate",
                    "OUTPUT": WORK / "s.gpkg",
                },
            }
            for algorithm, parameters in runs.items():
                peak, spent = measured(algorithm, **parameters)
                rows.append((f"{algorithm}, {size}", f"{peak - idle:.0f}", f"{spent:.1f}"))
    table("Memory and time", ("Run", "Peak MB above idle", "Seconds"), rows)
