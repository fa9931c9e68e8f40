"""Write the plugin ZIP into the given folder, using the standard library alone.

It carries the manual's built site if that is up to date or can be built. Otherwise it carries the
manual's sources, and the plugin makes plain pages of them.
"""

from __future__ import annotations

import configparser
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = "siteamp_qgis"
FOLDER_IN_PACKAGE = {PACKAGE: "", "algorithms": "algorithms", "resources": "resources"}
TOP_LEVEL_FILES = ("metadata.txt", "LICENSE")


def build_zip(folder: Path, site: Path | None = None) -> Path:
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    members = {Path(name): ROOT / name for name in TOP_LEVEL_FILES}
    members.update({Path(page.name): page for page in ROOT.glob("README*.md")})
    folders = {ROOT / source: target for source, target in FOLDER_IN_PACKAGE.items()}
    folders |= {site: "site"} if site else {ROOT / name: name for name in ("docs", "notebooks")}
    for source, target in folders.items():
        for path in source.rglob("*"):
            relative = path.relative_to(source)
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


def current_site() -> Path | None:
    """Asked of another process, as those who import this module load the package from the ZIP."""
    own = ROOT / ".venv" / "bin" / "python"
    command = [str(own) if own.exists() else sys.executable, "-m", "scripts.build_manual"]
    if subprocess.run(command, cwd=ROOT, stdout=subprocess.DEVNULL).returncode == 0:  # noqa: S603
        return ROOT / "build" / "manual"
    print("The ZIP gets the manual as plain pages, with no search.", file=sys.stderr)
    return None


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1]), current_site()))
