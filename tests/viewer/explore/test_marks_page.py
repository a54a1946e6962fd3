"""Marks, prediction and undoing a selection, with real clicks and keys."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QColorDialog, QLineEdit

from fastmapdb.spec import Filter, Spec
from tests.viewer.gestures import put_on_screen
from viewer.steps.picture import PicturePage

LEFT, ENTER = Qt.MouseButton.LeftButton, Qt.Key.Key_Return


@pytest.fixture
def page(qtbot, session, settle, tmp_path):
    """Rows 0 to 39 are rich, and all of them gold but row 5."""
    lines = [
        f"{1000 + 2 * i},{i % 7},{i + 500 * (i < 40)},{'<b>gold' if 5 != i < 40 else 'tin'}\n"
        for i in range(120)
    ]
    (tmp_path / "people.csv").write_text("id,age,balance,tier\n" + "".join(lines))
    page = PicturePage(session)
    put_on_screen(qtbot, page, 1036, 620)
    session.connect_to(tmp_path / "people.csv")
    settle()
    session.select(["balance"])
    session.want_picture(True)
    settle()
    return page


def legend(page):
    classes = page.picture.drawing.classes
    return dict(zip(classes.labels, zip(classes.counts, classes.colours, strict=True), strict=True))


def test_a_selection_is_kept_named_changed_and_deleted(page, session, settle, tmp_path):
    marks, picture = page.side_pages["Marks"], session.result.value

    def press(button):
        QTest.mouseClick(button, LEFT)
        settle()

    session.selection.choose(list(range(39)))
    press(page.strip.mark)
    editor = marks.list.findChild(QLineEdit)
    QTest.keyClicks(editor, "<i>Rich")
    QTest.keyClick(editor, ENTER)
    session.selection.choose([39, 40])
    press(marks.add)
    session.selection.choose([40])
    press(marks.remove)
    press(marks.recolour)
    dialog = marks.findChild(QColorDialog)
    dialog.setCurrentColor(QColor("#123456"))
    dialog.accept()
    settle()
    assert legend(page)["<i>Rich"] == (40, "#123456")
    assert session.result.value is picture
    press(marks.copy_sql)
    assert QGuiApplication.clipboard().text().startswith('"balance" >')

    marks.name.setText("<i>Rich")
    press(marks.keep)
    assert "already a mark" in marks.news.text()

    session.edit(filters=(Filter("balance", "<", 530),))
    settle()
    assert marks.gone.text().startswith('10 rows of the mark "<i>Rich" are gone')
    press(marks.select)
    assert session.selection.places.tolist() == list(range(30))
    session.save(tmp_path / "spec.toml")
    (saved,) = Spec.load(tmp_path / "spec.toml").marks
    assert (saved.key, saved.rows) == ("id", tuple(range(1000, 1080, 2)))

    press(marks.delete)
    assert not session.spec.marks and session.spec.view.colour is None
    session.history.undo()
    assert session.spec.marks == (saved,)


def test_the_rest_follow_a_few_marks_and_mistakes_are_listed(page, session, settle):
    predict = page.side_pages["Predict"]
    for name, rows in (("Rich", [0, 20, 30]), ("Poor", [50, 80, 110])):
        session.selection.choose(rows)
        session.marking.keep_selection(name)
        settle()
    page.picture.panel.bring_forward(predict)

    def choose(words):
        predict.choice.setCurrentText(words)
        predict.choice.activated.emit(predict.choice.currentIndex())
        settle()

    choose("Predict the marks")
    rich, poor = (mark.colour for mark in session.spec.marks)
    assert legend(page) == {"Rich": (40, rich), "Poor": (80, poor)}
    assert predict.accuracy.text() == "100% right" and "50%" in predict.baseline.text()
    choose("Predict tier")
    line = predict.mistakes.item(0)
    assert predict.mistakes.count() == 1 and line.text().startswith("id 1010\nHas tin; ")
    assert line.text().endswith("vote for <b>gold")
    middle = predict.mistakes.visualItemRect(line).center()
    QTest.mouseClick(predict.mistakes.viewport(), LEFT, pos=middle)
    assert session.selection.places.tolist() == [5]


def test_selections_are_undone_in_turn_with_edits_until_other_rows_are_read(page, session, settle):
    selection, history = session.selection, session.history
    selection.choose([1, 2])
    session.edit(p=1)
    settle()
    selection.clear()
    history.undo()
    assert (selection.places.tolist(), session.spec.p) == ([1, 2], 1)
    history.undo()
    settle()
    history.undo()
    assert (len(selection), session.spec.p) == (0, 2)
    history.redo()
    assert selection.places.tolist() == [1, 2]
    selection.choose([3])
    assert [step.name for step in history.future] == ["p"]
    session.edit(sample=50)
    settle()
    assert "selection" not in [step.name for step in history.past]
