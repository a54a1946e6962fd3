"""The Outliers page, with real clicks and keys."""

import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QImage

import fastmapdb
from fastmapdb.export.outlier_rings import RING_COLOUR
from fastmapdb.spec import Spec
from fastmapdb.spec.sections import GroupsSpec
from tests.viewer.gestures import LEFT, export, put_on_screen, type_in_next_dialog
from viewer.explore.outlier_list import entry_of
from viewer.explore.score_plot import ScoreHistogram
from viewer.steps.picture import PicturePage

CLUMP = list(range(100, 108))


@pytest.fixture
def page(qtbot, session, settle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = [(i * 7 % 41, i * i % 53) for i in range(300)]
    cells[30], cells[200] = (400, 5), (5, 300)
    cells[100:108] = [(-90 - i, -60) for i in range(8)]
    lines = [f"<b>P&{i},c{i},{age},{balance}\n" for i, (age, balance) in enumerate(cells)]
    (tmp_path / "people.csv").write_text("name,code,age,balance\n" + "".join(lines))
    page = PicturePage(session)
    put_on_screen(qtbot, page, 1036, 620)
    session.connect_to(tmp_path / "people.csv")
    settle()
    session.select(["age", "balance"])
    session.want_picture(True)
    settle()
    assert page.side_pages["Outliers"].finding.value is None
    page.picture.panel.show_page("Outliers")
    settle()
    return page


def click(qtbot, entries, item):
    entries.scrollToItem(item)
    qtbot.mouseClick(entries.viewport(), LEFT, pos=entries.visualItemRect(item).center())


def ring_pixels(image):
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4).astype(int)
    return int((np.abs(pixels - QColor(RING_COLOUR).getRgb()).max(axis=1) < 50).sum())


def test_a_clump_is_one_entry_that_opens_and_is_exported_whole(
    qtbot, session, settle, page, tmp_path
):
    odd = page.side_pages["Outliers"]
    entries, first = odd.list, odd.list.topLevelItem(0)
    assert first.text(0).startswith("<b>P&30, row 31, score") and "age: 400 ag" in first.text(0)
    click(qtbot, entries, first)
    assert (session.selection.places.tolist(), page.picture.pointer.row) == ([30], 30)
    assert page.picture.scene.rect().contains(page.picture.scene.place_of(30).toPoint())
    qtbot.keyClick(entries, Qt.Key.Key_Down)
    assert (session.selection.places.tolist(), page.picture.pointer.row) == ([200], 200)

    clump = entries.topLevelItem(2)
    click(qtbot, entries, clump)
    assert entry_of(clump).title == "8 rows like this" and clump.childCount() == 8
    assert session.selection.places.tolist() == CLUMP
    qtbot.keyClick(entries, Qt.Key.Key_Down)
    assert page.picture.pointer.card.title.startswith("<b>P&107 (row 108)")
    assert session.selection.places.tolist() == [107]

    odd.top.setValue(3)
    session.edit(cutoff=round(odd.listed.ranked[1].score - 0.1, 2))
    settle()
    qtbot.mouseClick(odd.select, LEFT)
    assert session.selection.places.tolist() == [30, *CLUMP, 200]
    type_in_next_dialog("odd.csv")
    qtbot.mouseClick(odd.export, LEFT)
    settle()
    rows = list(csv.DictReader((tmp_path / "odd.csv").read_text().splitlines()))
    assert [row["fastmap_reasons"].split(":")[0] for row in rows[:2]] == ["age", "balance"]
    assert [row["fastmap_outlier"] for row in rows] == ["true"] * 2 + ["false"] * 8

    session.select(["balance"])
    settle()
    assert odd.listed.ranked[0].place == 200


