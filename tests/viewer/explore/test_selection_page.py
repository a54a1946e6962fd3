"""The Selection page, with real clicks and keys."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from fastmapdb.analysis.neighbours import neighbours
from fastmapdb.spec import View
from tests.viewer.gestures import put_on_screen
from viewer.steps.picture import PicturePage


@pytest.fixture
def page(qtbot, session, settle, tmp_path):
    lines = [
        f"{i * 7 % 41},{i * i % 53 + 500 * (i < 40)},{'<b>gold</b>' if i < 40 else 'tin'}\n"
        for i in range(300)
    ]
    (tmp_path / "people.csv").write_text("age,balance,tier\n" + "".join(lines))
    page = PicturePage(session)
    put_on_screen(qtbot, page, 1036, 620)
    session.connect_to(tmp_path / "people.csv")
    settle()
    session.select(["age", "balance"])
    session.want_picture(True)
    settle()
    qtbot.waitUntil(lambda: page.picture.scene.glide.origin is None)
    page.picture.scene.fit_all()
    return page


def entries(page):
    listed = page.side_pages["Selection"].ranking.entries
    return {entry.name.text(): (entry.note.text(), entry.line.text()) for entry in listed}


def labels(page):
    return {word for ring in page.picture.pointer.rings.rings for word in ring[2].split()}


def test_a_first_selection_brings_its_explanation_forward(page, session, settle):
    assert not page.side_pages["Selection"].isVisible()
    session.selection.choose(list(range(40)))
    settle()
    assert page.side_pages["Selection"].isVisible()
    assert [*entries(page)][-1] == "age"
    assert entries(page)["tier"] == ("not in distance", "“<b>gold</b>” in 100% against 0%")
    session.selection.choose(list(range(300)))
    assert not entries(page) and "Every row" in page.side_pages["Selection"].note.text()


def test_neighbours_are_marked_beside_the_pivots_until_the_page_is_left(page, session, settle):
    session.edit(layout="fastmap", refine=False, view=View(pivot_rings=True))
    settle()
    pivots = labels(page)
    session.selection.choose([100])
    settle()
    assert pivots and labels(page) == pivots | {str(rank) for rank in range(1, 11)}
    session.edit_attribute("age", weight=9)
    settle()
    glide = page.picture.scene.glide  # On their way, the rows may be out of view.
    glide.setCurrentTime(glide.duration())
    first = neighbours(session.result.value, 100, 1).rows[0]
    assert page.side_pages["Selection"].nearest.topLevelItem(0).text(1) == f"Row {first + 1}"
    assert "10" in labels(page)
    page.picture.panel.show_page("Overview")
    assert labels(page) <= set("xyz")


def test_choosing_a_neighbour_shows_each_attributes_part(page, session, settle):
    session.selection.choose([100])
    settle()
    nearest = page.side_pages["Selection"].nearest
    first = neighbours(session.result.value, 100, 1).rows[0]
    at = nearest.visualItemRect(nearest.topLevelItem(0)).center()
    QTest.mouseClick(nearest.viewport(), Qt.MouseButton.LeftButton, pos=at)
    assert page.picture.pointer.row == first
    QTest.keyClick(nearest, Qt.Key.Key_Return)
    settle()
    assert set(session.selection.places) == {100, first}
    assert set(entries(page)) == {"age", "balance"} and not nearest.isVisible()
    assert all(note.endswith("%") for note, _ in entries(page).values())


def test_a_search_selects_its_rows_and_a_miss_keeps_them(page, session, settle):
    page.picture.panel.show_page("Selection")
    for query in ("tier: GOLD", "silver"):
        page.side_pages["Selection"].box.setText(query)
        QTest.keyClick(page.side_pages["Selection"].box, Qt.Key.Key_Return)
        settle()
        assert session.selection.places.tolist() == list(range(40))
    assert page.side_pages["Selection"].missed.text() == "No row holds “silver”."
