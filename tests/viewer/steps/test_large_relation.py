"""A relation too large to show, in the real window."""

import shlex
import threading
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import fastmapdb
from fastmapdb.analysis.separation import separation_of
from fastmapdb.attributes import suspect_values
from fastmapdb.execution import display_limit, runners
from fastmapdb.execution.streaming import survey
from fastmapdb.execution.streaming.placing import Placer
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.spec import Filter, Spec
from tests.viewer.gestures import LEFT, export, type_in_next_dialog
from tests.viewer.plots.user import PlotsUser
from viewer.steps.display import DisplayPage, lookups
from viewer.steps.picture import PicturePage
from viewer.wizard import PICTURE

ROWS, MOST = 30_000, 2000
VIEW, PAGE, SHOWN, EVERY = 0, 1, 2, 5

pytestmark = pytest.mark.slow


@pytest.fixture
def read(monkeypatch):
    """The number of rows that each reading took out of the database."""
    counts, batches = [], SqlRelation.batches

    def counting(*arguments, **options):
        counts.append(0)
        for rows in batches(*arguments, **options):
            counts[-1] += len(rows)
            yield rows

    monkeypatch.setattr(SqlRelation, "batches", counting)
    monkeypatch.setattr(suspect_values, "_FETCHED_CELLS", MOST)
    return counts


