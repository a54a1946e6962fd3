"""The registry of the pages in step 6's side panel, and their base class."""

from PySide6.QtWidgets import QWidget

from fastmapdb.base.registry import Registry
from viewer.picture.exports import Exports
from viewer.picture.panel import Question
from viewer.picture.picture import PicturePane
from viewer.state.session import Session


class SidePage(QWidget):
    """A page of the side panel, under the tab of the `question` that it answers.

    A page follows the signals of `session` and `picture`. It does slow work in a task from
    `session.new_task`, if possible only while it is visible, and saves files through `exports`.
    """

    question = Question.HERE

    def __init__(self, session: Session, picture: PicturePane, exports: Exports) -> None:
        super().__init__()
        self.session, self.picture, self.exports = session, picture, exports
        self.build()

    def build(self) -> None:
        """Make the page's widgets, and connect its signals."""
        raise NotImplementedError


SIDE_PAGES: Registry[type[SidePage]] = Registry(
    "side-panel page",
    {
        "Groups": "viewer.explore.groups_page:GroupsPage",
        "Selection": "viewer.explore.selection_page:SelectionPage",
        "Marks": "viewer.explore.marks_page:MarksPage",
        "Predict": "viewer.explore.predict_page:PredictPage",
        "Outliers": "viewer.explore.outliers_page:OutliersPage",
        "Compare": "viewer.explore.compare_page:ComparePage",
        "Suggest": "viewer.explore.suggest_page:SuggestPage",
    },
)


def add_side_pages(session: Session, picture: PicturePane, exports: Exports) -> dict[str, SidePage]:
    """Add every registered page to the picture's panel, and return the pages by title."""
    pages = {}
    for title, page_class in SIDE_PAGES.items():
        pages[title] = page_class(session, picture, exports)
        picture.panel.add_page(title, page_class.question, pages[title])
    return pages
