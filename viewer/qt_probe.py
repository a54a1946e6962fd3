"""Tests whether Qt can start. As a script, it prints "window" and "opengl" as each works."""

import os
import sys

from PySide6.QtCore import QMessageLogContext, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext


def has_opengl() -> bool:
    """Whether the running application can draw with desktop OpenGL 2.1 or later."""
    context, surface = QOpenGLContext(), QOffscreenSurface()
    surface.create()
    if not (context.create() and context.makeCurrent(surface)):
        return False
    context.doneCurrent()
    offered = context.format()
    return not context.isOpenGLES() and (offered.majorVersion(), offered.minorVersion()) >= (2, 1)


def _relay(kind: QtMsgType, context: QMessageLogContext, message: str) -> None:
    print(message, file=sys.stderr, flush=True)
    if kind == QtMsgType.QtFatalMsg:
        os._exit(1)  # Qt's own abort would leave a core dump or a crash dialog.


if __name__ == "__main__":
    qInstallMessageHandler(_relay)
    application = QGuiApplication(["fastmapdb"])
    print("window", flush=True)
    if has_opengl():
        print("opengl", flush=True)
    os._exit(0)