@pytest.fixture
def page(window, session, settle, read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(display_limit, "MOST_SHOWN", MOST)
    monkeypatch.setattr(lookups, "MOST_ROWS", MOST)
    a, b, c = np.random.default_rng(0).normal(size=(3, ROWS))
    kinds = ["usual"] * (ROWS - 7) + ["fraud"] * 7
    pq.write_table(
        pa.table({"id": range(ROWS), "a": a, "b": b, "c": c, "class": kinds}), "t.parquet"
    )
    session.connect_to(tmp_path / "t.parquet")
    settle()
    for step in range(1, PICTURE + 1):
        window.wizard.head_for(step)
        settle()
    return window.findChild(PicturePage)


def test_the_sample_says_what_it_is_and_keeps_the_rare_class(page, window, session, settle, read):
    picture, drawing = page.picture, page.picture.drawing
    assert max(read) == MOST
    assert dict(zip(drawing.classes.labels, drawing.classes.counts, strict=True))["fraud"] == 7
    said = f"Random sample: {len(drawing.result.rows):,} of 30,000 rows, with more than their share"
    assert picture.sampled.isVisible() and picture.sampled.text().startswith(said)
    assert picture.shares.isVisible()
    assert "lowers the baseline" in separation_of(drawing.result).notes[0]
    export(page, settle, PAGE, "page.svg")
    drawn = Path("page.svg").read_text("utf-8")
    assert "a random sample of 30,000" in drawn and "more than their share" in drawn
    export(page, settle, VIEW, "view.png")
    assert QImage("view.png").height() > picture.scene.grab().height()

    step = window.findChild(DisplayPage)
    window.wizard.head_for(PICTURE - 1)
    settle()
    assert step.summary() == "Sample of 2,000, by class"
    assert step.points.too_many.isVisible() and "2,000" in step.points.too_many.text()
    assert step.colouring.legend.entries.topLevelItem(1).text(0) == "fraud"


def test_a_class_moves_no_point_and_a_filter_can_end_the_sample(page, session, settle):
    before = session.result.value
    session.edit(class_=None)
    settle()
    after = session.result.value
    assert len(after.rows) == MOST and not page.picture.shares.isVisible()
    shared = np.isin(before.row_index, after.row_index)
    np.testing.assert_allclose(before.coordinates[shared], after.coordinates, atol=1e-9)
    session.edit(filters=(Filter("id", "<", 900),))
    settle()
    assert len(session.result.value.rows) == 900 and not page.picture.sampled.isVisible()
    assert not page.export.menu().actions()[EVERY].isVisible()
    dataset = session.dataset.value
    session.edit(class_="class")
    settle()
    assert session.dataset.value is dataset


@pytest.mark.parametrize("pivots", ["best", "farthest"])
def test_a_typed_sample_is_the_command_s_picture(session, settle, tmp_path, monkeypatch, pivots):
    monkeypatch.setattr(runners, "MOST_ROWS", 1000)
    monkeypatch.setattr(survey, "SAMPLE_ROWS", 500)
    columns = np.random.default_rng(0).lognormal(size=(4, 3000))
    pq.write_table(pa.table(list(columns), list("abcd")), tmp_path / "t.parquet")
    session.connect_to(tmp_path / "t.parquet")
    settle()
    session.edit(sample=100, pivots=pivots)
    session.want_picture(True)
    settle()
    dataset = session.dataset.value
    session.edit_attribute("a", weight=3.0)
    settle()
    assert (session.dataset.value is dataset) == (pivots == "best")
    wanted = fastmapdb.project(spec=session.spec).coordinates
    np.testing.assert_array_equal(session.result.value.coordinates, wanted)


def test_a_small_table_s_sample_is_not_read_again_for_a_transform(session, settle, tmp_path):
    columns = np.random.default_rng(0).lognormal(size=(4, 300))
    pq.write_table(pa.table(list(columns), list("abcd")), tmp_path / "t.parquet")
    session.connect_to(tmp_path / "t.parquet")
    settle()
    session.edit(sample=100)
    session.want_picture(True)
    settle()
    dataset = session.dataset.value
    session.edit_attribute("a", transform="log")
    settle()
    assert session.dataset.value is dataset
    wanted = fastmapdb.project(spec=session.spec).coordinates
    np.testing.assert_array_equal(session.result.value.coordinates, wanted)


@pytest.mark.parametrize("first_layout", ["refined"])
def test_every_row_is_exported_with_the_model_on_screen(page, session, settle):
    export(page, settle, SHOWN, "shown.parquet")
    export(page, settle, EVERY, "every.parquet")
    shown, every = pq.read_table("shown.parquet"), pq.read_table("every.parquet")
    assert every["id"].to_pylist() == list(range(ROWS)) and session.result.value.spec.refine
    placed = np.column_stack(every.take(shown["id"]).columns[-3:])
    np.testing.assert_allclose(placed, session.result.value.coordinates, atol=1e-9)
    export(page, settle, EVERY, "t.parquet")
    assert "source" in page.news.text() and pq.read_table("t.parquet").num_columns == 5

    session.save("saved.toml")
    assert Spec.load("saved.toml").sample is None
    QTest.mouseClick(page.copy, LEFT)
    settle()
    assert "--sample" not in shlex.split(QApplication.clipboard().text())
    assert "places all 30,000 rows, not only those shown" in page.news.text()


def test_cancelling_the_export_keeps_the_earlier_file(page, settle, qtbot, tmp_path, monkeypatch):
    def slow(self, rows, progress):
        while not threading.Event().wait(0.01):
            progress("Placing", 0, None)

    monkeypatch.setattr(Placer, "place", slow)
    (tmp_path / "every.csv").write_text("earlier")
    menu, status = page.export.menu(), page.export_status
    menu.popup(page.export.mapToGlobal(QPoint()))
    type_in_next_dialog("every.csv")
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(menu.actions()[EVERY]).center())
    qtbot.waitUntil(lambda: status.bar.isVisible() and "writing" in status.stage.text())
    assert not page.export.isEnabled()
    QTest.mouseClick(status.button, LEFT)
    qtbot.waitUntil(lambda: len(list(tmp_path.iterdir())) == 2)
    assert (tmp_path / "every.csv").read_text() == "earlier" and page.export.isEnabled()


def test_a_plot_does_not_scale_up_rows_kept_for_their_class(page, window, qtbot, settle, read):
    user, result = PlotsUser(window, qtbot, settle), page.session.result.value
    user.go_to(1)
    user.tick("a")
    user.pick("histogram")
    page.session.selection.choose(result.row_index >= ROWS - 7)
    assert not user.page.brushing.selected_in(user.plot).even
    page.session.selection.choose(result.row_index < 5000)
    assert user.page.brushing.selected_in(user.plot).even and max(read) == MOST
