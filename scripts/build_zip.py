"""Write the plugin ZIP into the given folder, using the standard library alone."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = "siteamp_qgis"
FOLDER_IN_PACKAGE = {PACKAGE: "", **{name: name for name in ("algorithms", "resources", "docs")}}
TOP_LEVEL_FILES = ("metadata.txt", "LICENSE")


def build_zip(folder: Path) -> Path:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    members = {Path(name): ROOT / name for name in TOP_LEVEL_FILES}
    members.update({Path(page.name): page for page in ROOT.glob("README*.md")})
    for source, target in FOLDER_IN_PACKAGE.items():
        for path in (ROOT / source).rglob("*"):
            relative = path.relative_to(ROOT / source)
            if path.is_file() and not any(
                p.startswith((".", "__pycache__")) for p in relative.parts
            ):
                members[target / relative] = path

    folder.mkdir(parents=True, exist_ok=True)
    for outdated in folder.glob(f"{PACKAGE}-*.zip"):
        outdated.unlink()
    zip_path = folder / f"{PACKAGE}-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(zip_path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name, path in sorted(members.items()):
            archive.write(path, f"{PACKAGE}/{name.as_posix()}")
    return zip_path


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1])))
