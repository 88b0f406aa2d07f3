"""Libraries that are missing, too old or broken, and what the user is told to do."""

import subprocess
import sys
import zipfile

import numpy as np
import pytest

from substrate_mapper.core.libraries import profile_folder, requirements
from substrate_mapper.core.libraries.requirements import Library

MISSING = dict.fromkeys(requirements.REQUIRED[2:4], "is not installed")


@pytest.mark.parametrize(
    ("platform", "command"),
    [
        ("win32", f"python -m pip install --user scikit-learn opencv-python-headless numpy=={np.__version__}\n"),
        ("darwin", f'" -m pip install --user scikit-learn opencv-python-headless numpy=={np.__version__}\n'),
        ("debian", "sudo apt install python3-sklearn python3-opencv\n"),
        ("conda", "conda install -c conda-forge scikit-learn py-opencv\n"),
    ],
)
def test_each_platform_gets_its_install_command(platform, command):
    assert command in requirements.install_advice(MISSING, platform)


def test_windows_is_given_a_pytorch_that_its_qgis_can_load():
    assert '"torch<2.9"' in requirements.install_advice({requirements.TRAINING[0]: "cannot be loaded"}, "win32")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("__version__ = '0.23.2'", "is version 0.23.2, and 1.2 or later is needed"),
        ("__version__ = '1.10.0rc1'", ""),
        ("raise OSError('[WinError 1114] c10.dll')", "cannot be loaded (OSError: [WinError 1114] c10.dll)"),
    ],
)
def test_a_library_must_load_and_be_new_enough(tmp_path, monkeypatch, source, message):
    (tmp_path / f"{tmp_path.name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    said = requirements.unusable_message((Library(tmp_path.name, "made-up", "", "", "1.2"),))
    assert message in said
    assert ("--upgrade made-up" in said) == bool(message)


@pytest.mark.parametrize(
    ("program", "prefix", "python"),
    [
        ("OSGeo4W/bin/qgis-bin.exe", "OSGeo4W/apps/Python312", "OSGeo4W/apps/Python312/python.exe"),
        ("QGIS.app/Contents/MacOS/QGIS", "QGIS.app/Contents/MacOS", "QGIS.app/Contents/MacOS/bin/python3"),
        ("QGIS.app/Contents/MacOS/QGIS", "QGIS.app/Contents/Frameworks", "QGIS.app/Contents/MacOS/python"),
        ("usr/bin/qgis", "usr", "usr/bin/python{}.{}".format(*sys.version_info)),
    ],
)
def test_qgis_own_python_is_found(tmp_path, program, prefix, python):
    for file in (tmp_path / python, tmp_path / "usr/bin/python"):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    assert requirements.interpreter(str(tmp_path / program), str(tmp_path / prefix)) == tmp_path / python


def test_the_core_prints_no_warning_in_a_plain_python(site, tmp_path):
    script = "import sys; from substrate_mapper import core; core.classify(*sys.argv[1:])"
    done = subprocess.run(
        [sys.executable, "-c", script, site.photo, site.model, tmp_path / "m.tif"], capture_output=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def wheel(folder, name, version, *needs):
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        lines = [
            "Metadata-Version: 2.1",
            f"Name: {name}",
            f"Version: {version}",
            *(f"Requires-Dist: {n}" for n in needs),
        ]
        archive.writestr(f"{name}/__init__.py", f"__version__ = '{version}'")
        archive.writestr(f"{name}-{version}.dist-info/METADATA", "\n".join(lines))
        archive.writestr(
            f"{name}-{version}.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any"
        )
        archive.writestr(f"{name}-{version}.dist-info/RECORD", "")


def test_the_profile_gets_what_is_missing_or_too_old_and_never_numpy(tmp_path, monkeypatch):
    """Real pip, on wheels of our own making."""
    wheel(tmp_path, "learner", "1.5", "numpy>=1", "helper", "pytest>=1", "hypothesis>=999")
    wheel(tmp_path, "learner", "2.0", "numpy>=99")
    for name, version in (
        ("numpy", np.__version__),
        ("numpy", "99.0"),
        ("helper", "1"),
        ("pytest", "999"),
        ("hypothesis", "999"),
    ):
        wheel(tmp_path, name, version)
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "learner.py").write_text("__version__ = '0.23'")
    monkeypatch.setattr(sys, "path", [str(tmp_path / "old"), *sys.path])
    wanted = [Library("learner", "learner", "", "", "1.2")]
    folder = profile_folder.libraries_folder(tmp_path)
    arguments = [*profile_folder.pip_arguments(wanted, folder), "--no-index", "--find-links", tmp_path]
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    assert profile_folder.finish(wanted, folder) == ["helper 1", "hypothesis 999", "learner 1.5"]
    assert {path.name for path in folder.glob("*/*") if "." not in path.name} == {"helper", "hypothesis", "learner"}
    assert requirements.unusable_message(tuple(wanted)) == ""
