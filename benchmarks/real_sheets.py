"""Remake the printed maps of real data, and the table of docs/validation/printing.md.

Usage: real_sheets.py OUTPUT_FOLDER [PART_OF_A_NAME ...]. With names, the table is left alone.
"""

from __future__ import annotations

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pages import data_folder, markdown, rewrite_tables
from pdf_checks import read_pdf
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

PAGE = Path(__file__).parents[1] / "docs" / "validation" / "printing.md"
HEADERS = (
    "Sheet",
    "Pages",
    "Names on page 1",
    "Words that overlap",
    "Words in the margin",
    "MB",
    "CPU (s)",
)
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
    hyogo |= {"SUBTITLE": EARTHQUAKES["tottori"]["ja"], "CREDITS": JMA["ja"]}
    yield "hyogo_ja_a0", {**hyogo, "PAPER": PAPERS["a0"], "SURROUNDINGS": land}
    yield "kobe_ja_a4", {**hyogo, "AREA": "神戸市", "ATLAS": True}


def measured(name: str, parameters: dict[str, Any], folder: Path) -> list[str]:
    path, start = folder / f"{name}.pdf", time.process_time()
    run("microzonation_map", **parameters, OUTPUT=path)
    seconds, pages, names = time.process_time() - start, read_pdf(path), set()
    if "BOUNDARIES" in parameters:
        rows = [
            f["properties"] for f in json.loads(parameters["BOUNDARIES"].read_bytes())["features"]
        ]
        area = parameters.get("AREA")
        names = {row["N03_004"] for row in rows if area in (None, row["N03_003"])}
    drawn = names & {word.text for word in pages[0].words}
    row = [
        name,
        str(len(pages)),
        f"{len(drawn)} of {len(names)}" if names else "",
        str(sum(len(page.overlaps()) for page in pages)),
        str(sum(len(page.in_margin()) for page in pages)),
        f"{path.stat().st_size / 1e6:.1f}",
        f"{seconds:.0f}",
    ]
    print(*row, names - drawn, [pair for page in pages for pair in page.overlaps()], flush=True)
    return row


def main(data: Path, folder: Path, wanted: list[str]) -> None:
    from siteamp_qgis.algorithms.provider import SiteAmpProvider

    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as profile:
        application = QgsApplication([], True, profile)
        application.initQgis()
        provider = SiteAmpProvider()
        application.processingRegistry().addProvider(provider)
        rows = [
            measured(name, parameters, folder)
            for name, parameters in sheets(data, folder)
            if not wanted or any(part in name for part in wanted)
        ]
        application.exitQgis()
    if not wanted:
        rewrite_tables(PAGE, {"sheets": markdown(HEADERS, sorted(rows))})


if __name__ == "__main__":
    main(data_folder(), Path(sys.argv[1]), sys.argv[2:])
