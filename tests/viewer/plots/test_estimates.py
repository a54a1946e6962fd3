"""Estimates and other interim plots in the Plots tab."""

import dataclasses
import threading

import numpy as np
import pyarrow as pa
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from fastmapdb.base.messages import Message, Option
from fastmapdb.plots import estimate
from fastmapdb.plots.plotting import make_plot
from tests.viewer.gestures import LEFT
from tests.viewer.plots.user import PlotsUser
from viewer.plots import state
from viewer.state.remedies import in_app_words

TOTAL = 20_000

pytestmark = pytest.mark.slow


@pytest.fixture
def user(window, qtbot, settle, stored, monkeypatch):
    monkeypatch.setattr(estimate, "LARGE", TOTAL)
    monkeypatch.setattr(estimate, "PATIENCE_SECONDS", 100)
    a, b = np.random.default_rng(0).normal(size=(2, TOTAL))
    user = PlotsUser(window, qtbot, settle).open(stored("sqlite", pa.table({"a": a, "b": b})))
    user.tick("a")
    user.pick("histogram")
    user.wait()
    return user


@pytest.fixture
def gate(user, monkeypatch):
    """Exact plots wait until it is set, as they would for a slow database."""
    gate = threading.Event()

    def slow(relation, request, filters, progress, watch, *settings):
        while not gate.wait(0.01):
            progress("Counting", 0, None)
        return make_plot(relation, request, filters, progress, watch)

    monkeypatch.setattr(state, "make_plot", slow)
    return gate


def estimate_in(user, qtbot, bins):
    user.type("bins", str(bins))
    canvas = user.page.canvas
    qtbot.waitUntil(lambda: canvas.rendering.plot.request.bins == bins, timeout=60_000)
    assert canvas.rendering.plot.estimate
    return canvas.rendering.plot


def test_an_estimate_comes_first_and_is_neither_brushed_nor_exported(user, gate, qtbot, tmp_path):
    page = user.page
    assert estimate_in(user, qtbot, 30).counts["used"] == pytest.approx(TOTAL / 10, rel=0.1)
    assert not page.export.isEnabled() and not page.sql.isEnabled()
    QTest.mouseClick(page.canvas, LEFT, Qt.KeyboardModifier.ShiftModifier)
    assert "estimate" in page.news.text() and not page.brushing.waiting
    user.window.grab().save(str(tmp_path / "estimate.png"))
    gate.set()
    assert (user.plot.estimate, user.plot.counts["used"]) == ("", TOTAL)
    assert page.export.isEnabled() and page.sql.isEnabled()


def test_a_stopped_estimate_stays_and_its_picture_says_what_it_is(
    user, gate, qtbot, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shown = estimate_in(user, qtbot, 30)
    qtbot.waitUntil(user.page.status.button.isVisible)
    QTest.mouseClick(user.page.status.button, LEFT)
    assert user.plot is shown
    counts = user.page.export.menu().actions()[1]
    assert not counts.isEnabled() and not user.page.sql.isEnabled()
    user.export(0, tmp_path / "stopped.svg")
    assert "ESTIMATE" in (tmp_path / "stopped.svg").read_text()
    gate.set()
    QTest.mouseClick(user.page.status.button, LEFT)
    assert not user.plot.estimate and counts.isEnabled()


def test_a_late_estimate_does_not_replace_a_newer_plot(user, monkeypatch):
    made, release, seen = threading.Event(), threading.Event(), []

    def late(*arguments):
        estimated = estimate.estimate_plot(*arguments)
        made.set()
        assert release.wait(60)
        return estimated

    monkeypatch.setattr(state, "estimate_plot", late)
    user.type("bins", "7")
    assert made.wait(60)
    user.type("bins", "9")
    user.page.state.changed.connect(lambda: seen.append(user.page.state.plot.request.bins))
    release.set()
    assert user.plot.request.bins == 9 and set(seen) == {9}


def test_a_quick_run_of_interim_plots_is_drawn_and_the_last_stays(user, qtbot, monkeypatch):
    def refining(relation, request, filters, progress, watch, *settings):
        plot, pause = make_plot(relation, request, filters, progress), threading.Event()
        while not pause.wait(0.005):
            progress("Counting", 0, None)
            watch(dataclasses.replace(plot))

    monkeypatch.setattr(state, "make_plot", refining)
    page, drawn = user.page, set()
    user.type("bins", "5")
    qtbot.waitUntil(lambda: drawn.add(page.canvas.rendering) or len(drawn) > 3, timeout=60_000)
    qtbot.waitUntil(page.status.button.isVisible)
    QTest.mouseClick(page.status.button, LEFT)
    assert user.plot is page.state.plot and not user.plot.estimate
    assert page.export.isEnabled() and page.sql.isEnabled()


def test_errors_name_the_tabs_controls_and_leave_quoted_names_alone(user):
    user.type("x_range", "2, 1")
    user.wait()
    assert user.page.status.notice.text().startswith("X range must go from")
    message = Message("Give the ", Option("period"), ' of "--bins".')
    assert in_app_words(message) == 'Give the Period of "--bins".'
