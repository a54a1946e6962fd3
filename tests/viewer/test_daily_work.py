"""Opening, saving and recovering work, and finding help, in the real window."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QAction, QSurfaceFormat
from PySide6.QtOpenGLWidgets import QOpenGLWidget
from PySide6.QtWidgets import QMessageBox

import fastmapdb
from fastmapdb.attributes.legend import COLOURS, SHAPES, rgb
from fastmapdb.spec import SourceSpec, Spec
from tests.viewer.gestures import LEFT, type_in_next_dialog
from tests.viewer.test_app import answer
from viewer import manual, qt_probe
from viewer.scene.camera import Camera
from viewer.state import recent
from viewer.state.recovery import Recovery
from viewer.wizard import DATABASE, PICTURE, RELATION

Key = Qt.Key


@pytest.fixture(autouse=True)
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shop").mkdir()
    lines = [
        f'"{"-" * (n == 0)}£{n % 3 * 900 + n * 7 % 41 + 1200.5:,.2f}",{(n + 1) / 7},'
        f"{n % 3 * 50 + n * n % 13},{n * 5 % 17},k{n % 3}\n"
        for n in range(90)
    ]
    text = "price,ratio,size,age,class\n" + "".join(lines)
    for name in ("shop/sales.csv", "other.csv"):
        Path(name).write_text(text, "utf-8")


@pytest.fixture
def arrive(window, qtbot, settle):
    """`arrive()` waits for the picture to come to rest, and gives its pane."""

    def wait():
        pane = window.wizard.pages[PICTURE].picture
        settle()
        window.wizard.go_to(PICTURE)
        settle()
        qtbot.waitUntil(lambda: pane.drawing is not None and pane.scene.glide.origin is None)
        return pane

    return wait


def choose(owner, words):
    (action,) = (a for a in owner.findChildren(QAction) if a.text().replace("&", "") == words)
    action.trigger()


@pytest.mark.parametrize("first_layout", ["refined"])
@pytest.mark.slow
def test_the_camera_belongs_to_the_work(window, session, qtbot, arrive, settle):
    type_in_next_dialog(str(Path("shop/sales.csv").absolute()))
    choose(window, "Open data…")
    qtbot.waitUntil(lambda: window.wizard.current == RELATION, timeout=60_000)
    scene = arrive().scene
    for key in (Key.Key_Right, Key.Key_Up, Key.Key_Plus):
        qtbot.keyClick(scene, key)
    qtbot.keyClick(scene, Key.Key_Left, Qt.KeyboardModifier.ShiftModifier)
    assert not session.modified and not session.history.past
    places = [scene.place_of(row).toTuple() for row in range(90)]
    assert window.save(Path("shop/work.toml"))

    window.open_data("other.csv")
    camera = arrive().scene.camera
    assert (camera.yaw, camera.pitch, camera.zoom) == (Camera().yaw, Camera().pitch, 1)
    assert window.save(Path("other.toml")) and "camera" not in Path("other.toml").read_text()

    window.recent.aboutToShow.emit()
    names = [action.text().split()[0] for action in window.recent.actions()]
    assert names == ["other.toml", "other.csv", "work.toml", "sales.csv"]
    window.recent.actions()[2].trigger()
    arrive()
    again = [scene.place_of(row).toTuple() for row in range(90)]
    np.testing.assert_allclose(again, places, atol=0.2)
    assert not session.modified and session.path.name == "work.toml"

    window.wizard.go_to(DATABASE)
    listed = window.wizard.pages[DATABASE].recent
    index = listed.index_of(str(Path("other.toml").absolute()))
    qtbot.mouseClick(listed.viewport(), LEFT, pos=listed.visualRect(index).center())
    settle()
    assert (window.wizard.current, session.spec.source.table) == (PICTURE, "other")


def test_amounts_keep_their_sign_and_an_image_says_what_it_shows(window, session, arrive):
    window.open_data("shop/sales.csv")
    pane = arrive()
    preview = window.wizard.pages[RELATION].preview.rows
    assert [preview.text(0, 0), preview.text(0, 1)] == ["−£1,200.50", "0.142857"]
    assert preview.exact_text(0, 1) == "0.142857142857143"
    pane.pointer.point_at(1)
    assert {("price", "£2,107.50"), ("ratio", "0.285714")} <= set(pane.pointer.card.fields)
    result = fastmapdb.project("shop/sales.csv")
    contrasts = {c.name: c.words for c in result.explain(range(2, 90, 3))}
    assert contrasts["price"].startswith("median £3,0")
    assert result.outliers()[0].reasons[0].text.startswith("price: −£1,200.50 against £1,2")

    whole = pane.snapshot()
    assert whole.text("Title") == "sales" and whole.height() > pane.scene.height() + 40
    pane.legend.entries.toggled.emit(1, False)
    assert pane.snapshot().height() > whole.height()  # A note names the hidden class.
    printed = pane.legend.for_print()
    entries = [printed.entries.topLevelItem(place) for place in range(3)]
    assert [entry.isHidden() for entry in entries] == [False, True, False]
    assert all(entry.data(0, Qt.ItemDataRole.CheckStateRole) is None for entry in entries)
    surface = pane.scene.findChild(QOpenGLWidget)
    assert surface.format().renderableType() == QSurfaceFormat.RenderableType.OpenGL


def test_ten_classes_differ_in_colour_and_those_of_one_shape_differ_most():
    gaps = np.linalg.norm(rgb(COLOURS)[:, None] - rgb(COLOURS), axis=-1) + np.eye(10)
    assert gaps.min() > 0.25
    assert gaps[np.equal.outer(SHAPES, SHAPES)].min() > 0.5


def test_help_has_the_manual_the_keys_and_the_version(window, qtbot):
    choose(window, "Keys")
    book = window.manual
    assert book.isVisible() and book.reader.textCursor().block().text() == "Keys"
    assert book.reader.cursorRect().top() < book.reader.height()
    pages = {f"docs/{page.name}" for page in manual.ROOT.glob("docs/*.md")}
    assert {entry.key for entry in book.pages.entries} == pages | {manual.START}
    book.reader.anchorClicked.emit(QUrl("spec.md#paths"))
    assert (book.pages.key, book.reader.textCursor().block().text()) == ("docs/spec.md", "Paths")
    qtbot.keyClicks(book.search, "lasso")
    qtbot.keyClick(book.search, Key.Key_Return)
    assert book.reader.textCursor().selectedText().lower() == "lasso"
    assert len(book.pages.entries) < len(pages)
    book.close()
    shown = answer(QMessageBox.StandardButton.Ok)
    choose(window, "About FastMapDB")
    assert fastmapdb.__version__ in shown[0]


def test_a_copy_holds_no_password_and_lasts_only_while_work_is_unsaved(window, session, settle):
    session.connect_to("demo")
    settle()
    session.edit(p=1)
    session.choose_relation("penguins")
    settle()
    session.edit(p=3)
    window.recovery.write()
    folder = recent.settings_folder() / "unsaved"
    assert len([*folder.glob("*.json")]) == 2
    assert not Recovery(session, window).lost  # As a second window would look.
    session.save("birds.toml")
    window.recovery.write()
    assert len([*folder.glob("*.json")]) == 1
    session.spec = Spec(source=SourceSpec("postgresql://ann:hunter2@localhost/db", "penguins"))
    window.recovery.write()
    copies = "".join(copy.read_text() for copy in folder.glob("*.json"))
    assert "ann@localhost" in copies and "hunter2" not in copies
    window.recovery.close()
    assert not [*folder.iterdir()]


# The command itself, with a user who acts once the picture is there.
USER = """
import os, sys
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
import viewer.running
from fastmapdb.cli import main

