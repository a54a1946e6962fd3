"""The scene's pixels, under real mouse and key events."""

import os
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QPalette, QWheelEvent
from PySide6.QtWidgets import QApplication
from vispy import gloo

from fastmapdb.attributes.legend import COLOURS, classes_of, one_class
from fastmapdb.spec import View
from tests.viewer.gestures import LEFT, put_on_screen
from tests.viewer.pixels import coloured, middle, pixels, positions
from viewer.scene.cloud import MOVING_ROWS
from viewer.scene.shapes import OUTLINES
from viewer.scene.styles import Styles
from viewer.scene.view import SceneView

CORNERS = np.array([[5.0, 1, 1], [1, 4, 0], [0, 1, 4]]) + 1e9
THREE = classes_of(pa.chunked_array([["a", "b", "c"]]))


@pytest.fixture
def scene(qtbot):
    view = SceneView()
    view.set_points(CORNERS, THREE)
    put_on_screen(qtbot, view, 601, 403)
    return view


def drawn_at(scene):
    picture = pixels(scene)
    return np.array([middle(coloured(picture, colour)) for colour in THREE.colours])


def drag(qtbot, scene, button=LEFT, release=True):
    qtbot.mousePress(scene, button, pos=QPoint(300, 200))
    qtbot.mouseMove(scene, QPoint(360, 190))
    if release:
        qtbot.mouseRelease(scene, button, pos=QPoint(360, 190))


def test_points_are_drawn_where_numpy_projects_them(scene):
    turned = scene.camera.rotated(40, 25).panned(30, 10, (601, 403)).zoomed(0.8, (601, 403))
    for camera in (scene.camera, turned):
        scene.set_camera(camera)
        ratio = scene.devicePixelRatioF()
        assert ratio == float(os.environ.get("QT_SCALE_FACTOR", 1))
        assert drawn_at(scene) / ratio == pytest.approx(positions(scene)[:, :2], abs=1)


def test_a_drag_rotates_and_r_resets(scene, qtbot):
    first = drawn_at(scene)
    drag(qtbot, scene)
    assert np.abs(drawn_at(scene) - first).max() > 20
    qtbot.keyClick(scene, Qt.Key.Key_R)
    assert drawn_at(scene) == pytest.approx(first)


def test_a_right_drag_pans(scene, qtbot):
    first = drawn_at(scene)
    drag(qtbot, scene, Qt.MouseButton.RightButton)
    assert (drawn_at(scene) - first).mean(axis=0) == pytest.approx([60, -10], abs=5)


def test_the_wheel_zooms(scene):
    first, at = np.ptp(drawn_at(scene), axis=0), QPointF(300, 200)
    plain = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase)
    QApplication.sendEvent(scene, QWheelEvent(at, at, QPoint(), QPoint(0, -240), *plain, False))
    assert np.ptp(drawn_at(scene), axis=0) / first == pytest.approx(1 / 1.44, abs=0.02)


@pytest.mark.parametrize("key", ["Left", "Down", "Plus", "Minus", "X", "Y", "Z"])
def test_keys_move_the_camera(scene, qtbot, key):
    first = drawn_at(scene)
    with qtbot.waitSignal(scene.camera_changed):
        qtbot.keyClick(scene, Qt.Key[f"Key_{key}"])
    assert np.abs(drawn_at(scene) - first).max() > 5


def test_each_shape_is_drawn_as_its_outline(scene):
    scene.set_points(np.zeros((1, 3)))
    scene.set_view(View(point_size=60, opacity=1))
    for shape, outline in OUTLINES.items():
        scene.set_styles(Styles.of(replace(one_class(1), shapes=(shape,))))
        mask = coloured(pixels(scene), COLOURS[0])
        x, y = outline.T * 30
        assert mask.sum() == pytest.approx(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2, rel=0.08)
        assert np.argwhere(mask)[:, 0].min() == pytest.approx(403 / 2 + y.min(), abs=3)


