import logging
import os
import sys
from importlib import import_module
from pathlib import Path

import pytest

from siteamp_qgis.base.base_maps import GSI_SERVER_VARIABLE
from siteamp_qgis.base.log import Log

# No test, nor any program that it starts, may reach the real server. Nothing can listen on port 0.
os.environ[GSI_SERVER_VARIABLE] = "http://127.0.0.1:0"


@pytest.fixture(scope="session")
def data():
    """The folder of real data, which is not part of the project."""
    folder = os.environ.get("SITEAMP_DATA")
    if not folder:
        pytest.skip("SITEAMP_DATA is not set, so tests on real data are skipped")
    assert Path(folder).is_dir(), f"SITEAMP_DATA is {folder}, which is not a folder"
    return Path(folder)


@pytest.fixture(params=["rasterio", "qgis"])
def gis(request):
    """Each of the two adapters."""
    if request.param == "rasterio":
        from siteamp_qgis.library.rasterio_gis import RasterioGis

        return RasterioGis()
    pytest.importorskip("qgis.core", reason="QGIS is not installed")
    request.getfixturevalue("qgis_app")
    from qgis.core import QgsCoordinateTransformContext

    from siteamp_qgis.algorithms.adapter.qgis_gis import QgisGis

    return QgisGis(QgsCoordinateTransformContext(), Log())


@pytest.fixture
def log(caplog):
    """What the core has logged so far, as `log.text`."""
    caplog.set_level(logging.INFO, "siteamp_qgis")
    return caplog


@pytest.fixture(scope="session")
def plugin(qgis_app):
    from qgis.core import QgsApplication

    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
    from processing.core.Processing import Processing

    import siteamp_qgis

    Processing.initialize()
    # As in qgis_process: pytest-qgis's stand-in lacks what later versions ask of an interface.
    import_module("processing.gui.Postprocessing").iface = None
    started = siteamp_qgis.classFactory(None)
    started.initProcessing()
    yield started
    started.unload()


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Paths of the synthetic coastal plain's files."""
    from siteamp_qgis.demo.coastal_plain import write_demo_data
    from siteamp_qgis.library.rasterio_gis import RasterioGis

    paths = write_demo_data(tmp_path_factory.mktemp("demo"), RasterioGis())
    return {name: str(path) for name, path in paths.items()}


@pytest.fixture(scope="session")
def basin(tmp_path_factory):
    """Paths of the synthetic deep basin's files, with its `model` and `shallow` model."""
    import siteamp_qgis
    from siteamp_qgis.demo.deep_basin import write_basin_data
    from siteamp_qgis.library.rasterio_gis import RasterioGis

    folder = tmp_path_factory.mktemp("basin")
    paths = {name: str(path) for name, path in write_basin_data(folder, RasterioGis()).items()}
    paths.update({name: str(folder / f"{name}.tif") for name in ("mesh", "shallow", "model")})
    siteamp_qgis.import_mesh(paths["avs30"], paths["mesh"])
    siteamp_qgis.shallow_model(paths["vs400"], paths["vs500"], paths["mesh"], paths["shallow"])
    siteamp_qgis.import_velocity_model(
        paths["model"], tops=paths["tops"], properties=paths["layers"]
    )
    return paths


@pytest.fixture(scope="session")
def sample_inputs(tmp_path_factory):
    """The folder that the jobs of sample_jobs.py read. No test may change it."""
    from sample_jobs import write_inputs

    return write_inputs(tmp_path_factory.mktemp("sample") / "入力 データ")


@pytest.fixture(scope="session")
def all_inputs(sample_inputs, tmp_path_factory):
    """The same, with what the jobs of optional_inputs.py read."""
    from optional_inputs import write_optional_inputs

    return write_optional_inputs(sample_inputs, tmp_path_factory.mktemp("optional") / "inputs")


@pytest.fixture(scope="session")
def manual_site(tmp_path_factory):
    """The manual as Sphinx builds it, which fails on any warning."""
    from build_manual import build_site

    site = tmp_path_factory.mktemp("manual") / "地盤 増幅"
    build_site(site)
    return site
