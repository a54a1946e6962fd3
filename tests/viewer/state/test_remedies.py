"""The app's warnings name its own controls, never the command's flags."""

import pytest

from viewer.state.remedies import in_app_words
from viewer.wizard import ATTRIBUTES, RELATION


@pytest.mark.parametrize(
    ("library", "app"),
    [
        ("pass --delimiter or --skip.", "set Delimiter or Rows above in step 2."),
        ("pass --header-rows 1.", "set Header rows to 1 in step 2."),
        ('pass --decimal ",".', "set Decimal mark to 1.234,5 in step 2."),
        ("pass --date-order mdy or ymd.", "set Date order to month first or year first in step 2."),
        ("fewer than the 3 rows of --footer.", "fewer than the 3 rows of Rows at foot."),
        ('starting "pass --skip".', 'starting "pass --skip".'),
    ],
)
def test_advice_on_reading_names_the_panel(library, app):
    assert in_app_words(library) == app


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
