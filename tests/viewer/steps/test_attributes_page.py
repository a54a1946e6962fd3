"""Step 3, by mouse and keyboard."""

import numpy as np
import pyarrow as pa
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from fastmapdb.spec import Attribute
from tests.viewer.gestures import put_on_screen
from viewer import theme
from viewer.steps.attributes import AttributesPage
from viewer.steps.attributes.column_dialog import ColumnDialog
from viewer.steps.attributes.model import DISTRIBUTION, KIND, MISSING, NAME, NOTES, VALUES
from viewer.widgets.sparkline import histogram, tally

LEFT, Key = Qt.MouseButton.LeftButton, Qt.Key


@pytest.fixture
def opened(qtbot, session, settle):
    def open_page(source):
        page = AttributesPage(session)
        put_on_screen(qtbot, page, 1020, 620, active=True)
        session.connect_to(source)
        settle()
        return page

    return open_page


def cell(page, name, part):
    return page.columns.index([column.name for column in page.columns.listed].index(name), part)


def click(page, name, part):
    area = page.table.visualRect(cell(page, name, part))
    QTest.mouseClick(page.table.viewport(), LEFT, pos=QPoint(area.left() + 14, area.center().y()))


def choose_kind(page, name, label):
    click(page, name, KIND)
    menu = page.table.kind_menu
    action = next(item for item in menu.actions() if item.text().startswith(label))
    QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())


def test_each_column_shows_its_kind_gaps_and_why_it_is_left_out(opened, passengers_csv):
    page = opened(passengers_csv)
    assert [cell(page, "Age", part).data() for part in (KIND, MISSING, VALUES)] == [
        "Numeric",
        "20%",
        "0.5 to 78.5",
    ]
    assert cell(page, "Embarked", MISSING).data() == "< 1%"
    assert cell(page, "Sex", VALUES).data() == "male, female"
    assert cell(page, "PassengerId", NOTES).data() == "Left out by default: an identifier."
    assert "the class column" in cell(page, "Survived", NOTES).data()
    assert "skewed" in cell(page, "Fare", NOTES).data()


def test_a_click_on_the_tick_takes_a_column_out_and_greys_its_distribution(
    opened, session, passengers_csv
):
    page = opened(passengers_csv)

    def has_accent():
        image = page.table.viewport().grab(page.table.visualRect(cell(page, "Age", DISTRIBUTION)))
        image, accent = image.toImage(), theme.colour("accent")
        places = ((x, y) for x in range(image.width()) for y in range(image.height()))
        return any(image.pixelColor(x, y) == accent for x, y in places)

    before = list(session.spec.attributes)
    assert has_accent()
    click(page, "Age", NAME)
    assert "Age" not in session.spec.attributes
    assert not has_accent()
    click(page, "Age", NAME)
    assert list(session.spec.attributes) == before


