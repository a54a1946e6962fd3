"""The list of linked tables under the columns. A tick adds one, and it opens to its summaries."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from fastmapdb.base.formatting import cut_short
from fastmapdb.spec import Related
from viewer import theme
from viewer.state.session import Session
from viewer.steps.attributes.link_offers import LinkOffer, LinkOffers
from viewer.widgets.labels import tooltip

NAME, EACH, TAKEN = range(3)
_CLOSED_ROWS, _OPENED_ROWS = 4, 8  # In view at once.
_CHECKED, _UNCHECKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked
_MEANINGS = {
    "count": "how many rows",
    "sum": "the total",
    "mean": "the average",
    "min": "the least or earliest",
    "max": "the greatest or latest",
    "mode": "the commonest value",
    "distinct": "how many different values",
    "share": "the mix: a column for each common value",
}


def _children(item: QTreeWidgetItem) -> list[QTreeWidgetItem]:
    return [child for row in range(item.childCount()) if (child := item.child(row)) is not None]


class LinkTree(QTreeWidget):
    """Hidden while there is nothing to offer."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._listed: list[LinkOffer] = []
        self.offers = LinkOffers(session)
        self.setAccessibleName("Related tables")
        self.setHeaderLabels(["Related table", "What a row has of it", "Summaries in use"])
        self.setUniformRowHeights(True)
        self.setStyleSheet("QTreeView::item { padding: 3px 0; }")
        self.hide()
        self.offers.changed.connect(self._reflect)
        self.itemChanged.connect(self._take_tick)
        self.itemExpanded.connect(self._open)
        self.itemCollapsed.connect(self._reflect)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self.setColumnWidth(NAME, int(0.22 * self.viewport().width()))
            self.setColumnWidth(EACH, int(0.48 * self.viewport().width()))

    def _items(self) -> list[QTreeWidgetItem]:
        return _children(self.invisibleRootItem())

    def _link(self, offer: LinkOffer) -> Related | None:
        """The spec's own entry for a linked table, if it is ticked."""
        return next((r for r in self._session.spec.related if r.prefix == offer.prefix), None)

    def _taken(self, offer: LinkOffer) -> tuple[str, ...]:
        owner = self._session.spec.source if offer.related is None else self._link(offer)
        return (owner and owner.summaries) or ()

    def _reflect(self) -> None:
        offers = self.offers.offers
        self.blockSignals(True)
        if [offer.prefix for offer in offers] != [offer.prefix for offer in self._listed]:
            self.clear()
            self.addTopLevelItems([QTreeWidgetItem() for _ in offers])
        self._listed = offers
        for offer, item in zip(offers, self._items(), strict=True):
            self._show_table(offer, item)
        self.blockSignals(False)
        if offers:
            is_open = any(item.isExpanded() for item in self._items())
            rows = _OPENED_ROWS if is_open else min(len(offers), _CLOSED_ROWS + 0.5)
            frame = self.header().sizeHint().height() + 2 * self.frameWidth() + 2
            self.setFixedHeight(frame + int(rows * self.sizeHintForRow(0)))
        self.setVisible(bool(offers))

    def _show_table(self, offer: LinkOffer, item: QTreeWidgetItem) -> None:
        contents, taken = self.offers.contents.get(offer.prefix), self._taken(offer)
        each = "; ".join(filter(None, (contents.each if contents else "", offer.route)))
        words = offer.prefix or "Rows behind each point", each, ", ".join(taken)
        for column, cell in enumerate(words):
            item.setText(column, " ".join(cell.splitlines()))
            item.setToolTip(column, tooltip(cut_short(cell, 1000)))
        item.setForeground(EACH, theme.colour("muted"))
        item.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)
        if offer.related is not None:
            item.setCheckState(NAME, _CHECKED if self._link(offer) else _UNCHECKED)
        if item.isExpanded() and contents and not item.childCount():
            # The count comes with every key of `per`, and a constant is a column already.
            source = self._session.spec.source
            fixed = () if offer.related else (*source.per, *(source.constants or ()), "")
            names = [name for name in contents.possible if name.rpartition(".")[0] not in fixed]
            for name in dict.fromkeys(
                [*(n for n in taken if offer.related or n != "count"), *names]
            ):
                meaning = _MEANINGS.get(name.rpartition(".")[2], "its value")
                item.addChild(QTreeWidgetItem([name, meaning]))
        for child in _children(item):
            child.setCheckState(NAME, _CHECKED if child.text(NAME) in taken else _UNCHECKED)
            child.setForeground(EACH, theme.colour("muted"))

    def _open(self, item: QTreeWidgetItem) -> None:
        self.offers.count_first(self._listed[self.indexOfTopLevelItem(item)].prefix)
        self.scrollToItem(item, QTreeWidget.ScrollHint.PositionAtTop)

    def _take_tick(self, item: QTreeWidgetItem) -> None:
        table = item.parent() or item
        offer = self._listed[self.indexOfTopLevelItem(table)]
        summary = None if table is item else item.text(NAME)
        ticked = item.checkState(NAME) == _CHECKED
        # Later, since the change may remove the item that Qt is still handling.
        QTimer.singleShot(0, self, lambda: self._tick(offer, summary, ticked))

    def _tick(self, offer: LinkOffer, summary: str | None, ticked: bool) -> None:
        link, taken = self._link(offer), self._taken(offer)
        if summary is not None:
            others = [name for name in taken if name != summary]
            self._session.summarise(link or offer.related, [*others, *[summary] * ticked])
        elif link is not None and not ticked:
            self._session.summarise(link, ())
        elif link is None and ticked and offer.related is not None:
            self._session.link(offer.related)
        self._reflect()
