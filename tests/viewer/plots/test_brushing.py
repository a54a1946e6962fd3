"""Selecting rows in the Plots tab with the mouse, and seeing the selection there."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from fastmapdb.spec import Filter
from tests.viewer.gestures import LEFT, PLAIN, type_in_next_dialog
from tests.viewer.plots.user import PlotsUser

SHIFT, CTRL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier
RANDOM, DAY = np.random.default_rng(0), 86_400
SIZE, DAYS = RANDOM.integers(0, 20, 600), 19_000 + 10 * RANDOM.integers(0, 20, 600)
KIND = RANDOM.permutation(np.repeat(["a", "b", "c"], [300, 200, 100]))


@pytest.fixture
def user(window, qtbot, settle, tmp_path):
    table = pa.table({"size": SIZE, "day": DAYS.astype("M8[D]"), "kind": KIND})
    pyarrow.parquet.write_table(table, tmp_path / "rows.parquet")
    return PlotsUser(window, qtbot, settle).open(tmp_path / "rows.parquet")


def show(user, kind, *columns):
    user.tick(*columns)
    user.pick(kind)
    user.wait()


def brush(user, start, end, modifiers=PLAIN):
    """Drag between two places on the axes, and return the selection's mask."""
    canvas = user.page.canvas
    frame, views = canvas.rendering.frame, canvas.rendering.views.values()

    def pixel(place):
        spans = zip(place, (view.span for view in views), strict=True)
        x, y = ((value - low) / (high - low) for value, (low, high) in spans)
        left, bottom = frame.left(), frame.bottom()
        return QPoint(round(left + x * frame.width()), round(bottom - y * frame.height()))

    QTest.mousePress(canvas, LEFT, modifiers, pixel(start))
    QTest.mouseMove(canvas, pixel(end))
    QTest.mouseRelease(canvas, LEFT, modifiers, pixel(end))
    user._qtbot.waitUntil(lambda: not user.page.brushing.waiting, timeout=120_000)
    user.wait()
    return user.session.selection.mask


def test_a_span_makes_the_picture_and_selects_adds_and_subtracts(user, tmp_path):
    show(user, "histogram", "size")
    QTest.mouseClick(user.page.select, LEFT)
    plot, before = user.plot, user.page.canvas.rendering.image
    assert user.session.result.value is None
    assert np.array_equal(brush(user, (3, 5), (6, 5)), np.isin(SIZE, (3, 4, 5, 6)))
    assert np.array_equal(brush(user, (12, 5), (11, 5), SHIFT), np.isin(SIZE, (3, 4, 5, 6, 11, 12)))
    assert np.array_equal(brush(user, (5, 5), (11, 5), CTRL), np.isin(SIZE, (3, 4, 12)))
    assert user.plot is plot and user.page.canvas.rendering.image != before
    user.window.grab().save(str(tmp_path / "histogram.png"))
    QTest.keyClick(user.page.canvas, Qt.Key.Key_Escape)
    user.wait()
    assert not len(user.session.selection) and user.page.canvas.rendering.image == before


def test_rectangles_and_bars_select_their_rows_dates_included(user, tmp_path):
    show(user, "scatter", "day", "size")
    chosen = brush(user, (19_045 * DAY, 2.5), (19_105 * DAY, 9.5), SHIFT)
    assert np.array_equal(chosen, (DAYS > 19_045) & (DAYS < 19_105) & (SIZE > 2) & (SIZE < 10))
    user.window.grab().save(str(tmp_path / "scatter.png"))
    show(user, "bar", "kind")
    user.window.grab().save(str(tmp_path / "bar.png"))
    assert np.array_equal(brush(user, (1, 50), (1, 50)), KIND == "b")
    show(user, "box", "size", "kind")
    assert np.array_equal(brush(user, (0.6, 4.5), (2, 12.5)), (KIND != "a") & (abs(SIZE - 8.5) < 4))
    user.window.grab().save(str(tmp_path / "box.png"))


def test_after_a_new_filter_a_brush_selects_among_the_new_rows(user):
    show(user, "bar", "kind")
    brush(user, (0, 50), (0, 50))
    user.session.edit(filters=(Filter("size", ">", 9),))
    assert user.page.brushing.selected_in(user.plot) is None
    assert np.array_equal(brush(user, (0, 20), (0, 20)), KIND[SIZE > 9] == "a")


def test_without_a_picture_to_be_had_a_brush_says_why(user):
    user.session.select([])
    show(user, "bar", "kind")
    assert not brush(user, (0, 50), (0, 50)).any()
    assert "Selecting needs the picture's rows" in user.page.news.text()


def test_the_export_menu_writes_the_web_page_and_the_report(user, tmp_path, monkeypatch):
    from viewer.steps.picture.page import PicturePage

    user.go_to(0)
    user.window.wizard.go_to(5)
    user.wait()
    actions = user.window.findChild(PicturePage).export.menu().actions()
    monkeypatch.chdir(tmp_path)
    type_in_next_dialog("map.html")
    next(action for action in actions if "Web" in action.text()).trigger()
    user.wait()
    assert '"colourings":[{"title":"kind"' in (tmp_path / "map.html").read_text("utf-8")

    def withhold_size():
        dialog = QApplication.activeModalWidget()
        assert dialog.allowed == ["size", "day", "kind"]
        dialog.columns.setCurrentRow(0)
        QTest.keyClick(dialog.columns, Qt.Key.Key_Space)
        dialog.grab().save(str(tmp_path / "dialog.png"))
        QTest.mouseClick(dialog.save, LEFT)
        type_in_next_dialog("report.html")

    QTimer.singleShot(0, withhold_size)
    next(action for action in actions if action.text() == "Repor&t…").trigger()
    user.wait()
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '{"name":"day"' in page and '{"name":"size"' not in page
    assert "--keep day,kind" in page and "<h2>Outliers</h2>" in page


def test_a_plots_export_does_not_claim_to_be_of_the_maps_subset(user, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    user.session.want_picture(True)
    user.wait()
    user.session.selection.choose(list(range(20)))
    user.session.subset.project_selected()
    user.export(1, path := tmp_path / "counts.csv")
    assert user.session.subset.active and path.exists()
    assert user.page.news.text() == f'Wrote "{path}".'
