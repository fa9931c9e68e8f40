"""The dialogs, in QGIS Desktop itself. Inside pytest they hang or crash QGIS as it exits."""

import json
import subprocess
from pathlib import Path

import numpy as np
from build_zip import build_zip
from synthetic import hv_survey, read_raster

import siteamp_qgis as siteamp

NO_NEWS_FEED = r"""[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
"""


def in_desktop(script, folder, *options):
    """What the script reports, after QGIS has run it in a fresh profile beside the ZIP."""
    build_zip(folder)
    (folder / "settings.ini").write_text(NO_NEWS_FEED)
    command = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1500x950x24"]
    command += ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, *options]
    command += ["--globalsettingsfile", folder / "settings.ini"]
    command += ["--code", Path(__file__).with_name(script)]
    environment = {"PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"}
    environment |= dict.fromkeys(["HOME", "TMPDIR", "SITEAMP_TEST_FOLDER"], str(folder))
    subprocess.run(command, env=environment, check=True, timeout=600)
    result = json.loads((folder / "result.json").read_text())
    assert "error" not in result, result["error"]
    return result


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
    assert result["last_step"] == "reload"
