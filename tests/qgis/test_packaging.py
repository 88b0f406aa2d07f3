"""What users install."""

import configparser
import json
import shutil
import subprocess
import zipfile

import pytest
import scenes
from headless import CHECKOUT, QgisProcess
from package import build_zip

NEWEST = CHECKOUT / ".venv" / "bin"


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return build_zip(tmp_path_factory.mktemp("dist"))


def test_the_zip_meets_the_plugin_repositorys_rules(archive, tmp_path):
    with zipfile.ZipFile(archive) as opened:
        names = opened.namelist()
        opened.extractall(tmp_path)
    plugin = tmp_path / "substrate_mapper"
    assert archive.stat().st_size < 25e6
    assert list(tmp_path.iterdir()) == [plugin]
    assert {"metadata.txt", "LICENSE", "__init__.py", "requirements.txt"} <= {path.name for path in plugin.iterdir()}
    assert {name.rpartition(".")[2] for name in names if "." in name} <= {"py", "txt", "md", "html", "svg", "model3"}
    assert not [name for name in names if "test" in name or "/." in name or "__pycache__" in name]
    metadata = configparser.ConfigParser()
    metadata.read(plugin / "metadata.txt")
    assert all(metadata["general"][key] for key in ("name", "qgisMinimumVersion", "description", "about", "version"))
    assert (plugin / metadata["general"]["icon"]).exists()

    scan = subprocess.run([NEWEST / "bandit", "-q", "-r", "-f", "json", plugin], capture_output=True, text=True)
    assert [(issue["filename"], issue["issue_text"]) for issue in json.loads(scan.stdout)["results"]] == []
    qt6 = subprocess.run([NEWEST / "flake8", "--isolated", "--select=QGS4", plugin], capture_output=True, text=True)
    # QGIS before 3.38 takes only QVariant's types for fields.
    assert [line for line in (qt6.stdout + qt6.stderr).splitlines() if "QMetaType" not in line] == []


def test_the_zip_runs_the_main_job_in_an_empty_profile(archive, site, tmp_path):
    qgis = QgisProcess(tmp_path, plugin=None)
    shutil.unpack_archive(archive, qgis.plugins)
    qgis.enable()
    inputs = {"INPUT": site.photo, "ANNOTATIONS": site.annotations, "CLASS_FIELD": "substrate"}
    found = qgis.run("mapsubstrate", **inputs, OUTPUT=tmp_path / "m.tif", REPORT=tmp_path / "m.html")["OUTPUT"]
    sample = qgis.run("validationsample", INPUT=found, OUTPUT=tmp_path / "v.gpkg")["OUTPUT"]
    scenes.fill_in(sample, "reference", scenes.true_class)
    assert qgis.run("accuracy", INPUT=found, SAMPLE=sample, REPORT=tmp_path / "a.html")["OVERALL_ACCURACY"] > 0.95


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_installs_a_package_that_maps_outside_the_checkout(site, tmp_path, source):
    def call(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    requirement = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        shutil.copytree(
            CHECKOUT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "dist", "*.egg-info")
        )
        call(NEWEST / "python", "-m", "build", "--wheel", "--outdir", tmp_path, tmp_path / "source")
        requirement = next(tmp_path.glob("*.whl"))
    call("/usr/bin/python3", "-m", "venv", "--system-site-packages", "venv")
    call("venv/bin/pip", "install", "--no-deps", requirement)
    script = (
        "import sys; from substrate_mapper import core; print(core.__file__)\n"
        "core.map_substrate(*sys.argv[1:], 'substrate', 'm.tif', report='m.html')"
    )
    assert call("venv/bin/python", "-c", script, site.photo, site.annotations).startswith(str(tmp_path / "venv"))
    assert (scenes.read_raster(tmp_path / "m.tif") == scenes.true_codes()).mean() > 0.95
