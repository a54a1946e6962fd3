"""The step's page: weights and settings on the left, the formula and the preview on the right."""

from PySide6.QtGui import QKeySequence, QShowEvent
from PySide6.QtWidgets import QLineEdit

from viewer.state.defaults import is_tuned
from viewer.state.session import Session
from viewer.steps.distance.combination import FormulaCard
from viewer.steps.distance.formula import name_of
from viewer.steps.distance.preview import PreviewCard
from viewer.steps.distance.settings import AttributeCard
from viewer.steps.distance.weights import WeightTable
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.labels import Notice
from viewer.widgets.page import Page

_SEARCH_FROM = 16  # Attributes. Fewer are all in view.


class DistancePage(Page):
    title = "Distance"
    lead = "Say what makes two rows alike. The preview follows each change."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._reflecting = False
        self._editing = False
        self.search = QLineEdit(placeholderText="Find an attribute", clearButtonEnabled=True)
        self.search.setAccessibleName("Find an attribute")
        self.table, self.notice = WeightTable(session), Notice()
        self.table.setMinimumHeight(120)
        self.settings = AttributeCard(session)
        self.combination = FormulaCard(session)
        self.preview = PreviewCard(session)
        self._left = vbox(self.search, (self.table, 2), self.notice, self.settings)
        hbox((self._left, 4), (vbox(self.combination, (self.preview, 1)), 3), on=self, spacing=12)
        self.setFocusProxy(self.table)

        self.addAction("Find", QKeySequence.StandardKey.Find).triggered.connect(self._find)
        self.search.textChanged.connect(self._reflect)
        self.search.returnPressed.connect(self.table.setFocus)
        self.table.weights.refused.connect(self.notice.show_message)
        self.table.selectionModel().currentRowChanged.connect(self._reflect)
        self.settings.categories.changed.connect(self._reflect)
        self.settings.categories.changed.connect(self.changed)
        self.preview.changed.connect(self._reflect)
        session.spec_changed.connect(self._reflect)

    def summary(self) -> str:
        spec = self.session.spec
        if self.settings.categories.problems():
            return "A matrix is not applied"
        description = self.session.description.value
        tuned = sum(is_tuned(a, name, description) for name, a in (spec.attributes or {}).items())
        tuned += sum(link.weight != 1 for link in spec.related)
        detail = f"{tuned:,} adjusted" if tuned else "defaults"
        return f"{name_of(spec.p)}, {detail}"

    def is_complete(self) -> bool:
        return not self.settings.categories.problems()

    def showEvent(self, event: QShowEvent) -> None:
        self._reflect()

    def _find(self) -> None:
        self.search.show()
        self.search.setFocus()

    def _errors(self) -> dict[str, str]:
        """The preview's error, under the attribute that it names."""
        error = self.preview.task.error or ""
        names = [name for name in self.session.spec.attributes or () if f'"{name}"' in error]
        return {min(names, key=lambda name: error.index(f'"{name}"')): error} if names else {}

    def _reflect(self) -> None:
        if self._reflecting or not self.isVisible():
            return
        self._reflecting = True
        try:
            self._show()
        finally:
            self._reflecting = False

    def _show(self) -> None:
        task, table, search = self.preview.task, self.table, self.search
        picture, errors = None if task.error else task.value, self._errors()
        name, categories = table.current_name, self.settings.categories
        many = len(self.session.spec.attributes or ()) >= _SEARCH_FROM
        search.setVisible(many or bool(search.text()) or search.hasFocus())
        shares, scales = (picture.shares, picture.scales) if picture else ({}, {})
        table.weights.reflect(search.text().strip(), shares, errors | categories.problems())
        if table.current_name is None:
            table.choose(name)
        name = table.current_name
        advice = picture.advice.get(name or "", "") if picture else ""
        self.settings.reflect(name, scales, errors.get(name or "", ""), advice)
        self.combination.reflect(scales, picture.portions if picture else {})
        if categories.has_editor != self._editing:
            self._editing = categories.has_editor
            self._left.setStretchFactor(self.settings, 3 if self._editing else 0)
            self._left.activate()
            table.scrollTo(table.currentIndex())
