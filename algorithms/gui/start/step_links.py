"""A job's steps as links, each to its full dialog with the values filled in."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel

from siteamp_qgis.base.language import tr

from ..dialogs import AlgorithmDialogs
from ..steps import Step


class StepLinks(QLabel):
    def __init__(self, dialogs: AlgorithmDialogs) -> None:
        super().__init__()
        self._dialogs = dialogs
        self._steps: Sequence[Step] = ()
        self.setObjectName("steps")
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(True)
        self.setToolTip(tr("Click a step to open its full dialog, with these values filled in."))
        self.linkActivated.connect(self._open)
        self.hide()

    def show_steps(self, steps: Sequence[Step], folder: Path) -> None:
        """A step is a link once the files that it reads from the folder are there."""
        self._steps, names = steps, []
        for number, step in enumerate(steps):
            name = escape(step.definition.displayName())
            is_ready = not _awaits_files(step, folder)
            names.append(f'<a href="{number}">{name}</a>' if is_ready else name)
        self.setText(tr("Steps: {steps}", steps=" → ".join(names)))
        self.setVisible(bool(steps))

    def _open(self, number: str) -> None:
        step, context = self._steps[int(number)], QgsProcessingContext()
        context.setProject(QgsProject.instance())
        values = _inputs(step, step.values(context))
        self._dialogs.open(step.definition.id(), {n: _as_layer(v) for n, v in values.items()})


def _as_layer(value: Any) -> Any:
    """Of a raster's two layers, QGIS might choose that of its uncertainty."""
    for layer in QgsProject.instance().mapLayers().values():
        is_of_it = isinstance(layer, QgsRasterLayer) and layer.source() == value
        if is_of_it and 1 in layer.renderer().usesBands():
            return layer.id()
    return value


def _inputs(step: Step, values: dict[str, Any]) -> dict[str, Any]:
    """Without the outputs, so that the dialog replaces none of the job's files."""
    find = step.definition.parameterDefinition
    return {n: v for n, v in values.items() if v is not None and not find(n).isDestination()}


def _awaits_files(step: Step, folder: Path) -> bool:
    values = _inputs(step, step.parameters).values()
    each = [item for value in values for item in (value if isinstance(value, list) else [value])]
    paths = [Path(item) for item in each if isinstance(item, str)]
    return any(path.parent == folder and not path.exists() for path in paths)
