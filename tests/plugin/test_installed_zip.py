"""The ZIP in a fresh QGIS profile, run by qgis_process with only what Windows QGIS has."""

import configparser
import json
import os
import shutil
import subprocess
import sys
import zipfile
from html import unescape
from pathlib import Path

import bench
import geopandas
import numpy as np
import pytest
from build_zip import build_zip
from html_site import link_faults, local_path
from pdf_checks import read_pdf
from synthetic import read_raster

import siteamp_qgis
from siteamp_qgis.base.language import in_language, tr

ROOT = Path(__file__).parents[2]
NOT_ON_WINDOWS = ("rasterio", "geopandas", "pyproj", "fiona", "openpyxl")


@pytest.fixture(scope="module")
def plugin_zip(tmp_path_factory):
    return build_zip(tmp_path_factory.mktemp("dist"))


def installed(plugin_zip, folder, without):
    """A function that runs qgis_process, with the named packages made unimportable."""
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(folder / "profiles" / "default" / "python" / "plugins")
    for package in without:
        (folder / f"{package}.py").write_text(f"raise ModuleNotFoundError(name={package!r})")
    environment = {
        "PATH": "/usr/bin:/bin",
        "HOME": str(folder),
        "LANG": "C.UTF-8",
        "PYTHONPATH": str(folder),
        "QGIS_CUSTOM_CONFIG_PATH": str(folder),
        "QT_QPA_PLATFORM": "offscreen",
    }
    # Debian 12's wrapper script is broken.
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")

    def qgis_process(*arguments, **parameters):
        values = [f"{name}={value}" for name, value in parameters.items()]
        command = [program, *arguments, *(["--", *values] if values else [])]
        return subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)

    assert qgis_process("plugins", "enable", "siteamp_qgis").returncode == 0
    return qgis_process


@pytest.fixture(scope="module")
def run_installed(plugin_zip, tmp_path_factory):
    qgis_process = installed(plugin_zip, tmp_path_factory.mktemp("profile"), NOT_ON_WINDOWS)

    def run(name, **parameters):
        result = qgis_process("run", f"siteamp:{name}", **parameters)
        assert result.returncode == 0, result.stdout + result.stderr

    return run


def set_japanese(profile):
    [settings] = profile.rglob("QGIS3.ini")
    settings.write_text(f"{settings.read_text()}\n[locale]\noverrideFlag=true\nuserLocale=ja\n")


def main_job(run, survey, folder, **import_parameters):
    run("import_stations", INPUT=survey, OUTPUT=folder / "in.gpkg", **import_parameters)
    outputs = {
        "OUTPUT": folder / "fv.tif",
        "STATIONS": folder / "out.gpkg",
        "REPORT": folder / "r.html",
    }
    run("amplification_map", INPUT=folder / "in.gpkg", CELL_SIZE=100, **outputs)
    run("zones", INPUT=folder / "fv.tif", OUTPUT=folder / "zones.gpkg")
    zones = geopandas.read_file(folder / "zones.gpkg")
    assert zones.is_valid.all()
    assert zones.area.sum() == pytest.approx(
        (~np.isnan(read_raster(folder / "fv.tif")[0])).sum() * 1e4
    )
    assert (folder / "r.html").read_text("utf-8").count("<img") == 3
    return geopandas.read_file(folder / "out.gpkg")


def test_the_zip_holds_one_package_and_nothing_stray(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        names = archive.namelist()
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("siteamp_qgis/metadata.txt").decode())
    assert {name.split("/")[0] for name in names} == {"siteamp_qgis"}
    assert {"siteamp_qgis/LICENSE", f"siteamp_qgis/{metadata['general']['icon']}"} <= set(names)
    assert not [name for name in names if "__pycache__" in name or "/." in name]
    assert metadata["general"]["version"] == siteamp_qgis.__version__


def test_every_algorithm_runs_from_the_command_line(run_installed, demo, tmp_path):
    folder = tmp_path / "地盤 増幅"
    stations = main_job(run_installed, demo["survey"], folder)
    assert len(stations) == 300
    with_fv = {"INPUT": folder / "out.gpkg"}
    run_installed("station_amplification", INPUT=folder / "in.gpkg", OUTPUT=folder / "factors.gpkg")
    run_installed("calibrate_relation", **with_fv, OBSERVED_FIELD="fv", OUTPUT=folder / "r.json")
    run_installed("interpolate", **with_fv, FIELDS="f0;a0", CELL_SIZE=300, OUTPUT=folder / "i.tif")
    run_installed(
        "suggest_stations", **with_fv, WEIGHTS=demo["population"], OUTPUT=folder / "n.gpkg"
    )
    assert geopandas.read_file(folder / "factors.gpkg").fv.equals(stations.fv)
    assert '"c2": 0.29' in (folder / "r.json").read_text("utf-8")
    assert len(read_raster(folder / "i.tif")) == 4
    assert len(geopandas.read_file(folder / "n.gpkg")) == 10


