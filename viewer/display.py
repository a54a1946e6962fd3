"""Starting Qt, or saying in plain words why this machine cannot show a window."""

import ctypes.util
import os
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from fastmapdb.base.errors import FastMapDBError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

_INSTEAD = "To save the picture without a window, use -o picture.png."
_PROBE_SECONDS = 60
_failed_probes: list[str] = []  # A driver that failed in the probe may crash this process.
# The libraries that Qt loads and a bare Linux lacks, with their Debian packages.
_PACKAGES = {
    "GL": "libgl1",
    "EGL": "libegl1",
    "dbus-1": "libdbus-1-3",
    "fontconfig": "libfontconfig1",
    "glib-2.0": "libglib2.0-0",
    "X11-xcb": "libx11-xcb1",
    "xkbcommon-x11": "libxkbcommon-x11-0",
    "xcb-cursor": "libxcb-cursor0",
    "xcb-icccm": "libxcb-icccm4",
    "xcb-keysyms": "libxcb-keysyms1",
    "xcb-shape": "libxcb-shape0",
}


class DisplayError(FastMapDBError):
    """No window can open, or none with OpenGL."""


def has_display() -> bool:
    """Whether the environment names a screen for windows. It may still turn out unusable."""
    platform = os.environ.get("QT_QPA_PLATFORM", "").split(":")[0]
    if platform in ("offscreen", "minimal"):
        return False
    if sys.platform in ("win32", "darwin"):
        return "SSH_CONNECTION" not in os.environ
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def application(needs_opengl: bool = False) -> "QApplication":
    """The Qt application, started if need be. Raises `DisplayError` where Qt would abort."""
    widgets = sys.modules.get("PySide6.QtWidgets")
    if not (widgets and widgets.QApplication.instance()):
        _try_in_another_process(needs_opengl)
    from PySide6.QtGui import QIcon
    from PySide6.QtWidgets import QApplication

    from viewer.qt_probe import ask_for_desktop_opengl, has_opengl, share_library_with_vispy

    running = QApplication.instance()
    if not isinstance(running, QApplication):
        ask_for_desktop_opengl()
        running = QApplication(["fastmapdb"])
        running.setApplicationName("FastMapDB")
        running.setWindowIcon(QIcon(str(Path(__file__).with_name("look") / "icon.svg")))
    elif needs_opengl and not has_opengl():
        raise _no_opengl()
    if sys.platform == "win32" and opengl_problem() is None:
        share_library_with_vispy()
    return running


def opengl_problem() -> str | None:
    """Why the running application cannot draw a 3D scene; None if it can."""
    from viewer.qt_probe import has_opengl

    return None if not _failed_probes and has_opengl() else _opengl_advice()


def _try_in_another_process(needs_opengl: bool) -> None:
    """Qt aborts the process in which it fails to start, so another process goes first."""
    if not has_display():
        raise DisplayError(f"There is no display to open a window on. {_INSTEAD}")
    try:
        probe = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("qt_probe.py")],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise DisplayError(f"The display does not answer. {_INSTEAD}") from None
    working = probe.stdout.split()
    if "window" not in working:
        raise DisplayError(f"Cannot open a window: {_cause(probe.stderr)} {_INSTEAD}")
    if "opengl" not in working:
        _failed_probes.append(probe.stderr)
        if needs_opengl:
            raise _no_opengl()


def _cause(stderr: str) -> str:
    # Qt blames xcb-cursor whatever went wrong, so the libraries are looked up here.
    if sys.platform == "linux":
        missing = [deb for name, deb in _PACKAGES.items() if not ctypes.util.find_library(name)]
        if missing:
            return (
                "Qt needs system libraries that are not installed. "
                f'On Debian and Ubuntu, run "sudo apt-get install {" ".join(missing)}".'
            )
    if "could not connect to display" in stderr:
        name = os.environ.get("DISPLAY", "")
        return f'the display "{name}" does not accept a connection. Check DISPLAY.'
    lines = stderr.strip().splitlines() or ["no reason given"]
    reason = lines[-1] if lines[0].startswith("Traceback") else lines[0]
    return f"Qt did not start ({reason.rstrip('.')})."


def _no_opengl() -> DisplayError:
    return DisplayError(f"{_opengl_advice()} {_INSTEAD}")


def _opengl_advice() -> str:
    mesa = " (on Debian and Ubuntu: libgl1-mesa-dri and libglx-mesa0)" * (sys.platform == "linux")
    return (
        "The 3D view needs OpenGL 2.1, which this display does not offer. "
        f"Install or update the graphics driver{mesa}."
    )
