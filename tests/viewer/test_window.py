"""The `--show` window: its legend, its figures, and how it ends."""

import os
import signal

import numpy as np
import pyarrow as pa
import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtWidgets import QToolButton

import fastmapdb
import viewer
from fastmapdb.api.result import projection_of
from fastmapdb.attributes.legend import COLOURS, SCALE_COLOURS
from fastmapdb.spec import Spec
from tests.viewer.gestures import put_on_screen
from tests.viewer.pixels import coloured, pixels
from viewer.window import PictureWindow


def result_of(labels, class_="label"):
    axes = dict(zip("abc", np.random.default_rng(0).normal(size=(3, len(labels))), strict=True))
    table = pa.table({"label": labels, **axes})
    return projection_of(fastmapdb.project(table, spec=Spec(class_=class_)))


@pytest.fixture
def opened(qtbot):
    def open_(result):
        window = PictureWindow(result)
        put_on_screen(qtbot, window, 900, 500)
        return window

    return open_


def pictures(qapp):
    return [w for w in qapp.topLevelWidgets() if isinstance(w, PictureWindow) and w.isVisible()]


def test_the_legend_counts_classes_and_a_click_hides_one(opened, qtbot):
    window = opened(result_of(["<b>x</b>"] * 30 + ["R&D"] * 10))
    entries = window.picture.legend.entries
    listed = [entries.topLevelItem(place) for place in range(2)]
    assert [(e.text(0), e.text(1)) for e in listed] == [("<b>x</b>", "30"), ("R&D", "10")]
    assert "<b>" not in listed[0].toolTip(0)
    assert window.picture.figures.rows.text() == "40"
    box = entries.visualItemRect(listed[0])
    for shown in ([False, True], [True, True]):
        at = QPoint(box.left() + 10, box.center().y())
        qtbot.mouseClick(entries.viewport(), Qt.MouseButton.LeftButton, pos=at)
        assert [
            coloured(pixels(window.picture.scene), colour).any() for colour in COLOURS[:2]
        ] == shown


def test_a_number_is_shown_on_a_colour_scale(opened):
    window = opened(result_of([*range(100), None]))
    for widget in (window.picture.scene, window.picture.legend):
        assert all(coloured(pixels(widget), SCALE_COLOURS[end]).any() for end in (0, -1))


def test_without_a_class_there_are_points_and_no_legend(opened):
    window = opened(result_of(["a", "b"], class_=None))
    assert coloured(pixels(window.picture.scene), COLOURS[0]).any()
    assert not window.picture.legend.isVisible()


def test_the_buttons_change_the_view(opened, qtbot):
    window = opened(result_of(["a", "b", "c"]))
    buttons, home = (
        {b.text(): b for b in window.findChildren(QToolButton)},
        window.picture.scene.camera,
    )
    for text, camera in (("Y", home.along(1)), ("X", home.along(0)), ("Reset", home)):
        qtbot.mouseClick(buttons[text], Qt.MouseButton.LeftButton)
        assert window.picture.scene.camera == camera


def test_show_returns_when_the_window_is_closed_and_can_be_called_again(qapp, qtbot):
    closed = []
    for _ in range(2):
        QTimer.singleShot(50, lambda: closed.extend(window.close() for window in pictures(qapp)))
        viewer.show(result_of(["a", "b"]))
    assert closed == [True, True]


def test_ctrl_c_closes_the_window(qapp, qtbot):
    before = signal.getsignal(signal.SIGINT)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores Ctrl-C.
    QTimer.singleShot(50, lambda: os.kill(os.getpid(), signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt):
            viewer.show(result_of(["a", "b"]))
    finally:
        signal.signal(signal.SIGINT, before)
    assert not pictures(qapp)


def test_the_demo_shows_every_class(opened):
    window = opened(projection_of(fastmapdb.project("demo", spec={"class": "status"})))
    picture = pixels(window.picture.scene)
    assert all(coloured(picture, colour).sum() > 200 for colour in COLOURS[:4])
