"""Run the plugin through qgis_process in a scratch profile, without a screen."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

CHECKOUT = Path(__file__).resolve().parents[1]


def newest_libraries() -> Path | None:
    """The site-packages of .venv, if it was made for this Python. A QGIS with a Python of its own cannot load them."""
    venv = CHECKOUT / ".venv"
    same_python = (venv / "bin" / "python").resolve() == Path(sys.executable).resolve()
    return next(venv.glob("lib/python*/site-packages"), None) if same_python else None


class RunFailed(Exception):
    pass


class QgisProcess:
    """`libraries` is a site-packages folder that comes before the system's; `plugin` None installs nothing."""

    def __init__(self, folder: Path, libraries: Path | None = None, plugin: Path | None = CHECKOUT) -> None:
        programs = Path(shutil.which("qgis_process") or "/usr/bin/qgis_process").parent
        # Debian 12's wrapper passes an option that its own binary does not know.
        self.program = shutil.which("qgis_process.bin", path=programs) or str(programs / "qgis_process")
        self.plugins = folder / "plugins"
        self.plugins.mkdir(parents=True, exist_ok=True)
        inherited = {
            name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "QT_", "VIRTUAL"))
        }
        self.environment = {
            **inherited,
            "PATH": f"{programs}:{os.environ['PATH']}",  # QGIS takes the first Python that it finds
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
            "QGIS_PLUGINPATH": str(self.plugins),
            "XDG_RUNTIME_DIR": str(folder),
            "PYTHONPATH": str(libraries or ""),
        }
        if plugin:
            (self.plugins / "substrate_mapper").unlink(missing_ok=True)
            (self.plugins / "substrate_mapper").symlink_to(plugin)
            self.enable()

    def enable(self) -> None:
        self.call("plugins", "enable", "substrate_mapper")

    def call(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run([self.program, *arguments], env=self.environment, capture_output=True, text=True)

    def run(self, algorithm: str, **parameters: object) -> dict[str, Any]:
        """The results of an algorithm or a .model3 file, with its messages under "log"."""
        name = algorithm if ":" in algorithm or algorithm.endswith(".model3") else f"substrate:{algorithm}"
        done = self.call("--json", "run", name, "--", *(f"{key}={value}" for key, value in parameters.items()))
        if done.returncode:
            raise RunFailed(f"{name} failed:\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}")
        answer = json.loads(done.stdout[done.stdout.index("{\n") :])
        return {**answer["results"], "log": [line for lines in answer.get("log", {}).values() for line in lines]}
