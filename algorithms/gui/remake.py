"""The maps of a layer of stations, and their zones, made again and shown in their old layers."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsDataProvider, QgsFeatureRequest, QgsProject

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr

from ..adapter.gdal_errors import quietly
from ..adapter.map_recipes import ZONES, Recipe, read_recipe, recipe_on
from ..adapter.noted_legends import began_alike, is_raster, is_restyled, note_legend
from .background import WorkTask
from .common import listed_layers
from .steps import Step, StepRunner

_ENDINGS = {"OUTPUT": ".tif", "STATIONS": "_stations.gpkg", "REPORT": ".html"}
_ZONES_ENDING = "_zones.gpkg"


def made_from(source: Any) -> list[tuple[Recipe, Any]]:
    """The maps of stations, or the zones of a map, each with its uppermost layer."""
    found: dict[str, tuple[Recipe, Any]] = {}
    for layer in listed_layers():
        recipe = recipe_on(layer)
        if recipe and (is_raster(layer) or recipe.algorithm == ZONES) and recipe.is_from(source):
            found.setdefault(recipe.run, (recipe, layer))
    return list(found.values())


def unreadable_recipes() -> list[str]:
    """Why some of the project's maps cannot be remade, if any cannot."""
    causes: dict[str, str] = {}
    for layer in listed_layers():
        try:
            read_recipe(layer)
        except SiteAmpError as error:
            causes.setdefault(layer.source(), str(error))
    return list(causes.values())


def follows_peaks(recipe: Recipe, peak_fields: Collection[str]) -> bool:
    """Not if it is of other fields, such as factors that an earlier step has worked out."""
    given = recipe.parameters
    has_own_height = given.get("A0_FIELD", "a0").lower() not in peak_fields
    if has_own_height or "CURVE_FIELDS" in given or "FACTOR_FIELD" in given:
        return False
    fields = given.get("FIELDS", given.get("F0_FIELD", "f0"))
    names = fields.split(";") if isinstance(fields, str) else fields
    return any(name.lower() in peak_fields for name in names)


class _Remaking:
    """One run. It works on copies of its layers, so the user may go on, or remove them."""

    def __init__(self, recipe: Recipe, source: Any, paths: Mapping[str, Path]) -> None:
        project, self.path = QgsProject.instance(), paths["OUTPUT"]
        self._recipe, self._scratch = recipe, QgsProject()
        self._scratch.setTransformContext(project.transformContext())
        self._runner = StepRunner(self.path.parent, self._scratch)
        parameters = {name: _copy(value) for name, value in recipe.settings(project)[0].items()}
        parameters |= {name: str(path) for name, path in paths.items() if name == "REPORT"}
        loaded = {name: path.name for name, path in paths.items() if name != "REPORT"}
        self._step = Step(recipe.algorithm, {**parameters, "INPUT": source}, loaded)

    def compute(self, feedback: Any) -> None:
        self._runner.run(self._step, feedback)

    @quietly()
    def show(self) -> None:
        """The layers stay, so they keep their place, their names and whether they are shown."""
        for file in self._step.loaded.values():
            self._runner.add_layer(file, file, self._scratch.layerTreeRoot(), True)
        fresh = {_role(layer): layer for layer in self._scratch.mapLayers().values()}
        for layer in listed_layers():
            recipe = recipe_on(layer)
            if recipe is None or recipe.run != self._recipe.run:
                continue
            if is_raster(layer):
                styled = fresh.get(_role(layer))
                _renew(layer, str(self.path), None if is_restyled(layer) else styled)
            elif (styled := fresh.get(None)) is not None and not layer.isEditable():
                # The labels of zones state their limits, so a user's own could now be wrong.
                may_keep = recipe.algorithm != ZONES or began_alike(layer, styled)
                _renew(layer, styled.source(), None if may_keep and is_restyled(layer) else styled)
            else:
                continue
            self._recipe.keep_on(layer)

    def close(self) -> None:
        self._runner.close()
        self._scratch.clear()


class Remaker:
    """`on_finished` is given the new files, and what went wrong if anything did."""

    def __init__(self, on_finished: Callable[[list[Path], str], None]) -> None:
        self._on_finished = on_finished
        self._task: WorkTask | None = None
        self._runs: list[_Remaking] = []
        self._computed: list[_Remaking] = []

    @property
    def is_running(self) -> bool:
        return self._task is not None

    def start(self, maps: list[tuple[Recipe, Any]], stations: Any) -> None:
        self._close()
        for recipe, raster in maps:
            stem = _next_stem(Path(raster.source()), [each.path for each in self._runs])
            paths = {
                name: Path(stem + _ENDINGS[name]) for name in _ENDINGS if name in recipe.outputs
            }
            with _filtered(stations, recipe.parameters["INPUT"]["filter"]):
                self._runs.append(_Remaking(recipe, _copy(stations), paths))
            self._runs += _zones_again(raster, paths["OUTPUT"])
        self._task = WorkTask(tr("Remake the map"), self._compute, self._finish)
        self._task.start()

    def stop(self) -> None:
        if self._task is not None:
            self._task.abandon()
        self._close()

    def _compute(self, feedback: Any) -> None:
        task = self._task
        if task is not None:
            feedback.progressChanged.connect(task.show_progress)
        for each in self._runs:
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
        for each in self._runs:
            each.close()
        self._task, self._runs, self._computed = None, [], []


def hand_over(original: Any, note: dict[str, Any]) -> None:
    """Maps of just the stations that were copied are from now on remade from the noted copy."""
    runs = {
        recipe.run: replace(recipe, parameters={**recipe.parameters, "INPUT": note})
        for recipe, _ in made_from(original)
        if recipe.parameters["INPUT"]["filter"] == original.subsetString()
        and not recipe.parameters["INPUT"]["is_part"]
    }
    for layer in listed_layers():
        if (recipe := recipe_on(layer)) and recipe.run in runs:
            runs[recipe.run].keep_on(layer)


def _zones_again(raster: Any, new: Path) -> Iterator[_Remaking]:
    for number, (recipe, _) in enumerate(made_from(raster), 1):
        noted = {**recipe.parameters["INPUT"], "path": str(new)}
        recipe = replace(recipe, parameters={**recipe.parameters, "INPUT": noted})
        path = new.with_name(f"{new.stem}_zones{number if number > 1 else ''}.gpkg")
        yield _Remaking(recipe, str(new), {"OUTPUT": path})


def _next_stem(old: Path, taken: Collection[Path]) -> str:
    """The old file stays: it may be wanted, and Windows would not let an open one be replaced."""
    found = re.fullmatch(r"(.*)_rev(\d+)", old.stem)
    base, last = (found[1], int(found[2])) if found else (old.stem, 0)
    stems = (str(old.with_name(f"{base}_rev{number}")) for number in itertools.count(last + 1))
    endings = [*_ENDINGS.values(), _ZONES_ENDING]
    return next(
        stem
        for stem in stems
        if not any((path := Path(stem + end)).exists() or path in taken for end in endings)
    )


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
    """In the colours of `styled`, or in its own if that is None."""
    model = layer if styled is None else styled
    renderer = model.renderer() and model.renderer().clone()
    opacity, subset = layer.opacity(), "" if is_raster(layer) else layer.subsetString()
    provider = "gdal" if is_raster(layer) else "ogr"
    layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())
    if renderer:
        layer.setRenderer(renderer)
    layer.setOpacity(opacity)
    if subset:
        layer.setSubsetString(subset)
    if styled is not None:
        note_legend(layer)
    layer.triggerRepaint()
