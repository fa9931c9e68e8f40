"""Run the tutorial's commands through the plugin's ZIP. As a script, also renew its pictures."""

from __future__ import annotations

import base64
import re
import shlex
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

from build_zip import PACKAGE, ROOT, build_zip

PAGES = {"en": ROOT / "docs" / "tutorial.md", "ja": ROOT / "docs" / "tutorial.ja.md"}
_SHEETS = {"zones": "zones.png", "atlas": "atlas_4.png", "damage": "damage.png"}


def commands(language: str) -> list[list[str]]:
    blocks = re.findall(r"(?s)```sh\n(.*?)```", PAGES[language].read_text("utf-8"))
    return [shlex.split(line) for block in blocks for line in block.splitlines()]


def follow(language: str, folder: Path) -> Path:
    """Returns the folder that has the demo's inputs and the tutorial's outputs."""
    from siteamp_qgis.base.log import Log
    from siteamp_qgis.demo.inputs import write_inputs
    from siteamp_qgis.library.rasterio_gis import RasterioGis

    work = folder / "input"
    write_inputs(work, RasterioGis(), Log())
    with zipfile.ZipFile(build_zip(folder)) as archive:
        archive.extractall(folder / "profiles" / "default" / "python" / "plugins")
    environment = {
        "PATH": "/usr/bin:/bin",
        "LANG": "C.UTF-8",
        "LANGUAGE": language,
        "QT_QPA_PLATFORM": "offscreen",
        **dict.fromkeys(["HOME", "QGIS_CUSTOM_CONFIG_PATH"], str(folder)),
    }
    # Debian 12's wrapper script is broken.
    program = shutil.which("qgis_process.bin") or "qgis_process"
    for _, *arguments in [["", "plugins", "enable", PACKAGE], *commands(language)]:
        done = subprocess.run(  # noqa: S603
            [program, *arguments], env=environment, cwd=work, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{shlex.join(arguments)}\n{done.stdout}{done.stderr}")
    return work


def renew_pictures(language: str, work: Path) -> None:
    pictures = {name: (work / file).read_bytes() for name, file in _SHEETS.items()}
    figures = re.findall(r'base64,([^"]+)', (work / "correction.html").read_text("utf-8"))
    pictures["section"] = base64.b64decode(figures[-1])
    ending = ".png" if language == "en" else f".{language}.png"
    for name, data in pictures.items():
        (ROOT / "docs" / "images" / f"tutorial_{name}{ending}").write_bytes(data)


if __name__ == "__main__":
    for each in PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            renew_pictures(each, follow(each, Path(scratch)))
