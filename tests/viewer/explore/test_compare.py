"""Keeping a picture, and seeing it beside the current one."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from fastmapdb.spec import Filter
from viewer.wizard import PICTURE


@pytest.fixture
def open_page(window, session, settle, tmp_path):
    def open_():
        points = np.random.default_rng(1).normal(size=(400, 4))
        points[::2, 0] += 8
        lines = (f"{i},{a},{b},{c},{d},{'uv'[i % 2]}\n" for i, (a, b, c, d) in enumerate(points))
        (tmp_path / "t.csv").write_text("id,a,b,c,d,class\n" + "".join(lines))
        session.connect_to(tmp_path / "t.csv")
        settle()
        window.wizard.go_to(PICTURE)
        settle()
        page = window.wizard.pages[PICTURE]
        page.picture.panel.show_page("Compare")
        page.side_pages["Compare"].keep.click()
        return page

    return open_


def test_the_kept_picture_stands_beside_the_new_one(open_page, session, settle):
    page = open_page()
    compare, current, kept_spec = page.side_pages["Compare"], page.picture.scene, session.spec
    assert compare.scene is None
    session.edit_attribute("a", weight=0)
    settle()
    kept = compare.scene
    assert kept.isVisible() and abs(kept.width() - current.width()) <= 1
    assert compare.changes.text() == "weight of a: 1 → 0"
    before, after = (float(label.text()[:-1]) for label in compare.figures["Separation"])
    assert before > 95 and after < 65
    share = compare.figures["Neighbours kept"][1].text()
    assert share == f"{session.result.value.neighbours_kept:.0%}"
    assert compare.figures["Stress"][1].text() == f"{session.result.value.stress:.3f}"
    for scene in (kept, current):
        camera = scene.camera
        QTest.keyClick(scene, Qt.Key.Key_Left)
        assert kept.camera == current.camera != camera
    compare.back.click()
    settle()
    assert session.spec == kept_spec and not kept.isVisible()
    session.history.undo()
    settle()
    assert kept.isVisible()
    compare.drop.click()
    assert not kept.isVisible() and session.spec != kept_spec


def test_selection_and_colours_are_linked_across_a_filter(open_page, session, settle):
    page = open_page()
    session.edit(filters=(Filter("id", ">=", 101),))
    settle()
    kept = page.side_pages["Compare"].scene
    assert "299 rows that both show" in page.side_pages["Compare"].matching.text()
    session.selection.choose([0, 5])
    assert np.flatnonzero(kept.selected).tolist() == [101, 106]
    at = kept.place_of(250).toPoint()
    row = kept.pick(at.toPointF())
    QTest.mouseClick(kept, Qt.MouseButton.LeftButton, pos=at)
    assert session.selection.places.tolist() == [row - 101]
    styles = kept.pairing.styles.vertices
    assert (styles[101:] == page.picture.drawing.styles.vertices).all()
    assert (styles[:100] == styles[200:300]).all()


def test_rows_projected_alone_stand_beside_the_whole(open_page, session, settle):
    compare = open_page().side_pages["Compare"]
    session.selection.choose(list(range(0, 400, 2)))
    session.subset.project_selected()
    settle()
    assert compare.scene.isVisible()
    assert compare.changes.text() == "rows projected: all → 200 selected"
    compare.back.click()
    settle()
    assert len(session.result.value.rows) == 400 and not compare.scene.isVisible()


def test_the_figures_need_no_opengl(monkeypatch, request, session, settle):
    monkeypatch.setattr("viewer.picture.picture.opengl_problem", lambda: "No OpenGL.")
    compare = request.getfixturevalue("open_page")().side_pages["Compare"]
    session.edit(p=1, class_=None)
    settle()
    assert compare.scene is None and compare.figures["Stress"][0].isVisible()
    assert "Choose a class" in compare.matching.text()
