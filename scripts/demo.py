"""All five stages through qgis_process, on the simulated river: python scripts/demo.py FOLDER"""

from __future__ import annotations

import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from headless import QgisProcess
from osgeo import ogr

from substrate_mapper.core.gis.rasters.maps.class_map import ClassMap
from substrate_mapper.core.gis.vectors.grid_shapes import layer_shapes
from substrate_mapper.core.gis.vectors.vector_files import load_layer
from substrate_mapper.core.running.progress import SILENT
from substrate_mapper.core.settings import MapReadingSettings


def label_from_truth(sample: Path, truth: Path) -> None:
    """Do what a person does with a validation sample: give each block its commonest true class."""
    layer = load_layer(sample, SILENT)
    with ClassMap(truth, MapReadingSettings(), SILENT) as true_map:
        codes = [
            true_map.class_at(shape) if shape else None
            for shape in layer_shapes(layer, true_map.grid, "sample", SILENT)
        ]
    dataset = ogr.Open(str(sample), 1)
    target = dataset.GetLayer(0)
    target.StartTransaction()
    for number, code in zip(layer.ids, codes):
        feature = target.GetFeature(number)
        feature["reference"] = true_map.names[code] if code else None
        target.SetFeature(feature)
    target.CommitTransaction()


def run_demo(qgis: QgisProcess, folder: Path, **river: object) -> dict[str, Any]:
    def step(title: str, algorithm: str, **parameters: object) -> dict[str, Any]:
        print(f"{title} (substrate:{algorithm})", flush=True)
        return qgis.run(algorithm, **parameters)

    photo, annotations, truth = (folder / name for name in ("orthophoto.tif", "annotations.gpkg", "truth.tif"))
    samples, selection, model = (folder / name for name in ("samples.gpkg", "selection.csv", "river.smodel"))
    substrate = folder / "map.tif"
    validation = folder / "validation.gpkg"
    step("0. Simulate a river", "demodata", OUTPUT=folder, **river)
    step("1. Seed points for annotation", "seedpoints", INPUT=photo, OUTPUT=folder / "seeds.gpkg")
    step(
        "2. Measure features",
        "trainingsamples",
        INPUT=photo,
        ANNOTATIONS=annotations,
        CLASS_FIELD="substrate",
        OUTPUT=samples,
    )
    step("3. Select features", "selectfeatures", SAMPLES=samples, OUTPUT=selection, REPORT=folder / "selection.html")
    scores = step(
        "   Train", "train", SAMPLES=samples, SELECTION=selection, MODEL=model, REPORT=folder / "training.html"
    )
    step("4. Classify", "classify", INPUT=photo, MODEL=model, OUTPUT=substrate, CONFIDENCE=folder / "confidence.tif")
    step("5. Draw a validation sample", "validationsample", INPUT=substrate, OUTPUT=validation)
    label_from_truth(validation, truth)
    outputs = {"REPORT": folder / "accuracy.html", "TABLE": folder / "accuracy.csv"}
    return {**scores, **step("   Assess the map", "accuracy", INPUT=substrate, SAMPLE=validation, **outputs)}


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as profile:
        results = run_demo(QgisProcess(Path(profile), Path(sysconfig.get_path("purelib"))), folder)
    print(f"\nSimulated data. Spatial macro F1 {results['SPATIAL_F1']:.2f}, random {results['RANDOM_F1']:.2f}.")
    overall, low, high = (results[f"OVERALL_{part}"] for part in ("ACCURACY", "LOW", "HIGH"))
    print(f"Map accuracy {overall:.1%} (95% interval {low:.1%} to {high:.1%}).")
    print(f"Map:     {folder / 'map.tif'}\nReports: {folder / 'training.html'}\n         {folder / 'accuracy.html'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
