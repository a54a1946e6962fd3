"""Exports a plot's picture, counts, SQL or command."""

from functools import partial

from PySide6.QtGui import QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QPlainTextEdit, QVBoxLayout, QWidget

from fastmapdb.attributes.legend import order_of
from fastmapdb.base.progress import Progress
from fastmapdb.export.command import plot_command
from fastmapdb.export.plot_files import save_plot
from fastmapdb.plots.plotting import CountedPlot
from fastmapdb.spec.plot_request import request_of
from viewer.state.derived import changed_kinds
from viewer.widgets.saving import PAGE, Saving

_COUNTS = {"csv": "Comma-separated text", "json": "JSON"}


class PlotExports(Saving):
    """A plot's files. They count every row, whatever subset the map shows."""

    def export_picture(self, plot: CountedPlot) -> None:
        self.save("Export the picture", PAGE, plot.request.kind, partial(_save, plot))

    def export_counts(self, plot: CountedPlot) -> None:
        self.save("Export the counts", _COUNTS, plot.request.kind, partial(_save, plot))

    def copy_command(self) -> None:
        spec, description = self._session.whole_spec, self._session.description.value
        assert spec.plot is not None and description is not None
        kind = spec.plot["kind"]
        output = f"{self.name_for(kind)}.png"
        names = request_of(kind, spec.plot).names
        plotted = (described.column for described in description.columns if described.name in names)
        reordered = any(order_of(column, spec.attributes) != column.order for column in plotted)
        # No flag gives a column an order or another kind.
        needs_file = reordered or changed_kinds(spec, description)
        command = None if needs_file else plot_command(spec, output)
        self.copy(command, "plot", kind, output)


def _save(plot: CountedPlot, path: str, progress: Progress) -> list[str]:
    progress("Writing", 0, None)
    return save_plot(plot, path)


class SqlDialog(QDialog):
    """The statements of the plot in view."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("The SQL of this plot")
        self.resize(760, 480)
        self.text = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self.copy = buttons.addButton("Copy", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy.clicked.connect(self._copy)
        layout = QVBoxLayout(self)
        layout.addWidget(self.text)
        layout.addWidget(buttons)

    def show_plot(self, plot: CountedPlot) -> None:
        self._sql = plot.sql
        self.text.setPlainText(self._sql)
        self.copy.setText("Copy")
        self.open()

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(self._sql)
        self.copy.setText("Copied")
