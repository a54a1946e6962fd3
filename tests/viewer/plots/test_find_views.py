"""The ranking in the Plots tab, by clicks and keys."""

import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

import fastmapdb
from fastmapdb.plots.ranking import vizrank
from fastmapdb.spec import Filter
from tests.viewer.gestures import LEFT
from tests.viewer.plots.user import PlotsUser

pytestmark = pytest.mark.slow


@pytest.fixture
def user(window, qtbot, settle):
    return PlotsUser(window, qtbot, settle).open("demo")


def click_view(card, row):
    place = card.list.visualItemRect(card.list.item(row)).center()
    QTest.mouseClick(card.list.viewport(), LEFT, pos=place)


def test_a_click_or_a_key_opens_a_ranked_view(user):
    card = user.page.ranking
    QTest.mouseClick(card.find_views, LEFT)
    user.wait()
    assert card.views == fastmapdb.rank("demo", "penguins", class_="species").views
    click_view(card, 0)
    request = user.plot.request
    assert (request.kind, request.by) == ("scatter", "species")
    assert (request.x, request.y) == card.views[0].columns
    QTest.keyClick(card.list, Qt.Key.Key_Down)
    assert (user.plot.request.x, user.plot.request.y) == card.views[1].columns
    assert user.window.size().toTuple() == (1280, 720)

    QTest.keyClick(card.method, Qt.Key.Key_Down)
    user.wait()
    assert card.views == fastmapdb.rank("demo", "penguins", method="pindex").views


def test_it_fills_in_while_views_open_and_keeps_its_list_when_stopped(user, qtbot, monkeypatch):
    """Each batch after the first waits until it is let through, or stopped."""
    score, go_on = vizrank.VizRank._scores, threading.Semaphore(1)

    def paused_scores(self, start, stop):
        while not go_on.acquire(timeout=0.01):
            self._progress("Scoring", start, None)
        return score(self, start, stop)

    monkeypatch.setattr(vizrank, "_VIEWS_PER_BATCH", 2)
    monkeypatch.setattr(vizrank.VizRank, "_scores", paused_scores)
    card = user.page.ranking
    QTest.mouseClick(card.find_views, LEFT)
    qtbot.waitUntil(lambda: card.list.count() == 2, timeout=60_000)
    click_view(card, 1)
    clicked = card.views[1]
    go_on.release()
    qtbot.waitUntil(lambda: card.list.count() == 4 and user.page.state.counting.ready)
    assert card.task.busy
    assert card.views[card.list.currentRow()] == clicked
    QTest.mouseClick(card.stop, LEFT)
    assert (user.plot.request.x, user.plot.request.y) == clicked.columns
    assert card.list.count() == 4
    assert card.about.text().startswith("Stopped at 4 of")

    go_on.release(100)
    QTest.mouseClick(card.stop, LEFT)
    user.wait()
    assert card.list.count() == card.task.value.pairs


def test_a_ranking_goes_with_its_rows_and_an_error_is_shown(user):
    card = user.page.ranking
    QTest.mouseClick(card.find_views, LEFT)
    user.wait()
    user.session.edit(filters=(Filter("species", "contains", "Gentoo"),))
    assert (card.views, card.find_views.isVisible()) == ((), True)
    QTest.mouseClick(card.find_views, LEFT)
    user.wait()
    assert "the same value" in card.notice.text()
