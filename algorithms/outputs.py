"""A run's outputs: staged while it works, then handed to QGIS with their styles."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsDataProvider,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorFileWriter,
)

from siteamp_qgis.errors import SiteAmpError
from siteamp_qgis.log import Log
from siteamp_qgis.staging import StagedFiles

from . import compat
from .features import Features, is_null

Styler = Callable[[Any, Any], None]
"""Takes the loaded layer and its project."""

# "memory:", "ogr:dbname=..." and the like, but not "C:".
_PROVIDER_PREFIX = re.compile(r"[A-Za-z]{2,}:")


class Outputs:
    def __init__(
        self, algorithm: Any, parameters: dict[str, Any], context: Any, files: StagedFiles, log: Log
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._files, self._log = files, log
        self._results: dict[str, Any] = {}
        self._stylers: dict[str, Styler] = {}
        # Staged now, so that a bad destination is refused before the work rather than after.
        self._staged_sinks: dict[str, tuple[str, Path]] = {}
        for definition in algorithm.destinationParameterDefinitions():
            destination = self._sink_file(definition.name()) if definition.type() == "sink" else ""
            if destination:
                self._staged_sinks[definition.name()] = destination, files.stage(destination)

    def raster(self, name: str, styler: Styler) -> Path:
        destination = self._algorithm.parameterAsOutputLayer(self._parameters, name, self._context)
        self._results[name], self._stylers[destination] = destination, styler
        return self._files.stage_raster(destination)

    def file(self, name: str) -> Path | None:
        destination = self._algorithm.parameterAsFileOutput(self._parameters, name, self._context)
        if destination:
            self._results[name] = destination
        return self._files.stage_if(destination)

    def value(self, name: str, value: object) -> None:
        self._results[name] = value

    def features(self, name: str, features: Features, styler: Styler) -> None:
        value: Any = self._parameters.get(name)
        if name not in self._staged_sinks:
            destination = self._write(name, value, features)
        else:
            destination, staged = self._staged_sinks[name]
            is_definition = isinstance(value, QgsProcessingOutputLayerDefinition)
            redirected = QgsProcessingOutputLayerDefinition(str(staged))
            # Windows would otherwise write its code page, which lacks some characters.
            redirected.createOptions = {
                **(value.createOptions if is_definition else {}),
                "fileEncoding": "UTF-8",
            }
            self._write(name, redirected, features)
            if is_definition and value.destinationProject:
                title = (
                    value.destinationName or self._algorithm.parameterDefinition(name).description()
                )
                details = QgsProcessingContext.LayerDetails(
                    title, value.destinationProject, name, compat.VECTOR_HINT
                )
                self._context.addLayerToLoadOnCompletion(destination, details)
        if destination:
            self._results[name], self._stylers[destination] = destination, styler

    def finish(self) -> dict[str, Any]:
        for destination, styler in self._stylers.items():
            if self._context.willLoadLayerOnCompletion(destination):
                details = self._context.layerToLoadOnCompletionDetails(destination)
                details.setPostProcessor(_StyleOnLoad(styler, details.project))
        return self._results

    def _write(self, name: str, value: Any, features: Features) -> str:
        try:
            sink, destination = self._algorithm.parameterAsSink(
                {name: value},
                name,
                self._context,
                features.fields,
                features.geometry_type,
                features.crs,
            )
        except QgsProcessingException as error:
            raise SiteAmpError(f"Cannot write {name}: {error}") from error
        if sink is None:
            return ""
        try:
            for feature in features.features:
                # A database table cannot be put back as it was, so it is not left half written.
                if name in self._staged_sinks:
                    self._log.checkpoint()
                if not sink.addFeature(feature, compat.FAST_INSERT):
                    raise SiteAmpError(f"Cannot write {name}: {sink.lastError()}")
            sink.flushBuffer()
        finally:
            del sink
        return str(destination)

    def _sink_file(self, name: str) -> str:
        """Empty unless the destination is an ordinary file."""
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self._context.expressionContext())[0]
        text = "" if is_null(value) else str(value)
        if text in ("", QgsProcessing.TEMPORARY_OUTPUT) or _PROVIDER_PREFIX.match(text):
            return ""
        is_known_format = QgsVectorFileWriter.driverForExtension(Path(text).suffix or "?")
        return text if is_known_format else f"{text}.gpkg"


class _StyleOnLoad(QgsProcessingLayerPostProcessorInterface):
    """Runs on the main thread, once QGIS has loaded the layer."""

    # QGIS holds only the C++ half, so the Python half is kept alive here until it is used.
    _waiting: list[_StyleOnLoad] = []  # noqa: RUF012

    def __init__(self, styler: Styler, project: Any) -> None:
        super().__init__()
        self._styler, self._project = styler, project
        self._waiting.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self in self._waiting:
            self._waiting.remove(self)
            if layer.providerType() in ("gdal", "ogr"):
                # After a rerun QGIS hands over the layer it had, still showing the old file.
                layer.reload()
                layer.setDataSource(
                    layer.source(),
                    layer.name(),
                    layer.providerType(),
                    QgsDataProvider.ProviderOptions(),
                )
            self._styler(layer, self._project)
            layer.triggerRepaint()
            node = self._project.layerTreeRoot().findLayer(layer.id())
            if node is not None:
                node.setExpanded(True)
