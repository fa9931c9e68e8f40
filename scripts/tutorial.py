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
from typing import Callable

from build_zip import PACKAGE, ROOT, build_zip

PAGES = {
    "en": ROOT / "docs" / "tutorials" / "demo.md",
    "ja": ROOT / "docs" / "tutorials" / "demo.ja.md",
}
_SHEETS = {"zones": "zones.png", "atlas": "atlas_4.png", "damage": "damage.png"}


def commands(language: str) -> list[list[str]]:
    blocks = re.findall(r"(?s)```sh\n(.*?)```", PAGES[language].read_text("utf-8"))
    return [shlex.split(line) for block in blocks for line in block.splitlines()]


def installed(language: str, folder: Path) -> Callable[[list[str], Path], str]:
    """Puts the ZIP in a new profile. Returns a function that runs qgis_process in a folder."""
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

    def qgis_process(arguments: list[str], work: Path) -> str:
        done = subprocess.run(  # noqa: S603
            [program, *arguments], env=environment, cwd=work, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{shlex.join(arguments)}\n{done.stdout}{done.stderr}")
        return done.stdout + done.stderr

    qgis_process(["plugins", "enable", PACKAGE], folder)
    return qgis_process


def follow(language: str, folder: Path) -> Path:
    """Returns the folder that has the demo's inputs and the tutorial's outputs."""
    from siteamp_qgis.base.log import Log
    from siteamp_qgis.demo.inputs import write_inputs
    from siteamp_qgis.library.rasterio_gis import RasterioGis

    work = folder / "input"
    write_inputs(work, RasterioGis(), Log())
    qgis_process = installed(language, folder)
    for _, *arguments in commands(language):
        qgis_process(arguments, work)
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
