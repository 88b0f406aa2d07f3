"""A second QGIS that stays up, for tests that need other libraries than their own process has.

Each call of qgis_process spends seconds on starting QGIS and loading scikit-learn. This pays that once.
"""

import json
import os
import subprocess
import sys
import traceback
from pathlib import Path


def start_qgis():
    """The application and the loaded plugin, without a screen."""
    from qgis.core import QgsApplication

    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))
    from processing.core.Processing import Processing

    import substrate_mapper

    Processing.initialize()
    plugin = substrate_mapper.classFactory(None)
    plugin.initGui()
    return application, plugin


class LastingQgis:
    """`libraries` is a site-packages folder that comes before this Python's own."""

    def __init__(self, profile, libraries):
        environment = {
            **os.environ,
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(profile),
            "PYTHONPATH": str(libraries),
        }
        self._process = subprocess.Popen(
            [sys.executable, __file__], env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.numpy_file = Path(self._answer())

    def run(self, algorithm, **parameters):
        print(json.dumps([algorithm, parameters], default=str), file=self._process.stdin, flush=True)
        answer = self._answer()
        assert "error" not in answer, answer["error"]
        return answer["results"]

    def _answer(self):
        line = self._process.stdout.readline()
        assert line, f"QGIS ended with code {self._process.wait()}"
        return json.loads(line)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()


def serve():
    # Whatever QGIS prints must not come between the answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    _kept_alive = start_qgis()
    import numpy
    import processing

    print(json.dumps(numpy.__file__), file=answers, flush=True)
    for line in sys.stdin:
        algorithm, parameters = json.loads(line)
        try:
            answer = {"results": processing.run(f"substrate:{algorithm}", parameters)}
        except Exception:
            answer = {"error": traceback.format_exc()}
        print(json.dumps(answer, default=str), file=answers, flush=True)


if __name__ == "__main__":
    serve()
