"""The Distance step, by mouse and keyboard."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

import fastmapdb
from fastmapdb.attributes.legend import COLOURS
from fastmapdb.projection.alignment import align
from fastmapdb.spec import Attribute
from tests.viewer.gestures import put_on_screen
from tests.viewer.pixels import coloured, pixels
from viewer import display
from viewer.steps.distance import DistancePage
from viewer.steps.distance.weights import NAME, SLIDER

Key, LEFT = Qt.Key, Qt.MouseButton.LeftButton
CONTROL = Qt.KeyboardModifier.ControlModifier
ROWS = 20_000


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    random = np.random.default_rng(0)
    size = random.choice(["large", "small"], ROWS).tolist()
    size[12_345] = "rare"
    columns = {
        "x": random.normal(size=ROWS),
        "<b>y</b>": random.normal(size=ROWS),
        "hour": np.where(random.random(ROWS) < 0.2, np.nan, random.random(ROWS) * 24),
        "size": size,
        "day": random.integers(0, 900, ROWS).astype("datetime64[D]"),
        "class": random.choice(["p", "q"], ROWS),
    }
    path = tmp_path_factory.mktemp("distance") / "rows.parquet"
    pyarrow.parquet.write_table(pa.table(columns), path)
    return path


class User:
    def __init__(self, qtbot, session, settle, path):
        self.bot, self.session, self.settle = qtbot, session, settle
        self.page = DistancePage(session)
        put_on_screen(qtbot, self.page, 1030, 620, active=True)
        session.connect_to(path)
        settle()
        self.table, self.settings = self.page.table, self.page.settings
        self.categories = self.settings.categories

    @property
    def sample_picture(self):
        self.settle()
        return self.page.preview.task.value

    def click(self, view, row, column):
        middle = view.visualRect(view.model().index(row, column)).center()
        self.bot.mouseClick(view.viewport(), LEFT, pos=middle)

    def select(self, name):
        self.click(self.table, self.table.weights.names.index(name), NAME)

    def type(self, words):
        for letter in words:
            self.bot.keyClick(QApplication.focusWidget(), letter)
        self.bot.keyClick(QApplication.focusWidget(), Key.Key_Return)
        self.settle()

    def fill(self, field, words):
        self.bot.mouseClick(field, LEFT)
        self.bot.keyClick(field, Key.Key_A, CONTROL)
        self.bot.keyClick(field, Key.Key_Delete)
        self.type(words)

    def pick(self, box, words):
        assert box.isVisible()
        steps = box.findText(words) - box.currentIndex()
        for _ in range(abs(steps)):
            self.bot.keyClick(box, Key.Key_Down if steps > 0 else Key.Key_Up)
            self.settle()
        assert box.currentText() == words


@pytest.fixture
def user(qtbot, session, settle, path):
    return User(qtbot, session, settle, path)


def test_p_is_set_by_button_or_number_and_a_bad_one_is_explained(user, qtbot, session):
    card = user.page.combination
    qtbot.mouseClick(card.buttons[math.inf], LEFT)
    assert session.spec.p == math.inf
    assert card.formula.toPlainText().startswith("d = max( Δx/")
    assert "Δ<b>y</b>" in card.formula.toPlainText()
    user.fill(card.p, "0.5")
    assert (session.spec.p, card.p.text()) == (math.inf, "0.5")
    assert "1 or more" in card.notice.text()
    user.fill(card.p, "3")
    assert (session.spec.p, card.notice.isVisible()) == (3, False)
    assert not any(button.isChecked() for button in card.buttons.values())
    assert user.page.summary() == "p = 3, defaults"


def test_dragging_a_slider_changes_weight_share_and_picture_without_reading(user, qtbot, session):
    before, sample = pixels(user.page.preview.scene), session.sample.value
    assert coloured(before, COLOURS[0]).any()
    assert coloured(before, COLOURS[1]).any()
    cell = user.table.visualRect(user.table.weights.index(0, SLIDER))
    qtbot.mousePress(user.table.viewport(), LEFT, pos=cell.center())
    qtbot.mouseMove(user.table.viewport(), cell.center() + QPoint(cell.width(), 40))
    qtbot.mouseRelease(user.table.viewport(), LEFT)
    assert session.spec.attributes["x"].weight == 10
    assert user.sample_picture.shares["x"] == pytest.approx(10 / 13.8, abs=0.02)
    assert "10·(Δx/" in user.page.combination.formula.toPlainText()
    assert (pixels(user.page.preview.scene) != before).any()
    assert session.sample.value is sample


def test_weights_follow_arrow_keys_and_typing(user, qtbot, session):
    user.select("x")
    for key in (Key.Key_Down, Key.Key_Right, Key.Key_Right, Key.Key_Left):
        qtbot.keyClick(user.table, key)
    assert session.spec.attributes["<b>y</b>"].weight == 1.1
    qtbot.keyClick(user.table, "2")
    user.settle()  # The preview of the last weight arrives while the next is typed.
    user.type("5.5")
    assert session.spec.attributes["<b>y</b>"].weight == 25.5
    user.type("2x")
    assert session.spec.attributes["<b>y</b>"].weight == 25.5
    assert '"2x" is not a number' in user.page.notice.text()


def test_the_preview_never_needs_turning_to_match_the_one_before(user, qtbot):
    user.select("x")
    for _ in range(6):
        last = user.sample_picture
        qtbot.keyClick(user.table, Key.Key_Left, Qt.KeyboardModifier.ShiftModifier)
        if user.sample_picture is not last:
            turn = align(user.sample_picture.coordinates, last.coordinates).turn
            assert turn == pytest.approx(np.eye(3), abs=1e-6)
    assert user.sample_picture.shares["x"] == 0


def test_nothing_is_computed_out_of_view(user, session):
    last = user.sample_picture
    user.page.hide()
    session.edit_attribute("x", weight=3.0)
    assert user.sample_picture is last
    user.page.show()
    assert user.sample_picture.shares["x"] > 2 * last.shares["x"]


def test_settings_suit_the_kind_and_reach_the_spec(user, qtbot, session):
    card = user.settings
    user.select("day")
    assert not card.period.isVisible()
    assert not card.choices["transform"].isVisible()
    user.select("size")
    assert card.choices["scale"].findData("std") == card.choices["missing"].findData("mean") == -1
    user.select("hour")
    user.fill(card.period, "-1")
    assert "period must be a positive number" in card.refusal.text()
    user.fill(card.period, "24")
    assert card.choices["missing"].currentText() == "Halfway"
    for key, words in {"missing": "Drop row", "modifier": "Log", "scale": "Number"}.items():
        user.pick(card.choices[key], words)
    user.fill(card.scale, "6")
    wanted = Attribute("numeric", scale=6, modifier="log", period=24, missing="drop")
    assert session.spec.attributes["hour"] == wanted
    assert 1100 < len(user.sample_picture.coordinates) < 1300
    qtbot.mouseClick(card.reset, LEFT)
    assert (session.spec.attributes["hour"], card.period.text()) == (Attribute("numeric"), "")


def test_an_overflow_is_shown_at_its_attribute(user, session):
    user.select("day")
    user.pick(user.settings.choices["scale"], "None")
    user.pick(user.settings.choices["modifier"], "Exp")
    assert '"day" overflows' in user.settings.notice.text()
    user.select("x")
    assert not user.settings.notice.isVisible()
    assert user.table.weights.index(4, NAME).data() == "⚠ day"


def test_an_order_holds_levels_that_the_sample_lacks(user, qtbot, session, path):
    assert "rare" not in session.sample.value.shown.values("size").to_pylist()
    user.select("size")
    user.pick(user.categories.mode, "In order")
    qtbot.keyClick(user.categories.order, Key.Key_Down, CONTROL)
    qtbot.mouseClick(user.categories.down, LEFT)
    assert session.spec.attributes["size"].order == ("rare", "small", "large")
    user.pick(user.categories.mode, "Equal or not")
    assert session.spec.attributes["size"].order is None
    user.pick(user.categories.mode, "In order")
    assert session.spec.attributes["size"].order == ("rare", "small", "large")
    assert len(fastmapdb.project(path, spec=session.spec).coordinates) == ROWS


def test_levels_that_a_spec_leaves_out_can_be_added(user, qtbot, session):
    session.edit_attribute("size", levels=("small", "large"), matrix=((0, 2), (2, 0)))
    user.select("size")
    user.settle()
    assert '"rare"' in user.categories.notice.text()
    qtbot.mouseClick(user.categories.add, LEFT)
    assert session.spec.attributes["size"].matrix == ((0, 2, 2), (2, 0, 2), (2, 2, 0))


def test_a_matrix_that_breaks_the_triangle_is_marked_and_kept_until_mended(user, session):
    user.select("size")
    user.pick(user.categories.mode, "By matrix")
    editor, valid = user.categories.matrix, session.spec.attributes["size"].matrix
    user.click(editor, 0, 2)
    user.type("5")
    user.select("x")
    assert user.page.summary() == "A matrix is not applied" and not user.page.is_complete()
    user.select("size")
    user.settle()
    assert set(editor.cells.faults) == {(0, 2), (2, 0)}
    assert "triangle inequality" in user.categories.notice.text()
    assert session.spec.attributes["size"].matrix == valid
    user.click(editor, 1, 0)
    user.type("4")
    assert session.spec.attributes["size"].matrix == ((0, 4, 5), (4, 0, 1), (5, 1, 0))
    assert not user.categories.notice.isVisible() and user.page.is_complete()


def test_a_matrix_takes_a_paste(user, qtbot, session):
    user.select("size")
    user.pick(user.categories.mode, "By matrix")
    QGuiApplication.clipboard().setText("\tSmall\tLarge\nSmall\t0\t2\nLarge\t2\t0\n")
    qtbot.keyClick(user.categories.matrix, Key.Key_V, CONTROL)
    assert session.spec.attributes["size"].matrix == ((0, 1, 2), (1, 0, 1), (2, 1, 0))
    QGuiApplication.clipboard().setText("soup")
    qtbot.mouseClick(user.categories.paste, LEFT)
    assert "Nothing was pasted" in user.categories.notice.text()
    QGuiApplication.clipboard().clear()


def test_the_search_narrows_the_table(user, qtbot):
    qtbot.keyClick(user.table, Key.Key_F, CONTROL)
    user.type("HOU")
    assert (user.table.weights.names, user.table.current_name) == (["hour"], "hour")
    assert user.table.hasFocus()


def test_without_opengl_the_shares_still_follow(qtbot, session, settle, path, monkeypatch):
    monkeypatch.setattr(display, "opengl_problem", lambda: "No OpenGL here.")
    user = User(qtbot, session, settle, path)
    assert user.page.preview.scene is None
    assert user.page.preview.absence.isVisible()
    user.select("x")
    user.type("0")
    assert user.table.weights.shares["x"] == 0


def test_another_source_replaces_the_picture_and_the_draft(user, session, passengers_csv):
    user.select("size")
    user.pick(user.categories.mode, "By matrix")
    user.click(user.categories.matrix, 0, 2)
    user.type("5")
    session.connect_to(passengers_csv)
    user.settle()
    assert user.page.summary() == "Euclidean, defaults"
    assert (
        list(user.sample_picture.shares)
        == user.table.weights.names
        == list(session.spec.attributes)
    )
    name = next(name for name in session.spec.attributes if name.lower() == "pclass")
    session.edit_attribute(name, kind="categorical")
    user.select(name)
    user.pick(user.categories.mode, "In order")
    assert session.spec.attributes[name].order == ("1", "2", "3")
    assert user.page.preview.task.ready
