"""Someone at the Plots tab."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from tests.viewer.gestures import LEFT, PLAIN, Key, export


class PlotsUser:
    def __init__(self, window, qtbot, settle):
        self.window, self.session, self._qtbot, self._settle = window, window.session, qtbot, settle

    @property
    def page(self):
        return self.window.plots.page

    @property
    def plot(self):
        """The plot on screen, once all is quiet."""
        self.wait()
        assert self.page.canvas.rendering, self.page.status.notice.text()
        return self.page.canvas.rendering.plot

    def wait(self):
        self._qtbot.waitUntil(lambda: not self.page or not self.page.canvas.moving)
        self._settle()
        self._qtbot.wait(60)
        self._settle()

    def open(self, url):
        self.session.connect_to(url)
        self._settle()
        if url == "demo":
            self.session.choose_relation("penguins")
            self._settle()
        self.go_to(1)
        self.wait()
        return self

    def go_to(self, tab):
        bar = self.window.tabs.tabBar()
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(tab).center())

    def tick(self, *names):
        columns = self.page.columns
        QTest.mouseClick(columns.clear, LEFT)
        for name in names:
            columns.list.scrollToItem(columns.items[name])
            place = columns.list.visualItemRect(columns.items[name]).center()
            QTest.mouseClick(columns.list.viewport(), LEFT, pos=place)

    def pick(self, kind):
        assert self.page.kinds.buttons[kind].isVisible()
        QTest.mouseClick(self.page.kinds.buttons[kind], LEFT)

    def type(self, control, words):
        if isinstance(control, str):
            control = self.page.options.fields[control].control
        assert control.isVisible()
        control.selectAll()
        QTest.keyClick(control, Key.Key_Delete)
        QTest.keyClicks(control, words)
        QTest.keyClick(control, Key.Key_Return)

    def scroll(self, place, notches):
        turn, none = QPoint(0, 120 * notches), Qt.MouseButton.NoButton
        phase = Qt.ScrollPhase.NoScrollPhase
        event = QWheelEvent(place, place, QPoint(), turn, none, PLAIN, phase, False)
        QApplication.sendEvent(self.page.canvas, event)

    def export(self, entry, path):
        self.wait()
        export(self.page, self.wait, entry, path.name)
