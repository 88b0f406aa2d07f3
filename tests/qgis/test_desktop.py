import json
import os
import subprocess
from pathlib import Path

from headless import QgisProcess
from package import build_zip

from substrate_mapper.core.settings import WENTWORTH_CLASSES


def test_a_new_user_gets_from_the_zip_to_a_validated_map(tmp_path):
    """To keep the screenshots, name a new folder in WALK_FOLDER."""
    folder = Path(os.environ.get("WALK_FOLDER", tmp_path / "walk"))
    folder.mkdir(parents=True)
    # The test stays off the network: no news feed, no look for updates and, where allowed, no network at all.
    settings = tmp_path / "settings.ini"
    settings.write_text(
        "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[app]\nplugin_installer\\checkOnStart=false\n"
    )
    environment = QgisProcess(tmp_path, plugin=None).environment
    environment.update(QT_QPA_PLATFORM="xcb", WALK_FOLDER=str(folder), WALK_ZIP=str(build_zip(tmp_path)))
    options = [
        "--nologo",
        "--noversioncheck",
        "--globalsettingsfile",
        settings,
        "--profiles-path",
        tmp_path / "profile",
    ]
    offline = ["unshare", "--map-root-user", "--net"]
    command = offline if subprocess.run([*offline, "true"], capture_output=True).returncode == 0 else []
    command += ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", "timeout", "900", "qgis", *options]
    done = subprocess.run(
        [*command, "--code", Path(__file__).with_name("desktop_walk.py")],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert (folder / "walk.json").exists(), done.stderr
    notes = json.loads((folder / "walk.json").read_text())
    assert notes.get("error") is None, notes["error"]
    assert [group[:2] for group in notes["groups"]][:4] == ["1.", "2.", "3.", "4."]
    assert (notes["map hidden"], notes["unlabelled"], notes["map shown again"]) == (True, 0, True)
    assert 0.6 < notes["accuracy"] < 1
    assert min(notes["batch"]) >= 150
    assert notes["loaded"] == notes["reopened"] == list(WENTWORTH_CLASSES)
    assert notes["unloaded"]
