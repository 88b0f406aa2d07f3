"""Store what this version writes: python tests/support/make_fixtures.py KIND tests/fixtures/NEW-FOLDER

Run it once for each new format version. Older folders stay as they are, for good.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import grains
import numpy as np
import scenes
import sieving
import stones

from substrate_mapper import core
from substrate_mapper.core.gis.writing.layer_writer import LayerOutput
from substrate_mapper.core.gis.writing.outputs import Outputs
from substrate_mapper.core.learning.learners.recipes import LEARNER_NAMES
from substrate_mapper.core.running.progress import SILENT

TINY = core.NetworkSettings(tile_size=20, epochs=8)
CUT = (slice(None), slice(120), slice(None))


def imagery(folder):
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        photo = scenes.write_raster(scratch / "o.tif", scenes.scene()[CUT])
        rows = [
            (scenes.box(10 * n + x, 1, 10 * n + x + 2, 3), name)
            for n, name in enumerate(scenes.CLASSES)
            for x in (1, 4, 7)
        ]
        drawn = scenes.write_layer(scratch / "a.gpkg", rows)
        for feature_set in core.FeatureSet:
            stem = feature_set.name.lower()
            samples = scratch / f"{stem}.gpkg"
            blocks = core.BlockSettings(1, feature_set)
            core.training_samples(photo, drawn, "substrate", samples, blocks=blocks)
            for learner in list(LEARNER_NAMES) if feature_set else [core.Learner.RANDOM_FOREST]:
                model = folder / f"{stem}-{learner.name.lower()}.smodel"
                core.train(samples, model, settings=core.TrainingSettings(learner, 8, None))
                core.classify(photo, model, scratch / "map.tif", confidence=scratch / "confidence.tif")
                shutil.copy(scratch / "confidence.tif", model.with_suffix(".tif"))
        core.select_features(samples, folder / "selection.csv")
        core.block_features(photo, folder / "features.tif", blocks=blocks)
        core.validation_sample(scratch / "map.tif", folder / "validation.gpkg", settings=core.ValidationSettings(15, 5))
        scenes.fill_in(folder / "validation.gpkg", "reference", scenes.true_class)
        shutil.copy(samples, folder / "samples.gpkg")
        shutil.copy(scratch / "map.tif", folder)


def grain_size(folder):
    with tempfile.TemporaryDirectory() as name:
        bed = grains.write_bed(Path(name))
        core.calibrate_grain_size(bed.photo, bed.zones, bed.plots, "d50", folder / "calibration.json")
        core.grain_size(bed.photo, bed.zones, folder / "calibration.json", Path(name, "sizes.tif"))
        shutil.copy(Path(name, "sizes.tif"), folder)


def adjustment(folder):
    with tempfile.TemporaryDirectory() as name:
        bar, zones = stones.write_half_wet(Path(name))
        plots = scenes.write_layer(Path(name, "p.gpkg"), stones.plots(1.3, (0, 3)), ["d50"])
        settings = core.GrainCalibrationSettings(core.GrainForm.BUILT_IN)
        core.calibrate_grain_size(bar, zones, plots, "d50", folder / "calibration.json", settings=settings)
        core.grain_size(bar, zones, folder / "calibration.json", Path(name, "sizes.tif"))
        core.grain_size(stones.write_tinted(Path(name)), None, folder / "calibration.json", Path(name, "screened.tif"))
        for raster in ("sizes.tif", "screened.tif"):
            shutil.copy(Path(name, raster), folder)


def model_2(folder):
    """Needs PyTorch."""
    with tempfile.TemporaryDirectory() as name:
        inputs = model_2_inputs(Path(name))
        drawn = scenes.write_layer(Path(name, "a.gpkg"), scenes.polygons())
        core.train_network(inputs["network"][0], folder / "network.smodel", annotations=drawn, settings=TINY)
        for kind, settings in (
            ("mixture", core.TrainingSettings(core.Learner.GAUSSIAN_MIXTURE, protocol_repeats=1)),
            ("micro_classes", core.TrainingSettings(trees=8, selection=None, micro_classes=True)),
        ):
            samples = core.training_samples(inputs[kind][0], drawn, "substrate", predictors=inputs[kind][1])
            samples.columns["site"] = [f"site {number % 3}" for number in samples.columns["polygon_id"]]
            core.train(samples, folder / f"{kind}.smodel", settings=settings)
        for kind, (photo, predictors) in inputs.items():
            outputs = {"output": Path(name, "m.tif"), "probabilities": folder / f"{kind}.tif"}
            core.classify(photo, folder / f"{kind}.smodel", predictors=predictors, **outputs)


def model_3(folder):
    """A network that sees its surroundings, and a model of the default features. Needs PyTorch."""
    with tempfile.TemporaryDirectory() as name:
        photo = scenes.write_raster(Path(name, "o.tif"), scenes.scene())
        drawn = scenes.write_layer(Path(name, "a.gpkg"), scenes.polygons())
        core.train_network(photo, folder / "network.smodel", annotations=drawn, settings=TINY)
        core.train(core.training_samples(photo, drawn, "substrate"), folder / "stones.smodel", settings=scenes.QUICK)
        for model in folder.glob("*.smodel"):
            core.classify(photo, model, Path(name, "m.tif"), probabilities=model.with_suffix(".tif"))


def default_inputs(folder):
    photo = scenes.write_raster(folder / "o.tif", scenes.scene()[CUT])
    corners = [(10 * n + x, name) for n, name in enumerate(scenes.CLASSES) for x in (1, 4, 7)]
    return photo, scenes.write_layer(folder / "a.gpkg", [(scenes.box(x, 1, x + 2, 3), name) for x, name in corners])


def defaults(folder):
    """What the steps of the main road store when they are given no setting."""
    with tempfile.TemporaryDirectory() as name:
        photo, drawn = default_inputs(Path(name))
        core.block_features(photo, folder / "features.tif")
        core.training_samples(photo, drawn, "substrate", folder / "samples.gpkg")
        core.select_features(folder / "samples.gpkg", folder / "selection.csv")
        core.train(folder / "samples.gpkg", folder / "model.smodel", selection=folder / "selection.csv")
        core.classify(photo, folder / "model.smodel", folder / "map.tif")
    for style in folder.glob("*.qml"):
        style.unlink()


def contact_sheet(folder):
    """Two photographs, a frame on the first and a ruler on the second, and twelve stones of 20 pixels on each."""
    with tempfile.TemporaryDirectory() as name:
        for number in (1, 2):
            sieving.write_photograph(Path(name, f"IMG_{number}.jpg"), np.full((100, 130, 3), 128, "u1"), 6, (7, number))
        core.measure_stones(None, folder=name, sheet=folder / "sheet.tif")
    frame = [(2, 2), (122, 2), (122, 92), (2, 92)]
    sizes = {"photo": ["IMG_1", "IMG_2"], "length_mm": [240.0, 300.0], "width_mm": [180.0, None]}
    with Outputs([], SILENT) as outputs:
        LayerOutput(outputs, folder / "rulers.gpkg").write(
            sieving.rulers(frame, [(1030, 95), (1130, 95)], **sizes), SILENT
        )
    circles = [(left + 20 + 28 * (n % 4), 20 + 28 * (n // 4), 20) for left in (0, 1024) for n in range(12)]
    given = {"rulers": folder / "rulers.gpkg", "stones": sieving.discs(circles)}
    core.measure_stones(folder / "sheet.tif", folder / "stones.gpkg", plots=folder / "plots.gpkg", **given)


def model_2_inputs(folder):
    photo = scenes.write_raster(folder / "o.tif", scenes.scene())
    red = scenes.write_raster(folder / "red.tif", scenes.scene()[0])
    return {"network": (photo, []), "mixture": (None, [red]), "micro_classes": (photo, [red])}


if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True)
    kinds = {
        "imagery": imagery,
        "defaults": defaults,
        "grain-size": grain_size,
        "adjustment": adjustment,
        "contact-sheet": contact_sheet,
        "model-2": model_2,
        "model-3": model_3,
    }
    kinds[sys.argv[1]](Path(sys.argv[2]))
