"""Selecting in each shape of plot, hovering, exporting and undoing, in a small window."""

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest
from PySide6.QtCore import QEvent
from PySide6.QtGui import QHelpEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

from tests.viewer.gestures import LEFT
from tests.viewer.plots.test_brushing import brush, show
from tests.viewer.plots.user import PlotsUser

SIZE, COST = np.random.default_rng(0).integers(0, 21, (2, 300))
KIND = np.repeat([f"A kind with a rather long name, {n}" for n in "abc"], [150, 100, 50])

pytestmark = pytest.mark.slow


def test_a_day_at_the_plots_tab(window, qtbot, settle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = pa.table(
        {"size": SIZE, "cost": COST, "kind": KIND, "at": (SIZE * 4000).astype("M8[s]")}
    )
    pyarrow.parquet.write_table(table, tmp_path / "rows.parquet")
    user = PlotsUser(window, qtbot, settle).open(tmp_path / "rows.parquet")
    page = user.page
    QTest.mouseClick(page.select, LEFT)

    show(user, "line", "size", "cost")
    offered = [page.kinds.buttons[kind] for kind in page.kinds.offered]
    for button in (*offered, page.select, page.reset, page.sql, page.copy, page.export):
        assert button.width() >= button.sizeHint().width(), button.text()
        assert button.visibleRegion().boundingRect() == button.rect(), button.text()
    assert np.array_equal(brush(user, (2.5, 10), (5.5, 10)), np.isin(SIZE, (3, 4, 5)))
    middle = page.canvas.rendering.frame.center().toPoint()
    QApplication.sendEvent(page.canvas, QHelpEvent(QEvent.Type.ToolTip, middle, middle))
    assert "size: 10\nMean of cost" in QToolTip.text()
    QToolTip.hideText()
    user.export(2, tmp_path / "some.csv")
    written = pyarrow.csv.read_csv(tmp_path / "some.csv")
    assert written["cost"].to_pylist() == COST[np.isin(SIZE, (3, 4, 5))].tolist()

    show(user, "bar", "kind")
    assert np.array_equal(brush(user, (10, 0.9), (20, 2.1)), KIND[0] != KIND)

    # Undo goes back through selections and plots alike, and shows the tab that it changes.
    user.type("title", "Kinds")
    user.go_to(0)
    window.undo.trigger()
    assert window.tabs.currentWidget() is window.plots and user.plot.request.title is None
    window.undo.trigger()
    assert np.array_equal(user.session.selection.mask, np.isin(SIZE, (3, 4, 5)))
    while user.session.history.past[-1].name == "plot":
        window.undo.trigger()
    assert (user.plot.request.kind, user.plot.request.y) == ("line", "cost")
    while window.redo.isEnabled():
        window.redo.trigger()
    assert user.session.whole_spec.plot["title"] == user.plot.request.title == "Kinds"

    show(user, "circular", "at")
    user.type("time_zone", "Asia/Tokyo")
    assert user.plot.counts["counts"][9] == sum(SIZE == 0)
