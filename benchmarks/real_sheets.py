"""Remake the printed maps of real data, to be looked at page by page.

Usage: real_sheets.py DATA_FOLDER OUTPUT_FOLDER [PART_OF_A_NAME ...]
"""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

LANGUAGES, PAPERS = {"en": 1, "ja": 2}, {"a4": 0, "a1": 3, "a0": 4}
EARTHQUAKES: dict[str, dict[str, Any]] = {
    "tottori": {
        "source": {"EPICENTRE": "133.856,35.3805 [EPSG:4326]", "DEPTH": 11, "MAGNITUDE": 6.2},
        "en": "The central Tottori earthquake of 21 October 2016",
        "ja": "2016年10月21日 鳥取県中部の地震",
    },
    "kumamoto": {
        "source": {"EPICENTRE": "130.763,32.7545 [EPSG:4326]", "DEPTH": 12, "MAGNITUDE": 7.0},
        "en": "The Kumamoto earthquake of 16 April 2016",
        "ja": "平成28年（2016年）熊本地震 4月16日の地震",
    },
}
JMA = {"en": "JMA intensity bulletin", "ja": "気象庁 震度データ"}


def run(name: str, **parameters: Any) -> None:
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"siteamp:{name}")
    values = {key: str(v) if isinstance(v, Path) else v for key, v in parameters.items()}
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    algorithm.run(values, context, feedback, {}, False)


def intensity_map(data: Path, folder: Path, earthquake: str, prefecture: str) -> dict[str, Any]:
    records, raster = folder / f"{earthquake}.gpkg", folder / f"{earthquake}_{prefecture}.tif"
    boundaries, stations = data / "boundaries" / f"{prefecture}.json", raster.with_suffix(".gpkg")
    if not records.exists():
        run("import_stations", INPUT=data / "intensity" / f"{earthquake}_2016.csv", OUTPUT=records)
    if not raster.exists():
        run(
            "observed_shaking",
            INPUT=records,
            VALUE_FIELD="intensity",
            **EARTHQUAKES[earthquake]["source"],
            EXTENT=boundaries,
            CELL_SIZE=250,
            OUTPUT=raster,
            STATIONS=stations,
        )
    return {"INPUT": raster, "BOUNDARIES": boundaries, "STATIONS": stations}


def brussels_map(data: Path, folder: Path) -> dict[str, Any]:
    survey, made = folder / "brussels_survey.gpkg", {"STATIONS": folder / "brussels.gpkg"}
    raster = folder / "brussels.tif"
    if not raster.exists():
        source = data / "hv_surveys" / "brussels.csv"
        run("import_stations", INPUT=source, F0_FIELD="f0_ip", A0_FIELD="A0", OUTPUT=survey)
        run("amplification_map", INPUT=survey, OUTPUT=raster, **made)
    return {"INPUT": raster, **made, "CREDITS": "Van Noten et al. (2022)"}


def sheets(data: Path, folder: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    land = data / "boundaries" / "prefectures.json"
    for language, paper in ((each, size) for each in LANGUAGES for size in ("a4", "a1")):
        common = {"LANGUAGE": LANGUAGES[language], "PAPER": PAPERS[paper]}
        for name, words in EARTHQUAKES.items():
            texts = {"SUBTITLE": words[language], "CREDITS": JMA[language]}
            inputs = intensity_map(data, folder, name, name)
            more = {"ATLAS": True, "SURROUNDINGS": land}
            yield f"{name}_{language}_{paper}", {**common, **texts, **inputs, **more}
        place = {"en": "Southern Brussels", "ja": "ブリュッセル南部"}[language]
        yield (
            f"brussels_{language}_{paper}",
            {**common, **brussels_map(data, folder), "SUBTITLE": place},
        )
    hyogo = {**intensity_map(data, folder, "tottori", "hyogo"), "LANGUAGE": LANGUAGES["ja"]}
    hyogo["SUBTITLE"] = EARTHQUAKES["tottori"]["ja"]
    yield "hyogo_a0", {**hyogo, "PAPER": PAPERS["a0"], "SURROUNDINGS": land}
    yield "kobe_wards", {**hyogo, "AREA": "神戸市", "ATLAS": True}


def main(data: Path, folder: Path, wanted: list[str]) -> None:
    from siteamp_qgis.algorithms.provider import SiteAmpProvider

    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as profile:
        application = QgsApplication([], True, profile)
        application.initQgis()
        provider = SiteAmpProvider()
        application.processingRegistry().addProvider(provider)
        for name, parameters in sheets(data, folder):
            if not wanted or any(part in name for part in wanted):
                start = time.process_time()
                run("microzonation_map", **parameters, OUTPUT=folder / f"{name}.pdf")
                print(f"{name}.pdf: {time.process_time() - start:.1f} s of CPU")
        application.exitQgis()


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
