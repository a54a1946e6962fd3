"""The mosaic and the sieve in the Plots tab."""

import pytest
from PySide6.QtCore import QEvent, QPoint
from PySide6.QtGui import QHelpEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

from tests.viewer.gestures import LEFT, Key
from tests.viewer.plots.user import PlotsUser

pytestmark = pytest.mark.slow


def test_tiles_tell_their_figures_and_take_the_options(window, qtbot, settle):
    user = PlotsUser(window, qtbot, settle).open("demo")
    user.tick("island", "sex")
    user.pick("mosaic")
    assert (user.plot.counts["missing"], len(user.plot.counts["groups"])) == (11, 3)
    fields, canvas = user.page.options.fields, user.page.canvas
    QTest.mouseClick(fields["keep_missing"].control, LEFT, pos=QPoint(8, 8))
    QTest.keyClick(fields["shade"].control, Key.Key_Down)
    assert (user.plot.counts["used"], user.plot.request.shade) == (344, "residual")
    place = canvas.rendering.frame.topLeft().toPoint() + QPoint(40, 40)
    QApplication.sendEvent(
        canvas, QHelpEvent(QEvent.Type.ToolTip, place, canvas.mapToGlobal(place))
    )
    assert "island: Biscoe" in QToolTip.text()
    assert "80 observed, 80.6 expected" in QToolTip.text()
    QToolTip.hideText()
    user.pick("sieve")
    assert user.plot.counts["observed"] == [[80, 83], [61, 62], [24, 23]]
