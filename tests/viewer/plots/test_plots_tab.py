"""The Plots tab, by clicks and keys."""

import json
import subprocess
import sys
from contextlib import closing

import numpy as np
import psycopg2
import pyarrow
import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolButton

from fastmapdb.attributes.legend import COLOURS
from fastmapdb.plots.kinds import kind_named
from fastmapdb.spec import Filter
from fastmapdb.spec.plot_kinds import PLOTS
from tests import backends, passengers
from tests.viewer.gestures import LEFT, Key
from tests.viewer.pixels import coloured, pixels
from tests.viewer.plots.user import PlotsUser
from viewer import theme
from viewer.plots.fields import FIELDS


@pytest.fixture
def user(window, qtbot, settle):
    return PlotsUser(window, qtbot, settle)


@pytest.fixture
def sales(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [f"{i},2024-{i % 12 + 1:02}-{i % 28 + 1:02},{i * i % 97}.5\n" for i in range(400)]
    (tmp_path / "sales.csv").write_text("id,day,price\n" + "".join(lines))
    return tmp_path / "sales.csv"


@pytest.mark.slow
def test_the_app_starts_without_the_plots():
    code = "import sys, viewer.app; print({'matplotlib', 'viewer.plots.page'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_option_of_every_kind_has_an_editor():
    taken = {field for kind in map(kind_named, PLOTS) for field in (*kind.needs, *kind.takes)}
    assert taken - set(FIELDS) == {"x", "y", "by", "columns"}


def test_a_hint_gives_way_to_a_first_plot_in_the_class_colours(user):
    user.go_to(1)
    page = user.page
    assert "Picture tab" in page.canvas.hint
    assert not page.export.isEnabled()
    user.open("demo")
    assert (user.plot.request.kind, user.plot.request.by) == ("histogram", "species")
    assert user.window.size().toTuple() == (1280, 720)
    assert page.canvas.width() * page.canvas.height() > 0.4 * 1280 * 720
    assert all(coloured(pixels(page.canvas), colour).sum() > 50 for colour in COLOURS[:3])
    theme.apply("dark")
    user.wait()
    assert np.median(pixels(page.canvas)) < 80


def test_columns_offer_kinds_and_a_kind_its_options(user):
    page = user.open("demo").page
    QTest.mouseClick(page.columns.clear, LEFT)
    assert (page.canvas.rendering, page.canvas.hint) == (None, "Tick a column to plot it.")
    for words in ("MASS", "flipper"):
        user.type(page.columns.search, words)
    assert [name for name, item in page.columns.items.items() if not item.isHidden()] == [
        "flipper_length_mm"
    ]
    assert (user.plot.request.kind, user.plot.request.x) == ("scatter", "body_mass_g")
    QTest.mouseClick(page.options.fields["regression"].control, LEFT, pos=QPoint(8, 8))
    assert user.plot.counts["regression"]["r"] == pytest.approx(0.871, abs=0.001)
    user.pick("hexbin")
    assert not page.options.fields["regression"].isVisible()
    assert page.columns.unused.isVisible()
    for kind in reversed(page.kinds.offered):
        user.pick(kind)
        assert user.plot.request.kind == kind
    assert user.plot.request.regression


def test_zooming_and_panning_bin_again(user):
    user.open("demo").tick("body_mass_g", "flipper_length_mm")
    whole, canvas = user.plot.counts["used"], user.page.canvas
    frame, (first, last) = canvas.rendering.frame, canvas.rendering.scales["x"].span
    user.scroll(QPointF(frame.center().x(), frame.bottom() + 10), 3)
    low, high = user.plot.request.x_range
    assert (high - low, high + low) == pytest.approx(((last - first) * 0.512, last + first), 0.002)
    assert user.plot.request.y_range is None
    assert 0 < user.plot.counts["outside"] == whole - user.plot.counts["used"]
    frame = canvas.rendering.frame
    start = frame.center().toPoint()
    QTest.mousePress(canvas, LEFT, pos=start)
    QTest.mouseMove(canvas, start - QPoint(100, 0))
    QTest.mouseRelease(canvas, LEFT, pos=start - QPoint(100, 0))
    assert user.plot.request.x_range[0] - low == pytest.approx(
        (high - low) * 100 / frame.width(), 0.02
    )
    QTest.mouseClick(user.page.reset, LEFT)
    assert user.plot.counts["used"] == whole
    QTest.keyClick(canvas, Key.Key_Plus)
    bottom = user.plot.request.y_range[0]
    QTest.keyClick(canvas, Key.Key_Up)
    assert user.plot.request.y_range[0] > bottom
    QTest.keyClick(canvas, Key.Key_Home)
    assert user.plot.request.y_range is None


def test_dates_zoom_as_dates(user, sales):
    user.open(sales).tick("day")
    user.pick("histogram")
    user.wait()
    user.scroll(user.page.canvas.rendering.frame.center(), 4)
    assert 0 < user.plot.counts["used"] < 400
    assert user.page.options.fields["x_range"].control.text().startswith("2024-04")


def test_a_bad_option_is_explained_beside_it_and_loses_nothing(user):
    fields = user.open("demo").page.options.fields
    user.type("bins", "7")
    plot = user.plot
    assert len(plot.counts["edges"]) == 8
    for name, words, cause in [
        ("bins", "many", "not a number"),
        ("bins", "0", "from 1 to"),
        ("edges", "1, 2", "not both"),
        ("x_range", "1, soon", '"soon" is no value'),
    ]:
        user.type(name, words)
        assert cause in fields[name].notice.text()
        assert fields[name].control.text() == words
    assert user.plot is plot
    user.type("x_range", "50, 40")
    user.wait()
    assert user.page.status.notice.isVisible()
    QTest.mouseClick(user.page.reset, LEFT)
    assert user.plot.counts == plot.counts
    user.tick("body_mass_g")
    assert (fields["bins"].control.text(), fields["bins"].notice.text()) == ("7", "")


def test_wording_redraws_without_a_query_and_is_exported(user, sales, tmp_path):
    page = user.open(sales).page
    counted, lines, before = page.state.counting.value, page.options.lines, pixels(page.canvas)
    user.type("title", "$5 <b>or</b> $6")
    user.type("caption", "From the till")
    QTest.keyClicks(lines.label, "Budget")
    user.type(lines.value, "40")
    user.wait()
    assert (pixels(page.canvas) != before).any()
    user.export(0, tmp_path / "p.svg")
    assert page.state.counting.value is counted
    drawing = (tmp_path / "p.svg").read_text()
    assert all(words in drawing for words in ("Budget", "From the till", "$5 "))
    QTest.mouseClick(lines.findChild(QToolButton), LEFT)
    assert user.plot.request.lines == ()
    user.export(1, tmp_path / "counts.json")
    assert json.loads((tmp_path / "counts.json").read_text())["used"] == 400
    kept = sales.read_bytes()
    user.export(1, sales)
    assert "the source" in page.news.text()
    assert sales.read_bytes() == kept


def test_postgresql_follows_the_filters_only_while_the_tab_shows(user, postgres_url):
    table = passengers.table()
    backends.write_postgresql(table, postgres_url, "passengers")
    user.open(postgres_url).tick("Age")
    whole = user.plot
    assert (whole.counts["used"], whole.counts["missing"]) == (720, 180)
    user.go_to(0)
    user.session.edit(filters=(Filter("Age", ">=", 18),))
    user.wait()
    assert user.page.state.counting.value.filters == ()
    user.go_to(1)
    assert user.plot.counts["used"] == (table["Age"].to_numpy() >= 18).sum()
    assert "18" in user.page.about.text()
    QTest.mouseClick(user.page.sql, LEFT)
    QTest.mouseClick(user.page.sql_dialog.copy, LEFT)
    assert "GROUP BY" in QApplication.clipboard().text()
    user.page.sql_dialog.close()


def test_a_waiting_query_is_cancelled_and_tried_again(user, qtbot, postgres_url):

    backends.write_postgresql(pyarrow.table({"v": np.arange(50) ** 1.5}), postgres_url, "t")
    status = user.open(postgres_url).page.status
    with closing(psycopg2.connect(postgres_url)) as other:
        other.cursor().execute("LOCK TABLE t")
        user.type("bins", "5")
        qtbot.waitUntil(status.isVisible)
        QTest.mouseClick(status.button, LEFT)
        assert (status.stage.text(), user.page.canvas.rendering) == ("Cancelled.", None)
    QTest.mouseClick(status.button, LEFT)
    assert len(user.plot.counts["edges"]) == 6


def test_the_tab_key_goes_all_the_way_round(user):
    page, seen = user.open("demo").page, set()
    for _ in range(40):
        QTest.keyClick(user.window.focusWidget() or user.window, Key.Key_Tab)
        seen.add(user.window.focusWidget())
    assert {page.columns.list, page.canvas, page.export, user.window.tabs.tabBar()} <= seen
    page.columns.list.setFocus()
    page.columns.list.setCurrentItem(page.columns.items["island"])
    QTest.keyClick(page.columns.list, Key.Key_Space)
    assert "island" in user.plot.request.names
