"""A run's parameter values, in the core's types."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path
from typing import Any, TypeVar, cast

from qgis.core import (
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsProviderRegistry,
)

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.gis import unknown_crs
from siteamp_qgis.base.grid import Bounds
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.numbers import parse_list
from siteamp_qgis.inputs.positions import located
from siteamp_qgis.science.spatial.mask import Mask

from . import compat
from .crs import crs_text
from .features import SourceRows, is_null, point_features, read_rows
from .form import CHOICES, Choices
from .gdal_errors import quietly
from .gdal_raster import raster_files
from .labels import label_of, with_label
from .misread_layers import as_saved
from .qgis_gis import QgisGis
from .shown_bands import shown_band, shows_uncertainty

_LAYER_PARAMETERS = ("source", "raster", "multilayer")
_UNIT_SUFFIX = re.compile("_(S|HZ|M|KM|DEG|GAL|M_S|KM_S|T_M3|PER_KM)$")
_Options = TypeVar("_Options")


class Inputs:
    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, log: Log) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._log = log
        self._rows: dict[str, SourceRows] = {}
        self._true_names: dict[str, dict[str, str]] = {}
        self.gis = QgisGis(context.transformContext(), log)

    def files(self) -> list[tuple[str, str]]:
        """The (path, table) of everything that is read, so that no output may replace it."""
        found = []
        for definition in self._algorithm.parameterDefinitions():
            value = self._value(definition.name())
            if definition.type() == "file" and self.is_set(definition.name()):
                path = self._as("File", definition.name())
                tables = (
                    self.gis.vector_layers(Path(path)) if path.lower().endswith(".gpkg") else []
                )
                found += [(path, table) for table in tables or [""]]
            elif definition.type() == "multilayer" and definition.layerType() == compat.FILE_SOURCE:
                found += [(str(path), "") for path in self.paths(definition.name())]
            elif definition.type() in _LAYER_PARAMETERS and value:
                for layer in value if isinstance(value, list) else [value]:
                    found += self._layer_files(layer)
        return [(path, table) for path, table in found if path]

    def options(self, kind: type[_Options], **others: Any) -> _Options:
        """A job's dataclass. Each field that is not among `others` is read from the parameter of
        its name, less any unit: `window_s` from WINDOW."""
        names = [field.name for field in dataclasses.fields(cast(Any, kind))]
        return kind(**{n: self._option(n.upper()) for n in names if n not in others}, **others)

    def _option(self, name: str) -> Any:
        find = self._algorithm.parameterDefinition
        definition = find(name) or find(_UNIT_SUFFIX.sub("", name))
        name, kind = definition.name(), definition.type()
        if kind == "enum":
            return self.choice(name, CHOICES[self._algorithm.name(), name])
        if kind == "number":
            if definition.dataType() == compat.INTEGER_PARAMETER:
                return self.count(name)
            is_optional = is_null(definition.defaultValue())
            return self.optional_number(name) if is_optional else self.number(name)
        return {"boolean": self.flag, "field": self.field, "string": self.text}[kind](name)

    def label(self, name: str) -> str:
        return label_of(self._algorithm, name)

    def refuse_both(self, first: str, second: str) -> None:
        if self.is_set(first) and self.is_set(second):
            labels = {"first": self.label(first), "second": self.label(second)}
            raise SiteAmpError(tr("Give either {first} or {second}, not both.", **labels))

    def is_set(self, name: str) -> bool:
        value = self._value(name)
        return not (is_null(value) or (isinstance(value, (str, list)) and not value))

    def text(self, name: str) -> str | None:
        return self._as("String", name).strip() or None

    def field(self, name: str) -> str | None:
        return self._true_name(name, self._as("String", name)) or None

    def fields(self, name: str) -> list[str]:
        is_renamed = hasattr(self._algorithm, "parameterAsStrings")
        fields = self._as("Strings" if is_renamed else "Fields", name)
        return [self._true_name(name, field) for field in fields if field]

    def number(self, name: str) -> float:
        return float(self._as("Double", name))

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.is_set(name) else None

    def numbers(self, name: str) -> list[float]:
        value = self._value(name)
        try:
            return parse_list(
                ";".join(map(str, value)) if isinstance(value, list) else self.text(name) or ""
            )
        except ValueError as error:
            raise SiteAmpError(f"{self.label(name)}: {error}.") from error

    def count(self, name: str) -> int:
        return int(self._as("Int", name))

    def flag(self, name: str) -> bool:
        return bool(self._as("Boolean", name))

    def choice(self, name: str, choices: Choices) -> Any:
        return list(choices)[self._as("Enum", name)]

    def file(self, name: str) -> str | None:
        return self._as("File", name) or None

    def choices(self, name: str, choices: Choices) -> list[Any]:
        return [list(choices)[index] for index in self._as("Enums", name)]

    def paths(self, name: str) -> list[Path]:
        return [Path(path) for path in self._as("FileList", name) if path and self.is_set(name)]

    def band(self, name: str) -> int | None:
        """BAND, unless it is set, is the band that the layer of INPUT shows."""
        number = max(self.count(name), 0) or None
        if name != "BAND" or (number and self.is_set(name)):
            return number
        shown = shown_band(self._value("INPUT"), self._layer(self._value("INPUT")))
        if shown in (None, 1):
            return number
        self._log.info(tr("Band {band} is used, as the layer shows it.", band=shown))
        return shown

    def point(self, name: str) -> tuple[tuple[float, float], str | None] | None:
        """The (east, north) and its CRS: the one that is typed after it, else the project's."""
        if not self.is_set(name):
            return None
        point = self._as("Point", name)
        return (point.x(), point.y()), crs_text(self._as("PointCrs", name)) or None

    def crs(self, name: str) -> str | None:
        if not self.is_set(name):
            return None
        crs = self._as("Crs", name)
        if not crs.isValid() and isinstance(self._value(name), str):
            raise unknown_crs(self._value(name))
        return crs_text(crs) or None

    def extent(self, name: str) -> tuple[Bounds | None, str | None]:
        if not self.is_set(name):
            return None, None
        box = self._as("Extent", name)
        bounds = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        return bounds, crs_text(self._as("ExtentCrs", name)) or None

    @property
    def rows(self) -> SourceRows:
        """The features of INPUT."""
        return self.rows_of("INPUT")

    def rows_of(self, name: str) -> SourceRows:
        if name not in self._rows:
            source, value, log = self._source(name), self._value(name), self._log
            features = source.getFeatures(QgsFeatureRequest(), compat.SKIP_VALIDITY_CHECKS)
            shown = read_rows(source, features, source.sourceName() or tr("The input"), log)
            layer, file = self._layer(value), next(iter(self._layer_files(value)), ("", ""))
            rows = as_saved(shown, source, layer, file, self.gis, log)
            kinds = self._algorithm.parameterDefinition(name).dataTypes()
            if compat.POINT_SOURCE in kinds and rows.original.geometry_type == compat.NO_GEOMETRY:
                points = located(rows.points, self.gis, log, optional=True)
                rows = SourceRows(point_features(points), points) if points.crs else rows
            self._rows[name] = rows
            if len(source.fields()) == len(rows.points.fields):
                self._true_names[name] = dict(zip(source.fields().names(), rows.points.fields))
        return self._rows[name]

    def optional_rows(self, name: str) -> SourceRows | None:
        return self.rows_of(name) if self.is_set(name) else None

    def mask(self, name: str) -> Mask | None:
        if not self.is_set(name):
            return None
        shapes = self.rows_of(name).shapes(self._log)
        return Mask(shapes.geometries, shapes.crs)

    def optional_raster(self, name: str) -> str | None:
        return self.raster(name) if self.is_set(name) else None

    def raster_or_number(self, name: str) -> str | float | None:
        self.refuse_both(name, f"{name}_VALUE")
        return self.optional_raster(name) or self.optional_number(f"{name}_VALUE")

    def raster(self, name: str) -> str:
        layer = self._as("RasterLayer", name)
        if layer is None:
            message = self._algorithm.invalidRasterError(self._parameters, name)
            raise SiteAmpError(with_label(self._algorithm, message))
        return self._adopt(name, self._value(name), layer)

    def rasters(self, name: str) -> list[str]:
        layers, value = self._as("LayerList", name), self._value(name)
        if self.is_set(name) and len(layers) < (len(value) if isinstance(value, list) else 1):
            raise SiteAmpError(
                tr("{label}: a raster cannot be loaded. Check its path.", label=self.label(name))
            )
        given = value if isinstance(value, list) else [value] * len(layers)
        return [self._adopt(name, *pair) for pair in zip_longest(given[: len(layers)], layers)]

    def _adopt(self, name: str, value: Any, layer: Any) -> str:
        """A map and its uncertainty are two layers of one file, so say when the map is read."""
        path = self.gis.adopt(layer)
        is_followed = name == "UNCERTAINTY"
        if name == "INPUT" and self._algorithm.parameterDefinition("BAND"):
            is_followed = not self.is_set("BAND") or self.count("BAND") != 1
        if not is_followed and shows_uncertainty(value, layer, self.gis):
            self._log.warn(
                tr(
                    "The layer '{layer}' shows a map's uncertainty, but {label} is read from the "
                    "map itself, which is in the same file.",
                    layer=layer.name(),
                    label=self.label(name),
                )
            )
        return path

    def unused(self, names: Iterable[str], reason: str) -> None:
        """Say so if any of these has been changed from its default."""
        for name in names:
            default = self._algorithm.parameterDefinition(name).defaultValue()
            if (
                self.is_set(name)
                and self._value(name) != default
                and not self._is_default(name, default)
            ):
                self._log.warn(
                    tr("{label} is not used, {reason}.", label=self.label(name), reason=reason)
                )

    def _is_default(self, name: str, default: Any) -> bool:
        """The command line gives numbers and flags as text."""
        if isinstance(default, bool):
            return self.flag(name) == default
        return isinstance(default, (int, float)) and self.number(name) == default

    @quietly()
    def _as(self, kind: str, name: str) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self._context)

    def _value(self, name: str) -> Any:
        value = self._parameters.get(name)
        if isinstance(value, QgsProperty):
            return value.value(self._context.expressionContext())[0]
        return value

    def _source(self, name: str) -> Any:
        source = self._as("Source", name)
        if source is None:
            message = self._algorithm.invalidSourceError(self._parameters, name)
            raise SiteAmpError(with_label(self._algorithm, message))
        return source

    def _true_name(self, parameter: str, field: str) -> str:
        """The form offers the fields as QGIS reads them, which may be garbled or numbered."""
        definition = self._algorithm.parameterDefinition(parameter)
        of = definition.parentLayerParameterName() if definition.type() == "field" else ""
        if not (field and of and self.is_set(of)) or field in self.rows_of(of).points.fields:
            return field
        return self._true_names.get(of, {}).get(field, field)

    @quietly()
    def _layer(self, value: Any) -> Any:
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            value = value.source.valueAsString(self._context.expressionContext())[0]
        if isinstance(value, str):
            value = QgsProcessingUtils.mapLayerFromString(value, self._context)
        return value if isinstance(value, QgsMapLayer) else None

    def _layer_files(self, value: Any) -> list[tuple[str, str]]:
        value = self._layer(value)
        if value is None:
            return []
        companions = raster_files(value.source()) if value.providerType() == "gdal" else []
        parts = QgsProviderRegistry.instance().decodeUri(value.providerType(), value.source())
        path, table = str(parts.get("path") or ""), str(parts.get("layerName") or "")
        if not table and value.providerType() == "ogr":
            table = next(iter(self.gis.vector_layers(Path(path))), "")
        return [(path, table), *((each, "") for each in companions)]
