import os
from pathlib import Path

import pytest
from headless import QgisProcess, newest_libraries
from lasting_qgis import LastingQgis, start_qgis


@pytest.fixture(scope="session")
def qgis_process(tmp_path_factory):
    """The command-line tool: on PyPI's newest libraries where its Python can load them, else on its own."""
    return QgisProcess(tmp_path_factory.mktemp("qgis"), newest_libraries())


@pytest.fixture(scope="session")
def newest_qgis(tmp_path_factory):
    """One QGIS on PyPI's newest libraries, for tests that are not about the command line."""
    libraries = newest_libraries()
    if not libraries:
        pytest.skip("this QGIS cannot load the libraries of .venv; `make test` runs it")
    with LastingQgis(tmp_path_factory.mktemp("newest"), libraries) as qgis:
        assert qgis.numpy_file.is_relative_to(libraries)
        yield qgis


@pytest.fixture(scope="session")
def qgis_app(tmp_path_factory):
    """QGIS inside the test process, on its own libraries, with the plugin loaded."""
    os.environ.update(QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=str(tmp_path_factory.mktemp("profile")))
    application, plugin = start_qgis()
    yield application
    plugin.unload()
    assert application.processingRegistry().providerById("substrate") is None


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
