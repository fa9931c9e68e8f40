"""A box for a file, a folder or a layer of the project, which may also be dropped on it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsMimeDataUtils, QgsProject, QgsRasterLayer, QgsSettings, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QLineEdit, QMenu, QToolButton, QWidget

from siteamp_qgis.base.language import tr

from ...adapter import compat
from ..common import icon, listed_layers

_LAST_FOLDER = "siteamp/start/input_folder"


class SourcePicker(QWidget):
    changed = pyqtSignal()

    def __init__(
        self, hint: str, takes_folder: bool = False, layer_kinds: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self._takes_folder, self._layer_kinds = takes_folder, layer_kinds
        self._layer_id, self._announced = "", ""
        self.setAcceptDrops(True)
        self._text, row = QLineEdit(), QHBoxLayout(self)
        self._text.setPlaceholderText(hint)
        self._text.setToolTip(hint)
        self._text.setClearButtonEnabled(True)
        self._text.setAcceptDrops(False)
        self._text.textEdited.connect(self._on_typing)
        self._text.editingFinished.connect(self._announce)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(2)
        row.addWidget(self._text, 1)
        self._button("file", "mActionFileNew", tr("Choose a file"), self._browse)
        if takes_folder:
            self._button("folder", "mActionFileOpen", tr("Choose a folder"), self._browse_folders)
        if layer_kinds:
            button = self._button("layer", "layers", tr("Choose a layer of the project"))
            self._layers = QMenu(button)
            self._layers.aboutToShow.connect(self._list_layers)
            button.setMenu(self._layers)
            button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)

    @property
    def text(self) -> str:
        """A path, or the layer's name. Windows puts quotes round a path that is copied."""
        return str(self._text.text()).strip().strip('"')

    @property
    def layer_id(self) -> str:
        return self._layer_id

    def choose(self, text: str, layer_id: str = "") -> None:
        self._layer_id = layer_id
        self._text.setText(text)
        self._announce()

    def dragEnterEvent(self, event: Any) -> None:
        if self._dropped(event.mimeData()):
            # A move would take the layer out of the Layers panel.
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()

    def dragMoveEvent(self, event: Any) -> None:
        self.dragEnterEvent(event)

    def dropEvent(self, event: Any) -> None:
        if dropped := self._dropped(event.mimeData()):
            self.dragEnterEvent(event)
            self.choose(*dropped)

    def _dropped(self, data: Any) -> tuple[str, str] | None:
        files = [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
        for uri in QgsMimeDataUtils.decodeUriList(data):
            layer = QgsProject.instance().mapLayer(uri.layerId)
            if layer is not None:
                return (layer.name(), layer.id()) if self._suits(layer) else None
            # From the Browser panel.
            files += [] if data.hasUrls() else [Path(uri.uri.partition("|")[0])]
        files = [file for file in files if file.suffix.lower() == ".shp"] or files
        if len(files) > 1:
            files = list({file.parent for file in files})
        is_usable = len(files) == 1 and (
            files[0].is_file() or (self._takes_folder and files[0].is_dir())
        )
        return (str(files[0]), "") if is_usable else None

    def _button(
        self, name: str, picture: str, tip: str, run: Callable[[], None] | None = None
    ) -> QToolButton:
        button = QToolButton()
        button.setObjectName(name)
        button.setIcon(icon(picture))
        button.setToolTip(tip)
        button.setAccessibleName(tip)
        if run:
            button.clicked.connect(lambda: run())
        self.layout().addWidget(button)
        return button

    def _browse(self) -> None:
        self._take(QFileDialog.getOpenFileName(self, tr("Choose a file"), _last_folder())[0])

    def _browse_folders(self) -> None:
        self._take(QFileDialog.getExistingDirectory(self, tr("Choose a folder"), _last_folder()))

    def _take(self, path: str) -> None:
        if path:
            QgsSettings().setValue(_LAST_FOLDER, str(Path(path).parent))
            self.choose(str(Path(path)))

    def _list_layers(self) -> None:
        self._layers.clear()
        for layer in filter(self._suits, listed_layers()):
            action = self._layers.addAction(layer.name().replace("&", "&&"))
            chosen = layer.name(), layer.id()
            action.triggered.connect(lambda _checked=False, chosen=chosen: self.choose(*chosen))
        if self._layers.isEmpty():
            self._layers.addAction(tr("The project has no such layer")).setEnabled(False)

    def _suits(self, layer: Any) -> bool:
        if isinstance(layer, QgsRasterLayer):
            # A layer of another band, such as the uncertainty, is not what the steps would read.
            is_first_band = layer.renderer() is not None and 1 in layer.renderer().usesBands()
            return (
                "raster" in self._layer_kinds and layer.providerType() == "gdal" and is_first_band
            )
        if not isinstance(layer, QgsVectorLayer):
            return False
        kinds = {compat.POINT_GEOMETRY: "point", compat.POLYGON_GEOMETRY: "polygon"}
        kind = kinds.get(layer.geometryType()) if layer.isSpatial() else "table"
        return kind in self._layer_kinds

    def _on_typing(self, text: str) -> None:
        self._layer_id = ""
        if not text:
            self._announce()

    def _announce(self) -> None:
        if (self._layer_id or self.text) != self._announced:
            self._announced = self._layer_id or self.text
            self.changed.emit()


def _last_folder() -> str:
    return str(QgsSettings().value(_LAST_FOLDER, "", str))
