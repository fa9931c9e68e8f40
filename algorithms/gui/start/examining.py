"""Reading what the user has chosen, to learn what it is and what must be asked. On any thread."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsProcessingUtils,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorFileWriter,
)

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.inputs.questions import earthquake, ground
from siteamp_qgis.inputs.questions.interview import Findings, Interview, Unanswered

from ...adapter.algorithm import FeedbackLog
from ...adapter.crs import crs_text
from ...adapter.gdal_errors import quietly
from ...adapter.misread_layers import shows_only_its_file
from ...adapter.qgis_gis import QgisGis
from ...shaking.observed_shaking import UNITS


def _ask_about_shaking(interview: Interview) -> None:
    earthquake.ask_about_shaking(interview, {unit: tr(label) for unit, label in UNITS.items()})


_INTERVIEWS: dict[str, Callable[[Interview], None]] = {
    "survey": ground.ask_about_survey,
    "boundaries": ground.ask_about_boundaries,
    "prefecture": ground.ask_about_prefecture,
    "bulletins": ground.ask_about_bulletins,
    "boreholes": ground.ask_about_boreholes,
    "grid": ground.ask_about_grid,
    "amplification": earthquake.ask_about_amplification,
    "shaking": _ask_about_shaking,
    "damage": earthquake.ask_about_damage,
}


@quietly()
def examine(
    key: str, found: Findings, layer_id: str, answers: Mapping[str, str], feedback: Any
) -> None:
    """Fills in `found`, as far as it can even if it then fails."""
    project, log = QgsProject.instance(), FeedbackLog(feedback).quiet()
    gis = QgisGis(project.transformContext(), log)
    if layer_id:
        _find_file(project.mapLayer(layer_id), found, gis)
    elif not found.path.exists():
        raise SiteAmpError(tr("There is no file {file}. Check the path.", file=found.path))
    with suppress(Unanswered):
        _INTERVIEWS[key](Interview(found, answers, gis, log))


def _find_file(layer: Any, found: Findings, gis: QgisGis) -> None:
    """The layer's own if that is all it shows, else a copy with its filter and edits."""
    if layer is None or not layer.isValid():
        raise SiteAmpError(tr("The layer is no longer in the project. Choose another."))
    if isinstance(layer, QgsRasterLayer):
        found.path = Path(gis.adopt(layer))
        return
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    found.path = Path(parts.get("path") or "")
    if layer.providerType() != "ogr" or not (found.path.is_file() and shows_only_its_file(layer)):
        found.path = _copy_of(layer)
    elif parts.get("layerName") and len(gis.vector_layers(found.path)) > 1:
        found.settled["layer"] = parts["layerName"]
    if layer.isSpatial() and layer.crs().isValid():
        found.settled["crs"] = crs_text(layer.crs())


def _copy_of(layer: Any) -> Path:
    name = "".join(each if each.isalnum() else "_" for each in layer.name()[:60])
    path = Path(QgsProcessingUtils.generateTempFilename("copy.gpkg")).with_name(f"{name}_.gpkg")
    options = QgsVectorFileWriter.SaveVectorOptions()
    # A field of the layer may have the usual name, with values that repeat.
    options.layerOptions = ["FID=siteamp_row"]
    options.layerName = "rows"
    write = partial(QgsVectorFileWriter.writeAsVectorFormatV3, layer, str(path))
    code, cause, *_ = write(QgsProject.instance().transformContext(), options)
    if code != QgsVectorFileWriter.WriterError.NoError:
        raise SiteAmpError(
            tr("The layer cannot be read ({cause}). Save it as a GeoPackage.", cause=cause)
        )
    return path
