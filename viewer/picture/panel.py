"""The side panel: pages that scroll, under a few buttons that choose among them."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QGridLayout,
    QScrollArea,
    QSizePolicy,
    QStackedWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from viewer.widgets.cards import Card

MARGIN = 12
_WIDTH = 252
_ABREAST = 3


class SidePanel(Card):
    """`buttons` holds each page's button, by its title."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(_WIDTH)
        self.buttons: dict[str, QToolButton] = {}
        self._pages: dict[str, QWidget] = {}
        self._inside, self._choices = QWidget(self), QGridLayout()
        self._bar, self._stack = QWidget(self._inside), QStackedWidget(self._inside)
        self._bar.setLayout(self._choices)
        self._choices.setContentsMargins(7, 7, 7, 0)
        self._choices.setSpacing(2)
        for holder, parts in ((self._inside, (self._bar, self._stack)), (self, (self._inside,))):
            layout = QVBoxLayout(holder)
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(0)
            for part in parts:
                layout.addWidget(part)

    def add_page(self, title: str, *parts: QWidget) -> None:
        """Add a page that holds `parts`, one under another."""
        button = QToolButton(self._bar)
        button.setText(title)
        button.setCheckable(True)
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        button.clicked.connect(partial(self._choose, title))
        self._choices.addWidget(button, *divmod(len(self.buttons), _ABREAST))
        if self.buttons:
            self.setTabOrder([*self.buttons.values()][-1], button)
        content = QWidget()
        layout = QVBoxLayout(content)
        layout.setContentsMargins(MARGIN, MARGIN, MARGIN, MARGIN)
        layout.setSpacing(14)
        for part in parts:
            layout.addWidget(part)
        layout.addStretch()
        scroll = QScrollArea(widgetResizable=True)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        scroll.setAccessibleName(title)
        scroll.setWidget(content)
        self._stack.addWidget(scroll)
        self.buttons[title], self._pages[title] = button, scroll
        button.setChecked(len(self.buttons) == 1)

    def add_status(self, status: QWidget) -> None:
        """Put `status` at the foot, under whichever page shows."""
        status.setContentsMargins(MARGIN, 0, MARGIN, MARGIN)
        layout = self._inside.layout()
        assert layout is not None
        layout.addWidget(status)

    def show_page(self, title: str) -> None:
        self._stack.setCurrentWidget(self._pages[title])
        for page_title, button in self.buttons.items():
            button.setChecked(page_title == title)

    def bring_forward(self, part: QWidget) -> None:
        """Show the page that holds `part`."""
        self.show_page(next(name for name, page in self._pages.items() if page.isAncestorOf(part)))

    def set_blank(self, blank: bool) -> None:
        """Show nothing, while there is no picture to tell of."""
        self._inside.setHidden(blank)

    def _choose(self, title: str, checked: bool = False) -> None:
        self.show_page(title)