def test_the_keyboard_searches_ticks_and_changes_a_kind(opened, session, passengers_csv):
    page = opened(passengers_csv)
    QTest.keyClick(page.table, Key.Key_F, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClicks(page.focusWidget(), "pcl")
    QTest.keyClick(page.focusWidget(), Key.Key_Down)
    QTest.keyClick(page.focusWidget(), Key.Key_Space)
    assert "Pclass" not in session.spec.attributes
    for key in (Key.Key_Space, Key.Key_Return):
        QTest.keyClick(page.table, key)
    assert "Date" not in [action.text() for action in page.table.kind_menu.actions()]
    for key in (Key.Key_Down, Key.Key_Down, Key.Key_Return):
        QTest.keyClick(page.table.kind_menu, key)
    assert session.spec.attributes["Pclass"].kind == "categorical"


def test_all_and_none_act_on_what_is_listed_and_defaults_come_back(opened, session, passengers_csv):
    page = opened(passengers_csv)
    defaults = session.spec.attributes
    QTest.mouseClick(page.none, LEFT)
    assert not page.is_complete()
    assert "at least one" in page.notice.text()
    QTest.keyClicks(page.search, "pa")
    QTest.mouseClick(page.all, LEFT)
    assert list(session.spec.attributes) == ["PassengerId", "Parch"]
    assert page.summary() == "2 of 11 columns"
    QTest.mouseClick(page.defaults, LEFT)
    assert session.spec.attributes == defaults


def test_an_unusable_column_cannot_be_ticked_and_says_why(opened, session, stored):
    page = opened(stored("parquet", pa.table({"x": [1.5, 2.5], "<b>tags</b>": [[1], [2, 3]]})))
    click(page, "<b>tags</b>", NAME)
    QTest.keyClick(page.table, Key.Key_Space)
    QTest.mouseClick(page.all, LEFT)
    assert list(session.spec.attributes) == ["x"]
    assert page.detail.text().startswith("<b>tags</b> – Cannot be used: its type")
    assert "&lt;b&gt;" in cell(page, "<b>tags</b>", NAME).data(Qt.ItemDataRole.ToolTipRole)


def test_a_kind_that_the_cells_do_not_suit_is_reported_in_its_row(opened, settle, passengers_csv):
    page = opened(passengers_csv)
    choose_kind(page, "Ticket", "Numeric")
    settle()
    assert cell(page, "Ticket", MISSING).data() == "≈ 25%"
    assert "225 cells" in cell(page, "Ticket", NOTES).data()
    page.session.select([*page.session.spec.attributes, "Name"])  # New work leaves it out.
    choose_kind(page, "Name", "Date")
    settle()
    assert 'Column "Name" cannot be date' in page.status.notice.text()
    assert not page.is_complete()
    choose_kind(page, "Name", "String")
    settle()
    assert page.is_complete()
    assert page.status.isHidden()


def test_attributes_that_the_relation_lacks_are_named_and_can_be_removed(
    opened, session, passengers_csv
):
    page = opened(passengers_csv)
    session.edit(attributes={"Age": Attribute("numeric"), "Height": Attribute("numeric")})
    assert '"Height"' in page.notice.text()
    assert not page.is_complete()
    QTest.mouseClick(page.forget, LEFT)
    assert list(session.spec.attributes) == ["Age"]


def test_whole_numbers_get_a_bar_each_and_levels_come_commonest_first():
    assert histogram(np.array([1.0, 1, 3, np.nan, np.inf])).shares == pytest.approx(
        (2 / 3, 0, 1 / 3)
    )
    assert tally(np.array([1, 3])).shares == (0.75, 0.25)


@pytest.mark.parametrize("values", [[1e300] * 3, [-1.7e308, 1.7e308], [0, 5e-324], [0.5]])
def test_a_spark_holds_every_value_of_an_extreme_column(values):
    assert sum(histogram(np.array(values)).shares) == pytest.approx(1)


def test_a_column_is_renamed_and_cleaned_in_a_step_that_can_be_undone(opened, settle, tmp_path):
    rows = ["1,east,7", "x,east,8", "x,EAST,2", "4,west,3", "9,west,1", "x,east,5"] * 3
    (tmp_path / "t.csv").write_text("\n".join(["a,b,c", *rows]))
    page = opened(tmp_path / "t.csv")
    session = page.session
    session.select(["a", "b", "c"])
    assert "tick Merge spellings under Edit column" in cell(page, "b", NOTES).data()

    def edit(name):
        click(page, name, VALUES)
        page.edit_column.click()
        return page.findChildren(ColumnDialog)[-1]

    dialog = edit("b")
    dialog.merge.click()
    dialog.accept()
    settle()
    assert cell(page, "b", VALUES).data() == "east, west"
    dialog = edit("a")
    dialog.name.setText("c")
    dialog.accept()
    assert dialog.notice.text() == 'There is a column "c" already.'
    dialog.name.setText("Age")
    dialog.markers.setText("x, 9")
    dialog.accept()
    settle()
    assert [cell(page, "Age", part).data() for part in (KIND, VALUES)] == ["Numeric", "1 to 4"]
    assert list(session.spec.attributes) == ["Age", "b", "c"]
    assert session.spec.source.missing == {"Age": ("x", "9")}
    session.history.undo()
    settle()
    assert (cell(page, "a", KIND).data(), page.is_complete()) == ("Categorical", True)
