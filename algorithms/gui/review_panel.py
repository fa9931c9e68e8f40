"""The inspector's review of H/V peaks: the layer, the canvas, and the map that is made again."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProject,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QFileDialog, QPushButton, QVBoxLayout, QWidget

from siteamp_qgis.base.errors import SiteAmpError, listed, quoted
from siteamp_qgis.base.gis import WGS84
from siteamp_qgis.base.language import tr
from siteamp_qgis.base.text import joined
from siteamp_qgis.inspector.review import Review

from ..adapter.map_recipes import Recipe, layer_note
from .background import documents_folder
from .common import busy, icon, plain_label
from .dialogs import AlgorithmDialogs
from .map_tools import Mark
from .project_layers import nearest_feature
from .remake import Remaker, follows_peaks, made_from, unreadable_recipes
from .review_layer import ReviewLayer, Unwritable
from .review_sources import editable_copy, layer_behind, reviewable_layers
from .review_view import Action, ReviewView, narrow_combo, row_of

# The canvas moves once a station is outside this share of it.
_IN_VIEW = 0.8


class ReviewPanel(QWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface, self._canvas = iface, iface.mapCanvas()
        self._source: ReviewLayer | None = None
        self._review: Review | None = None
        self._mark, self._remaker = Mark(self._canvas), Remaker(self._on_remade)
        self._dialogs, self._needs_copy = AlgorithmDialogs(iface), False
        self._is_stale = False
        self._build()
        self._later = QTimer(self)
        self._later.setSingleShot(True)
        self._later.timeout.connect(lambda: self._attempt(self._reload))
        QgsProject.instance().layersWillBeRemoved.connect(self._on_removal)
        self._canvas.destinationCrsChanged.connect(self._reload_later)

    def start(self, layer: Any = None) -> None:
        """With no layer: the one under review, else the selected one, else the likeliest."""
        layers = reviewable_layers()
        wanted = [layer, self._source and self._source.layer, self._iface.activeLayer(), *layers]
        self._attempt(lambda: self._open(next((e for e in wanted if e in layers), None)))

    def follow_project(self) -> None:
        """A layer may have come or gone."""
        layers = reviewable_layers()
        self._layers.clear()
        for layer in layers:
            self._layers.addItem(layer.name(), layer.id())
        shown = self._layers.findData(self._source.layer.id()) if self._source else -1
        self._layers.setCurrentIndex(shown)
        self._show_state()

    def go_near(self, point: Any, crs: Any, reach: float) -> None:
        found = self._source and nearest_feature(self._source.layer, point, crs, reach)
        if found:
            self._do(lambda review: review.go_to(found[1].id()))
        self.view.setFocus()

    def showEvent(self, _event: Any) -> None:
        """The layer is not followed while the panel is hidden."""
        if self._is_stale:
            self._later.start()

    def put_away(self) -> None:
        self.hide()
        self._mark.hide()

    def detach(self) -> None:
        QgsProject.instance().layersWillBeRemoved.disconnect(self._on_removal)
        self._canvas.destinationCrsChanged.disconnect(self._reload_later)
        self._remaker.stop()
        self._dialogs.close()
        self._close()

    def _build(self) -> None:
        self._layers, self.view = narrow_combo(), ReviewView()
        self._layers.activated.connect(
            lambda at: self.start(QgsProject.instance().mapLayer(self._layers.itemData(at)))
        )
        self.view.asked.connect(self._do)
        self._state, self._message = plain_label(), self.view.message
        self._copy = QPushButton(icon("mActionFileSaveAs"), tr("Save a copy…"))
        self._copy.clicked.connect(lambda: self._attempt(self._save_copy))
        self._remake = QPushButton(icon("mActionRefresh"), "")
        self._remake.clicked.connect(lambda: self._attempt(self._remake_maps))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(row_of(plain_label(tr("Stations")), self._layers, wide=self._layers))
        layout.addWidget(self.view, 1)
        layout.addLayout(row_of(self._state, self._copy, self._remake, wide=self._state))
        layout.addStretch()

    def _attempt(self, work: Callable[[], None]) -> None:
        try:
            work()
        except SiteAmpError as error:
            self._needs_copy |= isinstance(error, Unwritable)
            self._say(str(error))
        self._show_state()

    def _say(self, text: str) -> None:
        self._message.setText(text)

    def _open(self, chosen: Any) -> None:
        self._say("")
        layer = layer_behind(chosen) if chosen is not None else None
        if self._source is None or layer is not self._source.layer:
            self._close()
            if layer is not None:
                source = ReviewLayer(layer)
                source.changed.connect(self._reload_later)
                with busy():
                    self._source, self._review = source, Review(source.rows(), source.write)
        elif self._is_stale:
            self._reload()
        if layer is not None and layer is not chosen:
            names = {"copy": chosen.name(), "source": layer.name()}
            self._say(tr("{copy} is a map's copy of {source}, so that is reviewed.", **names))
        self.follow_project()
        self._show_station(follow=True)
        self.view.setFocus()

    def _close(self) -> None:
        if self._source is not None:
            self._source.release()
        self._source, self._review, self._needs_copy = None, None, False
        self._later.stop()
        self._mark.hide()

    def _on_removal(self, ids: list[str]) -> None:
        if self._source is not None and self._source.layer.id() in ids:
            self._close()
            self._say("")
            self._show_state()

    def _reload_later(self) -> None:
        self._is_stale = True
        if self.isVisible():
            self._later.start()

    def _reload(self) -> None:
        self._later.stop()
        self._is_stale = False
        if self._source is None or self._review is None:
            return
        if self._source.layer in reviewable_layers():
            self._review.reload(self._source.rows())
        else:
            self._close()
        self._show_station(follow=False)

    def _do(self, action: Action) -> None:
        def act() -> None:
            shown = self._review and self._review.order and self._review.key
            if self._is_stale:
                self._reload()
            # The action was meant for the station that was shown.
            if self._review and self._review.order and self._review.key == shown:
                self._say("")
                action(self._review)
                self._show_station(follow=self._review.key != shown)

        self._attempt(act)

    def _show_station(self, follow: bool) -> None:
        self._mark.hide()
        if not (self._review and self._review.order):
            return
        self.view.show_review(self._review)
        if self.isVisible() and not math.isnan(self._review.station.lonlat[0]):
            self._show_on_canvas(QgsPointXY(*self._review.station.lonlat), follow)

    def _show_on_canvas(self, lonlat: Any, follow: bool) -> None:
        wgs84 = QgsCoordinateReferenceSystem(WGS84)
        crs = self._canvas.mapSettings().destinationCrs()
        if not crs.isValid() and self._source is not None:
            crs = self._source.layer.crs()
        try:
            point = QgsCoordinateTransform(wgs84, crs, QgsProject.instance()).transform(lonlat)
        except QgsCsException:
            return
        self._mark.show([point], crs)
        in_view = self._canvas.extent()
        in_view.scale(_IN_VIEW)
        if follow and not in_view.contains(point):
            self._canvas.setCenter(point)
            self._canvas.refresh()

    def _show_state(self) -> None:
        source, has_stations = self._source, bool(self._review and self._review.order)
        self.view.setVisible(has_stations)
        self._message.setVisible(bool(self._message.text()))
        # The message is part of the view, so it would be hidden with that.
        lines = ["" if has_stations else self._message.text(), self._state_text(has_stations)]
        self._state.setText("\n".join(filter(None, lines)))
        self._copy.setVisible(
            source is not None and bool(self._needs_copy or source.obstacle or source.is_temporary)
        )
        is_mapped = source is not None and bool(made_from(source.layer))
        self._remake.setText(tr("Remake the map") if is_mapped else tr("Make a map…"))
        self._remake.setEnabled(has_stations and not self._remaker.is_running)

    def _state_text(self, has_stations: bool) -> str:
        if self._source is None:
            return tr(
                "Choose a layer of stations with the field f0, such as H/V from recordings or "
                "Import stations makes."
            )
        if not has_stations:
            return tr("The layer shows no station. Check its filter.")
        return self._source.obstacle or self._source.saving

    @property
    def _peak_fields(self) -> list[str]:
        return ["f0", "a0", *(self._review.copies if self._review else ())]

    def _save_copy(self) -> None:
        if self._source is None:
            return
        layer, dialog = self._source.layer, QFileDialog(self, tr("Save a copy"))
        original = Path(layer_note(layer)["path"] or documents_folder() / "stations")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilter("GeoPackage (*.gpkg)")
        dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
        dialog.selectFile(str(original.with_name(f"{original.stem}_reviewed.gpkg")))
        chosen = dialog.selectedFiles() if dialog.exec() else []
        dialog.deleteLater()
        if chosen and self._source is not None:
            path = Path(chosen[0].removesuffix(".gpkg") + ".gpkg")
            with busy():
                self._open(editable_copy(layer, path, self._peak_fields))

    def _remake_maps(self) -> None:
        if self._source is None:
            return
        layer, project = self._source.layer, QgsProject.instance()
        maps = [each for each in made_from(layer) if follows_peaks(each[0], self._peak_fields)]
        whole = [each for each in maps if not each[0].settings(project)[1]]
        self.view.setFocus()
        self._say(tr("The map is being remade. You can go on working.") if whole else "")
        if whole:
            with busy():
                self._remaker.start(whole, layer)
        for recipe, _ in (each for each in maps if each not in whole):
            self._ask_again(recipe, layer)
        if not maps:
            if made_from(layer):
                self._say(tr("The map is of fields that a review does not change, so it stays."))
            self._dialogs.open("siteamp:amplification_map", {"INPUT": layer})
        self._say(joined([self._message.text(), *unreadable_recipes()]))

    def _ask_again(self, recipe: Recipe, layer: Any) -> None:
        settings, lost = recipe.settings(QgsProject.instance())
        algorithm = QgsApplication.processingRegistry().algorithmById(recipe.algorithm)
        labels = [d.description() for d in algorithm.parameterDefinitions() if d.name() in lost]
        self._say(
            tr(
                "The map was made from a selection, or from a layer that has changed or gone. "
                "Check {labels} in the dialog, and run it.",
                labels=quoted(labels),
            )
        )
        self._dialogs.open(recipe.algorithm, {**settings, "INPUT": layer})

    def _on_remade(self, paths: list[Path], failure: str) -> None:
        done = tr(
            "Remade as {files}. The old files are kept. Sheets and other results that came from "
            "the old map need making again.",
            files=listed(path.name for path in paths),
        )
        self._say(joined([done * bool(paths), failure, *unreadable_recipes()]))
        self._show_state()
