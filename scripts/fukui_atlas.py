"""Map Fukui from open data by the shipped model, through the plugin's ZIP and in Japanese.

Leaves the atlas, the report and the layers in the given folder, and renews the pictures of
docs/tutorials/fukui.md. SITEAMP_DATA names the folder of real data.
"""

from __future__ import annotations

import os
import resource
import sys
import tempfile
import time
from pathlib import Path

from tutorial import installed, last_figure, page_picture, save_picture

CREDITS = "防災科研ジオ・ステーション（GeoFUKUI/opendata 経由）"
OUTPUTS = {
    "atlas:OUTPUT": "atlas.pdf",
    "combined:OUTPUT": "amplification.tif",
    "combined:REPORT": "validation.html",
    "terms:OUTPUT": "stations.gpkg",
    "boreholes:OUTPUT": "boreholes.gpkg",
}
_PAGES = {"fukui": (1, 130), "fukui_city": (2, 100)}
"""The page and the dots per inch of each picture."""


def run_model(data: Path, folder: Path) -> None:
    parameters = {
        "BULLETINS": data / "jma" / "bulletin",
        "BOREHOLES": data / "boreholes" / "fukui.tar.xz",
        "BOUNDARIES": data / "boundaries" / "fukui.json",
        "SURROUNDINGS": data / "boundaries" / "prefectures.json",
        "CREDITS": CREDITS,
        **{name: folder / file for name, file in OUTPUTS.items()},
    }
    values = [f"{name}={value}" for name, value in parameters.items()]
    with tempfile.TemporaryDirectory() as profile:
        qgis_process = installed("ja", Path(profile))
        start = time.perf_counter()
        log = qgis_process(["run", "siteamp:open_data_to_atlas", "--", *values], folder)
        seconds = time.perf_counter() - start
    (folder / "log.txt").write_text(log, "utf-8")
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s, gigabytes = used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e9
    print(f"{seconds:.0f} s, {cpu_s:.0f} s of CPU, {gigabytes:.2f} GB at the peak")


def renew_pictures(folder: Path) -> None:
    for name, (page, dpi) in _PAGES.items():
        save_picture(name, page_picture(folder / OUTPUTS["atlas:OUTPUT"], page, dpi))
    save_picture("fukui_validation", last_figure(folder / OUTPUTS["combined:REPORT"]))


if __name__ == "__main__":
    if not os.environ.get("SITEAMP_DATA"):
        raise SystemExit("Set SITEAMP_DATA to the folder of real data: see docs/development.md.")
    output = Path(sys.argv[1]).resolve()
    output.mkdir(parents=True, exist_ok=True)
    run_model(Path(os.environ["SITEAMP_DATA"]).resolve(), output)
    renew_pictures(output)
