"""The Groups page, the floating names and the added columns, in a real window."""

import tomllib
from itertools import combinations

import numpy as np
import pyarrow.csv
import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit

import fastmapdb
from fastmapdb.attributes.legend import ColourScale
from fastmapdb.spec import Filter, Spec
from fastmapdb.spec.sections import GroupEdit, GroupsSpec
from tests.viewer.gestures import LEFT, PLAIN, Key, export, put_on_screen
from viewer.state.session import Session
from viewer.steps.picture import PicturePage

SIZES = [90, 60, 50]


@pytest.fixture
def step(request, qtbot, session, settle, stored, tmp_path, monkeypatch):
    """Step 6 at the Groups page, on three clumps of `SIZES`."""
    monkeypatch.chdir(tmp_path)
    centres = np.repeat([[0, 0], [30, 0], [0, 30]], SIZES, axis=0)
    a, b = (centres + np.random.default_rng(0).normal(size=centres.shape)).round(2).T
    rows = "".join(
        f"{x},{y},2020-01-{1 + at % 28:02}\n" for at, (x, y) in enumerate(zip(a, b, strict=True))
    )
    (tmp_path / "clumps.csv").write_text(f"a,b,day\n{rows}")
    step = PicturePage(session)
    put_on_screen(qtbot, step, 1036, 620, active=True)
    source = tmp_path / "clumps.csv"
    if server := getattr(request, "param", None):
        source = stored(server, pyarrow.csv.read_csv(source))
    session.connect_to(source)
    settle()
    session.select(["a", "b"])
    session.want_picture(True)
    settle()
    step.picture.panel.show_page("Groups")
    step.side_pages["Groups"].start.click()
    settle()
    return step


def click_group(page, place, modifier=PLAIN):
    at = page.list.visualItemRect(page.list.item(place)).center()
    QTest.mouseClick(page.list.viewport(), LEFT, modifier, at)


def sizes_by_name(page):
    return {group.name: group.size for group in page.editing.shown.groups}


def test_new_work_has_groups_and_saved_work_opens_as_it_was(qtbot):
    session = Session()
    try:
        session.connect_to("demo")
        qtbot.waitUntil(lambda: session.spec.attributes is not None, timeout=60_000)
        assert session.spec.groups == GroupsSpec() and not session.modified
        session.adopt(Spec.from_dict({"class": "status"}))
        assert session.spec.groups is None
    finally:
        session.close()


def test_a_click_on_a_group_or_its_name_selects_and_explains_it(step, session, settle):
    page, scene = step.side_pages["Groups"], step.picture.scene
    groups = page.editing.shown.groups
    assert [group.size for group in groups] == SIZES
    assert step.picture.panel.buttons["Groups"].summary == "3, clear"
    click_group(page, 1)
    settle()
    assert session.selection.places.tolist() == list(range(90, 150))
    assert page.rule.text() == groups[1].words and page.contrasts.entries[0].name.text() == "a"
    sql, _, filters = page.copy.menu().actions()
    sql.trigger()
    assert QApplication.clipboard().text() == groups[1].sql
    filters.trigger()
    spec = Spec.from_dict(tomllib.loads(QApplication.clipboard().text()))
    assert len(fastmapdb.project("clumps.csv", spec=spec).coordinates) == 60

    scene.look_along(0)  # Two of the clumps may now lie one behind the other.
    boxes = [box for _, box, _ in scene.names.placed]
    assert len(boxes) == 3 and not any(a.intersects(b) for a, b in combinations(boxes, 2))
    QTest.mouseClick(scene, LEFT, pos=boxes[2].center().toPoint())
    assert len(session.selection) == 50 and page.list.chosen == [2]
    session.subset.hide_selected()
    assert len(scene.names.placed) == 2
    page.named.click()
    page.profile.click()
    settle()
    assert not scene.names.placed
    assert page.profile_dialog.table.item(2, 0).text() == f"{groups[2].name}\n50 rows"
    page.profile_dialog.close()


def test_edits_keep_names_with_their_groups_and_can_be_undone(step, session, settle, tmp_path):
    page, picture = step.side_pages["Groups"], session.result.value
    click_group(page, 2)
    page.rename.click()
    QTest.keyClicks(editor := page.list.findChild(QLineEdit), "<b>mine")
    QTest.keyClick(editor, Key.Key_Return)
    settle()
    assert session.spec.groups.names == {3: "<b>mine"}
    page.editing.rename(0, "<b>mine")
    assert "Another group" in page.news.text()

    click_group(page, 0)
    page.split.click()
    settle()
    assert len(sizes_by_name(page)) == 4 and sizes_by_name(page)["<b>mine"] == 50
    session.history.undo()
    settle()
    page.list.choose([1, 2])
    page.merge.click()
    settle()
    assert session.spec.groups == GroupsSpec("auto", (GroupEdit(merge=(2, 3)),), {1: "<b>mine"})
    assert session.result.value is picture
    session.save(saved := tmp_path / "saved.toml")
    export(step, settle, 2, "rows.csv")
    exported = pyarrow.csv.read_csv("rows.csv")["fastmap_group"].to_pylist()
    assert exported[90:] == ["<b>mine"] * 110
    reopened = fastmapdb.project("clumps.csv", spec=saved).groups()
    assert [reopened.names[label] for label in reopened.labels] == exported

    session.history.undo()
    settle()
    page.more.click()
    settle()
    assert session.spec.groups.count == 4 and sizes_by_name(page)["<b>mine"] == 50


@pytest.mark.parametrize("step", ["postgresql"], indirect=True)  # A filter renumbers its rows.
def test_other_rows_move_names_and_stale_edits_have_a_way_out(step, session, settle):
    page = step.side_pages["Groups"]
    page.editing.rename(2, "high")
    settle()
    session.edit(filters=(Filter("a", "<", 15),))
    settle()
    assert session.spec.groups.names == {2: "high"} and sizes_by_name(page)["high"] == 50
    session.history.undo()
    settle()
    assert session.spec.groups.names == {3: "high"} and not session.spec.filters

    page.list.choose([1, 2])
    page.merge.click()
    settle()
    page.coloured.click()
    session.edit(filters=(Filter("a", "<", 31),))
    settle()
    assert "Check them" in page.news.text()
    session.edit(filters=(), groups=GroupsSpec(2, session.spec.groups.edits))
    settle()
    assert "no longer fit" in page.problem.text() and step.picture.drawing is not None
    page.start.click()
    settle()
    assert list(sizes_by_name(page).values()) == SIZES and not page.problem.isVisible()
    assert step.picture.drawing.class_ == "fastmap_group"


def test_any_column_colours_the_points_and_none_moves(step, session, settle):
    choice, picture = step.colour.choice, session.result.value
    for name in ("fastmap_group", "day"):
        choice.show_value(name)
        choice.activated.emit(choice.currentIndex())
        settle()
        assert step.picture.legend.title.text() == name == session.spec.view.colour
    scale = step.picture.drawing.classes
    assert isinstance(scale, ColourScale) and scale.ticks[0][1] == "2020-01-01"
    session.history.undo()
    settle()
    assert list(step.picture.drawing.classes.counts) == SIZES
    assert session.result.value is picture and session.spec.class_ is None
