"""Running a window until it closes, or until a signal ends it."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QEventLoop, QTimer, SignalInstance
from PySide6.QtWidgets import QApplication, QWidget

_TITLE_BAR = 40  # Pixels.


@contextmanager
def signals_deferred() -> Iterator[list[int]]:
    """List each SIGINT or SIGTERM, and give the first its usual effect on leaving.

    An exception cannot leave Qt's loop, and one raised while a window is built can crash Qt.
    """
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, frame: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield received
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if received:
        signal.raise_signal(received[0])


def run_until_closed(window: QWidget, closed: SignalInstance, received: list[int]) -> None:
    """Show `window`, and wait until it closes or `received` lists a signal."""
    loop = QEventLoop()
    closed.connect(loop.quit)

    def quit_if_signalled() -> None:
        if received:
            if dialog := QApplication.activeModalWidget():
                dialog.close()
            loop.quit()

    # Python handles a signal only while it runs, so a timer wakes it.
    timer = QTimer(window, interval=100)
    timer.timeout.connect(quit_if_signalled)
    try:
        timer.start()
        screen = window.screen().availableSize()
        # Its title bar would push a window that fills the screen over the edge.
        if window.height() > screen.height() - _TITLE_BAR:
            window.showMaximized()
        else:
            window.show()
        loop.exec()
    finally:
        timer.stop()
        window.hide()
        window.deleteLater()
