"""The ways to name a source: a file, a server's form, or a pasted URL."""

from contextlib import closing
from functools import partial
from itertools import filterfalse

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QFileDialog,
    QFrame,
    QGridLayout,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from fastmapdb.base import databases, odbc_strings
from fastmapdb.base.file_formats import file_endings, file_labels
from fastmapdb.base.formatting import alternatives, counted
from fastmapdb.base.passwords import without_password
from fastmapdb.base.progress import Progress
from fastmapdb.spec import SourceSpec
from viewer.state import derived, recent
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.steps.database.address import Address, FieldError, pasted_source
from viewer.widgets.boxes import STRETCH, BoxItem, hbox, vbox
from viewer.widgets.labels import Notice, text
from viewer.widgets.status import TaskStatus

# The label and the hint of each field. The port's hint is the server's default port.
_USUAL_FIELDS = {
    "host": ("Host", "Empty for this computer"),
    "port": ("Port", ""),
    "database": ("Database", ""),
    "options": ("Options", ""),
    "user": ("User", ""),
    "password": ("Password", "Never saved"),
}
_SECRETS = "password", "wallet_password"
_FIELDS = {
    "postgresql": _USUAL_FIELDS | {"options": ("Options", "Such as sslmode=require")},
    "mysql": _USUAL_FIELDS
    | {
        "options": ("Options", "Such as ssl_mode=required"),
        "password": ("Password", "Empty for that in ~/.my.cnf. Never saved"),
    },
    "oracle": _USUAL_FIELDS
    | {
        "host": ("Host or TNS alias", ""),
        "database": ("Service name", "Empty for a TNS alias or a SID"),
        "options": ("Options", "Such as sid=orcl, or wallet_location=~/wallet"),
        "wallet_password": ("Wallet's password", "Only with a wallet. Never saved"),
    },
    "odbc": {
        "host": (
            "Data source or connection string",
            "A DSN, or Driver=...;Server=...;Database=...",
        ),
        "user": ("User", "Empty if the data source or the string has it"),
        "password": ("Password", "Never saved, nor is one in the string"),
    },
    "spark": {
        "host": ("Master or Connect address", "spark://host:7077 or sc://host:15002"),
        "password": ("Token", "Only if Spark Connect asks for one. Never saved"),
    },
}


class SourcePanel(QWidget):
    """One way to name a source. The page puts the connection's status in `outcome`."""

    chosen = Signal(str)
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.is_draft = False  # Something is typed here that has not been opened.
        self.notice = Notice()
        self.outcome = vbox(self.notice)

    def _lay_out(self, *items: BoxItem) -> None:
        vbox(*items, on=self, spacing=12, margins=(0, 16, 0, 0))

    def submit(self) -> None:
        """Open what is typed here."""

    def opened(self) -> None:
        """Some source has been opened."""
        self.is_draft = False
        self.notice.clear()

    def _line(self, name: str, hint: str) -> QLineEdit:
        line = QLineEdit(placeholderText=hint)
        line.setAccessibleName(name)
        line.setAcceptDrops(False)  # A dropped file is for the window.
        line.textEdited.connect(self._edit)
        line.returnPressed.connect(self.submit)
        return line

    def _edit(self) -> None:
        self.is_draft = True
        self.notice.clear()
        self.edited.emit()


class DropZone(QFrame):
    """The dashed area that invites a drop, which the whole window accepts."""


class FilePanel(SourcePanel):
    def __init__(self) -> None:
        super().__init__()
        self.browse = QPushButton("Choose a file…")
        self.browse.clicked.connect(self._browse)
        zone = DropZone()
        inside = QVBoxLayout(zone)
        inside.setSpacing(10)
        inside.addStretch()
        kinds = text(alternatives(file_labels(short=True)), "muted")
        kinds.setWordWrap(True)
        kinds.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        inside.addWidget(text("Drop a file here", "title"), 0, Qt.AlignmentFlag.AlignHCenter)
        inside.addWidget(kinds)
        inside.addWidget(self.browse, 0, Qt.AlignmentFlag.AlignHCenter)
        inside.addStretch()
        self._lay_out((zone, 1), self.outcome)

    def _browse(self) -> None:
        if path := ask_for_file(self):
            self.chosen.emit(path)


def ask_for_file(parent: QWidget) -> str:
    """The file that the user picks in a dialog; empty if they cancel."""
    title = "Open a table or a database"
    patterns = " ".join(f"*{ending}" for ending in (*file_endings(), ".toml"))
    files = f"Tables, databases and specs ({patterns});;All files (*)"
    return QFileDialog.getOpenFileName(parent, title, recent.last_folder(), files)[0]


