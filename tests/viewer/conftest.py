"""A session and a window for each test, which fails if it leaks a thread."""

import threading

import pytest
from PySide6.QtCore import QCoreApplication, QEvent, QSettings

from viewer import theme
from viewer.state.session import Session


def _threads():
    # The kernels' pool lasts as long as the process, by design.
    ours = (thread for thread in threading.enumerate() if thread.name.startswith("fastmapdb"))
    return {thread for thread in ours if not thread.name.startswith("fastmapdb-kernel")}


@pytest.fixture
def first_layout():
    """The quickest layout. A test of the others overrides this."""
    return "fastmap"


@pytest.fixture
def session(qtbot, tmp_path_factory, first_layout):
    """A session, with the app's settings in a folder of their own."""
    folder = str(tmp_path_factory.mktemp("settings"))
    for form in (QSettings.Format.NativeFormat, QSettings.Format.IniFormat):
        QSettings.setPath(form, QSettings.Scope.UserScope, folder)
    theme.apply("light")
    before = _threads()
    session = Session(first_layout=first_layout, finds_groups=False)
    yield session
    session.close()
    QCoreApplication.processEvents()
    qtbot.waitUntil(lambda: _threads() <= before, timeout=3000)


@pytest.fixture
def settle(qtbot, session):
    """`settle()` waits until no task is busy."""

    def idle():
        QCoreApplication.processEvents()
        return not any(task.busy for task in session.tasks)

    return lambda: qtbot.waitUntil(idle, timeout=120_000)


@pytest.fixture
def window(qtbot, session):
    """The main window at its smallest supported size."""
    from viewer.app import MainWindow

    window = MainWindow(session)
    window.resize(1280, 720)
    with qtbot.waitExposed(window):
        window.show()
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    yield window
    window.hide()
    session.close()
    window.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
