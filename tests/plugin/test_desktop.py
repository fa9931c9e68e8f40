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


def test_install_from_zip_then_the_dialog_and_the_batch_dialog(tmp_path):
    build_zip(tmp_path)
    (tmp_path / "settings.ini").write_text(NO_NEWS_FEED)
    for seed in range(2):
        survey = hv_survey(seed=seed)
        survey.to_file(tmp_path / f"{seed}.gpkg")
        siteamp.amplification_map(survey, tmp_path / f"{seed}.tif", grid=siteamp.MapGrid(200))
    command = ["xvfb-run", "--auto-servernum", "qgis", "--nologo", "--noversioncheck"]
    command += ["--profiles-path", tmp_path]
    command += ["--globalsettingsfile", tmp_path / "settings.ini"]
    command += ["--code", Path(__file__).with_name("desktop_script.py")]
    environment = {"PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"}
    environment |= dict.fromkeys(["HOME", "TMPDIR", "SITEAMP_TEST_FOLDER"], str(tmp_path))
    subprocess.run(command, env=environment, check=True, timeout=300)

    result = json.loads((tmp_path / "result.json").read_text())
    assert "error" not in result, result["error"]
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
