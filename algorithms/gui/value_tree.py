"""The inspector's table of values, under the names of their layers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from qgis.PyQt.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from siteamp_qgis.base.language import tr

if TYPE_CHECKING:
    from siteamp_qgis.inspector.readings import Reading


class ValueTree(QTreeWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setHeaderLabels([tr("Quantity"), tr("Value"), "±1σ", tr("Reference")])
        self.setIndentation(10)
        self.setAlternatingRowColors(True)
        # A title that is cut short could be taken for another, so the table scrolls instead.
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)

    def show_readings(self, readings: Sequence[tuple[str, Sequence[Reading]]]) -> None:
        self.clear()
        bold = self.font()
        bold.setBold(True)
        for layer, of_layer in readings:
            parent = QTreeWidgetItem(self, [layer])
            parent.setFirstColumnSpanned(True)
            parent.setFont(0, bold)
            for reading in of_layer:
                QTreeWidgetItem(parent, list(reading.texts()))
        self.expandAll()
