"""The heat map refines before the user's eyes, and can be stopped."""

import threading

import numpy as np
import pyarrow as pa
import pytest
from PySide6.QtTest import QTest

from fastmapdb.plots.kinds.heatmap.tiling import Tiling
from tests.viewer.gestures import LEFT
from tests.viewer.plots.user import PlotsUser

pytestmark = pytest.mark.slow


def test_each_query_is_drawn_and_stopping_keeps_the_map(
    window, qtbot, settle, stored, monkeypatch, tmp_path
):
    x, y = np.random.default_rng(0).random((2, 60_000))
    table = pa.table({"x": x, "y": y, "class": np.where(y > 0.25 + 0.45 * x, "above", "below")})
    user = PlotsUser(window, qtbot, settle).open(stored("parquet", table))
    user.session.edit(class_="class")
    user.tick("x", "y")
    user.pick("heatmap")
    assert user.plot.counts["queries"] > 2
    allowed, split = threading.Semaphore(0), Tiling.split

    def slow(self, scope, *arguments):
        while not allowed.acquire(timeout=0.01):
            scope.progress("Counting", 0, None)
        return split(self, scope, *arguments)

    monkeypatch.setattr(Tiling, "split", slow)
    user.type("bins", "4")
    page, drawn = user.page, []
    for queries in (1, 2):
        allowed.release()
        qtbot.waitUntil(
            lambda n=queries: page.canvas.rendering.plot.counts["queries"] == n, timeout=60_000
        )
        drawn.append(page.canvas.rendering)
    assert drawn[0].image != drawn[1].image
    assert len(drawn[0].plot.counts["cells"]) == 16 < len(drawn[1].plot.counts["cells"])

    qtbot.waitUntil(page.status.button.isVisible)
    QTest.mouseClick(page.status.button, LEFT)
    kept = user.plot.counts
    assert (kept["queries"], kept["stopped"], kept["used"]) == (2, "user", len(x))
    assert kept["cells"] == drawn[1].plot.counts["cells"]
    monkeypatch.chdir(tmp_path)
    user.export(0, tmp_path / "partial.png")
    assert (tmp_path / "partial.png").stat().st_size