def test_the_cutoff_moves_the_rings_and_is_undone_and_saved(qtbot, session, settle, page):
    odd, scene, picture = page.side_pages["Outliers"], page.picture.scene, session.result.value
    plot, automatic = odd.plot, odd.plot.cutoff
    scene.fit_all()
    assert odd.verdict.text() == "10 rows stand out" and not ring_pixels(scene.grab().toImage())
    qtbot.mouseClick(odd.coloured, LEFT)
    settle()
    assert page.picture.drawing.class_ == "fastmap_score" and odd.ringed.isChecked()
    assert np.flatnonzero(scene.ringed).tolist() == [30, *CLUMP, 200]
    assert ring_pixels(page.picture.snapshot()) > 30
    page.picture.pointer.point_at(30)
    assert page.picture.pointer.card.fields[0] == ("fastmap_score", "8.29")

    steps, between = len(session.history.past), np.mean([o.score for o in odd.listed.ranked[1:3]])
    goal = QPoint(round(plot.histogram.share_of(between) * plot.width()), 20)
    qtbot.mousePress(plot, LEFT, pos=QPoint(20, 20))
    qtbot.mouseMove(plot, goal)
    assert odd.verdict.text() == "2 rows stand out" and session.spec.cutoff is None
    qtbot.mouseRelease(plot, LEFT, pos=goal)
    settle()
    dragged = session.spec.cutoff
    assert np.flatnonzero(scene.ringed).tolist() == [30, 200] and not odd.automatic.isChecked()
    assert session.result.value is picture and len(session.history.past) == steps + 1
    session.save("saved.toml")
    again = fastmapdb.project(spec=Spec.load("saved.toml"))
    assert again.added["fastmap_outlier"].to_pylist() == scene.ringed.tolist()
    export(page, settle, 1, "page.png")
    assert ring_pixels(QImage("page.png")) > 30

    qtbot.keyClick(plot, Qt.Key.Key_Right)
    assert plot.cutoff == session.spec.cutoff > dragged
    session.history.undo()
    assert plot.cutoff == dragged
    qtbot.keyClick(plot, Qt.Key.Key_End)
    settle()
    assert odd.verdict.text() == "No row stands out" and scene.ringed is None
    qtbot.mouseClick(odd.automatic, LEFT)
    qtbot.mouseClick(odd.verdict, LEFT)
    assert (session.spec.cutoff, plot.cutoff, len(session.selection)) == (None, automatic, 10)

    qtbot.mouseClick(odd.ringed, LEFT)
    settle()
    export(page, settle, 1, "page.png")
    assert scene.ringed is None and not ring_pixels(QImage("page.png"))
    qtbot.mouseClick(odd.adds, LEFT)
    assert not session.spec.scores and session.spec.view.colour is None


def test_another_label_renames_every_row_and_moves_no_point(qtbot, session, settle, page):
    session.edit(groups=GroupsSpec(2))
    picture, pages, choice = session.result.value, page.side_pages, page.label.choice
    assert choice.currentText() == "name (auto)"
    choice.setCurrentText("code")
    choice.activated.emit(choice.currentIndex())
    settle()
    assert session.spec.label == "code" and session.result.value is picture
    assert pages["Outliers"].list.topLevelItem(0).text(0).startswith("c30, row 31")
    assert page.picture.pivots.buttons[0].text() == f"c{picture.pivot_rows[0][0]}"
    page.picture.panel.show_page("Selection")
    session.selection.choose([100])
    settle()
    assert pages["Selection"].nearest.topLevelItem(0).text(1) == "c101 (row 102)"
    page.picture.panel.show_page("Groups")
    pages["Groups"].list.setCurrentRow(0)
    qtbot.mouseClick(pages["Groups"].typical, LEFT)
    typical = pages["Groups"].editing.shown.groups[0].typical
    assert pages["Groups"].typical.text() == f"Typical: c{typical} (row {typical + 1})"
    assert page.picture.pointer.card.title.startswith(f"c{typical} (row")


@pytest.mark.parametrize(
    ("scores", "automatic"),
    [([0], 0), ([2, 2, 2], 2), ([0, 0, 0, 5], 0), ([1, 2, 1e200, np.inf], 3), ([1e-9, 3e-9], 9e-9)],
)
def test_every_step_of_the_cutoff_is_another_whatever_the_scores(scores, automatic):
    histogram = ScoreHistogram.of(np.array(scores, float), automatic)
    assert histogram.counts.sum() == len(scores)
    steps = [round(120 * histogram.share_of(histogram.score_at(step))) for step in range(121)]
    assert steps == list(range(121))
