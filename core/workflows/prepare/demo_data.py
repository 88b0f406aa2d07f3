from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...demo import SimulatedRiver
from ...demo.files import DemoFolder, write_fieldwork, write_imagery, write_lidar, write_sonar
from ...demo.sonar import SonarReach
from ...gis.writing.outputs import Outputs
from ...paths import PathLike
from ...progress import Feedback, Progress
from ...settings import ComputeSettings, DemoScene, DemoSettings


@dataclass(frozen=True)
class DemoFiles:
    orthophoto: Path
    annotations: Path  # its class field is "substrate"
    truth: Path
    true_d50: Path  # millimetres
    depth: Path
    plots: Path  # with the fields d16, d50, d84 and depth
    pebbles: Path  # one row a pebble, with the fields plot and size_mm
    dem: Path
    green: Path
    nir: Path
    vegetation: Path


@dataclass(frozen=True)
class SonarDemoFiles:
    soundings: Path  # in EPSG:32632
    backscatter: Path
    backscatter_again: Path  # a second survey of the same bed
    bathymetry: Path
    ground_truth: Path  # its class field is "substrate"
    truth: Path


def demo_data(
    folder: PathLike,
    *,
    settings: DemoSettings = DemoSettings(),
    compute: ComputeSettings = ComputeSettings(),
    feedback: Feedback | None = None,
) -> DemoFiles | SonarDemoFiles:
    """Write a simulated river: what a survey of it would bring back, and the truth."""
    progress = Progress(feedback)
    if settings.scene == DemoScene.SONAR:
        return _sonar(folder, settings, progress)
    names = ("orthophoto.tif", "annotations.gpkg", "truth.tif", "true_d50.tif", "depth.tif", "plots.gpkg")
    lidar = ("pebbles.gpkg", "dem.tif", "green.tif", "nir.tif", "vegetation.tif")
    files = DemoFiles(*(Path(folder, name) for name in (*names, *lidar)))
    with Outputs([], progress) as outputs:
        target = DemoFolder(outputs, list(vars(files).values()), progress)
        river = SimulatedRiver(settings.size, settings.seed, settings.scene == DemoScene.FINING)
        write_imagery(river, target, compute.threads, progress.part(0, 0.9))
        fields = river.fields()
        write_lidar(river, fields, target)
        write_fieldwork(river, fields, target, progress.part(0.9, 1))
    progress.info(f"A simulated river of {settings.size:g} m, flowing east, is in '{folder}'.")
    if river.confluence:
        progress.info(f"A tributary joins {river.confluence:.0f} m from its western edge.")
    return files


def _sonar(folder: PathLike, settings: DemoSettings, progress: Progress) -> SonarDemoFiles:
    rasters = (f"{name}.tif" for name in ("backscatter", "backscatter_again", "bathymetry"))
    files = SonarDemoFiles(
        *(Path(folder, name) for name in ("soundings.csv", *rasters, "ground_truth.gpkg", "sonar_truth.tif"))
    )
    with Outputs([], progress) as outputs:
        target = DemoFolder(outputs, list(vars(files).values()), progress)
        write_sonar(SonarReach(settings.size, settings.seed), target, progress)
    progress.info(
        f"A simulated multibeam survey of {settings.size:g} m is in '{folder}'. Its soundings are in EPSG:32632."
    )
    return files
