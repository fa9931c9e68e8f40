"""The demo's computations: synthetic inputs taken through the plugin's own algorithms."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCoordinateTransformContext, QgsProject

from ..adapter.algorithm import FeedbackLog
from .steps import Step, StepRunner


def write_synthetic_inputs(folder: Path, feedback: Any) -> dict[str, str]:
    from siteamp_qgis.demo.inputs import write_inputs

    from ..adapter.qgis_gis import QgisGis

    log = FeedbackLog(feedback).quiet()
    paths = write_inputs(folder, QgisGis(QgsCoordinateTransformContext(), log), log)
    return {name: str(path) for name, path in paths.items()}


class DemoSteps(StepRunner):
    """`compute` may run on any thread. The layers go to a project of the demo's own."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder, QgsProject())
        self.inputs: dict[str, str] = {}

    def compute(self, feedback: Any, show_percent: Callable[[float], None]) -> None:
        self.inputs = write_synthetic_inputs(self.folder / "input", feedback)
        steps = [*self._plain(), *self._earthquake(), *self._basin()]
        for done, step in enumerate(steps, 1):
            show_percent(100 * done / (len(steps) + 1))
            self.run(step, feedback)

    def close(self) -> None:
        super().close()
        self.project.clear()

    def _plain(self) -> Iterator[Step]:
        given, path = self.inputs, self.path
        yield Step(
            "hvsr",
            {"INPUT": given["microtremors"], "POSITIONS": given["positions"]},
            {"OUTPUT": "hv_stations.gpkg"},
        )
        yield Step("import_stations", {"INPUT": given["survey"], "OUTPUT": path("survey.gpkg")}, {})
        yield Step(
            "amplification_map",
            {
                "INPUT": path("survey.gpkg"),
                "CELL_SIZE": 50,
                "MASK": given["land"],
                "REPORT": path("report.html"),
            },
            {"OUTPUT": "amplification.tif", "STATIONS": "stations.gpkg"},
        )
        yield Step(
            "zones",
            {"INPUT": path("amplification.tif"), "MIN_AREA": 100_000},
            {"OUTPUT": "zones.gpkg"},
        )
        yield Step(
            "suggest_stations",
            {"INPUT": path("stations.gpkg"), "MASK": given["land"], "WEIGHTS": given["population"]},
            {"OUTPUT": "suggested.gpkg"},
        )

    def _earthquake(self) -> Iterator[Step]:
        given, path = self.inputs, self.path
        records = path("records.gpkg")
        yield Step("import_stations", {"INPUT": given["seismometers"], "OUTPUT": records}, {})
        yield Step(
            "observed_shaking",
            {
                "INPUT": records,
                "VALUE_FIELD": "intensity",
                "AMPLIFICATION": path("amplification.tif"),
                "RUPTURE": given["rupture"],
                "CELL_SIZE": 100,
                "REPORT": path("shaking_report.html"),
            },
            {"OUTPUT": "intensity.tif", "STATIONS": "seismometers.gpkg"},
        )
        yield Step(
            "damage_overlay",
            {
                "FILE": given["damage_survey"],
                "SHAKING": [path("intensity.tif")],
                "RESAMPLES": 100,
                "REPORT": path("damage_report.html"),
            },
            {"OUTPUT": "damage.gpkg"},
        )

    def _basin(self) -> Iterator[Step]:
        given, path = self.inputs, self.path
        avs30 = path("basin_avs30.tif")
        yield Step("import_mesh", {"INPUT": [given["basin_avs30"]], "OUTPUT": avs30}, {})
        yield Step(
            "shallow_model",
            {"VS400": given["basin_vs400"], "VS500": given["basin_vs500"], "AVS30": avs30},
            {"OUTPUT": "shallow.tif"},
        )
        yield Step(
            "import_velocity_model",
            {
                "TOPS": [given["basin_tops"]],
                "PROPERTIES": given["basin_layers"],
                "OUTPUT": path("model.tif"),
            },
            {},
        )
        yield Step(
            "import_stations",
            {"INPUT": given["basin_site_factors"]},
            {"OUTPUT": "site_factors.gpkg"},
        )
        yield Step(
            "site_factors_to_model",
            {
                "INPUT": path("site_factors.gpkg"),
                "SHALLOW": path("shallow.tif"),
                "MODEL": path("model.tif"),
                "METHOD": 0,
                "FORMATS": [0],
                "correction:REPORT": path("correction_report.html"),
                "export:OUTPUT": path("export"),
            },
            {
                "observed:OUTPUT": "observed_gs.tif",
                "correction:OUTPUT": "corrected_model.tif",
                "correction:MISFIT": "misfit.tif",
            },
        )