class UrlPanel(SourcePanel):
    def __init__(self) -> None:
        super().__init__()
        self.url = self._line("URL or path", "postgresql://user:password@host:5432/database")
        self.open = QPushButton("Open")
        self.open.clicked.connect(self.submit)
        row = hbox((self.url, 1), self.open, spacing=8)
        paths = ("~/sales.csv", "~/parquet_folder, or ~/sales/2024-*.parquet")
        examples = "\n".join([*databases.example_urls(), *paths])
        lead = text("Paste a URL or a path. A password in it is never saved.")
        self._lay_out(lead, row, self.outcome, text(examples, "muted"), STRETCH)

    def submit(self) -> None:
        try:
            self.chosen.emit(pasted_source(self.url.text()))
        except FieldError as error:
            self.notice.show_message(str(error))

    def opened(self) -> None:
        super().opened()
        self.url.setText(without_password(self.url.text()))


def _count_relations(url: str, progress: Progress) -> int:
    connection = derived.connect(url, SourceSpec(), progress)
    with closing(connection.source):
        return len(connection.relations)


class ServerPanel(SourcePanel):
    """The form for a database server."""

    testing = Signal()

    def __init__(self, session: Session, scheme: str) -> None:
        super().__init__()
        self._scheme = scheme
        self._captions = _FIELDS.get(scheme, _USUAL_FIELDS)
        port = databases.DATABASE_SERVERS[scheme].port
        self.fields: dict[str, QLineEdit] = {}
        grid = QGridLayout()
        grid.setSpacing(12)
        for place, (name, (label, hint)) in enumerate(self._captions.items()):
            self.fields[name] = self._line(label, port if name == "port" else hint)
            cell = vbox(text(label), self.fields[name], spacing=4)
            grid.addLayout(cell, *divmod(place, 2 if "port" in self._captions else 1))
            if name in _SECRETS:
                self.fields[name].setEchoMode(QLineEdit.EchoMode.Password)
        self.open, self.test = QPushButton("Connect"), QPushButton("Test connection")
        self.open.clicked.connect(self.submit)
        self.test.clicked.connect(self._test)
        self._connection_test: Task[int] = session.new_task("side")
        self._connection_test.changed.connect(self._report)
        self.edited.connect(self._connection_test.clear)
        self.test_status = TaskStatus(self._connection_test)
        self.outcome.addWidget(self.test_status)
        self._lay_out(grid, hbox(self.open, self.test, STRETCH, spacing=8), self.outcome, STRETCH)

    def fill(self, address: Address) -> None:
        """Show a server. The password is emptied, as it may be another server's."""
        self._connection_test.clear()
        self.notice.clear()
        for name, line in self.fields.items():
            line.setText("" if name in _SECRETS else getattr(address, name))
        self.is_draft = True

    def ask_for_password(self) -> None:
        secret = self._captions["password"][0].lower()
        self.notice.show_message(f"Enter the {secret} to connect. It is never saved.", "warning")
        self.fields["password"].setFocus()

    def opened(self) -> None:
        super().opened()
        host = self.fields["host"]
        if options := self.fields.get("options"):
            cleaned = without_password(f"any://host?{options.text().lstrip('?')}")
            options.setText(cleaned.partition("?")[2])
        if self._scheme != "odbc":
            host.setText(without_password(host.text()))
        elif any(map(odbc_strings.is_secret, settings := odbc_strings.settings_of(host.text()))):
            host.setText(
                odbc_strings.connection_string(filterfalse(odbc_strings.is_secret, settings))
            )

    def submit(self) -> None:
        if url := self._url():
            self.chosen.emit(url)

    def _test(self) -> None:
        if url := self._url():
            self.testing.emit()
            self._connection_test.request(object(), partial(_count_relations, url))

    def _url(self) -> str | None:
        """The form's URL, or else None and a notice of what is wrong."""
        self._connection_test.clear()
        self.notice.clear()
        typed = {name: line.text() for name, line in self.fields.items()}
        secrets = {name: typed.pop(name) for name in _SECRETS if name in typed}
        typed = {name: words.strip() for name, words in typed.items()}
        try:
            return Address(self._scheme, **typed).url(**secrets)
        except FieldError as error:
            self.notice.show_message(str(error))
            self.fields[error.field].setFocus()
            return None

    def _report(self) -> None:
        if self._connection_test.ready:
            relations = counted(self._connection_test.value or 0, "relation")
            self.notice.show_message(f"The connection works. It offers {relations}.", None)
