"""Running a window until it closes, or until a signal ends it."""

import signal

from PySide6.QtCore import QEventLoop, QTimer, SignalInstance
from PySide6.QtWidgets import QApplication, QWidget

_FRAME = 40  # Pixels.


def run_until_closed(window: QWidget, closed: SignalInstance) -> None:
    """Show `window` and wait. SIGINT or SIGTERM ends the wait, and then has its usual effect."""
    loop = QEventLoop()
    closed.connect(loop.quit)
    # An exception cannot leave Qt's loop, so signals are noted now and raised again after it.
    heard: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, frame: heard.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }

    def obey() -> None:
        if heard:
            if dialog := QApplication.activeModalWidget():
                dialog.close()
            loop.quit()

    # Python hears a signal only while it runs, so a timer wakes it.
    watch = QTimer(window, interval=100)
    watch.timeout.connect(obey)
    try:
        watch.start()
        screen = window.screen().availableSize()
        # Its title bar would push a window that fills the screen over the edge.
        if window.height() > screen.height() - _FRAME:
            window.showMaximized()
        else:
            window.show()
        loop.exec()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        watch.stop()
        window.hide()
        window.deleteLater()
    if heard:
        signal.raise_signal(heard[0])
