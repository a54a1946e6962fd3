"""A side-panel page that is added from outside, as one class and one entry in the registry."""

from PySide6.QtWidgets import QLabel

from tests.viewer.conftest import first_layout, session, settle  # noqa: F401
from tests.viewer.gestures import LEFT, put_on_screen
from viewer.explore.side_pages import SIDE_PAGES, SidePage
from viewer.picture.panel import Question
from viewer.steps.picture import PicturePage


class OldestPage(SidePage):
    """Shows the greatest age among the selected rows."""

    def build(self):
        self.label = QLabel(self)
        self.measuring = self.session.new_task("side")
        self.measuring.changed.connect(lambda: self.label.setText(str(self.measuring.value)))
        self.session.selection.changed.connect(self.measure)

    def measure(self):
        if len(selection := self.session.selection):
            ages = selection.result.rows.table["age"].take(selection.places)
            self.measuring.request(object(), lambda progress: max(ages.to_pylist()))


def test_a_registered_page_joins_the_panel(qtbot, session, settle, monkeypatch, tmp_path):  # noqa: F811
    monkeypatch.setitem(SIDE_PAGES, "Oldest", f"{__name__}:OldestPage")
    rows = "".join(f"{20 + row},{row * row % 7}\n" for row in range(30))
    (tmp_path / "people.csv").write_text(f"age,balance\n{rows}")
    step = PicturePage(session)
    put_on_screen(qtbot, step, 1036, 620)
    session.connect_to(tmp_path / "people.csv")
    settle()
    session.want_picture(True)
    settle()

    page, buttons = step.side_pages["Oldest"], step.picture.panel.buttons
    assert list(buttons) == ["Overview", "Accuracy", *SIDE_PAGES] and not page.isVisible()
    qtbot.mouseClick(buttons["Oldest"], LEFT)
    session.selection.choose([3, 11])
    settle()
    assert page.isVisible() and page.label.text() == "31"

    panel = step.picture.panel
    qtbot.mouseClick(panel.tabs[Question.TRUST], LEFT)
    headers = [title for title, header in buttons.items() if header.isVisible()]
    assert headers == ["Accuracy", "Compare", "Suggest"] and not page.isVisible()
    qtbot.mouseClick(panel.tabs[OldestPage.question], LEFT)
    assert page.isVisible()
