"""The dialogs, in QGIS Desktop itself. Inside pytest they hang or crash QGIS as it exits."""

import json
import sys
from contextlib import closing
from pathlib import Path

import desktop
import geopandas
import numpy as np
import pandas as pd
from build_zip import build_zip
from pandas.testing import assert_frame_equal
from sample_jobs import JOBS, MODELS
from squares import stripes, towns
from synthetic import hv_survey, read_raster
from tile_server import TileServer

import siteamp_qgis as siteamp

READERS = {
    ".tif": lambda path: pd.DataFrame(read_raster(path).ravel()),
    ".csv": pd.read_csv,
    ".gpkg": lambda path: geopandas.read_file(path, ignore_geometry=True),
}


def in_desktop(script, folder, *options):
    """What the script reports, after QGIS has run it in a fresh profile beside the ZIP."""
    return desktop.in_desktop(Path(__file__).with_name(script), folder, *options)


def in_plain_python(folder):
    command = [sys.executable, Path(__file__).with_name("stock_windows_script.py")]
    return desktop.reported(command, folder, QT_QPA_PLATFORM="offscreen", PYTHONUTF8="0")


def test_install_from_zip_then_the_dialog_and_the_batch_dialog(tmp_path):
    for seed in range(2):
        survey = hv_survey(seed=seed)
        survey.to_file(tmp_path / f"{seed}.gpkg")
        siteamp.amplification_map(survey, tmp_path / f"{seed}.tif", grid=siteamp.MapGrid(200))
    result = in_desktop("desktop_script.py", tmp_path)
    assert sorted(name.rpartition(": ")[2] for name in result["layers"]) == [
        "PGV amplification (× seismic bedrock)",
        "Stations of the map",
        "uncertainty (sigma of log10)",
    ]
    for made, seed in (
        (result["raster"], 0),
        (tmp_path / "batch_0.tif", 0),
        (tmp_path / "batch_1.tif", 1),
    ):
        np.testing.assert_allclose(
            read_raster(made), read_raster(tmp_path / f"{seed}.tif"), rtol=1e-5
        )


def test_the_menu_the_demo_the_inspector_and_the_manual_then_unloading(tmp_path):
    """The script makes the checks. It leaves screenshots in the folder."""
    result = in_desktop("inspector_script.py", tmp_path, "--lang", "ja")
    assert result == {"last_step": "reload", "deprecations": []}


def test_the_start_panel_on_a_laptop_and_a_models_sheet_opening(tmp_path):
    hv_survey().to_file(tmp_path / "survey.gpkg")
    result = in_desktop("start_script.py", tmp_path, "--lang", "ja")
    assert result == {"last_step": "unload_while_running"}


def test_an_atlas_over_tiles_opens_from_its_dialog(tmp_path):
    """The index page discards its legend, which crashes QGIS if it outlives the layout."""
    towns().to_file(tmp_path / "towns.gpkg")
    values = {
        "INPUT": str(stripes(tmp_path / "stripes.tif", (3, 4, 5.2, 5.7))),
        "THEME": 3,
        "BOUNDARIES": str(tmp_path / "towns.gpkg"),
        "ATLAS": True,
        "GSI_BASE_MAP": True,
        "OUTPUT": str(tmp_path / "atlas.pdf"),
    }
    (tmp_path / "values.json").write_text(json.dumps(values), "utf-8")
    with closing(TileServer()) as server:
        script = Path(__file__).with_name("atlas_script.py")
        result = desktop.in_desktop(script, tmp_path, SITEAMP_GSI_TILES=server.url)
    assert result == {"opened": "atlas.pdf"}
    assert server.asked


def test_every_algorithm_twice_and_in_batch_on_a_stock_windows_qgis(sample_inputs, tmp_path):
    """The batch leaves the optional outputs blank. Only the second task draws the report."""
    folder, runs, batches = tmp_path / "地盤 増幅", {}, {}
    for name, job in JOBS.items():
        full, row = (job.parameters(sample_inputs, folder / name / each) for each in "甲乙")
        runs[name] = [{**full, **{o: "" for o in job.outputs if o.endswith("REPORT")}}, full]
        batches[name] = [{**row, **{o: "" for o in job.outputs if not o.endswith("OUTPUT")}}]
    plan = {"folders": [str(folder), str(sample_inputs)], "runs": runs, "batches": batches}
    (tmp_path / "plan.json").write_text(json.dumps(plan), "utf-8")
    batch = in_desktop("stock_windows_script.py", tmp_path)
    result = in_plain_python(tmp_path)
    assert not (faults := batch["faults"] + result["faults"]), "\n".join(faults)
    assert set(result["on_main_thread"]) - MODELS == {"microzonation_map"}
    assert not list(folder.rglob(".siteamp*"))
    for name, job in JOBS.items():
        for output, file in job.outputs.items():
            alone, in_batch = (folder / name / each / file for each in "甲乙")
            assert (alone.exists(), in_batch.exists()) == (True, output.endswith("OUTPUT"))
            if in_batch.exists() and alone.suffix in READERS:
                found, expected = map(READERS[alone.suffix], (in_batch, alone))
                # A field that names the files of an optional output goes with that output.
                assert_frame_equal(found, expected[found.columns], rtol=1e-5)


def test_without_scipy_every_algorithm_works_or_says_how_to_get_it(sample_inputs, tmp_path):
    runs = {name: [job.parameters(sample_inputs, tmp_path / name)] for name, job in JOBS.items()}
    plan = {"folders": [str(sample_inputs)], "runs": runs, "without": ["scipy"]}
    (tmp_path / "plan.json").write_text(json.dumps(plan), "utf-8")
    build_zip(tmp_path)
    faults = in_plain_python(tmp_path)["faults"]
    assert "Traceback" not in "".join(faults)
    explained = {each.partition(":")[0] for each in faults if "Install python3-scipy" in each}
    assert "amplification_map" in explained
    assert explained == {each.partition(":")[0] for each in faults}
