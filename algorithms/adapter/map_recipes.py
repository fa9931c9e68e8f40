"""How a map of stations or its zones were made, kept on the layers so that they can be remade.

It is saved with the project, and not in the raster, which would give the user's folders away.
"""

from __future__ import annotations

import json
import os
import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import same_file
from siteamp_qgis.formats.json_text import is_number, parse_json
from siteamp_qgis.formats.versions import require_version

from .crs import crs_text, qgis_crs
from .features import is_null
from .gdal_errors import quietly
from .noted_legends import note_legend
from .qgis_gis import QgisGis
from .shown_bands import shown_band

VERSION = 1
ZONES = "siteamp:zones"
_ALGORITHMS = ("amplification_map", "interpolate", "zones")
_RECIPE = "siteamp/recipe"
_TEXTS_OF_A_LAYER = ("id", "name", "provider", "path", "table", "filter")


@dataclass(frozen=True)
class Recipe:
    algorithm: str
    parameters: dict[str, Any]
    """As JSON holds them. A layer, a file and an extent are each an object."""
    outputs: list[str]
    run: str
    """The same on every layer of one run."""
    folder: str = ""
    """The layer's at the time. If that has moved since, its inputs may have moved with it."""
    version: int = VERSION

    def keep_on(self, layer: Any) -> None:
        layer.setCustomProperty(_RECIPE, json.dumps(asdict(replace(self, folder=_folder(layer)))))

    def moved_to(self, folder: str) -> Recipe:
        def moved(value: Any) -> Any:
            if isinstance(value, list):
                return [moved(each) for each in value]
            if not (isinstance(value, dict) and value.get("path")):
                return value
            try:
                path = Path(folder, os.path.relpath(value["path"], self.folder)).resolve()
            except ValueError:
                return value
            return {**value, "path": str(path)} if path.exists() else value

        if folder == self.folder or not (folder and self.folder):
            return self
        parameters = {name: moved(value) for name, value in self.parameters.items()}
        return replace(self, parameters=parameters, folder=folder)

    def is_from(self, layer: Any) -> bool:
        noted, now = self.parameters["INPUT"], layer_note(layer)
        return noted["id"] == now["id"] or (
            bool(noted["path"] and now["path"])
            and same_file(Path(noted["path"]), Path(now["path"]))
            and noted["table"] == now["table"]
        )

    def settings(self, project: Any) -> tuple[dict[str, Any], list[str]]:
        """The parameters but INPUT, and the names of any that cannot be as they were."""
        found = {name: _value(noted, project) for name, noted in self.parameters.items()}
        del found["INPUT"]
        lost = [name for name, value in found.items() if value is None]
        lost += ["INPUT"] * self.parameters["INPUT"]["is_part"]
        return {name: value for name, value in found.items() if name not in lost}, lost


def remembering(
    algorithm: Any, parameters: Mapping[str, Any], context: Any, results: Mapping[str, Any]
) -> Callable[[Any, Any], None]:
    """What to do to each of a run's layers, once it has been styled."""
    if algorithm.name() not in _ALGORITHMS:
        return lambda _layer, _project: None
    with quietly():
        noted = {
            each.name(): _note(algorithm, each, dict(parameters), context)
            for each in algorithm.parameterDefinitions()
            if not each.isDestination()
        }
    noted = {name: value for name, value in noted.items() if value is not None}
    if algorithm.name() == "zones" and noted.get("BAND", 0) in (0, -1):
        given = parameters["INPUT"]
        noted["BAND"] = shown_band(given, _layer(given, context)) or 1
    recipe = Recipe(f"siteamp:{algorithm.name()}", noted, list(results), uuid.uuid4().hex)

    def remember(layer: Any, project: Any) -> None:
        # A raster's uncertainty is a second layer of its file.
        twins = [each for each in project.mapLayers().values() if each.source() == layer.source()]
        for each in (layer, *twins):
            recipe.keep_on(each)
            note_legend(each)

    return remember


def read_recipe(layer: Any) -> Recipe | None:
    """None if the layer has none. One that is damaged, or of a newer version, is refused."""
    if not (text := layer.customProperty(_RECIPE, "")):
        return None
    try:
        content = parse_json(text)
        require_version(layer.name(), content["version"], VERSION)
        recipe = Recipe(**content)
        if _is_whole(recipe):
            return recipe.moved_to(_folder(layer))
    except SiteAmpError:
        raise
    except (TypeError, ValueError, KeyError, AttributeError):
        pass
    raise SiteAmpError(
        tr(
            "The settings that the project keeps for '{layer}' are damaged, so it cannot be "
            "remade. Make it again in the dialog.",
            layer=layer.name(),
        )
    )


def recipe_on(layer: Any) -> Recipe | None:
    """None too if it cannot be read."""
    try:
        return read_recipe(layer)
    except SiteAmpError:
        return None


