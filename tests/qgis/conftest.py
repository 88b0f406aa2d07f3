import os
import sys
from pathlib import Path

import pytest
from headless import CHECKOUT, QgisProcess


@pytest.fixture(scope="session")
def qgis_process(tmp_path_factory):
    """The command-line tool: on PyPI's newest libraries where the checkout has them, else on the distribution's."""
    libraries = next(CHECKOUT.glob(".venv/lib/python*/site-packages"), None)
    return QgisProcess(tmp_path_factory.mktemp("qgis"), libraries)


@pytest.fixture(scope="session")
def qgis_app(tmp_path_factory):
    """QGIS inside the test process, on the distribution's libraries, with the plugin loaded."""
    os.environ.update(QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=str(tmp_path_factory.mktemp("profile")))
    from qgis.core import QgsApplication

    application = QgsApplication([], True)
    application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))
    from processing.core.Processing import Processing

    import substrate_mapper

    Processing.initialize()
    plugin = substrate_mapper.classFactory(None)
    plugin.initGui()
    yield application
    plugin.unload()
    assert QgsApplication.processingRegistry().providerById("substrate") is None


@pytest.fixture
def run(qgis_app):
    """processing.run, whose log gathers in `run.log`."""
    import processing
    from qgis.core import QgsProcessingFeedback, QgsProject

    def call(algorithm, feedback=None, **parameters):
        feedback = feedback or QgsProcessingFeedback()
        values = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
        try:
            return processing.run(
                algorithm if ":" in algorithm else f"substrate:{algorithm}", values, feedback=feedback
            )
        finally:
            call.log = feedback.textLog()

    yield call
    QgsProject.instance().clear()
