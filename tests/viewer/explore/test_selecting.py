"""Selecting planted clusters with real clicks and keys, and what can then be done with them."""

import os
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtTest import QTest

import fastmapdb
from fastmapdb.spec import Filter, SourceSpec, replace
from tests.viewer.gestures import put_on_screen, type_in_next_dialog
from tests.viewer.pixels import coloured, pixels, positions
from viewer.steps.picture import PicturePage

LEFT, Key = Qt.MouseButton.LeftButton, Qt.Key
PLAIN, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier
CONTROL = Qt.KeyboardModifier.ControlModifier
GROUPS = np.arange(600) % 3
POINTS = np.random.default_rng(0).normal(size=(600, 3)) + 40 * np.eye(3)[GROUPS]
TABLE = pa.table({**dict(zip("abc", POINTS.T, strict=True)), "group": np.array([*"pqr"])[GROUPS]})


@pytest.fixture
def page(qtbot, session, settle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyarrow.csv.write_csv(TABLE, "planted.csv")
    page = PicturePage(session)
    put_on_screen(qtbot, page, 1036, 560)
    session.connect_to("planted.csv")
    settle()
    session.select("abc")
    session.edit(class_="group")
    session.want_picture(True)
    settle()
    scene = page.picture.scene
    scene.set_camera(scene.camera.rotated(15, 10).zoomed(0.8, (1, 1)))
    return page


def members(*groups):
    return np.flatnonzero(np.isin(GROUPS, groups)).tolist()


def drag(page, corners, modifiers=PLAIN):
    """Through the window, so that Qt itself scales the pixels and finds the widget."""
    first, *rest = (page.picture.scene.mapTo(page, QPointF(*at).toPoint()) for at in corners)
    QTest.mousePress(page.windowHandle(), LEFT, modifiers, first)
    for at in rest:
        QTest.mouseMove(page.windowHandle(), at)
    QTest.mouseRelease(page.windowHandle(), LEFT, modifiers, [first, *rest][-1])


def ring_around(page, group):
    """A ring around the pixels that are drawn in the group's colour."""
    scene, classes = page.picture.scene, page.picture.drawing.classes
    colour = classes.colours[classes.labels.index("pqr"[group])]
    drawn = np.argwhere(coloured(pixels(scene), colour))[:, ::-1] / scene.devicePixelRatioF()
    centre, angles = np.median(drawn, axis=0), np.linspace(0, 6.2, 30)
    return centre + 45 * np.c_[np.cos(angles), np.sin(angles)]


def test_the_lasso_takes_exactly_the_planted_cluster(page, session):
    scene, selection = page.picture.scene, session.selection
    assert scene.devicePixelRatioF() == float(os.environ.get("QT_SCALE_FACTOR", 1))
    camera, rings = scene.camera, [ring_around(page, group) for group in range(3)]
    QTest.mouseClick(page.strip.tools.buttons["lasso"], LEFT)
    for group, modifiers, expected in (
        (0, PLAIN, [0]),
        (1, SHIFT, [0, 1]),
        (0, CONTROL, [1]),
        (2, PLAIN, [2]),
    ):
        drag(page, rings[group], modifiers)
        assert selection.places.tolist() == members(*expected)
    assert scene.camera == camera and camera.perspective > 0
    picture, classes = pixels(scene), page.picture.drawing.classes
    assert [coloured(picture, colour).any() for colour in classes.colours] == [
        label == "r" for label in classes.labels
    ]


def test_a_click_selects_a_row_and_a_drag_still_rotates(page, session):
    scene, size = page.picture.scene, page.picture.scene.size()
    x, y, nearness = positions(scene).T
    ends = [members(group)[nearness[members(group)].argmax()] for group in (0, 1)]
    for row in ends:
        drag(page, [(x[row], y[row])], SHIFT)
    camera = scene.camera
    drag(page, [(5, 5), (40, 5)])
    assert session.selection.places.tolist() == sorted(ends)
    assert scene.camera.yaw != camera.yaw and scene.size() == size
    drag(page, [(5, 5)])
    assert not len(session.selection)


def test_hidden_rows_are_never_taken_and_stay_hidden_in_a_new_picture(page, session, settle):
    scene, selection, strip = page.picture.scene, session.selection, page.strip
    selection.choose(members(0))
    QTest.mouseClick(strip.conceal, LEFT)
    page.picture.legend._toggle(page.picture.drawing.classes.labels.index("q"), alone=False)
    QTest.keyClick(scene, Key.Key_B)
    drag(page, [(scene.width() - 2, 2), (2, scene.height() - 2)])
    assert selection.places.tolist() == members(2)
    QTest.keyClick(scene, Key.Key_I)
    assert not len(selection)
    session.edit_attribute("a", weight=2)
    settle()
    assert not scene.shown[members(0)].any() and strip.reveal.text() == "Show 200 hidden"
    QTest.mouseClick(strip.reveal, LEFT)
    assert scene.shown[members(0)].all()


def test_the_keyboard_alone_draws_a_lasso(page, session):
    scene, outline = page.picture.scene, page.strip.selecting.outline
    ring, camera = ring_around(page, 1), scene.camera
    QTest.keyClick(scene, Key.Key_L)
    QTest.keyClick(scene, Key.Key_Return)
    for x, y in ring[::4]:
        for way, back, on in (
            (x - outline.tip.x(), Key.Key_Left, Key.Key_Right),
            (y - outline.tip.y(), Key.Key_Up, Key.Key_Down),
        ):
            for _ in range(round(abs(way) / 12)):
                QTest.keyClick(scene, on if way > 0 else back)
        QTest.keyClick(scene, Key.Key_Space)
    QTest.keyClick(scene, Key.Key_Return)
    assert session.selection.places.tolist() == members(1) and scene.camera == camera
    QTest.keyClick(scene, Key.Key_A, CONTROL)
    assert len(session.selection) == 600
    for left in (600, 0):  # The first puts the lasso down.
        QTest.keyClick(scene, Key.Key_Escape)
        assert len(session.selection) == left


def test_the_table_sorts_and_exports_in_its_order_but_never_over_the_source(
    page, session, settle, qtbot
):
    strip, source = page.strip, Path("planted.csv").read_bytes()
    session.selection.choose(members(1))
    page.activateWindow()
    qtbot.waitUntil(page.isActiveWindow)
    QTest.keyClick(page.picture.scene, Key.Key_T, CONTROL)
    settle()
    for _ in range(2):
        QTest.mouseClick(strip.table.horizontalHeader().viewport(), LEFT, pos=QPoint(20, 8))
        settle()
    order = np.array(members(1))[np.argsort(-POINTS[members(1), 0])]
    assert float(strip.table.rows.exact_text(0, 0)) == pytest.approx(POINTS[order[0], 0])
    assert strip.table.rows.headerData(0, Qt.Orientation.Vertical) == str(order[0] + 1)
    for name in ("some.csv", "planted.csv"):
        type_in_next_dialog(name)
        QTest.mouseClick(strip.export, LEFT)
        settle()
    written = pyarrow.csv.read_csv("some.csv")
    assert np.allclose(written["a"], POINTS[order, 0])
    assert np.allclose(written["fastmap_x"], session.result.value.coordinates[order, 0])
    assert "the source" in page.news.text() and Path("planted.csv").read_bytes() == source


def test_a_subset_is_fitted_alone_says_so_and_gives_way_again(page, session, settle):
    strip, whole, spec = page.strip, session.result.value.coordinates, session.spec
    colours = page.picture.drawing.classes.row_colours()[members(2)]
    session.selection.choose(members(2))
    QTest.mouseClick(strip.project, LEFT)
    settle()
    expected = fastmapdb.project(TABLE.take(members(2)), spec=replace(spec, source=SourceSpec()))
    assert np.allclose(session.result.value.coordinates, expected.coordinates)
    assert session.result.value.row_index.tolist() == members(2) and session.spec == spec
    assert strip.notice.isVisible() and "200 of 600 rows" in strip.notice.text()
    assert not page.copy.isEnabled()
    assert np.array_equal(page.picture.drawing.classes.row_colours(), colours)
    type_in_next_dialog("part.csv")
    page.exports.export_table()
    settle()
    assert "subset of 200 rows" in page.news.text()
    session.edit(layout="refined")
    settle()
    assert len(session.layout.value.picture.rows) == 200
    session.edit(layout="fastmap")
    QTest.mouseClick(strip.back, LEFT)
    settle()
    assert np.array_equal(session.result.value.coordinates, whole) and page.copy.isEnabled()
    assert page.picture.scene.selected.tolist() == (GROUPS == 2).tolist()


def test_other_filters_end_a_subset(page, session, settle):
    session.selection.choose(members(2))
    session.subset.project_selected()
    settle()
    session.edit(filters=(Filter("a", "<", 20),))
    settle()
    assert len(session.result.value.rows) == 400 and page.strip.banner.isHidden()
