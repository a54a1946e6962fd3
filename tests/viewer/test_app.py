"""The whole app, through its six steps."""

import numpy as np
import pyarrow.parquet
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QLineEdit, QMessageBox, QWidget

from fastmapdb.attributes.legend import classes_of
from fastmapdb.cli.process import run
from tests import backends, passengers
from tests.viewer.pixels import coloured, pixels
from viewer.scene.view import SceneView
from viewer.state import recent
from viewer.wizard import DATABASE, DISTANCE, PICTURE, RELATION

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
Button = QMessageBox.StandardButton


@pytest.fixture
def press_next(window, qtbot, settle):
    """`press_next(step)` clicks Next until that step shows."""

    def press(until):
        wizard = window.wizard
        while (step := wizard.current) < until:
            settle()
            if wizard.current == step:
                assert wizard.next.isEnabled(), f"Next is disabled in step {step + 1}"
                qtbot.mouseClick(wizard.next, LEFT)
                qtbot.waitUntil(lambda: wizard.current > step, timeout=60_000)
        settle()

    return press


def drop(window, path):
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(str(path))])
    copy = Qt.DropAction.CopyAction
    QApplication.sendEvent(window, QDragEnterEvent(QPoint(600, 300), copy, mime, LEFT, PLAIN))
    QApplication.sendEvent(window, QDropEvent(QPointF(600, 300), copy, mime, LEFT, PLAIN))


def answer(button):
    """Click this in the next message box. Returns a list that then holds its text."""
    asked = []

    def click():
        box = QApplication.activeModalWidget()
        asked.append(box.text())
        box.button(button).click()

    QTimer.singleShot(0, click)
    return asked


def check_picture(window, qtbot, folder):
    """Each class is drawn, a key turns the cloud, and the command gives the same coordinates."""
    session = window.session
    result, scene = session.result.value, window.wizard.pages[PICTURE].findChild(SceneView)
    assert result.spec.layout == session.chosen_layout
    qtbot.waitUntil(lambda: scene.glide.origin is None)
    before = pixels(scene)
    for colour in classes_of(result.rows.table[session.spec.class_]).colours[:2]:
        assert coloured(before, colour).sum() > 30, colour
    for _ in range(4):
        qtbot.keyClick(scene, Qt.Key.Key_Right)
    qtbot.waitUntil(lambda: (pixels(scene) != before).any(axis=-1).sum() > 1000)

    assert window.save(folder / "map.toml")
    assert (
        run(["project", "--spec", str(folder / "map.toml"), "-o", str(folder / "o.parquet")]) == 0
    )
    written = pyarrow.parquet.read_table(folder / "o.parquet")
    coordinates = np.column_stack([written[f"fastmap_{axis}"] for axis in "xyz"])
    np.testing.assert_array_equal(coordinates, result.coordinates)


@pytest.mark.parametrize("first_layout", ["auto"])
def test_next_alone_leads_to_a_picture_of_the_demo(window, qtbot, press_next, tmp_path):
    press_next(PICTURE)
    assert window.session.spec.source.url == "demo"
    check_picture(window, qtbot, tmp_path)


@pytest.mark.filterwarnings("ignore:Function. .QDragEnterEvent")
@pytest.mark.parametrize("first_layout", ["auto"])
def test_a_dropped_votes_file_shows_its_parties(window, qtbot, press_next, data, tmp_path):
    drop(window, data / "house-votes-84.data")
    qtbot.waitUntil(lambda: window.wizard.current == RELATION, timeout=60_000)
    press_next(PICTURE)
    spec = window.session.spec
    assert (spec.class_, len(spec.attributes)) == ("column_1", 16)
    check_picture(window, qtbot, tmp_path)


@pytest.mark.filterwarnings("ignore:Function. .QDragEnterEvent")
def test_a_dropped_file_is_opened(window, qtbot, passengers_csv):
    drop(window, passengers_csv)
    qtbot.waitUntil(lambda: window.wizard.current == RELATION, timeout=60_000)
    assert window.session.spec.source.url == str(passengers_csv)


