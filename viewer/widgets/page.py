"""The base class of the wizard's steps."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from viewer.state.session import Session


class Page(QWidget):
    """One step. The wizard draws its `title` and `lead` above it."""

    title = ""
    lead = ""

    changed = Signal()  # `summary` or `is_complete` may differ now.
    advance = Signal()  # Go on to the next step.

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session

    def summary(self) -> str:
        """What was chosen here, in one line for the sidebar of steps."""
        return ""

    def has_pending(self) -> bool:
        """Whether Next must first `complete` the step: take a default, or what is typed."""
        return False

    def complete(self) -> None:
        """Act on what is pending, and emit `advance` once that has worked."""

    def is_complete(self) -> bool:
        """Whether the next step can follow."""
        return True
