"""Step 5, by mouse and keyboard."""

import pyarrow as pa
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from fastmapdb.base.comma_lists import join, split
from fastmapdb.spec import OPERATORS, Filter, View
from tests.viewer.gestures import put_on_screen
from viewer.steps.display import DisplayPage

LEFT, Key = Qt.MouseButton.LeftButton, Qt.Key
PEOPLE = pa.table(
    {
        "age": [10, 20, 30, 40, 50, None],
        "town": ["Oslo", "Oslo", "Oslo", "Rome, Lazio", "Rome, Lazio", "Bern"],
        "height": [1.2, 1.7, 1.8, 1.6, 1.9, 1.5],
        "status": ["a", "a", "a", "a", "b", "b"],
    }
)


@pytest.fixture
def page(qtbot, session, settle, stored, request):
    page = DisplayPage(session)
    put_on_screen(qtbot, page, 1020, 620, active=True)
    session.connect_to(stored(getattr(request, "param", "parquet"), PEOPLE))
    settle()
    return page


def pick(box, label):
    steps = box.findText(label) - box.currentIndex()
    for _ in range(abs(steps)):
        QTest.keyClick(box, Key.Key_Down if steps > 0 else Key.Key_Up)
    assert box.currentText() == label


def add_filter(page, column, operator, *values):
    QTest.mouseClick(page.filters.add, LEFT)
    row = page.filters.rows[-1]
    pick(row.column, column)
    pick(row.operator, operator)
    for edit, value in zip((row.value, row.high), values, strict=False):
        QTest.keyClicks(edit, value)
        QTest.keyClick(edit, Key.Key_Return)
    return row


def legend_of(page):
    entries = page.colouring.legend.entries
    lines = map(entries.topLevelItem, range(entries.topLevelItemCount()))
    return {line.text(0): line.text(1) for line in lines}


@pytest.mark.parametrize("page", ["parquet", "postgresql"], indirect=True)
def test_every_operator_counts_its_rows(page, session, settle):
    used = set()
    for *words, count in [
        ("age", "=", "20", 1),
        ("age", "≠", "20", 4),
        ("age", "<", "30", 2),
        ("age", "≤", "30", 3),
        ("age", ">", "40", 1),
        ("age", "≥", "40", 2),
        ("age", "between", "20", "40", 3),
        ("town", "is one of", 'Bern, "Rome, Lazio"', 3),
        ("age", "is none of", "10, 20", 3),
        ("town", "contains", "e, L", 2),
        ("age", "is missing", 1),
        ("age", "is not missing", 5),
    ]:
        row = add_filter(page, *words)
        settle()
        assert page.filters.count.text() == f"{count} of 6 rows pass", words
        used.add(session.spec.filters[0].op)
        QTest.mouseClick(row.remove, LEFT)
    settle()
    assert used == set(OPERATORS)
    assert page.filters.count.text() == "All 6 rows"


def test_a_filter_without_its_value_makes_no_query_and_no_error(page, session, settle, qtbot):
    with qtbot.assertNotEmitted(session.count.changed, wait=450):
        rows = [add_filter(page, "age", ">"), add_filter(page, "age", "between", "20")]
    assert session.spec.filters == ()
    assert all(row.notice.isHidden() for row in rows)
    assert page.is_complete()


def test_filters_are_typed_without_a_mouse_and_joined_by_and(page, session, qtbot):
    add_filter(page, "status", "=", "a")
    QTest.keyClick(page.filters.add, Key.Key_Space)
    QTest.keyClick(page.focusWidget(), Key.Key_Tab)
    QTest.keyClicks(page.focusWidget(), ">")
    QTest.keyClick(page.focusWidget(), Key.Key_Tab)
    QTest.keyClicks(page.focusWidget(), "25")
    qtbot.waitUntil(lambda: page.filters.count.text() == "2 of 6 rows pass")
    assert session.spec.filters == (Filter("status", "=", "a"), Filter("age", ">", "25"))


def test_leaving_the_page_keeps_a_value_that_was_just_typed(page, session):
    QTest.keyClicks(add_filter(page, "age", ">").value, "25")
    page.hide()
    assert session.spec.filters == (Filter("age", ">", "25"),)


