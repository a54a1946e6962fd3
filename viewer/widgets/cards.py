"""The surface that groups related controls."""

from PySide6.QtWidgets import QFrame, QVBoxLayout, QWidget

from viewer.widgets.boxes import BoxItem, vbox


class Card(QFrame):
    """A bordered surface that groups related controls."""


def card_layout(card: QWidget, *items: BoxItem) -> QVBoxLayout:
    return vbox(*items, on=card, spacing=8, margins=(14, 12, 14, 12))
