"""The 3D scene under the mouse: `python -m tests.servers python -m benchmarks.scene [ROWS]`."""

import os
import statistics
import sys
import time

import numpy as np
import pyarrow as pa
from PySide6.QtCore import QPoint, Qt
from PySide6.QtOpenGLWidgets import QOpenGLWidget
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from vispy import scene as stock
from vispy.gloo import gl

import fastmapdb
from benchmarks.measuring import compare, duration, hardware, side_by_side
from fastmapdb.api.result import projection_of
from tests.servers import DISPLAY_VARIABLE
from viewer.display import application
from viewer.scene.view import SceneView
from viewer.window import PictureWindow


def main(rows: int = 1_000_000) -> None:
    if virtual := os.environ.get(DISPLAY_VARIABLE):
        os.environ.update(DISPLAY=virtual, QT_QPA_PLATFORM="xcb")
    application(needs_opengl=True)
    random = np.random.default_rng(0)
    codes = random.integers(5, size=rows)
    axes = random.normal(size=(3, rows)) + 3 * random.normal(size=(3, 5))[:, codes]
    table = pa.table([codes, *axes], ["class", "a", "b", "c"])
    window = PictureWindow(projection_of(fastmapdb.project(table, spec={"class": "class"})))
    window.resize(1280, 720)
    window.show()
    QTest.qWaitForWindowExposed(window)
    view, drawing = window.picture.scene, window.picture.drawing
    ours = view.findChild(QOpenGLWidget)
    ours.makeCurrent()
    print(f"{hardware()}; {gl.glGetParameter(gl.GL_RENDERER)}; {rows:,} points")

    frames = drag(view, ours)
    verdict = "met" if frames >= 20 else "MISSED"
    print(f"Dragging: {frames:.0f} frames a second, target at least 20: {verdict}", flush=True)

    slowest = max(picking(view, random))
    verdict = "met" if slowest <= 0.05 else "MISSED"
    print(f"Picking, slowest of 30 places: {duration(slowest)}, target at most 50 ms: {verdict}")

    view.reset()
    theirs = markers(view, drawing.result.coordinates, drawing.classes.row_colours())
    # Reading the framebuffer draws a frame, and waits until it is complete.
    times = side_by_side(ours.grabFramebuffer, theirs.native.grabFramebuffer, runs=3)
    compare("A full frame", times[0], "VisPy's Markers of the same size", times[1], most=0.5)


def drag(view: SceneView, surface: QOpenGLWidget) -> float:
    """Frames that reach the screen in a second, from the press of the button to its release."""
    swaps = []
    surface.frameSwapped.connect(lambda: swaps.append(None))
    view.reset()
    surface.grabFramebuffer()
    QTest.qWait(500)  # The frame at rest is not part of the drag.
    swaps.clear()
    start = time.perf_counter()
    QTest.mousePress(view, Qt.MouseButton.LeftButton, pos=QPoint(100, 300))
    for step in range(1, 61):
        QTest.mouseMove(view, QPoint(100 + 5 * step, 300))
        while len(swaps) < step:
            QApplication.processEvents()
    frames = len(swaps) / (time.perf_counter() - start)
    QTest.mouseRelease(view, Qt.MouseButton.LeftButton)
    return frames


def picking(view: SceneView, random: np.random.Generator) -> list[float]:
    """Seconds for the first pick after the camera has moved, which projects every row anew."""
    times = []
    for row in random.integers(len(view.drawn_rows), size=30):
        pick_seconds = []
        for _ in range(3):
            view.set_camera(view.camera.rotated(1, 0), moving=True)
            at = view.place_of(int(row))
            start = time.perf_counter()
            picked = view.pick(at)
            pick_seconds.append(time.perf_counter() - start)
            assert picked is not None
        times.append(statistics.median(pick_seconds))
    return times


def markers(view: SceneView, points: np.ndarray, colours: np.ndarray) -> stock.SceneCanvas:
    canvas = stock.SceneCanvas(
        size=view.size().toTuple(), bgcolor="white", app="pyside6", show=True
    )
    box = canvas.central_widget.add_view(camera="turntable")
    box.add(stock.Markers(pos=points, face_color=colours, size=view.point_size, edge_width=0))
    box.camera.set_range(margin=0)
    QTest.qWaitForWindowExposed(canvas.native)
    return canvas


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
