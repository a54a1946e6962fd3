"""The side panel: a tab for each of an analyst's questions, over the pages that answer it."""

from enum import Enum
from functools import partial

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QScrollArea, QSizePolicy, QToolButton, QWidget

from viewer import theme
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.cards import Card
from viewer.widgets.controls import tool_button

_MARGIN = 12
_WIDTH = 276


class Question(Enum):
    """A tab's label, and the question that its pages answer."""

    HERE = "Contents", "What is here?"
    ODD = "Outliers", "What is odd?"
    THIS = "Selection", "What is this?"
    TRUST = "Trust", "Can I trust the picture?"


class PageHeader(QToolButton):
    """The line that unfolds a page: its title, and its `summary` on the right."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.summary = ""
        self.setText(title)
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(self.fontMetrics().height() + 13)

    def set_summary(self, summary: str) -> None:
        self.summary = summary
        self.setAccessibleDescription(summary)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        middle, level = QPointF(_MARGIN + 4, self.height() / 2), Qt.AlignmentFlag.AlignVCenter
        chevron = ((-4, -2), (0, 2), (4, -2)) if self.isChecked() else ((-2, -4), (2, 0), (-2, 4))
        words = self.rect().adjusted(_MARGIN + 16, 0, -_MARGIN, 0)
        with QPainter(self) as painter:
            if self.underMouse() or self.hasFocus():
                ground = "selection" if self.hasFocus() else "hover"
                painter.fillRect(self.rect(), theme.colour(ground))
            painter.setPen(theme.colour("border"))
            painter.drawLine(0, 0, self.width(), 0)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.colour("muted"), 1.5))
            painter.drawPolyline([middle + QPointF(*corner) for corner in chevron])
            painter.drawText(words, level | Qt.AlignmentFlag.AlignRight, self.summary)
            painter.setPen(theme.colour("text"))
            painter.setFont(theme.bold(self.font()))
            painter.drawText(words, level, self.text())


class SidePanel(Card):
    """Titled pages, of which one shows; the others of its question are folded to their headers.

    `tabs` holds each question's button, and `buttons` each page's header, by its title.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(_WIDTH)
        self.buttons: dict[str, PageHeader] = {}
        self.tabs: dict[Question, QToolButton] = {}
        self._pages: dict[str, QWidget] = {}
        self._questions: dict[str, Question] = {}
        self._last_shown: dict[Question, str] = {}
        self.current = ""  # The title of the page that shows.
        self._inside, self._pile = QWidget(), vbox(spacing=0)
        for question in Question:
            tab = self.tabs[question] = tool_button(*question.value)
            tab.setCheckable(True)
            tab.setStyleSheet("QToolButton { padding: 4px 0; }")
            tab.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            tab.clicked.connect(partial(self._show_question, question))
        bar = hbox(*self.tabs.values(), spacing=0, margins=(5, 6, 5, 6))
        self._column = vbox(bar, (self._pile, 1), on=self._inside, spacing=0)
        vbox(self._inside, on=self)
        for tab in self.tabs.values():
            tab.hide()

    def add_page(self, title: str, question: Question, *parts: QWidget) -> None:
        """Add a page that holds `parts`, one under another, to the answers to `question`."""
        header, content = PageHeader(title), QWidget()
        header.clicked.connect(lambda: self.show_page(title))
        vbox(*parts, on=content, spacing=12, margins=(_MARGIN, 4, _MARGIN, _MARGIN)).addStretch()
        scroll = QScrollArea(widgetResizable=True)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        scroll.setAccessibleName(title)
        scroll.setWidget(content)
        self._pile.addWidget(header)
        self._pile.addWidget(scroll, 1)
        self.buttons[title], self._pages[title], self._questions[title] = header, scroll, question
        self._last_shown.setdefault(question, title)
        self.tabs[question].show()
        self.show_page(self.current or title)

    def add_status(self, status: QWidget) -> None:
        """Put `status` at the foot, under whichever page shows."""
        status.setContentsMargins(_MARGIN, 0, _MARGIN, _MARGIN)
        self._column.addWidget(status)

    def show_page(self, title: str) -> None:
        asked = self._questions[title]
        self.current = self._last_shown[asked] = title
        answers = [name for name, question in self._questions.items() if question is asked]
        for name, header in self.buttons.items():
            header.setChecked(name == title)
            header.setVisible(name in answers and len(answers) > 1)
            if name != title:
                self._pages[name].hide()
        self._pages[title].show()
        for question, tab in self.tabs.items():
            tab.setChecked(question is asked)

    def bring_forward(self, part: QWidget) -> None:
        """Show the page that holds `part`."""
        self.show_page(self._title_of(part))

    def set_summary(self, part: QWidget, summary: str) -> None:
        """Say in a word or two, in its header, what the page that holds `part` has found."""
        self.buttons[self._title_of(part)].set_summary(summary)

    def set_blank(self, blank: bool) -> None:
        """Hide the pages, while there is no picture."""
        self._inside.setHidden(blank)

    def _title_of(self, part: QWidget) -> str:
        return next(title for title, page in self._pages.items() if page.isAncestorOf(part))

    def _show_question(self, question: Question, checked: bool = False) -> None:
        self.show_page(self._last_shown[question])