@pytest.mark.parametrize(
    ("name", "parameters", "rows", "used"),
    [("brussels", {"F0_FIELD": "f0_ip"}, 404, 404), ("golbasi", {}, 106, 61)],
)
def test_real_surveys_unedited(run_installed, data, tmp_path, name, parameters, rows, used):
    stations = main_job(run_installed, data / "hv_surveys" / f"{name}.csv", tmp_path, **parameters)
    assert (len(stations), stations.used.sum()) == (rows, used)


def test_the_shipped_model_prints_from_the_command_line(run_installed, demo, tmp_path):
    outputs = {"map:OUTPUT": tmp_path / "地図.pdf", "amplification:OUTPUT": tmp_path / "fv.tif"}
    inputs = {"INPUT": demo["survey"], "BOUNDARIES": demo["land"], "CELL_SIZE": 300}
    run_installed("survey_to_map", **inputs, LANGUAGE=2, **outputs)
    assert read_pdf(tmp_path / "地図.pdf")[0].has("揺れやすさマップ")


def test_without_scipy_the_plugin_loads_and_says_how_to_get_it(plugin_zip, survey, tmp_path):
    qgis_process = installed(plugin_zip, tmp_path, ["scipy"])
    result = qgis_process(
        "run", "siteamp:amplification_map", INPUT=survey, OUTPUT=tmp_path / "m.tif"
    )
    assert result.returncode != 0
    assert "Install python3-scipy" in result.stdout + result.stderr


def test_the_command_line_follows_the_language_set_in_qgis(plugin_zip, tmp_path):
    qgis_process = installed(plugin_zip, tmp_path, [])
    assert "Microzonation map" in qgis_process("list").stdout
    set_japanese(tmp_path)
    with in_language("ja"):
        assert "Microzonation map" != tr("Microzonation map") in qgis_process("list").stdout


@pytest.mark.parametrize("has_site", [True, False])
def test_every_help_button_leads_to_its_own_page(has_site, manual_site, tmp_path):
    plugin_zip = build_zip(tmp_path / "dist", manual_site if has_site else None)
    assert plugin_zip.stat().st_size < 20e6, "QGIS's plugin repository takes up to 25 MB."
    profile = tmp_path / "地盤 #1"
    qgis_process = installed(plugin_zip, profile, NOT_ON_WINDOWS)
    for language in ("en", "ja"):
        listed = json.loads(qgis_process("list", "--json").stdout)
        algorithms = listed["providers"]["siteamp"]["algorithms"]
        assert {"siteamp:zones", "siteamp:survey_to_map"} <= set(algorithms)
        for name, algorithm in algorithms.items():
            url = algorithm["help_url"]
            assert url.startswith(profile.as_uri())
            assert url.endswith(f"/{language}/reference/{name.partition(':')[2]}.html")
            assert f"<title>{algorithm['name']}" in unescape(local_path(url).read_text("utf-8"))
        set_japanese(profile)
    site = local_path(url).parents[2]
    assert (site / "ja" / "search.html").exists() == has_site
    assert link_faults(site) == []


def test_without_matplotlib_the_report_has_no_plots(plugin_zip, survey, tmp_path):
    qgis_process = installed(plugin_zip, tmp_path, ["matplotlib"])
    outputs = {"OUTPUT": tmp_path / "m.tif", "REPORT": tmp_path / "r.html"}
    qgis_process("run", "siteamp:amplification_map", INPUT=survey, CELL_SIZE=200, **outputs)
    assert "for want of matplotlib" in (tmp_path / "r.html").read_text("utf-8")


def test_500_stations_on_a_million_cells_stay_under_1_gb(tmp_path):
    ours, _, _ = bench.measure(bench.find_jobs()["city_map"], tmp_path)
    assert ours.gigabytes < 1


def test_the_demo_leaves_a_project_rasters_and_a_picture(context, tmp_path):
    subprocess.run(
        [sys.executable, ROOT / "scripts" / "demo.py", tmp_path], check=True, env=os.environ
    )
    project = context.project()
    assert project.read(str(tmp_path / "demo.qgz"))
    assert "synthetic" in project.title()
    assert [node.layer().isValid() for node in project.layerTreeRoot().findLayers()] == [True] * 17
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "demo.png").stat().st_size < 400_000
