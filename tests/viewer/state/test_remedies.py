"""The app's warnings name its own controls, never the command's flags."""

import numpy as np
import pytest
from PySide6.QtWidgets import QLabel

from fastmapdb.base.messages import AttributeSetting, Message, Option, Remedy
from viewer.state.remedies import in_app_words
from viewer.wizard import ATTRIBUTES, PICTURE, RELATION


@pytest.mark.parametrize(
    ("advice", "app"),
    [
        (
            Remedy("pass", Option("delimiter"), Option("skip")),
            "set Delimiter or Rows above in step 2",
        ),
        (Remedy("pass", Option("footer", 0)), "set Rows at foot to 0 in step 2"),
        (Remedy("pass", Option("decimal", ",")), "set Decimal mark to 1.234,5 in step 2"),
        (
            Remedy("pass", Option("date_order", "mdy"), Option("date_order", "ymd")),
            "set Date order to month first or year first in step 2",
        ),
        (
            Remedy("Give", *(Option("unit", unit) for unit in ("hour", "weekday", "month"))),
            "Set Unit to hour, weekday or month",
        ),
        (Remedy("Give", Option("y")), "Tick one as the second column"),
        (Remedy("can be named in", Option("columns")), "can be ticked"),
        (AttributeSetting("kind", "date", "Set"), "Set Kind to Date in step 3"),
        (Option("x_range"), "X range"),
        (AttributeSetting("transform", "log"), "the Logarithm transform in step 4"),
    ],
)
def test_advice_names_the_control_and_users_text_stays(advice, app):
    cell = 'pass --skip, or try transform = "log": '
    assert in_app_words(Message(cell, advice, ".")) == f"{cell}{app}."


def test_an_error_from_a_task_is_reworded(session, settle, tmp_path):
    (path := tmp_path / "short.csv").write_text("a,b\n1,2\n3,4\n")
    session.connect_to(path)
    settle()
    session.set_reading(footer=9)
    settle()
    assert (session.connection.error or session.overview.error).endswith("rows of Rows at foot.")


def test_the_picture_rewords_its_warnings_and_hints(window, session, settle, tmp_path):
    numbers = np.random.default_rng(0).lognormal(sigma=3, size=(200, 3))
    rows = (f"0{1 + row % 9}/04/2015,{a},{b},{c}" for row, (a, b, c) in enumerate(numbers))
    (path := tmp_path / "skewed.csv").write_text("\n".join(["paid,a,b,c", *rows]))
    session.connect_to(path)
    settle()
    window.wizard.head_for(PICTURE)
    settle()
    shown = " ".join(label.text() for label in window.wizard.pages[PICTURE].findChildren(QLabel))
    assert "set Date order to" in shown and "try the Logarithm transform in step 4" in shown
    assert "--" not in shown


def test_the_steps_reword_a_files_warnings(window, session, settle, tmp_path):
    path = tmp_path / "titled.csv"
    path.write_text("Report\n\npaid,n,m\n03/04/2015,1,4\n05/06/2015,2,9\n07/08/2015,7,1\n")
    session.connect_to(path)
    settle()
    window.wizard.go_to(ATTRIBUTES)
    relation, attributes = window.wizard.pages[RELATION], window.wizard.pages[ATTRIBUTES]
    said = relation.warnings.text()
    assert "2 rows above" in said and "set Date order to" in said and "--" not in said
    assert "set Rows above in step 2" in attributes.notice.text()


def test_advice_on_a_columns_kind_names_the_control(session, settle, tmp_path):
    (path := tmp_path / "days.csv").write_text("date,n\n45000,1\n45010,5\n45033,2\n")
    session.connect_to(path)
    settle()
    [warning] = session.description.value.warnings
    assert warning.endswith('If so, set the kind to "date".')
    assert in_app_words(warning).endswith("If so, set Kind to Date in step 3.")
