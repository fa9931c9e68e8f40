import pytest
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProject
from synthetic import hv_survey
from tile_server import TileServer

from siteamp_qgis.base.base_maps import GSI_SERVER_VARIABLE


class RecordingFeedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.text = ""

    def pushInfo(self, info):
        self.text += f"{info}\n"

    def pushWarning(self, warning):
        self.text += f"Warning: {warning}\n"

    def reportError(self, error, fatalError=False):
        self.text += f"Error: {error}\n"


@pytest.fixture
def server(monkeypatch):
    """A loopback stand-in for GSI's tile server."""
    server = TileServer()
    monkeypatch.setenv(GSI_SERVER_VARIABLE, server.url)
    yield server
    server.close()


@pytest.fixture
def feedback():
    return RecordingFeedback()


@pytest.fixture
def context(plugin):
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    yield context
    # pytest may hold the context until after QGIS has exited, too late to close its layers.
    context.temporaryLayerStore().removeAllMapLayers()
    QgsProject.instance().clear()


@pytest.fixture
def run(context, feedback):
    import processing

    def run_algorithm(name, load=False, **parameters):
        runner = processing.runAndLoadResults if load else processing.run
        values = {key: str(v) if hasattr(v, "__fspath__") else v for key, v in parameters.items()}
        return runner(f"siteamp:{name}", values, feedback=feedback)

    return run_algorithm


@pytest.fixture
def survey(tmp_path_factory):
    path = tmp_path_factory.mktemp("input") / "survey.gpkg"
    hv_survey().to_file(path)
    return str(path)
