"""Parallel coordinates in the Plots tab."""

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from tests.viewer.gestures import LEFT
from tests.viewer.plots.user import PlotsUser

pytestmark = pytest.mark.slow


def test_lines_become_bands_and_the_axes_keep_their_order(window, qtbot, settle):
    user = PlotsUser(window, qtbot, settle).open("demo")
    columns = ["body_mass_g", "bill_length_mm", "flipper_length_mm", "bill_depth_mm"]
    user.tick(*columns)
    user.pick("parallel")
    assert user.plot.counts["style"] == "lines"
    assert user.plot.counts["columns"] != columns
    user.type("components", "1")
    QTest.mouseClick(user.page.options.fields["keep_order"].control, LEFT, pos=QPoint(8, 8))
    counts = user.plot.counts
    assert [band["label"] for band in counts["bands"]] == ["Adelie", "Gentoo", "Chinstrap"]
    assert counts["columns"] == columns
