"""Linked tables and one point per key, from step 2 to the picture, in a real window."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

import fastmapdb
from fastmapdb.spec import Filter, Related, Spec
from tests.viewer.gestures import LEFT, Key
from viewer.plots.choices import PlotChoices
from viewer.plots.state import PlotsState
from viewer.steps.attributes.model import DISTINCT
from viewer.wizard import ATTRIBUTES, DISPLAY, DISTANCE, PICTURE, RELATION

pytestmark = pytest.mark.slow


@pytest.fixture
def shop(tmp_path):
    """Customer n has n % 4 + 1 orders, of 10 n + 1, 10 n + 2 and so on."""
    with closing(sqlite3.connect(tmp_path / "shop.sqlite")) as connection:
        connection.executescript(
            "CREATE TABLE customers (id INTEGER PRIMARY KEY, full_name TEXT, email TEXT,"
            " age INTEGER, score REAL);"
            "CREATE TABLE orders (customer_id INTEGER REFERENCES customers, total REAL, kind TEXT)"
        )
        people = [(n, f"Ada {n}", f"a{n}@x.org", 20 + n % 7, n / 3) for n in range(1, 31)]
        connection.executemany("INSERT INTO customers VALUES (?, ?, ?, ?, ?)", people)
        orders = [(n, 10 * n + k + 1, "ab"[k % 2]) for n in range(1, 31) for k in range(n % 4 + 1)]
        connection.executemany("INSERT INTO orders VALUES (?, ?, ?)", orders)
        connection.commit()
    return tmp_path / "shop.sqlite"


@pytest.fixture
def visit(window, session, settle, shop):
    session.connect_to(shop)
    settle()

    def visit(step):
        settle()
        window.wizard.go_to(step)
        settle()
        assert window.wizard.current == step
        return window.wizard.pages[step]

    return visit


def tick(tree, item, settle):
    tree.setCurrentItem(item)
    QTest.keyClick(tree, Key.Key_Space)
    settle()


def test_a_linked_table_is_ticked_weighed_saved_and_undone(
    window, session, settle, visit, tmp_path
):
    session.choose_relation("customers")
    page = visit(ATTRIBUTES)
    assert list(session.spec.attributes) == ["age", "score"]
    assert "an e-mail address" in page.columns.notes(session.description.value.by_name["email"])[0]
    session.edit_attribute("age", weight=3.0)
    orders = page.links.topLevelItem(0)
    assert (orders.text(0), orders.text(1)) == ("orders", "about 2 orders each")

    tick(page.links, orders, settle)
    assert window.wizard.current == ATTRIBUTES
    defaults = ["orders.count", "orders.total.sum", "orders.kind.share.a", "orders.kind.share.b"]
    assert list(session.spec.attributes) == ["age", "score", *defaults]
    assert session.spec.attributes["age"].weight == 3
    orders.setExpanded(True)
    parts = {orders.child(row).text(0): orders.child(row) for row in range(orders.childCount())}
    tick(page.links, parts["total.max"], settle)
    tick(page.links, parts["kind.share"], settle)
    assert list(session.spec.attributes)[2:] == [*defaults[:2], "orders.total.max"]
    session.history.undo()
    settle()
    assert set(defaults) < set(session.spec.attributes)

    table = visit(DISTANCE).table
    assert table.weights.names == ["age", "score", None]
    description, share = session.description.value, table.weights.share(2)
    QTest.mouseClick(
        table.viewport(), LEFT, pos=table.visualRect(table.weights.index(2, 0)).center()
    )
    assert table.weights.names[3:5] == defaults[:2]
    QTest.keyClick(table, Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    settle()
    assert session.spec.related[0].weight == 1.8 and table.weights.share(2) > share
    assert session.description.value is description  # A weight reads nothing again.

    visit(PICTURE)
    assert session.result.value.label == "full_name"
    session.save(tmp_path / "work.toml")
    saved, picture = Spec.load(tmp_path / "work.toml"), session.result.value.coordinates
    assert saved.related[0].levels == {"kind": ("a", "b")}
    np.testing.assert_allclose(fastmapdb.project(spec=saved).coordinates, picture, atol=1e-9)
    session.load(tmp_path / "work.toml")
    visit(PICTURE)
    assert not session.modified
    np.testing.assert_allclose(session.result.value.coordinates, picture)

    session.edit(filters=(Filter("orders.count", ">", 1),), class_="orders.count")
    page = visit(ATTRIBUTES)
    tick(page.links, page.links.topLevelItem(0), settle)
    spec = session.spec
    assert (spec.related, spec.filters, spec.class_) == ((), (), None)
    assert list(spec.attributes) == ["age", "score"]


def test_one_point_per_key_is_filtered_plotted_and_opened(window, session, settle, visit):
    session.choose_relation("orders")
    box = visit(RELATION).per.boxes[0]
    QTest.keyClick(box, Key.Key_Down)
    settle()
    assert session.spec.source.per == ("customer_id",) and session.overview.value.rows == 30
    assert "total.sum" in session.spec.attributes

    filters = visit(DISPLAY).filters
    session.edit(filters=(Filter("kind", "=", "b"),))
    settle()
    assert window.wizard.current == DISPLAY and session.count.value == 23
    assert filters.rows[0].described.name == "kind"
    page = visit(ATTRIBUTES)
    assert page.scope.text() == "Figures are of the 23 rows left by the filters."
    assert page.columns.index(0, DISTINCT).data() == "23"

    strip = visit(PICTURE).strip
    rows = session.result.value.rows.table
    place = rows["customer_id"].to_pylist().index(3)
    assert rows["total.sum"][place].as_py() == 32 + 34
    session.selection.choose([place])
    QTest.mouseClick(strip.behind, LEFT, pos=QPoint(4, 4))
    settle()
    assert strip.rows_behind.table.rows.table["total"].to_pylist() == [32, 34]
    strip.rows_behind.close()

    window.tabs.setCurrentIndex(1)
    settle()
    plots = window.findChild(PlotsState)
    plots.choose(PlotChoices(("total.sum",), None))
    settle()
    assert plots.plot.counts["used"] == 23

    session.choose_relation("customers")
    settle()
    assert session.spec.source.per == ()
    session.choose_relation("orders")
    settle()
    assert session.spec.source.per and session.count.value == 23


def test_an_edited_select_keeps_the_choices_for_its_remaining_columns(session, settle, shop):
    session.connect_to(shop)
    settle()
    session.choose_relation(
        query="SELECT age, score, age * 2 AS twice, -score AS less FROM customers"
    )
    settle()
    session.weigh({"age": 3.0, "twice": 2.0})
    session.edit(filters=(Filter("twice", ">", 0), Filter("age", ">", 20)), p=1.0)
    for query in ("SELECT nothing", "SELECT age, score, score * 2 AS more FROM customers"):
        session.choose_relation(query=query)
        settle()
    weights = {name: settings.weight for name, settings in session.spec.attributes.items()}
    assert weights == {"age": 3, "more": 1}
    assert (session.spec.filters, session.spec.p) == ((Filter("age", ">", 20),), 1)


def test_a_link_that_fails_is_reported_and_can_be_unticked(session, settle, visit):
    session.choose_relation("customers")
    page = visit(ATTRIBUTES)
    session.link(Related("nowhere"))
    settle()
    assert "nowhere" in page.status.notice.text()
    tick(page.links, page.links.topLevelItem(1), settle)
    assert page.is_complete() and list(session.spec.attributes) == ["age", "score"]


def test_a_spec_s_own_defaults_are_those_of_the_command(session, settle, shop):
    source = {"url": str(shop), "table": "customers"}
    spec = Spec.from_dict({"source": source, "related": [{"table": "orders"}]})
    session.adopt(spec, shop.with_name("work.toml"))
    settle()
    result = fastmapdb.project(spec=spec)
    assert session.spec.attributes == result.spec.attributes and "email" in session.spec.attributes
    assert session.spec.related == result.spec.related and not session.modified
    assert any('"email" say who a person is' in hint for hint in result.hints)
