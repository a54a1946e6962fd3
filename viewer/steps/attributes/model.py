"""The relation's columns as the rows of a table, which follows the session."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt, Signal

from fastmapdb.attributes import selection
from fastmapdb.attributes.description import DescribedColumn, Description
from fastmapdb.attributes.kinds import attribute_kind, kinds_for
from fastmapdb.base.formatting import counted, format_bound, short_percent, with_currency
from fastmapdb.sources.rows import Profile
from fastmapdb.spec import Attribute, Kind
from fastmapdb.spec.attribute_kinds import ATTRIBUTE_KINDS
from viewer import theme
from viewer.state.defaults import left_out_as_personal
from viewer.state.derived import source_spec
from viewer.state.remedies import in_app_words
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.steps.attributes.column_summaries import ColumnSummary, summarise_columns
from viewer.widgets.indexes import ROOT, Index
from viewer.widgets.labels import tooltip

_Role = Qt.ItemDataRole

HEADINGS = ("Attribute", "Kind", "Missing", "Distinct", "Distribution", "Values", "Notes")
NAME, KIND, MISSING, DISTINCT, DISTRIBUTION, VALUES, NOTES = range(len(HEADINGS))
_MANY_LEVELS = 50


class ColumnsModel(QAbstractTableModel):
    """`listed` holds the columns that the search finds. Their figures follow the filters."""

    columns_added = Signal(int)  # The row of the first column that a link or a summary has added.

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._description: Description | None = None
        self._words: list[str] = []
        self.listed: list[DescribedColumn] = []
        self.summaries: Task[dict[str, ColumnSummary]] = session.new_task("side")
        self.filtered: Task[dict[str, Profile]] = session.new_task("source")
        self._personal: dict[str, str] = {}
        self._overview: object = None
        self.summaries.changed.connect(self._repaint)

    def follow(self) -> None:
        """Update the rows from the session."""
        session = self._session
        description, overview = session.description.value, session.overview.value
        has_same_rows, self._overview = overview is self._overview, overview
        # The old columns stay in view while a link's are on their way.
        if description is not self._description and (description or not has_same_rows):
            self._take(description, has_same_rows)
        if filters := source_spec(session.spec).filters:
            session.ask(
                self.filtered, filters, lambda rows, report: rows.profile(None, filters, report)
            )
        else:
            self.filtered.clear()
        if self._description and session.sample.ready and (sample := session.sample.value):
            current = ((name, session.settings_of(name)) for name in self._description.by_name)
            settings = {
                name: Attribute(attribute.kind, transform=attribute.transform)
                if attribute.kind and attribute_kind(attribute.kind).takes("transform")
                else Attribute(attribute.kind)
                for name, attribute in current
            }
            work = partial(summarise_columns, sample.shown, settings)
            self.summaries.request((sample, settings), work)
        self._repaint()

    def _take(self, description: Description | None, has_same_rows: bool) -> None:
        before, self._description = self._description, description
        self._personal = left_out_as_personal(description, None) if description else {}
        self.summaries.clear()
        self._list()
        if before is not None and has_same_rows:
            added = [row for row, c in enumerate(self.listed) if c.name not in before.by_name]
            if added:
                self.columns_added.emit(added[0])

    @property
    def scope(self) -> str:
        """Which rows the figures are of, where there are filters."""
        if not self._session.spec.filters or not self._session.description.ready:
            return ""
        if not (self.filtered.ready and self.filtered.value):
            return "Figures are of all rows, before the filters."
        rows = next(iter(self.filtered.value.values())).rows
        filters = "the filters on its own columns" if self._session.added.filters else "the filters"
        return f"Figures are of the {counted(rows, 'row')} left by {filters}."

    def profile(self, column: DescribedColumn) -> Profile:
        """A column's figures, over the rows that pass the filters once those are known."""
        profiles = self.filtered.value if self.filtered.ready else None
        return (profiles or {}).get(column.name, column.profile)

    def search(self, words: str) -> None:
        """List only the columns whose names hold each of the words."""
        self._words = words.casefold().split()
        self._list()

    def is_ticked(self, column: DescribedColumn) -> bool:
        return column.name in (self._session.spec.attributes or ())

    def tick(self, columns: Iterable[DescribedColumn], ticked: bool) -> None:
        """Tick or untick these columns. Unusable ones, and names that are no column, drop out."""
        if self._description is not None and self._session.description.ready:
            before, names = set(self._session.spec.attributes or ()), {c.name for c in columns}
            after = before | names if ticked else before - names
            usable = (column.name for column in self._description.columns if column.kind)
            self._session.select(name for name in usable if name in after)

    def kinds(self, column: DescribedColumn) -> list[Kind]:
        """The kinds on offer. Text can be read as any of them."""
        stored = column.column.type
        kinds = ATTRIBUTE_KINDS if stored == "text" else kinds_for(stored)
        return sorted(kinds, key=lambda kind: kind == "string")  # The last resort comes last.

    def kind(self, column: DescribedColumn) -> Kind | None:
        return column.kind and self._session.settings_of(column.name).kind

    def summary(self, column: DescribedColumn) -> ColumnSummary | None:
        return (self.summaries.value or {}).get(column.name)

    def misread(self) -> str | None:
        """The column whose cells the source refuses to read as the chosen kind."""
        error = self._session.sample.error or ""
        names = (self._session.spec.attributes or ()) if error else ()
        return next((name for name in names if is_about(error, name)), None)

    def notes(self, column: DescribedColumn) -> tuple[str, str]:
        """A column's notes, the most severe first, and the theme's colour for them."""
        session, kind, summary = self._session, self.kind(column), self.summary(column)
        if kind is None:
            return f"Cannot be used: {column.left_out}.", "muted"
        ticked, is_class = self.is_ticked(column), column.name == session.spec.class_
        read = session.sample.value or self._description
        doubts = self._description.doubts if self._description else ()
        warnings = dict.fromkeys((*(read.warnings if read else ()), *doubts))
        notes = [(in_app_words(w), "warning") for w in warnings if is_about(w, column.name)]
        if is_about(error := session.sample.error or "", column.name):
            notes.insert(0, (error, "error"))
        elif ticked and summary and self.summaries.ready and session.sample.ready:
            if summary.unreadable:
                notes.insert(0, (f"Its values cannot be read as {kind}.", "error"))
            elif summary.missing == 1 and self._is_retyped(column):
                notes.insert(0, (f"No value in the sample reads as {kind}.", "error"))
            elif summary.skewed:
                notes.append(("Heavily skewed: try the Logarithm transform in step 4.", "muted"))
        if ticked and is_class:
            notes.append(("Also the class, so it pulls its own colours apart.", "warning"))
        if ticked and column.left_out in (selection.CONSTANT, selection.EMPTY):
            notes.append((f"Adds nothing to the distance: {column.left_out}.", "warning"))
        elif why := column.left_out or (is_class and not ticked and selection.CLASS):
            notes.insert(0, (f"Left out by default: {why}.", "muted"))
        elif not ticked and column.name in self._personal:
            why = f"{self._personal[column.name]} blurs groups. Tick it to find duplicates"
            notes.insert(0, (f"Left out by default: {why}.", "muted"))
        profile = self.profile(column)
        distinct, present = profile.distinct, profile.rows - profile.missing
        if ticked and kind == "categorical" and distinct > max(_MANY_LEVELS, present / 2):
            notes.append(("Few values repeat, so nearly all rows differ alike.", "warning"))
        if ticked and present and present < profile.missing:
            notes.append(("Most values are missing.", "warning"))
        notes.sort(key=lambda note: ("error", "warning", "muted").index(note[1]) * ticked)
        texts = (words.removeprefix(f'Column "{column.name}"').lstrip(": ") for words, _ in notes)
        colour = notes[0][1] if notes else "muted"
        return " ".join(note[:1].upper() + note[1:] for note in texts), colour

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.listed)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(HEADINGS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == _Role.DisplayRole:
            return HEADINGS[section]
        return _alignment(section) if role == _Role.TextAlignmentRole else None

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        column, field = self.listed[index.row()], index.column()
        if role == _Role.DisplayRole:
            return " ".join(self._text(column, field).splitlines())
        if role == _Role.ToolTipRole and field in (NAME, VALUES, NOTES):
            return tooltip(self._text(column, field))
        if role == _Role.CheckStateRole and field == NAME:
            return Qt.CheckState.Checked if self.is_ticked(column) else Qt.CheckState.Unchecked
        if role == _Role.ForegroundRole:
            if field == NOTES:
                return theme.colour(self.notes(column)[1])
            plain = field in (NAME, KIND) or (field == MISSING and self.profile(column).missing)
            return theme.colour("text" if plain and self.is_ticked(column) else "muted")
        return _alignment(field) if role == _Role.TextAlignmentRole else None

    def _text(self, column: DescribedColumn, field: int) -> str:
        profile, summary = self.profile(column), self.summary(column)
        if field == NAME:
            return column.name
        if field == KIND:
            return kind.capitalize() if (kind := self.kind(column)) else "Unusable"
        if field == NOTES:
            return self.notes(column)[0]
        if field == MISSING and summary and self._is_retyped(column):
            return f"≈ {short_percent(summary.missing)}"
        if field == MISSING:
            return short_percent(profile.missing / max(profile.rows, 1))
        if field == DISTINCT and column.kind:
            return f"{profile.distinct:,}"
        if field == VALUES and summary and summary.commonest:
            has_more = profile.distinct > len(summary.commonest)
            return ", ".join(summary.commonest) + ", …" * has_more
        if field == VALUES and column.column.type != "text" and profile.min is not None:
            ends = dict.fromkeys(map(format_bound, (profile.min, profile.max)))
            return " to ".join(with_currency(end, column.column.currency) for end in ends)
        return ""

    def _is_retyped(self, column: DescribedColumn) -> bool:
        """Whether the column is now read as another type than the one that was described."""
        sample = self._session.sample.value
        read = sample.shown.columns.get(column.name) if sample else None
        return read is not None and read.type != column.column.type

    def _list(self) -> None:
        self.beginResetModel()
        columns = self._description.columns if self._description else ()
        self.listed = [c for c in columns if all(w in c.name.casefold() for w in self._words)]
        self.endResetModel()

    def _repaint(self) -> None:
        if self.listed:
            self.dataChanged.emit(self.index(0, 0), self.index(len(self.listed) - 1, NOTES))


def is_about(warning: str, name: str) -> bool:
    """Whether a source's warning concerns this column."""
    return warning.startswith(f'Column "{name}"')


def _alignment(field: int) -> Qt.AlignmentFlag:
    flags = Qt.AlignmentFlag
    side = flags.AlignRight if field in (MISSING, DISTINCT) else flags.AlignLeft
    return side | flags.AlignVCenter
