"""The editor for the user's SELECT statement."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFontDatabase, QKeySequence, QShortcut
from PySide6.QtWidgets import QPlainTextEdit, QPushButton, QWidget

from fastmapdb.sources import RelationName
from viewer.steps.relation.catalogue import bare_name
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.labels import Elided


class QueryEditor(QWidget):
    """Its text stays whatever else is chosen, until a spec brings another."""

    run = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._offered = ""
        self.editor = QPlainTextEdit(placeholderText="SELECT … FROM …", tabChangesFocus=True)
        self.editor.setAccessibleName("SELECT statement")
        self.editor.setAcceptDrops(False)
        self.editor.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.editor.setFixedHeight(8 * self.editor.fontMetrics().lineSpacing() + 18)
        self.button = QPushButton("Run")
        self.button.clicked.connect(self.run)
        for keys in ("Ctrl+Return", "Ctrl+Enter"):
            shortcut = QShortcut(QKeySequence(keys), self)
            shortcut.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
            shortcut.activated.connect(self.run)
        self.setFocusProxy(self.editor)
        hint = Elided("One SELECT, in the database's own SQL. Ctrl+Enter runs it.", "muted")
        vbox(self.editor, hbox((hint, 1), self.button), on=self, spacing=8)

    @property
    def text(self) -> str:
        return self.editor.toPlainText().strip()

    @property
    def is_typed(self) -> bool:
        """Whether the text is the user's, and not just what was offered."""
        return self.text not in ("", self._offered)

    def offer(self, relation: RelationName) -> None:
        """Start from all of `relation`, unless that would replace the user's text."""
        if not self.is_typed:
            name = bare_name(relation)
            parts = [name] if name == relation.name else [relation.schema or "", name]
            path = ".".join('"' + part.replace('"', '""') + '"' for part in parts)
            self._offered = f"SELECT *\nFROM {path}"
            self.editor.setPlainText(self._offered)
            self.editor.moveCursor(self.editor.textCursor().MoveOperation.End)
