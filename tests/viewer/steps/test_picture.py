"""Step 6, with real clicks and keys."""

import shlex
import threading
import time

import numpy as np
import pyarrow.csv
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import fastmapdb
from fastmapdb.attributes.legend import COLOURS
from fastmapdb.base.errors import DataError
from fastmapdb.cli.process import run
from fastmapdb.projection import fitting
from fastmapdb.spec import Filter, View
from tests.viewer.gestures import LEFT, export, put_on_screen, type_in_next_dialog
from tests.viewer.pixels import coloured, pixels, positions
from viewer import theme
from viewer.state import layouts
from viewer.steps.picture import PicturePage


@pytest.fixture(autouse=True)
def people(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [
        f"p{i % 500},{i * 7 % 41 if i % 100 else ''},{i * i % 53},{i % 17},"
        f"{['<b>x</b>', '$5 and $6', '<b>x</b>'][i % 3]}\n"
        for i in range(600)
    ]
    (tmp_path / "people.csv").write_text("name,age,balance,size,class\n" + "".join(lines))
    return tmp_path / "people.csv"


@pytest.fixture
def open_page(qtbot, session, settle, people):
    def open_():
        page = PicturePage(session)
        put_on_screen(qtbot, page, 1036, 620)
        session.connect_to(people)
        settle()
        session.select(["age", "balance", "size"])
        session.want_picture(True)
        settle()
        if page.picture.scene is not None:
            qtbot.waitUntil(lambda: page.picture.scene.glide.origin is None)
        return page

    return open_


@pytest.fixture
def page(open_page):
    return open_page()


def coordinates_in(path):
    return np.column_stack(pyarrow.csv.read_csv(path).columns[-3:])


def colours_in(page):
    picture = pixels(page.picture.scene)
    return [bool(coloured(picture, colour).sum() > 50) for colour in COLOURS[:2]]


def test_the_figures_tell_of_sampled_and_dropped_rows(page, session, settle):
    figures = page.picture.figures
    assert figures.rows.text() == "600"
    assert figures.kept.text() == f"{session.result.value.neighbours_kept:.0%}"
    assert page.summary() == f"Stress {figures.stress.text()}, {figures.kept.text()} kept"
    session.edit(sample=100)
    session.edit_attribute("age", missing="drop")
    assert not page.export.isEnabled() and not page.copy.isEnabled()
    settle()
    assert figures.rows.text() == "100"
    assert figures.detail.text().endswith("Sampled from 600 rows\n6 dropped for missing values")
    assert "Dropped 6 rows" in page.picture.notes.warnings.text()


def test_hidden_classes_are_not_drawn_and_stay_hidden_under_a_new_distance(page, session, settle):
    entries = page.picture.legend.entries
    assert colours_in(page) == [True, True]
    first = entries.visualItemRect(entries.topLevelItem(0)).center()
    QTest.mouseClick(entries.viewport(), LEFT, pos=first)
    assert colours_in(page) == [False, True]
    session.edit(p=1.0, layout="refined")
    settle()
    assert colours_in(page) == [False, True]
    QTest.keyClick(entries, Qt.Key.Key_Down)
    QTest.keyClick(entries, Qt.Key.Key_Home)
    QTest.keyClick(entries, Qt.Key.Key_Space, Qt.KeyboardModifier.ShiftModifier)
    assert colours_in(page) == [True, False]


def test_a_new_class_or_size_keeps_the_result_and_the_camera(page, session, settle):
    scene, result = page.picture.scene, session.result.value
    for key in (Qt.Key.Key_Left, Qt.Key.Key_Plus):
        QTest.keyClick(scene, key)
    camera = scene.camera
    session.edit(class_="name", view=View(point_size=20, opacity=1))
    settle()
    assert (session.result.value, scene.camera, scene.point_size) == (result, camera, 20)
    entries = page.picture.legend.entries
    assert entries.topLevelItemCount() == len(COLOURS) + 1
    other = entries.topLevelItem(len(COLOURS))
    assert (other.text(0), other.text(1)) == ("other", "580")


def test_hovering_shows_the_row_as_typed(page, qtbot):
    scene, pointer = page.picture.scene, page.picture.pointer
    errors = page.session.result.value.measure_errors()
    row = int(positions(scene)[:, 2].argmax())
    QTest.mouseMove(page.windowHandle(), scene.mapTo(page, scene.place_of(row).toPoint()))
    qtbot.waitUntil(pointer.card.isVisible)
    assert pointer.card.title == f"p{row % 500} (row {row + 1}) · error {errors[row]:.2f}"
    label = ["<b>x</b>", "$5 and $6", "<b>x</b>"][row % 3]
    assert pointer.card.fields[:2] == [("class", label), ("name", f"p{row % 500}")]


def test_the_pivots_are_ringed_on_request_and_a_click_shows_one(page, session, settle):
    session.edit(layout="fastmap", refine=False)
    settle()
    pivots, pointer = page.picture.pivots, page.picture.pointer
    assert not pointer.rings.rings
    QTest.keyClick(pivots.ringed, Qt.Key.Key_Space)
    assert set("".join(label for _, _, label in pointer.rings.rings)) >= set("xyz")
    assert session.spec.view.pivot_rings
    QTest.mouseClick(pivots.buttons[3], LEFT)
    row = session.result.value.pivot_rows[1][1]
    assert pointer.card.title.startswith(f"p{row % 500} (row {row + 1})")
    assert pivots.buttons[3].text() == f"p{row % 500}"


def test_tab_reaches_every_control_and_ctrl_e_opens_the_exports(page, qtbot):
    page.activateWindow()
    page.setFocus()
    qtbot.waitUntil(page.picture.scene.hasFocus)
    reached = []
    while page.focusWidget() not in reached[:-1]:
        QTest.keyClick(page.focusWidget(), Qt.Key.Key_Tab)
        reached.append(page.focusWidget())
    picture = page.picture
    wanted = [page.copy, page.export, picture.legend.entries, picture.by_error, picture.scene]
    assert [widget for widget in reached if widget in wanted][:5] == wanted
    menu = page.export.menu()
    menu.aboutToShow.connect(lambda: QTimer.singleShot(0, menu.close))
    with qtbot.waitSignal(menu.aboutToShow):
        QTest.keyClick(picture.scene, Qt.Key.Key_E, Qt.KeyboardModifier.ControlModifier)


def test_the_scene_follows_the_theme(page):
    for name in ("dark", "light"):
        theme.apply(name)
        QApplication.processEvents()
        assert tuple(pixels(page.picture.scene)[2, 2]) == theme.colour("card").getRgb()[:3]


def test_a_failure_takes_the_old_picture_away_and_says_why(page, session, settle):
    session.edit(filters=(Filter("size", ">", 99),))
    settle()
    assert "passes the filters" in page.status.notice.text()
    assert colours_in(page) == [False, False] and not page.export.isEnabled()
    session.edit(filters=(), class_="agee")
    settle()
    assert 'Did you mean "age"?' in page.status.notice.text()


def test_the_view_the_page_and_the_rows_are_exported(page, session, settle, tmp_path):
    session.edit(class_="name")
    settle()
    for entry, name in enumerate(("view", "page.svg", "rows.csv")):
        export(page, settle, entry, name)
        assert page.news.text().startswith("Wrote")
    assert QImage("view.png").width() > page.picture.scene.width() + 200
    assert ">other" in (tmp_path / "page.svg").read_text()
    np.testing.assert_array_equal(coordinates_in("rows.csv"), session.result.value.coordinates)


def test_the_source_is_never_written_over(page, settle, people):
    before = people.read_bytes()
    people.with_name("link.csv").symlink_to(people)
    for name in ("people.csv", "link.csv"):
        export(page, settle, 2, name)
        assert "would overwrite the source" in page.news.text()
    assert people.read_bytes() == before


def test_the_copied_command_gives_the_same_coordinates(page, session, settle):
    def check():
        QApplication.clipboard().clear()
        QTest.mouseClick(page.copy, LEFT)
        settle()
        words = shlex.split(QApplication.clipboard().text())
        assert run(words[1:]) == 0
        np.testing.assert_array_equal(coordinates_in(words[-1]), session.result.value.coordinates)
        return words

    session.edit(p=1.0, sample=200, seed=3, filters=(Filter("class", "=", "<b>x</b>"),))
    settle()
    assert "--spec" not in check()
    session.edit_attribute("age", weight=3.0)
    settle()
    type_in_next_dialog("my choices")
    assert check()[2:4] == ["--spec", str(session.path)]
    assert session.path.name == "my choices.toml"
    assert "--spec" in check()  # The saved file serves again, with no question.


def test_without_opengl_the_page_says_so_and_still_exports(open_page, settle, monkeypatch):
    monkeypatch.setattr("viewer.qt_probe.has_opengl", lambda: False)
    page = open_page()
    assert page.picture.problem.isVisible() and "OpenGL" in page.picture.problem.text()
    assert page.picture.figures.rows.text() == "600"
    export(page, settle, 1, "page.png")
    assert not QImage("page.png").isNull()


def test_tab_goes_round_the_whole_window(window, session, settle, people):
    session.connect_to(people)
    settle()
    window.wizard.go_to(5)
    settle()
    first, reached = window.focusWidget(), []
    for _ in range(48):
        QTest.keyClick(window.focusWidget(), Qt.Key.Key_Tab)
        reached.append(window.focusWidget())
    assert window.wizard.back in reached and first in reached


@pytest.fixture
def held(page, session, qtbot, monkeypatch):
    """A new picture whose layout waits until this event is set."""
    go, laid_out = threading.Event(), layouts.laid_out

    def slowly(fastmap, dataset, layout, progress, on_show=None):
        while not go.is_set():
            progress("Refining", 0, None)
            time.sleep(0.005)
        return laid_out(fastmap, dataset, layout, progress, on_show)

    monkeypatch.setattr(layouts, "laid_out", slowly)
    session.edit(p=1.0, layout="refined")
    qtbot.waitUntil(lambda: page.picture.drawing.result.spec.p == 1, timeout=60_000)
    return go


def test_fastmap_shows_first_and_glides_to_the_refined_places(page, session, qtbot, held):
    scene, plain = page.picture.scene, session.fastmap.value
    assert page.picture.drawing.result is plain and session.layout.busy
    scene.set_camera(camera := scene.camera.along(0).zoomed(0.9, (1, 1)))
    start, path = scene.place_of(5), []
    scene.moved.connect(lambda: path.append(scene.place_of(5)))
    with qtbot.waitSignal(scene.glide.finished, timeout=60_000):
        held.set()
    refined = session.result.value
    assert refined.stress < plain.stress and scene.camera == camera
    assert start in path and len({place.toTuple() for place in path}) > 2
    places = camera.project(refined.coordinates, scene.size().toTuple())
    row = int(places[:, 2].argmax())
    assert scene.place_of(row).toTuple() == pytest.approx(places[row, :2])
    assert scene.pick(scene.place_of(row)) == row


@pytest.mark.parametrize("first_layout", ["refined"])
def test_the_switch_goes_back_and_forth_without_computing(page, session, settle, monkeypatch):
    plain, refined = session.fastmap.value, session.layout.value.picture
    monkeypatch.setattr(layouts, "laid_out", lambda *_: 1 / 0)
    for wanted in (plain, refined, plain):
        QTest.keyClick(page.switch.buttons[wanted.spec.layout], Qt.Key.Key_Space)
        settle()
        assert page.picture.drawing.result is wanted
        assert session.spec.layout == wanted.spec.layout
        figures = [label.text() for label in page.picture.accuracy.stresses]
        assert figures == [f"{plain.stress:.3f}", f"{refined.stress:.3f}"]


@pytest.mark.parametrize("first_layout", ["refined"])
def test_the_first_view_frames_the_refined_picture(page, session):
    drawing = page.picture.drawing
    assert drawing.result is session.layout.value.picture
    assert page.picture.scene.camera == drawing.cloud.home()


def test_cancelling_leaves_fastmap_on_show_and_in_the_exports(page, session, settle, held):
    page.layout_status.button.click()
    settle()
    plain = session.fastmap.value
    assert page.picture.drawing.result is plain and page.switch.buttons["fastmap"].isChecked()
    export(page, settle, 2, "rows.csv")
    np.testing.assert_array_equal(coordinates_in("rows.csv"), plain.coordinates)
    QTest.mouseClick(page.copy, LEFT)
    settle()
    words = shlex.split(QApplication.clipboard().text())
    assert run(words[1:]) == 0
    np.testing.assert_array_equal(coordinates_in(words[-1]), plain.coordinates)
    held.set()
    page.switch.buttons["refined"].click()
    settle()
    assert page.picture.drawing.result.stress < plain.stress


@pytest.mark.parametrize("first_layout", ["auto"])
def test_the_switch_shows_the_automatic_choice_and_can_be_undone(page, session, settle):
    switch, chosen = page.switch, session.result.value
    assert switch.automatic.isChecked() and switch.buttons[chosen.spec.layout].isChecked()
    switch.buttons["fastmap"].click()
    settle()
    assert not switch.automatic.isChecked() and session.result.value is session.fastmap.value
    session.history.undo()
    settle()
    assert switch.automatic.isChecked() and session.result.value is chosen


def test_cancelling_a_switch_keeps_the_layout_on_show(page, session, settle, held):
    held.set()
    settle()
    held.clear()
    refined = session.result.value
    page.switch.buttons["neighbours"].click()
    assert session.result.value is refined and session.layout.busy
    page.layout_status.button.click()
    settle()
    assert session.spec.layout == "refined" and session.result.value is refined


@pytest.mark.parametrize("first_layout", ["neighbours"])
def test_a_moved_weight_goes_on_from_the_picture_on_show(page, session, settle):
    first, scene, drawn = page.picture.drawing, page.picture.scene, []
    page.picture.drawn.connect(lambda: drawn.append(page.picture.drawing.result.spec.layout))
    origins = []
    scene.glide.valueChanged.connect(lambda: origins.append(scene.glide.origin))
    session.edit_attribute("age", weight=1.2)
    settle()
    scene.glide.setCurrentTime(scene.glide.duration() // 2)
    assert drawn == ["neighbours"] and first.cloud in origins
    resumed, before = session.result.value.coordinates, first.result.coordinates
    assert np.median(np.linalg.norm(resumed - before, axis=1)) < 0.5 * before.std()
    assert page.switch.afresh.isVisible()
    page.switch.afresh.click()
    settle()
    fresh = fastmapdb.project("people.csv", spec=session.spec)
    np.testing.assert_array_equal(session.result.value.coordinates, fresh.coordinates)
    assert not page.switch.afresh.isVisible()


@pytest.mark.parametrize("first_layout", ["auto"])
def test_auto_keeps_its_choice_while_weights_move(page, session, settle, monkeypatch):
    first = session.result.value
    monkeypatch.setattr(fitting, "_suitable_layout", lambda *_: 1 / 0)
    session.edit_attribute("age", weight=3.0)
    settle()
    assert session.result.value is not first and session.chosen_layout == first.spec.layout
    session.history.undo()
    settle()
    assert session.result.value is first


def test_a_failed_refinement_says_why_and_leaves_fastmap(page, session, settle, monkeypatch):
    def fail(*_):
        raise DataError("No room.")

    monkeypatch.setattr(layouts, "laid_out", fail)
    session.edit(p=1.0, layout="refined")
    settle()
    assert page.layout_status.notice.text() == "No room."
    assert page.picture.drawing.result is session.fastmap.value and not page.copy.isEnabled()


def test_errors_colour_the_points_and_are_exported_on_request(page, session, settle):
    picture, errors = page.picture, session.result.value.measure_errors()
    picture.by_error.click()
    assert picture.legend.title.text() == "Error" and picture.legend.entries.isHidden()
    assert not colours_in(page)[1]
    assert picture.measuring.value.classes.positions.argmin() == errors.argmin()
    picture.by_error.click()
    assert colours_in(page) == [True, True]
    picture.panel.buttons["Accuracy"].click()
    assert picture.accuracy.diagram.isVisible() and len(picture.accuracy.diagram.pairs) > 500
    export(page, settle, 3, "rows.csv")
    np.testing.assert_allclose(pyarrow.csv.read_csv("rows.csv")["fastmap_error"], errors, 1e-6)


def test_hints_name_controls_and_not_flags(page, session, settle, tmp_path):
    values = np.random.default_rng(0).normal(size=(300, 30))
    values[:, 0] = np.exp(3 * values[:, 0])
    header = ",".join(f"c{place}" for place in range(30))
    np.savetxt("wide.csv", values, delimiter=",", header=header, comments="")
    session.connect_to(tmp_path / "wide.csv")
    settle()
    hints = page.picture.notes.hints.text()
    assert "Logarithm" in hints and "True distances" in hints
    assert "--" not in hints and "=" not in hints
