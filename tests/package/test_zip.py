"""The ZIP against the QGIS plugin repository's validator and security scan."""

import configparser
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from headless import CHECKOUT

TOOLS = Path(sys.executable).parent
ADDRESSES = {
    "homepage": "https://example.org/a%20b",
    "repository": "https://example.org/code",
    "tracker": "https://example.org/bugs",
}
REQUIRED = ("name", "description", "version", "qgisMinimumVersion", "author", "email", "about", *ADDRESSES)
SCANNED_BY_FLAKE8 = "E101,E71,E721,E722,E731,E74,E9,W605,F40,F811,F82,F831,F901"


def call(*command, folder=None):
    return subprocess.run(command, capture_output=True, text=True, cwd=folder)


def package(folder, **details):
    return call(sys.executable, CHECKOUT / "scripts/package.py", folder, *(f"--{k}={v}" for k, v in details.items()))


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return Path(package(tmp_path_factory.mktemp("dist"), email="owner@example.org", **ADDRESSES).stdout.strip())


@pytest.fixture(scope="module")
def plugin(archive):
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(archive.parent)
    return archive.with_name("substrate_mapper")


def test_missing_and_wrong_addresses_are_named(tmp_path):
    assert package(tmp_path, email="owner@example.org").stdout.endswith(
        "package HOMEPAGE=... REPOSITORY=... TRACKER=...\n"
    )
    assert "TRACKER is 'bugs'" in package(tmp_path, tracker="bugs").stderr


def test_the_zip_meets_the_validators_rules(archive, plugin):
    with zipfile.ZipFile(archive) as opened:
        names = opened.namelist()
        modes = [member.external_attr >> 16 for member in opened.infolist()]
    assert archive.stat().st_size < 25e6
    assert {name.partition("/")[0] for name in names} == {"substrate_mapper"}
    assert {"metadata.txt", "LICENSE", "__init__.py"} <= {path.name for path in plugin.iterdir()}
    kinds = {"py", "txt", "md", "html", "svg", "model3", "npz", "onnx", "png", "jpg", "gif"}
    assert {name.rpartition(".")[2] for name in names if "." in name} <= kinds
    assert not [name for name in names if re.search(r"test|/\.|\.\.|\\|__pycache__|__MACOSX", name)]
    assert not [mode for mode in modes if mode & 0o111]
    metadata = configparser.ConfigParser()
    metadata.optionxform = str
    metadata.read(plugin / "metadata.txt", "utf-8")
    general = dict(metadata["general"])
    assert all(general[key] for key in REQUIRED)
    assert general.items() >= ADDRESSES.items()
    assert "supportsQt6" not in general
    assert (plugin / general["icon"]).exists()


def test_qpip_finds_nothing_to_put_over_qgis_own_libraries(plugin):
    assert not (plugin / "requirements.txt").exists()


def test_the_zip_passes_the_security_scan(plugin):
    bandit = json.loads(call(TOOLS / "bandit", "-q", "-r", "-f", "json", plugin).stdout)
    assert bandit["metrics"]["_totals"]["loc"] > 10_000
    assert [(issue["filename"], issue["issue_text"]) for issue in bandit["results"]] == []
    assert json.loads(call(TOOLS / "detect-secrets", "scan", "--all-files", ".", folder=plugin).stdout)["results"] == {}
    style = call(TOOLS / "flake8", "--isolated", "--max-line-length=120", f"--select={SCANNED_BY_FLAKE8},QGS4", plugin)
    # QGIS before 3.38 takes only QVariant's types for fields.
    assert [line for line in (style.stdout + style.stderr).splitlines() if "QMetaType" not in line] == []


def test_the_manual_ships_with_every_link_and_picture(plugin):
    pages = {page.name: page.read_text("utf-8") for page in (plugin / "manual").glob("*.html")}
    targets = set()
    for name, page in pages.items():
        for link in re.findall(r'(?:href|src)="(?!https://)([^"]+)"', page):
            file, _, anchor = link.partition("#")
            assert (plugin / "manual" / (file or name)).is_file(), (name, link)
            assert not anchor or f'id="{anchor}"' in pages[file or name], (name, link)
            targets.add(file)
    assert targets >= {path.relative_to(plugin / "manual").as_posix() for path in plugin.glob("manual/**/*.*")}
