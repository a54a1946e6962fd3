"""The side panel: pages that scroll, under a few buttons that choose among them."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QGridLayout,
    QScrollArea,
    QSizePolicy,
    QStackedWidget,
    QToolButton,
    QWidget,
)

from viewer.widgets.boxes import vbox
from viewer.widgets.cards import Card
from viewer.widgets.controls import tool_button

_MARGIN = 12
_WIDTH = 252
_BUTTONS_A_ROW = 3


class SidePanel(Card):
    """Titled pages, of which one shows. `buttons` holds each page's button, by its title."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(_WIDTH)
        self.buttons: dict[str, QToolButton] = {}
        self._pages: dict[str, QWidget] = {}
        self._inside, bar, self._stack = QWidget(), QWidget(), QStackedWidget()
        self._button_grid = QGridLayout(bar)
        self._button_grid.setContentsMargins(7, 7, 7, 0)
        self._button_grid.setSpacing(2)
        self._column = vbox(bar, self._stack, on=self._inside, spacing=0)
        vbox(self._inside, on=self)

    def add_page(self, title: str, *parts: QWidget) -> None:
        """Add a page that holds `parts`, one under another."""
        button = tool_button(title, "")
        button.setCheckable(True)
        button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        button.clicked.connect(lambda: self.show_page(title))
        self._button_grid.addWidget(button, *divmod(len(self.buttons), _BUTTONS_A_ROW))
        if self.buttons:
            self.setTabOrder([*self.buttons.values()][-1], button)
        content = QWidget()
        vbox(*parts, on=content, spacing=14, margins=(_MARGIN,) * 4).addStretch()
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
        status.setContentsMargins(_MARGIN, 0, _MARGIN, _MARGIN)
        self._column.addWidget(status)

    def show_page(self, title: str) -> None:
        self._stack.setCurrentWidget(self._pages[title])
        for page_title, button in self.buttons.items():
            button.setChecked(page_title == title)

    def bring_forward(self, part: QWidget) -> None:
        """Show the page that holds `part`."""
        self.show_page(next(name for name, page in self._pages.items() if page.isAncestorOf(part)))

    def set_blank(self, blank: bool) -> None:
        """Hide the pages, while there is no picture."""
        self._inside.setHidden(blank)
