"""Mistakes and awkward input, through the real command-line tool."""

import shutil
import subprocess

import numpy as np
import pytest
import scenes
from headless import QgisProcess, RunFailed


def test_a_mistake_is_one_message_without_a_traceback(qgis_process, site, tmp_path):
    model = shutil.copy(site.annotations, site.model.with_name("foreign.smodel"))
    with pytest.raises(RunFailed, match="not a Substrate Mapper model") as failure:
        qgis_process.run("classify", INPUT=site.photo, MODEL=model, OUTPUT=tmp_path / "m.tif")
    assert "Traceback" not in str(failure.value)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_a_typed_table_is_a_sample(qgis_process, site, tmp_path, encoding):
    rows = [f"{row['x']};{row['y']};{row['reference']}".replace(".", ",") for row in scenes.read_rows(site.validation)]
    (tmp_path / "s.csv").write_text("\n".join(["Relevé de mai", "", "X;Y; Reference", *rows]), encoding)
    assert qgis_process.run("accuracy", INPUT=site.map, SAMPLE=tmp_path / "s.csv")["OVERALL_ACCURACY"] == 1


def test_a_full_disk_is_an_error_and_no_crash(qgis_process, site, tmp_path):
    photo = scenes.write_raster(tmp_path / "o.tif", np.tile(scenes.scene(), (1, 14, 10)))
    outputs = [f"{name}={tmp_path / name}.tif" for name in ("OUTPUT", "CONFIDENCE", "PROBABILITIES")]
    words = ["run", "substrate:classify", "--", f"INPUT={photo}", f"MODEL={site.model}", "THREADS=1", *outputs]
    limited = ["bash", "-c", 'trap "" XFSZ; ulimit -f 300; exec "$@"', "bash", qgis_process.program, *words]
    done = subprocess.run(limited, env=qgis_process.environment, capture_output=True, text=True)
    assert done.returncode == 1
    assert f"Could not write '{tmp_path}/OUTPUT.tif'" in done.stderr


def test_a_library_that_cannot_be_loaded_is_an_error_and_no_crash(site, tmp_path):
    (tmp_path / "libraries").mkdir()
    (tmp_path / "libraries" / "cv2.py").write_text('raise OSError("libGL.so.1: cannot open shared object file")')
    with pytest.raises(RunFailed, match=r"(?s)opencv.*cannot be loaded.*libGL.*install") as failure:
        QgisProcess(tmp_path, tmp_path / "libraries").run("seedpoints", INPUT=site.photo, OUTPUT=tmp_path / "s.gpkg")
    assert "Traceback" not in str(failure.value)


def test_a_value_out_of_range_gives_the_range_and_a_default_may_be_left_out(qgis_process, site, tmp_path):
    inputs = {"INPUT": site.photo, "ANNOTATIONS": site.annotations, "OUTPUT": tmp_path / "s.gpkg"}
    for wrong, message in (({"MIN_COVER": 20}, "from 50 to 100"), ({"FEATURE_SET": 9}, "0 = Published 48")):
        with pytest.raises(RunFailed, match=message):
            qgis_process.run("trainingsamples", **inputs, **wrong)
    assert len(scenes.read_rows(qgis_process.run("trainingsamples", **inputs)["OUTPUT"])) == 108
