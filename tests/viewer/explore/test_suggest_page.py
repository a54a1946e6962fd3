"""The Suggest page, with real clicks."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from fastmapdb.analysis.separation import separation_of
from tests.viewer.gestures import put_on_screen
from viewer.picture.panel import Question
from viewer.steps.picture import PicturePage


def click(button):
    assert button.isVisible()
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


@pytest.fixture
def page(qtbot, session, settle, tmp_path):
    x = np.random.default_rng(0).normal(size=(400, 9))
    table = np.column_stack([x, x[:, 2] * x[:, 5] > 0, np.arange(400) % 2, np.ones(400)])
    header = ",".join([*"abcdefghi", "kind", "luck", "same"])
    np.savetxt(tmp_path / "signal.csv", table, "%.4g", ",", header=header, comments="")
    page = PicturePage(session)
    put_on_screen(qtbot, page, 1036, 620)
    session.connect_to(tmp_path / "signal.csv")
    settle()
    session.select("abcdefghi")
    session.edit(class_="kind")
    session.edit_attribute("a", scale="span")
    session.edit_attribute("c", modifier="log")
    session.want_picture(True)
    settle()
    assert page.side_pages["Suggest"].scoring.value is None
    click(page.picture.panel.tabs[Question.TRUST])
    click(page.picture.panel.buttons["Suggest"])
    settle()
    return page


def test_a_preview_changes_nothing_and_one_undo_takes_back_accept(page, session, settle):
    suggest, spec, result = page.side_pages["Suggest"], session.spec, session.result.value
    assert suggest.scores.shown["Majority baseline"] == f"{separation_of(result).baseline:.1%}"
    session.selection.choose([3, 4])
    click(page.picture.panel.buttons["Suggest"])
    click(suggest.search)
    settle()
    assert set(suggest.weights.shown) == {"c", "f"}
    click(suggest.preview)
    settle()
    previewed = suggest.dialog.picture.drawing.result.coordinates
    click(suggest.dialog.back)
    assert session.spec is spec and session.result.value is result and len(session.selection) == 2

    click(suggest.preview)
    settle()
    click(suggest.dialog.take)
    settle()
    assert np.array_equal(session.result.value.coordinates, previewed)
    assert session.spec.attributes["c"].modifier == "log"
    assert session.settings_of("a").scale == "span"
    assert suggest.scoring.value.picture > 0.9 and not suggest.accept.isVisible()
    session.history.undo()
    assert session.spec == spec


def test_another_class_ends_the_proposal(page, session, settle):
    suggest = page.side_pages["Suggest"]
    click(suggest.search)
    settle()
    session.edit(class_="luck")
    settle()
    assert not suggest.accept.isVisible()
    click(suggest.search)
    settle()
    assert suggest.verdict.text().startswith("No gain") and not suggest.accept.isVisible()
    session.edit(class_="same")
    settle()
    assert "only one class" in suggest.status.notice.text() and not suggest.scores.isVisible()
    session.edit(class_=None)
    assert "Choose a class" in suggest.detail.text() and not suggest.search.isVisible()