def test_the_nearer_point_covers_the_farther_which_is_smaller(scene):
    scene.set_points(np.array([[0.0, 0, 1], [0, 0, -1], [1, 0, 0]]), THREE)
    scene.set_view(View(point_size=30, opacity=1))
    for yaw, front in ((0, 0), (180, 1)):
        scene.set_camera(replace(scene.camera, target=(0, 0, 0), yaw=yaw, pitch=0))
        assert coloured(pixels(scene), COLOURS[front])[201, 300]
    areas = []
    for yaw in (30, 150):
        scene.set_camera(replace(scene.camera, yaw=yaw))
        areas.append(coloured(pixels(scene), COLOURS[0]).sum())
    assert areas[0] > 1.5 * areas[1]


def test_among_specks_too_the_nearer_class_covers_the_farther(scene):
    points = np.random.default_rng(0).random((20_000, 3)) * (0.2, 0.2, 1)
    scene.set_points(points, classes_of(pa.chunked_array([(points[:, 2] < 0.5).astype(int)])))
    scene.set_view(View(point_size=2, opacity=1))
    for yaw, front in ((0, 0), (180, 1)):
        scene.set_camera(replace(scene.camera, yaw=yaw, pitch=0))
        assert coloured(pixels(scene), COLOURS[front])[185:215, 285:315].mean() > 0.8


def test_recolouring_sends_no_positions(scene, monkeypatch):
    first, sent, send = drawn_at(scene), [], gloo.VertexBuffer.set_data
    monkeypatch.setattr(
        gloo.VertexBuffer, "set_data", lambda to, data: (sent.append(data.shape), send(to, data))
    )
    scene.set_styles(Styles.of(replace(THREE, codes=THREE.codes[::-1])))
    assert drawn_at(scene) == pytest.approx(first[::-1], abs=1)
    assert sent == [(3, 2)]


def test_a_large_cloud_is_thinned_only_while_it_moves(scene, qtbot):
    scene.set_points(np.random.default_rng(0).normal(size=(200_000, 3)))
    drag(qtbot, scene, release=False)
    assert len(scene.drawn_rows) <= MOVING_ROWS
    moving = coloured(pixels(scene), COLOURS[0]).sum()
    qtbot.mouseRelease(scene, LEFT)
    assert len(scene.drawn_rows) == 200_000
    assert 0.5 < moving / coloured(pixels(scene), COLOURS[0]).sum() < 2
    qtbot.keyClick(scene, Qt.Key.Key_Left)
    assert len(scene.drawn_rows) <= MOVING_ROWS
    qtbot.waitUntil(lambda: len(scene.drawn_rows) == 200_000)


def test_a_far_outlier_is_announced_and_f_brings_it_in(scene, qtbot):
    points = np.random.default_rng(0).normal(size=(500, 3))
    points[0] = 1e6, 0, 0
    scene.set_points(points, classes_of(pa.chunked_array([["far"] + ["near"] * 499])))
    assert np.ptp(np.argwhere(coloured(pixels(scene), COLOURS[0])), axis=0).min() > 200
    assert scene.compass.notes[0].startswith("1 row out of view")
    qtbot.keyClick(scene, Qt.Key.Key_F)
    assert coloured(pixels(scene), COLOURS[1]).any()
    assert "out of view" not in scene.compass.notes[0]


@pytest.mark.parametrize("rows", [0, 1, 50])
def test_no_rows_one_row_and_equal_rows_are_drawn(scene, rows):
    scene.set_points(np.full((rows, 3), 7.0))
    assert coloured(pixels(scene), COLOURS[0])[201, 300] == bool(rows)


def test_the_background_follows_the_palette(scene):
    palette = scene.palette()
    palette.setColor(QPalette.ColorRole.Base, QColor(20, 22, 30))
    scene.setPalette(palette)
    assert pixels(scene)[2, 2].tolist() == [20, 22, 30]
