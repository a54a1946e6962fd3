"""A database that is added from outside: one engine, and one entry in a registry."""

import sqlite3
from contextlib import closing
from functools import partial

import pytest
from click.testing import CliRunner
from PySide6.QtWidgets import QLabel

import fastmapdb
from fastmapdb.base.databases import DATABASE_FILES, DATABASE_SERVERS, DatabaseFile, DatabaseServer
from fastmapdb.base.errors import SourceError
from fastmapdb.base.passwords import without_password
from fastmapdb.cli.tables import tables
from fastmapdb.sources.databases.drivers import array_of, batch_of_rows
from fastmapdb.sources.databases.source import DatabaseSource
from fastmapdb.sources.databases.sqlite.sql import FUNCTIONS, SQLITE
from fastmapdb.sources.sql.engine import CatalogueEntry, Engine, StoredColumn
from fastmapdb.sources.sql.statement import quoted, stored
from tests.viewer.conftest import first_layout, session, settle  # noqa: F401
from viewer.steps.database import DatabasePage

SCRIPT = """-- toy
CREATE TABLE boxes (width REAL, height REAL);
INSERT INTO boxes VALUES (1, 2.5), (3, 0.5), (4, 8), (9, 1), (2, 7);
"""
URL = "toy://me:secret@box:99/shop"


class ToyEngine(Engine):
    """Tables of numbers, which a script makes in memory."""

    dialect = SQLITE

    def __init__(self, script):
        self.connection = sqlite3.connect(":memory:", check_same_thread=False)
        self.connection.executescript(script)
        for name, function in FUNCTIONS.items():
            self.connection.create_function(name, -1, function)

    def catalogue(self):
        names = self.connection.execute("SELECT name FROM sqlite_master")
        return [CatalogueEntry(None, name, "table") for (name,) in names]

    def select_all(self, entry):
        return f"SELECT * FROM {quoted('sqlite', entry.name)}"

    def describe(self, select, entry):
        columns = self.connection.execute(select).description
        return [StoredColumn(c[0], "number", stored(place)) for place, c in enumerate(columns)]

    def stream(self, statement, forms, bulk):
        rows = self.connection.execute(statement.text(), statement.values).fetchall()
        yield batch_of_rows(rows, [partial(array_of, form) for form in forms])

    def interrupt(self):
        self.connection.interrupt()

    def close(self):
        self.connection.close()


def open_toy_server(url, progress):
    if url != URL:
        raise SourceError("The toy wants a password.")
    return DatabaseSource(ToyEngine(SCRIPT), without_password(url))


def open_toy_file(path):
    return DatabaseSource(ToyEngine(path.read_text("utf-8")), str(path), (path,))


@pytest.fixture(autouse=True)
def _toy(monkeypatch):
    examples = ("toy://host/shop",)
    server = DatabaseServer(
        "Toy", f"{__name__}:open_toy_server", examples, "99", login_refused="wants a password"
    )
    monkeypatch.setitem(DATABASE_SERVERS, "toy", server)
    file = DatabaseFile("Toy", f"{__name__}:open_toy_file", b"-- toy", (".toy",))
    monkeypatch.setitem(DATABASE_FILES, "toy", file)


def test_a_new_server_and_a_new_file_give_the_picture_that_sqlite_gives(tmp_path):
    (tmp_path / "shop.toy").write_text(SCRIPT, "utf-8")
    with closing(sqlite3.connect(tmp_path / "shop.db")) as connection:
        connection.executescript(SCRIPT)
    expected = fastmapdb.project(tmp_path / "shop.db").coordinates
    assert len(expected) == 5
    for source in (URL, tmp_path / "shop.toy"):
        assert (fastmapdb.project(source).coordinates == expected).all()


def test_the_command_lists_a_new_servers_tables():
    assert "boxes" in CliRunner().invoke(tables, [URL], catch_exceptions=False).output


def test_errors_name_a_new_database(tmp_path):
    with pytest.raises(SourceError, match="or toy:// URL"):
        fastmapdb.project("unknown://box")
    (tmp_path / "damaged.toy").write_bytes(b"\0\1\2")
    with pytest.raises(SourceError, match="or Toy file"):
        fastmapdb.project(tmp_path / "damaged.toy")


def test_the_app_has_a_form_for_a_new_server(qtbot, session, settle):  # noqa: F811
    page = DatabasePage(session)
    qtbot.addWidget(page)
    form = page.servers["toy"]
    assert page.tabs.tabText(page.tabs.indexOf(form)) == "Toy"
    assert form.fields["port"].placeholderText() == "99"
    assert any("toy://host/shop" in label.text() for label in page.url.findChildren(QLabel))

    session.connect_to(without_password(URL))
    settle()
    assert page.tabs.currentWidget() is form  # Filled in, and waiting for the password.
    form.fields["password"].setText("secret")
    form.submit()
    settle()
    assert [table.name for table in session.connection.value.relations] == ["boxes"]
