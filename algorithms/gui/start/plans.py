"""What a job takes, and the pieces that the jobs' plans share. No widget is made here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProcessingUtils

from siteamp_qgis.base.language import current_language, translatable
from siteamp_qgis.inputs.questions.interview import NO_COLUMN, Findings

from ...adapter.form import CHOICES
from ..steps import Step

SHEET, REPORT = "map.pdf", "report.html"
JMA_CREDIT = "気象庁「震度データ」(JMA)"


@dataclass(frozen=True)
class InputSlot:
    """One of a job's inputs. `key` also says how its file is examined."""

    key: str
    label: str
    hint: str
    is_required: bool = False
    takes_folder: bool = False
    layer_kinds: Sequence[str] = ("point", "table")


BOUNDARIES = InputSlot(
    "boundaries",
    translatable("Boundaries"),
    translatable("Municipalities, such as N03"),
    layer_kinds=("polygon",),
)


@dataclass(frozen=True)
class GivenInput:
    found: Findings
    layer_id: str = ""

    @property
    def file(self) -> str:
        return str(self.found.path)

    @property
    def layer(self) -> str:
        """For a parameter that takes a layer."""
        table = self.found.settled.get("layer")
        return self.layer_id or (f"{self.file}|layername={table}" if table else self.file)

    @property
    def file_or_folder(self) -> dict[str, str]:
        return {"FOLDER" if self.found.path.is_dir() else "INPUT": self.file}

    def values(self, algorithm: str, *options: str) -> dict[str, Any]:
        """Those of the options that are settled, as that algorithm's parameters."""
        settled = {name.upper(): self.found.settled.get(name, NO_COLUMN) for name in options}
        return {
            name: choice(algorithm, name, value) if (algorithm, name) in CHOICES else value
            for name, value in settled.items()
            if value != NO_COLUMN
        }


@dataclass(frozen=True)
class JobOrder:
    """All that the user has given."""

    folder: Path
    given: Mapping[str, GivenInput]
    sheet: Mapping[str, Any] = field(default_factory=dict)
    """Parameters of the printed map."""

    def path(self, name: str) -> str:
        return str(self.folder / name)


@dataclass(frozen=True)
class GuidedJob:
    key: str
    title: str
    summary: str
    icon: str
    slots: Sequence[InputSlot]
    plan: Callable[[JobOrder], list[Step]]
    """Ends with the sheet. It raises SiteAmpError if the inputs are not enough."""
    layers: Mapping[str, tuple[str, bool]]
    """The files to load, from the top: the layer's name, and whether it is shown."""
    framed: str
    """The one of them that the canvas zooms to."""
    synthetic: Mapping[str, str]
    """For each input, the name of one of the demo's."""
    has_atlas: bool = False


def choice(algorithm: str, parameter: str, value: Any) -> int:
    return list(CHOICES[algorithm, parameter]).index(value)


def import_step(given: GivenInput, output: str) -> Step:
    options = ("crs", "east_field", "north_field", "layer", "f0_field", "a0_field", "peak_unit")
    values = {"INPUT": given.file, **given.values("import_stations", *options)}
    return Step("import_stations", {**values, "OUTPUT": output}, {})


def sheet_step(order: JobOrder, values: Mapping[str, Any], has_jma_data: bool = False) -> Step:
    sheet = dict(order.sheet)
    if boundaries := order.given.get("boundaries") or order.given.get("prefecture"):
        sheet["BOUNDARIES"] = boundaries.layer
        sheet.update(boundaries.values("microzonation_map", "name_field"))
    else:
        sheet.pop("ATLAS", None)
    if has_jma_data:
        sheet["CREDITS"] = " / ".join(filter(None, [JMA_CREDIT, sheet.get("CREDITS")]))
    return Step("microzonation_map", {**sheet, **values, "OUTPUT": order.path(SHEET)}, {})


def web_step(sheet: Step, folder: str) -> Step:
    """With whatever of the sheet's values it takes too. It is for the internet, so it keeps its
    own default of a base map."""
    step = Step("web_map", {}, {})
    shared = {n: v for n, v in sheet.parameters.items() if step.definition.parameterDefinition(n)}
    del shared["GSI_BASE_MAP"]
    return step._replace(parameters={**shared, "OUTPUT": folder})


def synthetic_answers() -> dict[str, str]:
    """The synthetic towns have their English names in a field of their own."""
    return {"name_field": "name_en"} if current_language() == "en" else {}


def bounds_in_degrees(sources: Sequence[str], context: Any) -> tuple[float, ...] | None:
    """West, south, east and north of some layers. None until they have been made."""
    layers = [QgsProcessingUtils.mapLayerFromString(source, context) for source in sources]
    if any(layer is None for layer in layers):
        return None
    degrees, boxes = QgsCoordinateReferenceSystem("EPSG:4326"), []
    for layer in layers:
        transform = QgsCoordinateTransform(layer.crs(), degrees, context.transformContext())
        boxes.append(transform.transformBoundingBox(layer.extent()))
    whole = boxes[0]
    for box in boxes[1:]:
        whole.combineExtentWith(box)
    return whole.xMinimum(), whole.yMinimum(), whole.xMaximum(), whole.yMaximum()


def extent_text(west: float, south: float, east: float, north: float) -> str:
    return f"{west:.5f},{east:.5f},{south:.5f},{north:.5f} [EPSG:4326]"
