"""Whatever stops any algorithm, it says why and leaves every file as it was."""

import itertools
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pytest
from matplotlib.figure import Figure
from mishaps import contents, full_disk, read_only
from qgis.core import QgsApplication, QgsProcessingOutputLayerDefinition, QgsVectorLayer
from sample_jobs import JOBS, MODELS

from siteamp_qgis.algorithms.adapter.algorithm import FeedbackLog

ALGORITHMS = [name for name in JOBS if name not in MODELS]


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    """They take most of a small job's time."""
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)


@pytest.fixture
def attempt(context, feedback, sample_inputs, tmp_path):
    """Runs a sample job. The result is its error, if any."""

    def run(name, source=sample_inputs, **changes):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"siteamp:{name}")
        parameters = {**JOBS[name].parameters(source, tmp_path), **changes}
        feedback.text = ""
        is_done = algorithm.run(parameters, context, feedback)[1]
        context.temporaryLayerStore().removeAllMapLayers()
        error = feedback.text.partition("Error: ")[2]
        assert "Traceback" not in error and bool(error) != is_done, error
        return error

    return run


@pytest.fixture
def cancel_at(monkeypatch):
    """Presses Cancel just before that look at it. The result counts the looks."""

    def arrange(look):
        looks = itertools.count()
        monkeypatch.setattr(FeedbackLog, "is_cancelled", lambda _: next(looks) >= look)
        return looks

    return arrange


def spoil(folder):
    """So that a file which is written again cannot pass for the old one."""
    for path in filter(Path.is_file, folder.rglob("*")):
        path.write_bytes(b"old")
    return contents(folder)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_cancel_or_a_full_disk_changes_nothing(name, attempt, cancel_at, feedback, tmp_path):
    looks = cancel_at(np.inf)
    assert not attempt(name)
    last, largest = next(looks) - 1, max(len(file or b"") for file in contents(tmp_path).values())
    before = spoil(tmp_path)
    for look in (last // 2, last):
        cancel_at(look)
        assert not attempt(name)
        assert "Cancelled" in feedback.text
        assert contents(tmp_path) == before
    cancel_at(np.inf)
    with full_disk(int(0.9 * largest)):
        error = attempt(name)
    assert "disk" in error and len(error) < 400
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", JOBS)
def test_a_read_only_folder_is_named(name, attempt, tmp_path):
    with read_only(tmp_path):
        assert f"Cannot write in {tmp_path}" in attempt(name)
    assert not contents(tmp_path)


@pytest.fixture(scope="module")
def inputs(sample_inputs, tmp_path_factory):
    """A copy, which a failing test may harm."""
    return Path(shutil.copytree(sample_inputs, tmp_path_factory.mktemp("copy") / "inputs"))


def files_read(job, folder):
    """Each input file, a shapefile's table, and the first file in each folder."""
    values = itertools.chain(*(v if isinstance(v, list) else [v] for v in job.inputs.values()))
    for path in (folder / value for value in values if isinstance(value, Path)):
        if path.is_dir():
            yield min(path.iterdir())
        else:
            yield path.with_suffix(".dbf") if path.suffix == ".shp" else path


@pytest.mark.parametrize("name", JOBS)
def test_no_output_replaces_an_input(name, attempt, inputs, tmp_path):
    before, job = contents(inputs), JOBS[name]
    for (output, file), path in itertools.product(job.outputs.items(), files_read(job, inputs)):
        suffix = Path(file).suffix
        if suffix in (path.suffix, ".html") or (suffix, path.suffix) == (".gpkg", ".dbf"):
            assert "is also an input" in attempt(name, inputs, **{output: str(path)})
    assert contents(inputs) == before
    assert not contents(tmp_path)


def test_spectra_never_replace_a_recording_but_may_lie_among_them(attempt, inputs, tmp_path):
    folder = Path(shutil.copytree(inputs / "borehole", tmp_path / "in"))
    given = {"INPUT": str(folder), "ARRIVALS": str(inputs / "arrivals.csv"), "UNIT": 1}
    assert "also an input" in attempt(
        "fourier_spectra", **given, OUTPUT=str(folder / "E0" / "surface.csv")
    )
    for _ in range(2):
        assert not attempt("fourier_spectra", **given, OUTPUT=str(folder / "spectra.csv"))


def test_the_source_of_a_virtual_raster_is_an_input(attempt, inputs, tmp_path):
    from osgeo import gdal

    gdal.BuildVRT(str(tmp_path / "a.vrt"), [str(inputs / "avs30.tif")]).FlushCache()
    given = {"INPUT": str(tmp_path / "a.vrt"), "OUTPUT": str(inputs / "avs30.tif")}
    assert "also an input" in attempt("avs30_amplification", **given)


def test_a_cancelled_run_loads_no_earlier_result(attempt, cancel_at, context, tmp_path):
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / "a.tif"), context.project())
    cancel_at(0)
    attempt("avs30_amplification", OUTPUT=output)
    assert not context.layersToLoadOnCompletion()


@pytest.mark.parametrize("suffix", [".shp", ".geojson", ".xlsx", ".kml"])
def test_formats_that_are_cut_short_in_silence(attempt, tmp_path, suffix):
    output = str(tmp_path / f"a{suffix}")
    assert not attempt("station_amplification", OUTPUT=output)
    before = contents(tmp_path)
    with full_disk(max(map(len, before.values())) - 200):
        assert "disk" in attempt("station_amplification", OUTPUT=output)
    assert contents(tmp_path) == before


def rows(package, table):
    with closing(sqlite3.connect(package)) as database:
        return database.execute(f'SELECT count(*) FROM "{table}"').fetchone()[0]


def test_tables_join_a_geopackage_together_or_not_at_all(attempt, cancel_at, inputs, tmp_path):
    package = tmp_path / "O'Neil's 調査.gpkg"
    shutil.copy(inputs / "buildings.gpkg", package)
    tables = {
        "OUTPUT": "ogr:dbname='{}' table=\"地区\" (geom)".format(str(package).replace("'", "\\'")),
        "INVENTORY_OUTPUT": f"{package}|layername=buildings",
    }
    before = contents(tmp_path)
    with full_disk(package.stat().st_size + 8192):
        assert "disk" in attempt("expected_damage", **tables)
    assert contents(tmp_path) == before

    looks = cancel_at(np.inf)
    assert not attempt("expected_damage", **tables)
    assert (rows(package, "地区"), rows(package, "rtree_buildings_geom")) == (4, 300)
    assert len(geopandas.read_file(package, layer="buildings").columns) > 5
    package.write_bytes(before[package.name])
    last = next(looks) - 1
    for look in range(last - 3, last + 1):
        cancel_at(look)
        attempt("expected_damage", **tables)
        assert contents(tmp_path) == before


def test_a_table_is_replaced_while_its_geopackage_is_open(attempt, inputs, tmp_path):
    package = shutil.copy(inputs / "hv.gpkg", tmp_path)
    shown = QgsVectorLayer(f"{package}|layername=hv")
    for count in (2, 3):
        assert not attempt("suggest_stations", COUNT=count, OUTPUT=f"{package}|layername=new")
        assert (rows(package, "new"), len(list(shown.getFeatures()))) == (count, 24)


def test_a_file_that_is_no_geopackage_takes_no_table(attempt, tmp_path):
    (tmp_path / "a.gpkg").write_text("notes")
    error = attempt("zones", OUTPUT=f"{tmp_path / 'a.gpkg'}|layername=zones")
    assert "Check that it is a GeoPackage" in error
    assert contents(tmp_path) == {"a.gpkg": b"notes"}