def test_a_pasted_url_leads_to_a_postgresql_table(
    window, qtbot, press_next, postgres_url, tmp_path
):
    backends.write_postgresql(passengers.table(), postgres_url, "passengers")
    page = window.wizard.pages[DATABASE]
    bar = page.tabs.tabBar()
    qtbot.mouseClick(bar, LEFT, pos=bar.tabRect(page.tabs.indexOf(page.url)).center())
    field = page.url.findChild(QLineEdit)
    qtbot.keyClicks(field, postgres_url)
    qtbot.keyClick(field, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: window.wizard.current == RELATION, timeout=60_000)
    press_next(PICTURE)
    assert len(window.session.result.value.coordinates) == passengers.ROWS
    check_picture(window, qtbot, tmp_path)


def test_a_step_is_revisited_from_the_rail_or_the_keyboard(window, qtbot, press_next, settle):
    press_next(PICTURE)
    result = window.session.result.value
    qtbot.mouseClick(window.wizard.rail.steps[DISTANCE], LEFT)
    assert window.wizard.current == DISTANCE
    qtbot.keyClick(window, Qt.Key.Key_6, Qt.KeyboardModifier.ControlModifier)
    settle()
    assert window.wizard.current == PICTURE
    assert window.session.result.value is result


def test_closing_with_unsaved_work_asks_first(window, press_next):
    press_next(DISTANCE)
    window.session.edit(p=1)
    asked = answer(Button.Cancel)
    assert not window.close()
    assert "not saved" in asked[0]
    assert window.isVisible()
    answer(Button.Discard)
    assert window.close()


def test_another_source_asks_before_it_discards_choices(window, press_next, settle, tmp_path):
    press_next(DISTANCE)
    session, page, path = window.session, window.wizard.pages[0], tmp_path / "few.csv"
    session.edit(p=1)
    page.demo.click()  # The same source loses nothing, so it does not ask.
    settle()
    asked = answer(Button.Cancel)
    page.file.chosen.emit(str(path))
    settle()
    assert "not saved" in asked[0] and (session.spec.source.url, session.spec.p) == ("demo", 1)
    answer(Button.Discard)
    page.file.chosen.emit(str(path))
    settle()
    assert session.connection.error and session.spec.p == 1
    path.write_text("a,b\n1,2\n3,5\n")
    page.file.chosen.emit(str(path))
    settle()
    assert (session.spec.source.table, session.spec.p) == ("few", 2)
    assert recent.last_folder() == str(tmp_path)


@pytest.mark.parametrize("first_layout", ["auto"])
def test_a_saved_spec_opens_at_its_picture(window, qtbot, settle, tmp_path):
    path = tmp_path / "birds.toml"
    path.write_text('p = 1\nclass = "island"\n[source]\nurl = "demo"\ntable = "penguins"\n')
    window.open_spec(path)
    qtbot.waitUntil(lambda: window.session.result.ready, timeout=60_000)
    assert window.wizard.current == PICTURE
    assert window.session.result.value.spec.p == 1
    assert window.session.spec.layout == "fastmap" and not window.session.layout.busy
    assert not window.isWindowModified()


def test_a_broken_spec_is_explained_and_loses_nothing(window, press_next, tmp_path):
    press_next(DISTANCE)
    spec, path = window.session.spec, tmp_path / "broken.toml"
    path.write_text("pivot = 'best'\n")
    asked = answer(Button.Ok)
    window.open_spec(path)
    assert "pivots" in asked[0]
    assert window.session.spec == spec


def test_every_step_fits_the_window_and_tab_reaches_its_controls(window, qtbot, press_next, settle):
    press_next(PICTURE)
    for step, page in enumerate(window.wizard.pages):
        window.wizard.go_to(step)
        settle()
        least = window.minimumSizeHint()
        assert least.width() <= 1280 and least.height() <= 720, page.title
        controls = {
            widget
            for widget in page.findChildren(QWidget)
            if widget.isVisible()
            and widget.isEnabled()
            and widget.focusPolicy() & Qt.FocusPolicy.TabFocus
            and widget.focusProxy() is None
            # The arrows move among buttons of which just one is down.
            and not (isinstance(widget, QAbstractButton) and among_exclusive(widget))
        }
        for modifier in (PLAIN, Qt.KeyboardModifier.ShiftModifier):
            reached = set()
            for _ in range(len(controls) + 20):
                qtbot.keyClick(window.focusWidget(), Qt.Key.Key_Tab, modifier)
                reached.add(window.focusWidget())
            assert not controls - reached, page.title
            assert window.tabs.tabBar() in reached, page.title


def among_exclusive(button):
    group = button.group()
    return not button.isChecked() and (group.exclusive() if group else button.autoExclusive())
