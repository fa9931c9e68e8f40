"""The maps that were made from a layer of stations, made again and shown in their old layers."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsDataProvider, QgsFeatureRequest, QgsProject

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr

from ..adapter.gdal_errors import quietly
from ..adapter.map_recipes import Recipe, is_raster, is_restyled, note_legend, recipe_on
from .background import WorkTask
from .steps import Step, StepRunner

_ENDINGS = {"OUTPUT": ".tif", "STATIONS": "_stations.gpkg", "REPORT": ".html"}


def maps_from(stations: Any) -> list[tuple[Recipe, Any]]:
    """Each with its uppermost raster layer, from the top of the Layers panel."""
    found: dict[str, tuple[Recipe, Any]] = {}
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        recipe = recipe_on(node.layer()) if is_raster(node.layer()) else None
        if recipe and recipe.is_from(stations):
            found.setdefault(recipe.run, (recipe, node.layer()))
    return list(found.values())


def follows_peaks(recipe: Recipe, peak_fields: Collection[str]) -> bool:
    """Not if it is of other fields, such as factors that an earlier step has worked out."""
    given = recipe.parameters
    if "CURVE_FIELDS" in given or "FACTOR_FIELD" in given:
        return False
    fields = given.get("FIELDS", given.get("F0_FIELD", "f0"))
    names = fields.split(";") if isinstance(fields, str) else fields
    return any(name.lower() in peak_fields for name in names)


class Remaking:
    """Of one map. It works on copies of its layers, so the user may go on, or remove them."""

    def __init__(self, recipe: Recipe, raster: Any, stations: Any, taken: Collection[Path]) -> None:
        project, old = QgsProject.instance(), Path(raster.source())
        self._recipe, self._scratch = recipe, QgsProject()
        self._scratch.setTransformContext(project.transformContext())
        self._runner = StepRunner(old.parent, self._scratch)
        stem = _next_stem(old, taken)
        self.path = old.with_name(f"{stem}.tif")
        files = {name: stem + _ENDINGS[name] for name in _ENDINGS if name in recipe.outputs}
        parameters = {name: _copy(value) for name, value in recipe.settings(project)[0].items()}
        with _filtered(stations, recipe.parameters["INPUT"]["filter"]):
            parameters["INPUT"] = _copy(stations)
        if "REPORT" in files:
            parameters["REPORT"] = self._runner.path(files.pop("REPORT"))
        self._step = Step(recipe.algorithm, parameters, files)

    def compute(self, feedback: Any) -> None:
        self._runner.run(self._step, feedback)

    @quietly()
    def show(self) -> None:
        """The layers stay, so they keep their place, their names and their part in any layout."""
        for file in self._step.loaded.values():
            self._runner.add_layer(file, file, self._scratch.layerTreeRoot(), True)
        fresh = {_role(layer): layer for layer in self._scratch.mapLayers().values()}
        for layer in QgsProject.instance().mapLayers().values():
            recipe = recipe_on(layer)
            if recipe is None or recipe.run != self._recipe.run:
                continue
            if is_raster(layer):
                _renew(layer, str(self.path), fresh.get(_role(layer)))
            elif _role(layer) in fresh and not layer.isEditable():
                _renew(layer, fresh[_role(layer)].source(), fresh[_role(layer)])
            self._recipe.keep_on(layer)

    def close(self) -> None:
        self._runner.close()
        self._scratch.clear()


class Remaker:
    """`on_finished` is given the new files, and what went wrong if anything did."""

    def __init__(self, on_finished: Callable[[list[Path], str], None]) -> None:
        self._on_finished = on_finished
        self._task: WorkTask | None = None
        self._maps: list[Remaking] = []
        self._computed: list[Remaking] = []

    @property
    def is_running(self) -> bool:
        return self._task is not None

    def start(self, maps: list[tuple[Recipe, Any]], stations: Any) -> None:
        self._close()
        for recipe, raster in maps:
            self._maps.append(Remaking(recipe, raster, stations, [m.path for m in self._maps]))
        self._task = WorkTask(tr("Remake the map"), self._compute, self._finish)
        self._task.start()

    def stop(self) -> None:
        if self._task is not None:
            self._task.abandon()
        self._close()

    def _compute(self, feedback: Any) -> None:
        task = self._task
        if task is not None:
            feedback.progressChanged.connect(task.setProgress)
        for each in self._maps:
            each.compute(feedback)
            self._computed.append(each)

    def _finish(self, task: WorkTask, _is_done: bool) -> None:
        paths = [each.path for each in self._computed]
        try:
            for each in self._computed:
                each.show()
        finally:
            self._close()
        self._on_finished(paths, task.failure)

    def _close(self) -> None:
        for each in self._maps:
            each.close()
        self._task, self._maps, self._computed = None, [], []


def hand_over(original: Any, note: dict[str, Any]) -> None:
    """Maps of just the stations that were copied are from now on remade from the noted copy."""
    runs = {
        recipe.run: replace(recipe, parameters={**recipe.parameters, "INPUT": note})
        for recipe, _ in maps_from(original)
        if recipe.parameters["INPUT"]["filter"] == original.subsetString()
        and not recipe.parameters["INPUT"]["is_part"]
    }
    for layer in QgsProject.instance().mapLayers().values():
        if (recipe := recipe_on(layer)) and recipe.run in runs:
            runs[recipe.run].keep_on(layer)


def _next_stem(old: Path, taken: Collection[Path]) -> str:
    """The old file stays: it may be wanted, and Windows would not let an open one be replaced."""
    found = re.fullmatch(r"(.*)_rev(\d+)", old.stem)
    base, last = (found[1], int(found[2])) if found else (old.stem, 0)
    for number in itertools.count(last + 1):
        paths = [old.with_name(f"{base}_rev{number}{ending}") for ending in _ENDINGS.values()]
        if not any(path.exists() or path in taken for path in paths):
            break
    return f"{base}_rev{number}"


def _copy(value: Any) -> Any:
    if isinstance(value, list):
        return [_copy(each) for each in value]
    if is_raster(value):
        return value.clone()
    return value.materialize(QgsFeatureRequest()) if hasattr(value, "materialize") else value


@contextmanager
def _filtered(layer: Any, subset: str) -> Iterator[None]:
    """A filter that was set only for the review must not take stations out of the map."""
    now = layer.subsetString()
    try:
        if now != subset and not layer.setSubsetString(subset):
            raise SiteAmpError(
                tr(
                    "The layer's filter is not the one that the map was made with. Stop editing "
                    "the layer, or set that filter again."
                )
            )
        yield
    finally:
        if layer.subsetString() != now:
            layer.setSubsetString(now)


def _role(layer: Any) -> tuple[int, ...] | None:
    """The bands that a raster shows, and None for the stations."""
    if not is_raster(layer):
        return None
    return tuple(layer.renderer().usesBands()) if layer.renderer() else ()


def _renew(layer: Any, source: str, styled: Any) -> None:
    """Default classes follow the new values, but colours that the user has chosen stay."""
    keeps_style = styled is None or is_restyled(layer)
    model = layer if keeps_style else styled
    renderer = model.renderer() and model.renderer().clone()
    opacity, subset = layer.opacity(), "" if is_raster(layer) else layer.subsetString()
    provider = "gdal" if is_raster(layer) else "ogr"
    layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())
    if renderer:
        layer.setRenderer(renderer)
    layer.setOpacity(opacity)
    if subset:
        layer.setSubsetString(subset)
    if not keeps_style:
        note_legend(layer)
    layer.triggerRepaint()
