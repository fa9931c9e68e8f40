"""A window that shows the manual from the plugin's own folder, with no network."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QImage, QTextCursor, QTextDocument, QTextTable
from qgis.PyQt.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QPushButton,
    QTextBrowser,
    QVBoxLayout,
)

from siteamp_qgis.base.language import tr
from siteamp_qgis.base.manual import anchor_of, linked_page, manual_folder, manual_pages, page_title

_PICTURE_PIXELS = 760


class Manual(QDialog):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setObjectName("siteamp_manual_window")
        self.setWindowTitle(tr("SiteAmp manual"))
        self.resize(1080, 740)
        self._pages = manual_pages(manual_folder())
        self._visited: list[Path] = []

        self._contents, self._browser = QListWidget(), _Browser()
        self._contents.addItems([page_title(page) for page in self._pages])
        self._contents.setWordWrap(True)
        self._contents.setFixedWidth(230)
        self._contents.currentRowChanged.connect(lambda row: self._open(self._pages[row]))
        self._browser.anchorClicked.connect(self._follow)
        self._back, self._search = QPushButton(tr("Back")), QLineEdit()
        self._back.setAutoDefault(False)
        self._back.clicked.connect(self._go_back)
        self._search.setPlaceholderText(tr("Find in this page"))
        self._search.returnPressed.connect(self._find)

        side, whole = QVBoxLayout(), QHBoxLayout(self)
        for widget in (self._back, self._contents, self._search):
            side.addWidget(widget)
        whole.addLayout(side)
        whole.addWidget(self._browser, 1)
        self._open(self._pages[0])

    def _open(self, page: Path) -> None:
        self._browser.show_page(page)
        self._visited.append(page)
        self._back.setEnabled(len(self._visited) > 1)
        self._contents.blockSignals(True)
        self._contents.setCurrentRow(self._pages.index(page) if page in self._pages else -1)
        self._contents.blockSignals(False)

    def _follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
            return
        page = linked_page(self._visited[-1], link.path())
        if page.is_file():
            self._open(page)
            self._browser.scroll_to(link.fragment())

    def _go_back(self) -> None:
        self._visited.pop()
        self._open(self._visited.pop())

    def _find(self) -> None:
        if not self._browser.find(self._search.text()):
            self._browser.moveCursor(QTextCursor.MoveOperation.Start)
            self._browser.find(self._search.text())


class _Browser(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self._folder = Path()

    def show_page(self, page: Path) -> None:
        self._folder, text = page.parent, page.read_text("utf-8", "replace")
        # Qt has read Markdown since 5.14.
        if page.suffix == ".md" and hasattr(self, "setMarkdown"):
            self.setMarkdown(text)
            self._loosen()
        else:
            self.setPlainText(text)
        self.document().setDocumentMargin(16)

    def scroll_to(self, anchor: str) -> None:
        for block in self._blocks() if anchor else ():
            if block.blockFormat().headingLevel() and anchor_of(block.text()) == anchor:
                top = self.document().documentLayout().blockBoundingRect(block).top()
                self.verticalScrollBar().setValue(int(top))
                return

    def loadResource(self, kind: int, name: QUrl) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource:
            return None
        image, ratio = QImage(str(self._folder / name.path())), self.devicePixelRatioF()
        if image.width() > _PICTURE_PIXELS:
            smooth = Qt.TransformationMode.SmoothTransformation
            image = image.scaledToWidth(round(_PICTURE_PIXELS * ratio), smooth)
            image.setDevicePixelRatio(ratio)
        return image

    def _blocks(self) -> Iterator[Any]:
        block = self.document().begin()
        while block.isValid():
            yield block
            block = block.next()

    def _loosen(self) -> None:
        """Qt leaves no room around headings or in the cells of tables."""
        for block in self._blocks():
            look = block.blockFormat()
            if look.headingLevel():
                look.setTopMargin(16)
                look.setBottomMargin(6)
                QTextCursor(block).setBlockFormat(look)
        for frame in self.document().rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                look = frame.format()
                look.setCellPadding(4)
                look.setBorderCollapse(True)
                look.setBottomMargin(8)
                frame.setFormat(look)
