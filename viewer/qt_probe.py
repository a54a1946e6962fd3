"""Tests whether Qt can start. As a script, it prints "window" and "opengl" as each works."""

import ctypes
import os
import sys

from PySide6.QtCore import QMessageLogContext, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext, QSurfaceFormat


def ask_for_desktop_opengl() -> None:
    """Call this before Qt starts. Left to itself, Qt takes OpenGL ES on Wayland with NVIDIA."""
    wanted = QSurfaceFormat.defaultFormat()
    wanted.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
    QSurfaceFormat.setDefaultFormat(wanted)


def share_library_with_vispy() -> None:
    """Call this once Qt has made a context, and before VisPy is imported.

    On Windows without a good driver, Qt draws with a library of its own, while VisPy would call
    the system's, which has no context.
    """
    if library := _loaded_library(os.environ.get("QT_OPENGL_DLL") or "opengl32sw.dll"):
        os.environ.setdefault("VISPY_GL_LIB", library)


def _loaded_library(name: str) -> str | None:
    """The path of a Windows library, if this process has loaded it."""
    if (windows := getattr(ctypes, "WinDLL", None)) is None:
        return None
    system, path = windows("kernel32"), ctypes.create_unicode_buffer(32_768)
    system.GetModuleHandleW.restype = ctypes.c_void_p
    handle = system.GetModuleHandleW(name)
    is_loaded = handle and system.GetModuleFileNameW(ctypes.c_void_p(handle), path, len(path))
    return path.value if is_loaded else None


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
    ask_for_desktop_opengl()
    application = QGuiApplication(["fastmapdb"])
    print("window", flush=True)
    if has_opengl():
        print("opengl", flush=True)
    os._exit(0)
