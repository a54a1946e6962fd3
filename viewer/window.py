"""The window of `--show`: one picture, with its legend and its figures."""

from concurrent.futures import ThreadPoolExecutor

from PySide6.QtCore import QCoreApplication, QSize, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence
from PySide6.QtWidgets import QWidget

from fastmapdb.projection.projection import Projection
from viewer import theme
from viewer.picture.drawing import drawing_of
from viewer.picture.picture import CONTROLS, PicturePane
from viewer.state.tasks import Task
from viewer.widgets.boxes import vbox
from viewer.widgets.labels import Elided


class PictureWindow(QWidget):
    """The wizard's picture, on its own."""

    closed = Signal()

    def __init__(self, result: Projection) -> None:
        super().__init__()
        if (running := QCoreApplication.instance()) and running.property("theme") is None:
            theme.apply()
        self._pool = ThreadPoolExecutor(1, "fastmapdb-compute")
        self.picture = PicturePane(Task(self._pool, self))
        self.picture.toolbar.addWidget(Elided(CONTROLS, "muted"))
        self.picture.toolbar.addSpacing(8)
        self.picture.set_view(result.spec.view)
        self.picture.set_drawing(drawing_of(result, result.spec.colour))
        self.picture.look_from(result.spec.view.camera)
        vbox(self.picture, on=self, margins=(12, 12, 12, 12))
        self.addAction("Close", QKeySequence("Ctrl+W")).triggered.connect(self.close)
        self.setWindowTitle(f"{result.name} – FastMapDB")
        self.resize(self.screen().availableSize().boundedTo(QSize(1240, 800)))
        (self.picture.scene or self).setFocus()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.picture.measuring.cancel()
        self._pool.shutdown()
        super().closeEvent(event)
        self.closed.emit()