def test_each_bad_value_has_its_error_beside_it_until_it_is_mended(page, settle):
    words = [("age", ">", "old"), ("status", "=", "a"), ("height", "<", "tall")]
    first, good, last = (add_filter(page, *fields) for fields in words)
    settle()
    assert 'not "old"' in first.notice.text()
    assert 'not "tall"' in last.notice.text()
    assert not good.notice.isVisible()
    assert not page.filters.status.isVisible()
    assert not page.is_complete()
    QTest.mouseClick(last.remove, LEFT)
    first.value.selectAll()
    QTest.keyClicks(first.value, "15")
    QTest.keyClick(first.value, Key.Key_Return)
    settle()
    assert first.notice.isHidden()
    assert page.filters.count.text() == "3 of 6 rows pass"
    assert page.is_complete()


def test_suggestions_fill_a_list_whatever_the_other_filters(page, session, settle):
    add_filter(page, "status", "=", "b")
    edit = add_filter(page, "town", "is one of").value
    settle()
    for presses in (1, 2):
        QTest.keyClick(edit, Key.Key_Down)
        popup = edit.completer().popup()
        for key in [Key.Key_Down] * presses + [Key.Key_Return]:
            QTest.keyClick(popup, key)
    QTest.keyClick(edit, Key.Key_Return)
    assert session.spec.filters[1] == Filter("town", "in", ("Oslo", "Rome, Lazio"))


def test_a_list_is_read_back_as_it_was_written():
    items = ["a", "b, c", ' say "hi"', '"', "", "x\ny"]
    assert split(join(items)) == items


def test_the_filters_of_a_spec_are_shown_and_stay_as_they_were(page, session, settle):
    given = (Filter("age", "between", (20, 40)), Filter("weight", ">", 3))
    session.edit(filters=given)
    settle()
    known, unknown = page.filters.rows
    assert (known.value.text(), known.high.text()) == ("20", "40")
    assert '"weight"' in unknown.notice.text()
    QTest.mouseClick(unknown.remove, LEFT)
    assert session.spec.filters == given[:1]


def test_the_default_attributes_follow_the_class(page, session, settle):
    assert legend_of(page) == {"a": "4", "b": "2"}
    pick(page.colouring.choice, "town")
    settle()
    assert list(session.spec.attributes) == ["age", "height", "status"]
    assert legend_of(page) == {"Oslo": "3", "Rome, Lazio": "2", "Bern": "1"}
    pick(page.colouring.choice, "(none)")
    assert session.spec.class_ is None
    assert not page.colouring.legend.isVisible()


def test_a_class_among_chosen_attributes_stays_until_it_is_taken_out(page, session):
    session.select(["age", "town"])
    pick(page.colouring.choice, "town")
    assert list(session.spec.attributes) == ["age", "town"]
    assert "also in the distance" in page.colouring.notice.text()
    QTest.mouseClick(page.colouring.take_out, LEFT)
    assert list(session.spec.attributes) == ["age"]
    assert page.colouring.take_out.isHidden()


def test_another_class_does_not_project_a_picture_again(page, session, settle):
    session.want_picture(True)
    settle()
    before = session.result.value
    pick(page.colouring.choice, "town")
    settle()
    assert before is not None
    assert session.result.value is before


def test_the_settings_reach_the_spec(page, session):
    points, projection = page.points, page.projection
    QTest.keyClick(points.point_size.slider, Key.Key_Right)
    QTest.keyClick(points.opacity.slider, Key.Key_End)
    assert session.spec.view == View(6.5, 1)
    QTest.keyClick(points.opacity.automatic, Key.Key_Space)
    QTest.keyClicks(points.sample, "5,000")
    QTest.keyClicks(projection.seed, str(2**63 - 1))
    QTest.keyClick(projection.pivots, Key.Key_Down)
    pick(projection.layouts, "Islands")
    pick(projection.device, "CPU")
    spec = session.spec
    assert (spec.view, spec.sample, spec.seed) == (View(6.5), 5000, 2**63 - 1)
    assert (spec.pivots, spec.layout, spec.device) == ("farthest", "neighbours", "cpu")


@pytest.mark.parametrize(("typed", "advice"), [("0", "1 or more"), ("many", "a whole number")])
def test_a_refused_sample_size_stays_with_its_reason(page, session, typed, advice):
    QTest.keyClicks(page.points.sample, typed)
    QTest.keyClick(page.projection.layouts, Key.Key_Down)
    assert session.spec.sample is None
    assert page.points.sample.text() == typed
    assert advice in page.points.sample.notice.text()
