"""The manual in a window of its own. The wheel holds its pages, so it needs no network."""

import re
from collections.abc import Iterator
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import (
    QDesktopServices,
    QImage,
    QKeySequence,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextTable,
)
from PySide6.QtWidgets import QDialog, QLineEdit, QTextBrowser, QWidget

from viewer import theme
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.entries import EntryList, ListEntry

_PACKAGE = Path(__file__).resolve().parent
_IN_WHEEL = _PACKAGE / "help"
ROOT = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent
"""The folder with README.md and docs: the wheel's copy, or else the checkout."""
START, KEYS = "README.md", "docs/app.md#keys"
_WIDEST_IMAGE = 720


def page_titles() -> dict[str, str]:
    """By path from `ROOT`, the title of each page, in the order of the README's last links."""
    titles = {START: "About FastMapDB"}
    for words, page in re.findall(r"\[([^]]+)\]\((docs/[\w-]+\.md)\)", _text_of(START)):
        titles.pop(page, None)
        titles[page] = words[0].upper() + words[1:]
    return titles


def _text_of(page: str) -> str:
    return re.sub(r"<!--.*?-->", "", (ROOT / page).read_text("utf-8"))


class Manual(QDialog):
    """The list of pages, a search through them all, and the page that is open."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("Manual – FastMapDB")
        self.page, self._titles = START, page_titles()
        self.search = QLineEdit(placeholderText="Search (Enter for the next)")
        self.search.setAccessibleName("Search the manual")
        self.search.textChanged.connect(self._list_pages)
        self.search.returnPressed.connect(self._find_next)
        self.addAction("Search", QKeySequence.StandardKey.Find, self.search.setFocus)
        self.pages = EntryList("No page has these words.")
        self.pages.setAccessibleName("Pages")
        self.pages.setFixedWidth(220)
        self.pages.picked.connect(self._pick)
        self.reader = QTextBrowser(openLinks=False)
        self.reader.anchorClicked.connect(self._follow)
        side = vbox(self.search, (self.pages, 1), spacing=8)
        hbox(side, (self.reader, 1), on=self, spacing=12, margins=(12,) * 4)
        self.resize(self.screen().availableSize().boundedTo(QSize(1080, 680)))
        self._list_pages()

    def open_at(self, place: str) -> None:
        """Show a page, such as "docs/app.md", or its section, such as "docs/app.md#keys"."""
        self.page, _, anchor = place.partition("#")
        self.show()
        self.raise_()
        self.pages.mark(self.page)
        self.reader.setMarkdown(_text_of(self.page))
        self._typeset()
        for block in self._blocks():
            name = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and name == anchor:
                self.reader.setTextCursor(QTextCursor(block))
                top = self.reader.document().documentLayout().blockBoundingRect(block).top()
                self.reader.verticalScrollBar().setValue(int(top))
                break

    def _blocks(self) -> Iterator[QTextBlock]:
        block = self.reader.document().begin()
        while block.isValid():
            yield block
            block = block.next()

    def _typeset(self) -> None:
        """Qt's Markdown leaves headings and cells cramped, and images at their full size."""
        document = self.reader.document()
        document.setDocumentMargin(14)
        editing = QTextCursor(document)
        editing.beginEditBlock()
        for block in self._blocks():
            if (form := block.blockFormat()).headingLevel():
                form.setTopMargin(18)
                form.setBottomMargin(6)
                QTextCursor(block).setBlockFormat(form)
        for frame in document.rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                grid = frame.format()
                grid.setCellPadding(5)
                grid.setBorderBrush(theme.colour("border"))
                grid.setBorderCollapse(True)
                frame.setFormat(grid)
        for name in re.findall(r"!\[[^]]*\]\(([^)]+)\)", _text_of(self.page)):
            image = QImage(str((ROOT / self.page).parent / name))
            width = min(image.width(), int(_WIDEST_IMAGE * self.devicePixelRatioF()))
            image = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
            image.setDevicePixelRatio(max(width / _WIDEST_IMAGE, 1))
            document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        editing.endEditBlock()
        document.markContentsDirty(0, document.characterCount())

    def _follow(self, link: QUrl) -> None:
        if link.scheme():
            QDesktopServices.openUrl(link)
            return
        page = ROOT / self.page
        target = (page.parent / link.path()).resolve() if link.path() else page
        if target.is_file() and target.is_relative_to(ROOT):
            self.open_at(f"{target.relative_to(ROOT).as_posix()}#{link.fragment()}")

    def _list_pages(self) -> None:
        words = self.search.text().casefold()
        pages = [page for page in self._titles if words in _text_of(page).casefold()]
        self.pages.show_entries([ListEntry(self._titles[page], "", page) for page in pages])
        self.pages.mark(self.page)

    def _pick(self, page: str) -> None:
        self.open_at(page)
        self.reader.find(self.search.text())

    def _find_next(self) -> None:
        pages = [entry.key for entry in self.pages.entries if entry.key]
        if pages and not self.reader.find(self.search.text()):
            after = pages.index(self.page) + 1 if self.page in pages else 0
            self._pick(pages[after % len(pages)])
