"""What a job asks for: its inputs, the few choices for the sheet, and where to save."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsSettings
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsFileWidget
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from siteamp_qgis.base.errors import SiteAmpError
from siteamp_qgis.base.language import tr, translatable

from ..background import documents_folder
from ..common import plain_label
from .input_row import InputRow
from .plans import GuidedJob, JobOrder

_OUTPUT_FOLDER, _BASE_MAP = "siteamp/start/output_folder", "siteamp/start/gsi_base_map"
_TEXTS = {
    "TITLE": translatable("Title"),
    "SUBTITLE": translatable("Subtitle"),
    "PUBLISHER": translatable("Publisher"),
    "CREDITS": translatable("Data credits"),
}
_LETTERS_IN_A_FOLDER = 40


class JobForm(QWidget):
    def __init__(self, job: GuidedJob) -> None:
        super().__init__()
        self._job, settings = job, QgsSettings()
        self.rows = [InputRow(slot) for slot in job.slots]
        self._base_map = QCheckBox(tr("Streets and place names (GSI Tiles)"))
        self._base_map.setObjectName("base_map")
        self._base_map.setToolTip(tr("For Japan. The tiles are fetched from the internet."))
        self._base_map.setChecked(settings.value(_BASE_MAP, False, bool))
        self._atlas = QCheckBox(tr("Add a page for each municipality"))
        self._atlas.setObjectName("atlas")
        self._atlas.setChecked(job.has_atlas)
        self._texts = {name: QLineEdit() for name in _TEXTS}
        self._parent_folder = QgsFileWidget()
        self._parent_folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self._parent_folder.setFilePath(settings.value(_OUTPUT_FOLDER, "", str) or _usual_folder())
        self._parent_folder.setToolTip(tr("Each run makes a new folder here."))

        column, saving = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (*self.rows, self._base_map, *[self._atlas] * job.has_atlas, self._wording()):
            column.addWidget(widget)
        label = plain_label(tr("Save in"))
        label.setWordWrap(False)
        saving.addWidget(label)
        saving.addWidget(self._parent_folder, 1)
        column.addLayout(saving)

    @property
    def parent_folder(self) -> Path:
        return Path(self._parent_folder.filePath().strip() or _usual_folder()).absolute()

    @property
    def folder_name(self) -> str:
        """After the job and its first required input, else its last, which is the boundaries."""
        rows = [*(row for row in self.rows if row.slot.is_required), *reversed(self.rows)]
        first = next((row.picker.text for row in rows if row.picker.text), "")
        stem = re.sub(r"\W+", "_", Path(first).name.partition(".")[0])[:_LETTERS_IN_A_FOLDER]
        return f"{self._job.key}_{stem}".strip("_")

    def order(self, folder: Path) -> JobOrder:
        """Raises SiteAmpError, which says what is still needed."""
        for row in self.rows:
            label = tr(row.slot.label)
            if row.failure:
                raise SiteAmpError(
                    tr("{label} cannot be read. The cause is below it.", label=label)
                )
            if row.given is None and row.slot.is_required:
                raise SiteAmpError(tr("Choose a file or a layer for {label}.", label=label))
            if row.given and row.given.found.open_questions:
                raise SiteAmpError(tr("Answer the question below {label}.", label=label))
        given = {row.slot.key: row.given for row in self.rows if row.given}
        sheet: dict[str, Any] = {name: box.text().strip() for name, box in self._texts.items()}
        if any(each.found.path.name.startswith("synthetic_") for each in given.values()):
            sheet["SUBTITLE"] = f"{sheet['SUBTITLE']} {tr('Synthetic data')}".strip()
        sheet = {name: text for name, text in sheet.items() if text}
        sheet.update(GSI_BASE_MAP=self._base_map.isChecked(), ATLAS=self._atlas.isChecked())
        return JobOrder(folder, given, sheet)

    def remember(self) -> None:
        settings, folder = QgsSettings(), str(self.parent_folder)
        settings.setValue(_BASE_MAP, self._base_map.isChecked())
        settings.setValue(_OUTPUT_FOLDER, "" if folder == _usual_folder() else folder)

    def _wording(self) -> QWidget:
        box = QgsCollapsibleGroupBoxBasic(tr("Title and credits"))
        fields = QFormLayout(box)
        for name, label in _TEXTS.items():
            self._texts[name].setObjectName(name.lower())
            fields.addRow(tr(label), self._texts[name])
        box.setCollapsed(True)
        return box


def _usual_folder() -> str:
    """Beside the project, if that has been saved."""
    return str(Path(QgsProject.instance().absolutePath() or documents_folder()) / "SiteAmp")
