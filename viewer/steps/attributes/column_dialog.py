"""The window that sets how one column is read: its name, its missing markers and its spellings."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from fastmapdb.attributes.description import DescribedColumn
from fastmapdb.base import comma_lists
from fastmapdb.base.errors import SpecError
from fastmapdb.spec.column_settings import by_column, stored_name
from viewer.state.session import Session
from viewer.widgets.boxes import vbox
from viewer.widgets.labels import Notice


class ColumnDialog(QDialog):
    def __init__(self, session: Session, column: DescribedColumn, parent: QWidget) -> None:
        super().__init__(parent)
        self._session, self._column = session, column.name
        source = session.spec.source
        self.setWindowTitle("Edit column")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(520)
        self.name = QLineEdit(column.name, placeholderText=stored_name(source, column.name))
        markers = map(str, by_column(source, "missing").get(column.name, ()))
        self.markers = QLineEdit(comma_lists.join(markers), placeholderText="Such as -999, n.a.")
        self.merge = QCheckBox("Merge &spellings that differ in case, spaces or a final dot")
        self.merge.setChecked(source.kept_spellings(column.name) is not None)
        self.merge.setEnabled(column.column.type == "text" or self.merge.isChecked())
        if column.column.derived:  # Its values are computed, and not read.
            self.markers.setEnabled(False)
            self.merge.setEnabled(False)
        self.notice = Notice()
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout()
        form.addRow("&Name", self.name)
        form.addRow("&Missing values", self.markers)
        form.addRow(self.merge)
        vbox(form, self.notice, buttons, on=self, spacing=12, margins=(16, 16, 16, 16))
        self.name.selectAll()

    def accept(self) -> None:
        name = self.name.text()
        if name != self._column:
            name = name.strip() or self.name.placeholderText()
        markers = comma_lists.split(self.markers.text())
        try:
            self._session.edit_column(self._column, name, markers, self.merge.isChecked())
        except SpecError as error:
            self.notice.show_message(str(error))
        else:
            super().accept()
