"""A run's outputs: staged while it works, then handed to QGIS with their styles."""

from __future__ import annotations

import codecs
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Callable, TypeVar

from qgis.core import (
    QgsDataProvider,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
)

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.log import Log
from siteamp_qgis.base.staging import StagedFiles, same_file

from . import compat
from .destinations import Destination, destination_text
from .features import Features
from .gdal_errors import checked, plain_cause, quietly
from .geopackage_tables import GeoPackageTables
from .map_recipes import remembering

Styler = Callable[[Any, Any], None]
"""Takes the loaded layer and its project."""
_ROWS_BETWEEN_CHECKS = 100
_Staged = TypeVar("_Staged")


class Outputs:
    def __init__(
        self, algorithm: Any, parameters: dict[str, Any], context: Any, files: StagedFiles, log: Log
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._files, self._log = files, log
        self._results: dict[str, Any] = {}
        self._stylers: dict[str, Styler] = {}
        self._sinks = {
            definition.name(): Destination.of(parameters.get(definition.name()), context)
            for definition in algorithm.destinationParameterDefinitions()
            if definition.type() == "sink"
        }
        # Staged now, so that a bad destination is refused before the work rather than after.
        tables, self._staged = GeoPackageTables(files, log), {}
        for name, sink in self._sinks.items():
            if sink.path and not sink.table:
                self._staged[name] = files.stage(sink.path)
            elif sink.suffix == ".gpkg":
                self._staged[name] = tables.stage(sink.path, sink.table)

    def refuse_to_replace(self, inputs: Iterable[tuple[str, str]]) -> None:
        """Staging guards whole files; this guards the (path, table) of each input."""
        for sink, (path, table) in itertools.product(self._sinks.values(), inputs):
            if (
                sink.table
                and sink.table.lower() == table.lower()
                and same_file(Path(sink.path), Path(path))
            ):
                raise SiteAmpError(
                    tr(
                        "The output table '{table}' is also an input. Choose another name.",
                        table=table,
                    )
                )

    def protect(self, paths: Iterable[Path]) -> None:
        """No output may replace these files."""
        self._files.protect(paths)

    def raster(self, name: str, styler: Styler) -> Path:
        destination = self._algorithm.parameterAsOutputLayer(self._parameters, name, self._context)
        self._results[name], self._stylers[destination] = destination, styler
        return self._files.stage_raster(destination)

    def optional_raster(self, name: str, styler: Styler) -> Path | None:
        return self.raster(name, styler) if self.is_wanted(name) else None

    def is_wanted(self, name: str) -> bool:
        return bool(destination_text(self._parameters.get(name), self._context))

    def is_shapefile(self, name: str) -> bool:
        return self._sinks[name].suffix == ".shp"

    def folder(self, name: str) -> Path | None:
        destination = self._algorithm.parameterAsFileOutput(self._parameters, name, self._context)
        if not destination:
            return None
        self._results[name] = destination
        return self._files.stage_folder(destination)

    def folder_tree(self, name: str, stage: Callable[[StagedFiles, Path], _Staged]) -> _Staged:
        """A required folder that the job stages itself, as it has folders within it."""
        destination = self._algorithm.parameterAsFileOutput(self._parameters, name, self._context)
        self._results[name] = destination
        return stage(self._files, Path(destination))

    def file(self, name: str) -> Path | None:
        destination = self._algorithm.parameterAsFileOutput(self._parameters, name, self._context)
        if destination:
            self._results[name] = destination
        return self._files.stage_if(destination)

    def destination(self, name: str) -> Path:
        """Where a staged file will end up. Asking QGIS again would give another temporary name."""
        return Path(self._results[name]).absolute()

    def value(self, name: str, value: object) -> None:
        self._results[name] = value

    def features(self, name: str, features: Features, styler: Styler | None = None) -> None:
        """Call this last: a table in a database is written in place, and for good."""
        self._log.checkpoint()
        value = self._parameters.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition) and not self.is_wanted(name):
            value = None
        write = self._write_file if self._sinks[name].path else self._write
        with quietly():
            destination = write(name, value, features)
        if destination:
            self._results[name] = destination
        if destination and styler:
            self._stylers[destination] = styler

    def finish(self) -> dict[str, Any]:
        remember = remembering(self._algorithm, self._parameters, self._context, self._results)
        for destination, styler in self._stylers.items():
            if self._context.willLoadLayerOnCompletion(destination):
                details = self._context.layerToLoadOnCompletionDetails(destination)
                details.setPostProcessor(_StyleOnLoad([styler, remember], details.project))
        return self._results

    def _write_file(self, name: str, value: Any, features: Features) -> str:
        """QGIS is not told the real destination, so loading it is arranged here."""
        sink, staged = self._sinks[name], self._staged.get(name)
        is_definition = isinstance(value, QgsProcessingOutputLayerDefinition)
        path = str(staged or sink.path)
        quoted = path.replace("\\", "/").replace("'", "\\'")
        target = f"ogr:dbname='{quoted}' table=\"{sink.table}\" (geom)" if sink.table else path
        redirected = QgsProcessingOutputLayerDefinition(target)
        # Windows would otherwise write its code page, which lacks some characters.
        redirected.createOptions = {
            **(value.createOptions if is_definition else {}),
            "fileEncoding": "UTF-8",
        }
        self._write(name, redirected, sink.fitted(features, self._log))
        if staged and sink.suffix == ".csv":
            # Without the mark, Japanese Excel reads UTF-8 as CP932.
            staged.write_bytes(codecs.BOM_UTF8 + staged.read_bytes().removeprefix(codecs.BOM_UTF8))
        destination = f"{sink.path}|layername={sink.table}" if sink.table else sink.path
        if is_definition and value.destinationProject:
            title = value.destinationName or self._algorithm.parameterDefinition(name).description()
            details = QgsProcessingContext.LayerDetails(
                title, value.destinationProject, name, compat.VECTOR_HINT
            )
            self._context.addLayerToLoadOnCompletion(destination, details)
        return destination

    def _write(self, name: str, value: Any, features: Features) -> str:
        try:
            sink, destination = self._algorithm.parameterAsSink(
                {name: value},
                name,
                self._context,
                features.fields,
                features.geometry_type,
                features.crs,
                layerOptions=self._sinks[name].layer_options(features, self._log),
            )
        except QgsProcessingException as error:
            raise _unwritable(name, error) from error
        if sink is None:
            return ""
        # The only reference, as dropping it is what closes the file.
        held = [sink]
        del sink
        try:
            can_stop = name in self._staged or self._sinks[name].is_memory
            for done, feature in enumerate(features.features):
                if can_stop and done % _ROWS_BETWEEN_CHECKS == 0:
                    self._log.checkpoint()
                if not held[0].addFeature(feature, compat.FAST_INSERT):
                    raise OSError(held[0].lastError())
            if not held[0].flushBuffer():
                raise OSError(held[0].lastError())
            checked(held.clear)
        except OSError as error:
            raise _unwritable(name, error) from error
        finally:
            held.clear()
        return str(destination)


def _unwritable(name: str, error: Exception) -> SiteAmpError:
    return SiteAmpError(
        tr(
            "Cannot write {name} ({cause}). Check the free disk space, or choose another format.",
            name=name,
            cause=plain_cause(error),
        )
    )


class _StyleOnLoad(QgsProcessingLayerPostProcessorInterface):
    """Runs on the main thread, once QGIS has loaded the layer."""

    # QGIS holds only the C++ half, so the Python half is kept alive here until it is used.
    _waiting: list[_StyleOnLoad] = []  # noqa: RUF012

    def __init__(self, stylers: list[Styler], project: Any) -> None:
        super().__init__()
        self._stylers, self._project = stylers, project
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
            for styler in self._stylers:
                styler(layer, self._project)
            layer.triggerRepaint()
            node = self._project.layerTreeRoot().findLayer(layer.id())
            if node is not None:
                # The panel only opens the new legend when the state changes.
                node.setExpanded(False)
                node.setExpanded(True)
