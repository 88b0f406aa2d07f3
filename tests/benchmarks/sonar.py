"""The sonar steps on a simulated survey and on the real mosaic, and ten million soundings."""

import numpy as np
import scenes
from common import SHARED, WORK, alone, made, table
from sklearn.metrics import f1_score
from terrain import SCORE_HEADER, score_rows

from substrate_mapper import core

MIXTURE = core.TrainingSettings(core.Learner.GAUSSIAN_MIXTURE)
ONE_CELL = core.BlockSettings(0.001)


def simulated():
    files = core.demo_data(WORK / "sonar", settings=core.DemoSettings(400, scene=core.DemoScene.SONAR))
    spectra = core.backscatter_coherence(files.backscatter, files.bathymetry, report=WORK / "coherence.html")
    print(f"\nDunes of 7 m are found at {spectra.bedform_wavelength:.2f} m; suggested filter {spectra.suggested}")
    core.filter_backscatter(files.backscatter, WORK / "low.tif")
    core.filter_backscatter(files.backscatter_again, WORK / "low2.tif")
    truth = scenes.read_raster(files.truth)
    rows = []
    options = {"blocks": ONE_CELL, "training": MIXTURE, "model": WORK / "sonar.smodel", "report": WORK / "sonar.html"}
    for name, predictor in (("unfiltered", files.backscatter), ("filtered", WORK / "low.tif")):
        found = core.map_substrate(
            None, files.ground_truth, "substrate", WORK / "first.tif", predictors=[predictor], **options
        )
        f1 = f1_score(truth[truth > 0], scenes.read_raster(WORK / "first.tif")[truth > 0], average=None)
        rows += [*score_rows(name, found.training), (name, "every cell", "", "", f"{f1.mean():.2f}", f1.round(2))]
    table("The simulated survey", SCORE_HEADER, rows)
    core.classify(None, WORK / "sonar.smodel", WORK / "second.tif", predictors=[WORK / "low2.tif"])
    change = core.substrate_change(
        [WORK / "first.tif", WORK / "second.tif"], WORK / "change.tif", report=WORK / "change.html"
    )
    relative = np.abs(change.hectares[1] / change.hectares[0] - 1).max()
    print(
        f"\nSurveyed twice: net change {change.largest_net_change:.2%} of all and {relative:.1%} of a class; "
        f"{change.changed_share:.1%} of cells differ; believable from {change.believable_scale} m"
    )


def real():
    data = SHARED / "data" / "multibeam"
    mosaic = data / "back_10_filled_5x5.tiff"
    bed = data / "bathy_cube_10_filled_5x5.tiff"
    spectra = core.backscatter_coherence(mosaic, bed, report=WORK / "real-coherence.html")
    print(
        "\nReal peak, coherence, filter:",
        spectra.bedform_wavelength,
        spectra.coherence[spectra.peak],
        spectra.suggested,
    )
    core.filter_backscatter(mosaic, WORK / "real-low.tif", settings=core.FilterSettings(*spectra.suggested))
    tiles = {"grouping": core.Grouping.TILE, "group_size": 500}
    rows = []
    for name, predictors, bands, learner in (
        ("mixture, unfiltered", [mosaic], ("intensity",), core.Learner.GAUSSIAN_MIXTURE),
        ("mixture, filtered", [WORK / "real-low.tif"], (), core.Learner.GAUSSIAN_MIXTURE),
        (
            "forest, filtered and depth",
            [WORK / "real-low.tif", bed],
            ("compositional", "depth"),
            core.Learner.RANDOM_FOREST,
        ),
    ):
        found = core.map_substrate(
            None,
            data / "ground_truth_samples_removed.csv",
            "Class",
            WORK / "real-map.tif",
            predictors=predictors,
            blocks=core.BlockSettings(10, predictor_bands=bands),
            training=core.TrainingSettings(learner, selection=None, **tiles),
        )
        rows += score_rows(f"{name} ({len(found.training.samples)} cells)", found.training)
    table("The real mosaic, grouped by 500 m tile", SCORE_HEADER, rows)


def ten_million():
    def make(path):
        angle = np.radians(np.linspace(-60, 60, 500))
        with path.open("w") as text:
            text.write("x,y,depth,level,range,angle\n")
            for start in range(0, 20_000, 500):
                along, turn = (
                    grid.ravel() for grid in np.meshgrid(np.arange(start, start + 500) * 0.2, angle, indexing="ij")
                )
                depth = 20 + np.sin(along)
                across = 20 * np.tan(turn)
                x = 5e5 + (along + across) / 2**0.5
                y = 5.1e6 + (along - across) / 2**0.5
                rows = (
                    x,
                    y,
                    depth,
                    -60 + np.cos(across),
                    np.hypot(depth, across),
                    np.degrees(np.arctan2(across, depth)),
                )
                text.write(("%.3f," * 5 + "%.3f\n") * len(x) % tuple(np.column_stack(rows).ravel().tolist()))

    rows = []
    for cell in (0.5, 0.1):
        arguments = (made("soundings.csv", make), "EPSG:32632", WORK / "many.tif")
        spent, memory = alone(core.correct_backscatter, *arguments, settings=core.SonarSettings(cell_size=cell))
        rows.append((cell, round(spent), memory))
    table("Ten million soundings", ("Cell, m", "Seconds", "Peak MB"), rows)


def main():
    WORK.mkdir(parents=True, exist_ok=True)
    simulated()
    real()
    ten_million()
