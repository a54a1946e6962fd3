"""The Outliers page, with real clicks and keys."""

import csv

import pytest
from PySide6.QtCore import Qt

from tests.viewer.gestures import LEFT, put_on_screen, type_in_next_dialog
from viewer.steps.picture import PicturePage


@pytest.fixture
def page(qtbot, session, settle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [f"{i * 7 % 41},{i * i % 53}\n" for i in range(300)]
    lines[30], lines[200] = "900,5\n", "5,200\n"
    (tmp_path / "people.csv").write_text("age,balance\n" + "".join(lines))
    page = PicturePage(session)
    put_on_screen(qtbot, page, 1036, 620)
    session.connect_to(tmp_path / "people.csv")
    settle()
    session.want_picture(True)
    settle()
    assert page.side_pages["Outliers"].finding.value is None
    qtbot.mouseClick(page.picture.panel.buttons["Outliers"], LEFT)
    settle()
    return page


def test_a_click_or_a_key_selects_and_points_at_the_row(qtbot, session, page):
    entries = page.side_pages["Outliers"].list
    assert "Row 31" in entries.item(0).text() and "age: 900 against" in entries.item(0).text()
    qtbot.mouseClick(entries.viewport(), LEFT, pos=entries.visualItemRect(entries.item(0)).center())
    assert (session.selection.places.tolist(), page.picture.pointer.row) == ([30], 30)
    assert page.picture.scene.rect().contains(page.picture.scene.place_of(30).toPoint())
    qtbot.keyClick(entries, Qt.Key.Key_Down)
    assert (session.selection.places.tolist(), page.picture.pointer.row) == ([200], 200)


def test_the_top_rows_are_selected_and_exported(qtbot, session, settle, page, tmp_path):
    page.side_pages["Outliers"].top.setValue(2)
    settle()
    qtbot.mouseClick(page.side_pages["Outliers"].select, LEFT)
    assert session.selection.places.tolist() == [30, 200]
    type_in_next_dialog("odd.csv")
    qtbot.mouseClick(page.side_pages["Outliers"].export, LEFT)
    settle()
    rows = list(csv.DictReader((tmp_path / "odd.csv").read_text().splitlines()))
    assert [row["fastmap_reasons"].split(":")[0] for row in rows] == ["age", "balance"]


def test_the_list_follows_the_distance(session, settle, page):
    session.select(["balance"])
    settle()
    assert page.side_pages["Outliers"].listed.ranked[0].place == 200
