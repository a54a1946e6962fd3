"""The row under the cursor."""

import os
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest

from fastmapdb.attributes.legend import classes_of
from fastmapdb.spec import View
from tests.viewer.gestures import put_on_screen
from tests.viewer.pixels import coloured, middle, pixels, positions
from viewer.scene.pointer import Pointer
from viewer.scene.view import SceneView
from viewer.scene.visuals import PointVisual

THREE = classes_of(pa.chunked_array([["a", "b", "c"]]))


@pytest.fixture
def scene(qtbot):
    view = SceneView()
    view.set_points(np.array([[5.0, 1, 1], [1, 4, 0], [0, 1, 4]]) + 1e9, THREE)
    put_on_screen(qtbot, view, 601, 403)
    return view


@pytest.fixture
def pointer(scene):
    return Pointer(scene, lambda row, room: (f"Row {row}", [("<b>x</b>", "R&D")]))


def test_the_mouse_finds_each_point_where_it_is_drawn(scene, pointer, qtbot):
    scene.set_camera(scene.camera.rotated(40, 25).panned(30, 10, (601, 403)))
    ratio, picture = scene.devicePixelRatioF(), pixels(scene)
    assert ratio == float(os.environ.get("QT_SCALE_FACTOR", 1))
    for row, colour in enumerate(THREE.colours):
        at = QPointF(*middle(coloured(picture, colour)) / ratio).toPoint()
        QTest.mouseMove(scene.windowHandle(), at)
        qtbot.waitUntil(lambda row=row: pointer.row == row)
        assert pointer.card.isVisible() and scene.rect().contains(pointer.card.geometry())
        assert not pointer.card.geometry().contains(at)
    QTest.mouseMove(scene.windowHandle(), QPoint(3, 3))
    qtbot.waitUntil(pointer.card.isHidden)


def test_the_foremost_shown_point_is_picked(scene):
    scene.set_points(np.array([[0.0, 0, 1], [0, 0, -1], [1, 0, 0]]), THREE)
    scene.set_view(View(point_size=20))
    scene.set_camera(replace(scene.camera, target=(0, 0, 0), yaw=0, pitch=0))
    for shown, expected in (([1, 1, 1], 0), ([0, 1, 1], 1), ([0, 0, 1], None)):
        scene.set_shown(np.array(shown, bool))
        assert scene.pick(QPointF(304, 203)) == expected


def test_picking_agrees_with_the_camera_beside_a_huge_outlier(scene):
    points = np.random.default_rng(0).normal(size=(70_000, 3))
    points[0] = 1e8, 0, 0
    scene.set_points(points)
    scene.set_view(View(point_size=0.01))
    for row in (1, 40_000, 69_999):
        assert scene.pick(scene.place_of(row)) == row


def test_a_card_does_not_draw_the_points_again(scene, pointer, qtbot, monkeypatch):
    qtbot.wait(300)
    frames = []
    monkeypatch.setattr(PointVisual, "draw", lambda *arguments: frames.append(None))
    pointer.point_at(1)
    qtbot.wait(100)
    assert not frames
    scene.set_view(View(opacity=1))
    qtbot.waitUntil(lambda: bool(frames))


def test_space_shows_a_row_and_turning_puts_it_away(scene, pointer, qtbot):
    qtbot.keyClick(scene, Qt.Key.Key_Space)
    assert pointer.row == np.hypot(*(positions(scene)[:, :2] - (300, 201)).T).argmin()
    assert pointer.card.fields == [("<b>x</b>", "R&D")]
    qtbot.keyClick(scene, Qt.Key.Key_Left)
    assert pointer.card.isHidden()
