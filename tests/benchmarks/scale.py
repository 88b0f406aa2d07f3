"""Memory and time at 0.2 and 2 gigapixels through qgis_process, and how soon each step stops when cancelled."""

import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

from common import FRAME_MPX, FRAMES, TILED, WORK, abutting, geotiff, model_of_all_48, seconds, table, training_frames
from headless import QgisProcess
from selection import many_samples

from substrate_mapper import core
from substrate_mapper.core.progress import Progress

# A child inherits its parent's peak, so a small process in between does the measuring.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def large(columns, rows):
    return geotiff(f"{columns}x{rows}.tif", lambda: abutting(columns, rows), [*TILED, "ZLEVEL=1", "BIGTIFF=YES"])


def memory_and_time():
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
        for columns, lines in ((7, 5), (25, 14)):
            photo, size = large(columns, lines), f"{columns * lines * FRAME_MPX / 1000:.2f} Gpx"
            runs = {
                "classify": {"INPUT": photo, "MODEL": model_of_all_48(), "OUTPUT": WORK / "map.tif", "THREADS": 2},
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


class Watch(Progress):
    """Cancels at `deadline`."""

    deadline = float("inf")

    def cancelled(self):
        return time.perf_counter() > Watch.deadline


def cancelling():
    photo, drawn, model = large(7, 5), FRAMES / "annotations.gpkg", model_of_all_48()
    fine_map, quick = WORK / "demo" / "truth.tif", core.TrainingSettings(trees=10, selection=None)
    steps = {
        "demodata": lambda: core.demo_data(WORK / "demo", feedback=Watch()),
        "seedpoints": lambda: core.seed_points(photo, WORK / "seeds.gpkg", feedback=Watch()),
        "blockfeatures": lambda: core.block_features(photo, WORK / "f.tif", feedback=Watch()),
        "trainingsamples": lambda: core.training_samples(
            training_frames(), drawn, "substrate", WORK / "s.gpkg", feedback=Watch()
        ),
        "selectfeatures": lambda: core.select_features(many_samples(), WORK / "s.csv", feedback=Watch()),
        "train": lambda: core.train(many_samples(), WORK / "m.smodel", settings=quick, feedback=Watch()),
        "classify": lambda: core.classify(photo, model, WORK / "map.tif", feedback=Watch()),
        "validationsample": lambda: core.validation_sample(fine_map, WORK / "validation.gpkg", feedback=Watch()),
    }
    rows = []
    for name, step in steps.items():
        Watch.deadline = float("inf")
        whole, waits = seconds(step), []
        for share in (0.02, 0.2, 0.45, 0.7, 0.93):
            Watch.deadline = time.perf_counter() + share * whole
            try:
                step()
            except core.Cancelled:
                waits.append(time.perf_counter() - Watch.deadline)
        rows.append((name, f"{max(waits):.2f}"))
    table("Cancelling, at five moments of each step", ("Step", "Longest wait, s"), rows)


def main():
    memory_and_time()
    cancelling()
