"""Step 2, with real clicks and keys."""

from contextlib import closing
from datetime import date

import numpy as np
import psycopg2
import pyarrow as pa
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from fastmapdb.base.formatting import format_exact
from fastmapdb.sources import RelationName
from viewer.steps.relation.catalogue import Catalogue
from viewer.widgets.rows import RowsView
from viewer.wizard import ATTRIBUTES, RELATION

LEFT, Key, CTRL = Qt.MouseButton.LeftButton, Qt.Key, Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def opened(window, session, settle):
    def open_(url):
        session.connect_to(url)
        settle()
        window.wizard.go_to(RELATION)
        return window.wizard.pages[RELATION]

    return open_


@pytest.fixture
def shop(postgres_url):
    with closing(psycopg2.connect(postgres_url)) as connection, connection:
        connection.cursor().execute(
            """CREATE TABLE a_empty (x int, y int, z int); CREATE SCHEMA "Sa les";
            CREATE TABLE orders AS SELECT n * 1.5 AS a, sin(n) AS b FROM generate_series(1, 250) n;
            CREATE VIEW "Sa les"."say ""hi"" x" AS SELECT * FROM orders WHERE a < 10"""
        )
    return postgres_url


def click(qtbot, page, table):
    names = page.catalogue.names
    qtbot.mouseClick(names.viewport(), LEFT, pos=names.visualRect(names.index_of(table)).center())


def type_query(qtbot, page, words):
    qtbot.keyClick(page.query.editor, Key.Key_A, CTRL)
    qtbot.keyClicks(page.query.editor, words)


def test_relations_are_listed_by_schema_and_found_by_keys(qtbot, window, opened, settle, shop):
    page = opened(shop)
    assert [entry[:2] for entry in page.catalogue.names.entries] == [
        ("public", "2"),
        ("a_empty", ""),
        ("orders", ""),
        ("Sa les", "1"),
        ('say "hi" x', "view"),
    ]
    qtbot.keyClicks(window.focusWidget(), "ORD")
    qtbot.keyClick(window.focusWidget(), Key.Key_Down)
    settle()
    assert page.counts.text() == "250 rows · 2 columns · first 100 shown"
    assert page.preview.rows.text(0, 0) == "1.5"
    qtbot.keyClick(window.focusWidget(), Key.Key_Escape)
    qtbot.keyClick(window.focusWidget(), Key.Key_Down)
    qtbot.keyClick(window.focusWidget(), Key.Key_Return)
    settle()
    assert page.summary() == 'Sa les.say "hi" x · 6 rows'
    assert window.wizard.current == ATTRIBUTES


def test_next_alone_finds_a_table_with_rows(qtbot, window, session, opened, settle, shop):
    opened(shop)
    qtbot.mouseClick(window.wizard.next, LEFT)
    settle()
    assert (session.spec.source.table, window.wizard.current) == ("orders", ATTRIBUTES)


def test_an_empty_table_says_so_and_leads_nowhere(qtbot, window, opened, settle, shop):
    page = opened(shop)
    click(qtbot, page, "a_empty")
    settle()
    assert "no rows" in page.hint.text()
    assert not window.wizard.next.isEnabled()


def test_a_query_starts_from_the_table_and_survives_its_error(qtbot, window, opened, settle, shop):
    page = opened(shop)
    click(qtbot, page, 'Sa les.say "hi" x')
    qtbot.mouseClick(page.write, LEFT)
    qtbot.keyClicks(window.focusWidget(), " WHERE a > 4")
    qtbot.keyClick(window.focusWidget(), Key.Key_Return, CTRL)
    settle()
    assert page.summary() == "Your SELECT · 4 rows"
    assert page.catalogue.names.key is None

    type_query(qtbot, page, "SELECT nope FROM orders")
    qtbot.mouseClick(window.wizard.next, LEFT)
    settle()
    assert 'The query has a mistake: column "nope" does not exist.' in page.status.notice.text()
    assert (page.query.text, window.wizard.current) == ("SELECT nope FROM orders", RELATION)
    type_query(qtbot, page, "SELECT a, b FROM orders")
    qtbot.mouseClick(window.wizard.next, LEFT)
    settle()
    assert window.wizard.current == ATTRIBUTES


def test_a_running_query_can_be_cancelled(qtbot, opened, settle, shop):
    page = opened(shop)
    qtbot.mouseClick(page.write, LEFT)
    type_query(qtbot, page, "SELECT 1 AS a FROM pg_sleep(600)")
    qtbot.mouseClick(page.query.button, LEFT)
    qtbot.waitUntil(page.status.isVisible)
    qtbot.mouseClick(page.status.button, LEFT)
    assert page.status.stage.text() == "Cancelled."
    click(qtbot, page, "orders")
    settle()
    assert page.summary() == "orders · 250 rows"


def test_the_first_row_of_a_file_can_be_made_data(qtbot, session, opened, settle, tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1,2\n3,5\n")
    page = opened(tmp_path / "t.csv")
    assert page.reading.isVisible()
    qtbot.keyClick(page.reading.boxes["header", None], Key.Key_End)
    settle()
    assert session.spec.source.header is False
    assert (page.summary(), page.preview.rows.text(0, 0)) == ("t · 3 rows", "a")
    assert not opened("demo").reading.isVisible()


def test_a_cell_that_does_not_parse_is_shown_and_warned_of(opened, tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1,2\nx,3\n" + "4,5\n" * 500)
    page = opened(tmp_path / "t.csv")
    assert page.warnings.isVisible() and '"a"' in page.warnings.text()
    assert page.preview.rows.text(1, 0) == "x"


def test_a_search_narrows_thousands_of_tables(qtbot):
    qtbot.addWidget(catalogue := Catalogue())
    names = [RelationName(f"s{n // 100}.t{n}", "table", f"s{n // 100}") for n in range(20_000)]
    catalogue.show_relations(names, None)
    qtbot.keyClicks(catalogue.search, "s123. 45")
    assert [entry.key for entry in catalogue.names.entries] == [None, "s123.t12345"]


def test_the_last_of_a_million_rows_can_be_reached_and_copied(qtbot):
    qtbot.addWidget(view := RowsView())
    view.show_table(pa.table({"n": np.arange(1_000_000)}))
    view.setCurrentIndex(view.rows.index(0, 0))
    qtbot.keyClick(view, Key.Key_End, CTRL)
    qtbot.keyClick(view, Key.Key_C, CTRL)
    assert QApplication.clipboard().text() == "999999"


def test_cells_read_as_people_write_them():
    values = [None, float("nan"), 0.1 + 0.2, 3.0, True, date(2020, 1, 2), "<b>"]
    assert list(map(format_exact, values)) == ["", "", "0.3", "3", "true", "2020-01-02", "<b>"]


def test_a_text_file_shows_its_lines_with_those_left_out_marked(opened, qtbot, settle, tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("Report\n\na,b\n1,2\n# 3,4\n5,7\n6,9\n")
    page = opened(str(path))
    settle()
    lines = page.raw.lines
    marked = {lines.text(row, 1): lines.text(row, 0) for row in range(lines.rowCount())}
    assert page.raw.isVisible()
    assert [marked[text] for text in ("Report", "1,2", "# 3,4")] == ["above table", "", "comment"]
    page.reading.boxes["comment", None].activated.emit(4)
    settle()
    assert (page.preview.rows.rowCount(), lines.text(4, 0)) == (4, "")
    qtbot.mouseClick(page.show_raw, LEFT)
    assert not page.raw.isVisible()
    assert not opened("demo").show_raw.isVisible()