def act(window):
    session = window.session
    def wait(until=lambda: True):
        while not until() or any(task.busy for task in session.tasks):
            yield
    yield from wait(lambda: session.result.ready)
    if not window.recovery.lost:
        session.edit(p=1)
        yield from wait(lambda: any(os.scandir(os.environ["UNSAVED"])))
        os._exit(9)
    print(window.recovery_bar.isVisible(), window.recovery_bar.notice.text())
    window.recovery_bar.restore.click()
    yield from wait(lambda: session.result.ready)
    print(session.spec.p, session.modified, session.path.name, window.wizard.current)
    window.tabs.setCurrentWidget(window.plots)
    yield from wait(lambda: window.plots.page.state.counting.ready)
    print(window.plots.page.state.counting.value.request.by)
    window.save(session.path)
    file = window.menuBar().actions()[0].menu()
    file.actions()[-1].trigger()

def run(window, closed, received, run=viewer.running.run_until_closed):
    steps, timer = act(window), QTimer(window, interval=50)
    timer.timeout.connect(lambda: next(steps, None))
    timer.start()
    run(window, closed, received)

sys.excepthook = lambda *error: (sys.__excepthook__(*error), os._exit(1))
viewer.running.run_until_closed = run
sys.argv = ["fastmapdb", "gui", "shop/work.toml"]
main()
"""


@pytest.mark.slow
@pytest.mark.linux
def test_work_survives_a_crash_and_quit_ends_cleanly_after_a_plot_by_group(display, tmp_path):
    plot = '[plot]\nkind = "histogram"\nx = "size"\nby = "fastmap_group"\n'
    Path("shop/work.toml").write_text(f'[source]\nurl = "sales.csv"\n[groups]\ncount = 3\n{plot}')
    unsaved = tmp_path / "FastMapDB" / "unsaved"
    unsaved.mkdir(parents=True)
    environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path), "UNSAVED": str(unsaved)}
    crashed, closed = (
        subprocess.run(
            [sys.executable, "-c", USER], env=environment, capture_output=True, text=True
        )
        for _ in range(2)
    )
    assert (crashed.returncode, closed.returncode) == (9, 0), crashed.stderr + closed.stderr
    assert closed.stdout.splitlines() == [
        'True FastMapDB ended before your work on "sales" in sales.csv was saved.',
        f"1.0 True work.toml {PICTURE}",
        "fastmap_group",
    ]
    assert Spec.load("shop/work.toml").p == 1 and not [*unsaved.iterdir()]


@pytest.mark.parametrize("loaded", [None, r"C:\Qt\opengl32sw.dll"])
def test_vispy_is_sent_to_the_software_opengl_that_qt_has_loaded(monkeypatch, loaded):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(qt_probe, "_loaded_library", {"opengl32sw.dll": loaded}.get)
    qt_probe.share_library_with_vispy()
    assert os.environ.get("VISPY_GL_LIB") == loaded