def layer_note(layer: Any) -> dict[str, Any]:
    """Enough to find a layer again. It has no password, as it has no database's address."""
    provider, (path, table) = layer.providerType(), _file_of(layer)
    if provider == "ogr" and not table:
        gis = QgisGis(QgsCoordinateTransformContext(), Log())
        number = int(_source_parts(layer).get("layerId") or 0)
        table = next(iter(gis.vector_layers(Path(path))[number:]), "")
    return {
        "id": layer.id(),
        "name": layer.name(),
        "provider": provider,
        "path": path,
        "table": table,
        "filter": layer.subsetString() if isinstance(layer, QgsVectorLayer) else "",
        "is_part": False,
    }


def noted_source(noted: Mapping[str, Any]) -> str | None:
    """As Processing and QGIS's layers take it, if it is a file that is still there."""
    if noted["provider"] not in ("ogr", "gdal", "file") or not Path(noted["path"]).is_file():
        return None
    parts = {"layername": noted.get("table"), "subset": noted.get("filter")}
    return "|".join([noted["path"], *(f"{key}={text}" for key, text in parts.items() if text)])


def _is_whole(recipe: Recipe) -> bool:
    known = recipe.algorithm.removeprefix("siteamp:") in _ALGORITHMS and "OUTPUT" in recipe.outputs
    values = recipe.parameters.values()
    notes = [each for value in values for each in (value if isinstance(value, list) else [value])]
    return (
        known
        and isinstance(recipe.run, str)
        and isinstance(recipe.parameters["INPUT"]["id"], str)
        and all(_is_note(each) for each in notes if isinstance(each, dict))
    )


def _is_note(noted: Mapping[str, Any]) -> bool:
    if "box" in noted:
        corners = noted["box"]
        return len(corners) == 4 and all(map(is_number, corners)) and isinstance(noted["crs"], str)
    is_layer = "id" in noted
    texts = _TEXTS_OF_A_LAYER if is_layer else ("provider", "path")
    return all(isinstance(noted[key], str) for key in texts) and (
        not is_layer or isinstance(noted["is_part"], bool)
    )


def _source_parts(layer: Any) -> dict[str, Any]:
    return dict(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()))


def _file_of(layer: Any) -> tuple[str, str]:
    parts = _source_parts(layer)
    path = parts.get("path")
    return str(Path(path).absolute()) if path else "", str(parts.get("layerName") or "")


def _folder(layer: Any) -> str:
    path = _file_of(layer)[0]
    return str(Path(path).parent) if path else ""


def _layer(value: Any, context: Any) -> Any:
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, context)
    return value if isinstance(value, QgsMapLayer) else None


def _note(algorithm: Any, definition: Any, parameters: dict[str, Any], context: Any) -> Any:
    name, kind = definition.name(), definition.type()
    value = parameters.get(name)
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    if is_null(value) or (isinstance(value, (str, list)) and not value):
        return None
    if kind in ("source", "raster"):
        return _source_note(value, context)
    if kind == "multilayer":
        layers = algorithm.parameterAsLayerList(parameters, name, context)
        return [layer_note(layer) for layer in layers]
    if kind == "file":
        path = Path(algorithm.parameterAsFile(parameters, name, context))
        return {"provider": "file", "path": str(path.absolute())}
    if kind == "crs":
        return crs_text(algorithm.parameterAsCrs(parameters, name, context)) or None
    if kind == "extent":
        box = algorithm.parameterAsExtent(parameters, name, context)
        crs = crs_text(algorithm.parameterAsExtentCrs(parameters, name, context))
        return {"box": [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()], "crs": crs}
    return json.loads(json.dumps(value, default=str))


def _source_note(value: Any, context: Any) -> dict[str, Any]:
    """A selection is not kept, as features' ids do not last."""
    is_part = False
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        is_part = value.selectedFeaturesOnly or value.featureLimit >= 0
        is_part = is_part or bool(getattr(value, "filterExpression", ""))
        value = value.source.valueAsString(context.expressionContext())[0]
    layer = _layer(value, context)
    if layer is None:
        return {**dict.fromkeys(_TEXTS_OF_A_LAYER, ""), "is_part": True}
    return {**layer_note(layer), "is_part": is_part}


def _value(noted: Any, project: Any) -> Any:
    """None if it cannot be as it was."""
    if isinstance(noted, list):
        values = [_value(each, project) for each in noted]
        return None if any(each is None for each in values) else values
    if not isinstance(noted, dict):
        return noted
    if "box" in noted:
        box = QgsRectangle(*noted["box"])
        return QgsReferencedRectangle(box, qgis_crs(noted["crs"])) if noted["crs"] else box
    if noted.get("is_part"):
        return None
    layer = project.mapLayer(noted.get("id", ""))
    if layer is not None and layer.isValid() and layer_note(layer)["filter"] == noted["filter"]:
        return layer
    return noted_source(noted)
