"""Runs a script inside QGIS Desktop under Xvfb, in a fresh profile beside the plugin's ZIP."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any

from build_zip import build_zip

NO_NEWS_FEED = r"""[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
"""


def in_desktop(script: Path, folder: Path, *options: str, **settings: str) -> Any:
    build_zip(folder)
    (folder / "settings.ini").write_text(NO_NEWS_FEED)
    command: list[Any] = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1500x950x24"]
    command += ["qgis", "--nologo", "--noversioncheck", "--profiles-path", folder, *options]
    command += ["--globalsettingsfile", folder / "settings.ini", "--code", script]
    return reported(command, folder, PYTHONPATH=str(Path(__file__).parent), **settings)


def reported(command: list[Any], folder: Path, **settings: str) -> Any:
    """What the command has left in result.json. It never reaches GSI's own server."""
    environment = {"PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"}
    environment |= {"SITEAMP_GSI_TILES": "http://127.0.0.1:0", **settings}
    environment |= dict.fromkeys(["PYTHONWARNDEFAULTENCODING", "OPENBLAS_NUM_THREADS"], "1")
    environment |= dict.fromkeys(["HOME", "SITEAMP_TEST_FOLDER"], str(folder))
    # QGIS marks every layer under this folder as temporary.
    environment["TMPDIR"] = str(folder / "temporary")
    (folder / "temporary").mkdir(exist_ok=True)
    subprocess.run(command, env=environment, check=True, timeout=900)  # noqa: S603
    result = json.loads((folder / "result.json").read_text())
    if "error" in result:
        raise RuntimeError(result["error"])
    return result
