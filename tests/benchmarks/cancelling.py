"""How soon each algorithm stops when it is cancelled."""

import tempfile
import time
from functools import partial

import numpy as np
from common import FRAMES, WORK, default_model, table, training_frames
from selection import many_samples

from substrate_mapper import core
from substrate_mapper.core.gis.vectors.vector_files import load_layer
from substrate_mapper.core.running.progress import SILENT

# It reads one file and runs one tile.
_INSTANT = {"import_network"}


class Watch:
    """Feedback that notes when it is asked, and cancels after `seconds`."""

    def __init__(self, seconds=np.inf):
        self.asked = [time.perf_counter()]
        self.deadline = self.asked[0] + seconds

    def cancelled(self):
        self.asked.append(time.perf_counter())
        return self.asked[-1] > self.deadline

    def progress(self, _):
        pass

    info = warn = progress


def longest_wait(step):
    """The longest stretch in which a whole run never asks, or the time to stop at three moments if that is more."""
    whole = Watch()
    step(feedback=whole)
    asked = np.sort([*whole.asked, time.perf_counter()])
    waits = [np.diff(asked).max()]
    for share in (0.1, 0.4, 0.7):
        watch = Watch(share * np.ptp(asked))
        try:
            step(feedback=watch)
        except core.Cancelled:
            waits.append(time.perf_counter() - watch.deadline)
    return np.ptp(asked), max(waits)


def labelled_sample(class_map):
    sample = core.validation_sample(class_map)
    sample.columns["reference"] = ["water"] * len(sample)
    return sample


def classify_frames(model, feedback):
    """Into a new folder, because finished frames are not mapped again."""
    with tempfile.TemporaryDirectory() as folder:
        core.classify_frames(FRAMES / "train", model, folder, settings=core.FrameSettings("*.jpg"), feedback=feedback)


def steps(out):
    """In an order in which each finds the files that it needs."""
    photo = training_frames()
    drawn = FRAMES / "annotations.gpkg"
    model = default_model()
    river = core.demo_data(out / "river")
    sonar = core.demo_data(out / "sonar", settings=core.DemoSettings(400, scene=core.DemoScene.SONAR))
    blocks = out / "map.tif"
    pixels = out / "fine.tif"
    report = {"report": out / "report.html"}
    quick = core.TrainingSettings(trees=10, selection=None)
    pebbles = core.PebbleSettings(size_field="size_mm")
    yield partial(core.demo_data, out / "again")
    yield partial(core.seed_points, photo, out / "seeds.gpkg")
    yield partial(core.block_features, photo, out / "features.tif")
    yield partial(core.training_samples, photo, drawn, "substrate", out / "samples.gpkg")
    yield partial(core.select_features, load_layer(many_samples(), SILENT), out / "selection.csv")
    yield partial(core.train, many_samples(), out / "m.smodel", settings=quick)
    yield partial(core.map_substrate, photo, drawn, "substrate", blocks, **report)
    yield partial(core.classify, photo, model, blocks, cleaning=core.CleaningSettings(min_patch=10))
    yield partial(core.suggest_annotations, photo, model, drawn, "substrate")
    yield partial(core.refine_map, photo, blocks, pixels)
    yield partial(core.validation_sample, pixels)
    yield partial(core.accuracy, pixels, labelled_sample(pixels), **report)
    yield partial(core.compare_maps, blocks, pixels, **report)
    yield partial(core.habitat_summary, pixels, None, out / "habitat.csv")
    yield partial(core.export_substrate, pixels, 0, out / "patches.gpkg", settings=core.ExportSettings(smooth=True))
    yield partial(core.substrate_change, [river.truth, river.truth], out / "change.tif", **report)
    yield partial(classify_frames, model)
    yield partial(core.channel_zones, photo, out / "zones.tif")
    yield partial(core.grain_size, photo, None, core.GrainPreset.BUILT_IN, out / "d50.tif")
    yield partial(
        core.calibrate_grain_size, river.orthophoto, river.truth, river.plots, "d50", out / "c.json", **report
    )
    yield partial(core.centreline, river.depth, out / "line.gpkg", dem=river.dem)
    yield partial(core.long_profile, river.true_d50, out / "line.gpkg", out / "profile.gpkg", **report)
    yield partial(core.terrain_predictors, river.dem, out / "terrain.tif", depth=river.depth, green=river.green)
    yield partial(core.facies_clusters, river.pebbles, out / "plots.gpkg", table=out / "facies.csv", reading=pebbles)
    core.map_substrate(None, out / "plots.gpkg", "substrate", blocks, predictors=[out / "terrain.tif"], training=quick)
    yield partial(core.facies_shares, blocks, out / "facies.csv", out / "shares.tif")
    yield partial(core.correct_backscatter, sonar.soundings, "EPSG:32632", out / "echo.tif")
    yield partial(core.backscatter_coherence, sonar.backscatter, sonar.bathymetry, out / "spectra.csv", **report)
    yield partial(core.filter_backscatter, sonar.backscatter, out / "f.tif", settings=core.FilterSettings(32, 8))
    brief = core.NetworkSettings(epochs=2)
    yield partial(core.train_network, river.orthophoto, out / "n.smodel", annotations=river.annotations, settings=brief)


def main():
    (out := WORK / "cancelling").mkdir(parents=True, exist_ok=True)
    found = {step.func.__name__: longest_wait(step) for step in steps(out)}
    assert set(found) | _INSTANT == {name for name in core.__all__ if name.islower()}, "Give each step a case."
    rows = [(name, f"{whole:.1f}", f"{wait:.2f}") for name, (whole, wait) in found.items()]
    table("Cancelling", ("Step", "Whole run, s", "Longest wait, s"), rows)
