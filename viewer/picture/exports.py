"""Exports a picture as a file, or as the command that repeats it."""

import dataclasses
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QWidget

from distances.columns import Indices
from fastmapdb.analysis.annotating import filtered
from fastmapdb.analysis.outliers import OutlierRanking, outliers_at
from fastmapdb.analysis.subsets import as_placed
from fastmapdb.attributes.description import Description
from fastmapdb.attributes.selection import completed
from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import counted, listed
from fastmapdb.base.progress import Progress
from fastmapdb.execution.runners import is_large
from fastmapdb.execution.streaming.exporting import export_relation
from fastmapdb.export.command import command_with_file, command_with_flags
from fastmapdb.export.credit import credit_of
from fastmapdb.export.files import export, outlier_table, save_table
from fastmapdb.export.report.withholding import looks_secret
from fastmapdb.projection.dataset import Dataset
from fastmapdb.projection.projection import Projection
from fastmapdb.sources import Relation
from fastmapdb.spec import Attribute, Spec
from viewer.picture.report_dialog import ReportDialog
from viewer.state.added import as_chosen
from viewer.state.derived import source_spec
from viewer.state.relation_state import choices_in
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.widgets.saving import PAGE, Saving

VIEW = {"png": "PNG picture"}
WEB = {"html": "Web page"}
TABLE = {"csv": "Comma-separated text", "tsv": "Tab-separated text", "parquet": "Parquet"}
_RESUMED = (
    "This picture went on from an earlier one, so the command's coordinates may differ. "
    "Export keeps these, and Start afresh shows the command's."
)
_WHOLE_TABLE = "The command reports on the whole table, and not on this subset."
_OTHER_MAP = "The command fits a picture of its own, whose points may lie elsewhere."


class Exports(Saving):
    """The exports of the session's result."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(session, parent)
        self.streaming = self.new_writer("source")
        self.composing: Task[tuple[str | None, str]] = session.new_task("source")
        self.composing.changed.connect(self._composed)
        self._may_show: dict[str, bool] = {}  # As the last reports had it, by column.

    def export_view(self, image: QImage) -> None:
        self._write("Export this view", VIEW, partial(_write_image, image))

    def export_page(self) -> None:
        write = partial(_write_result, self._to_filter(), note=self._subset_note)
        self._write("Export the page of views", PAGE, write)

    def export_web_page(self) -> None:
        self._write("Export a web page", WEB, partial(_write_result, self._to_filter()))

    def export_report(self) -> None:
        """Ask which columns its readers may see, and write the report."""
        session, result = self._session, self._to_filter()
        description, dataset = session.description.value, session.dataset.value
        assert description is not None and dataset is not None
        names = result.rows.table.column_names
        withheld = [name for name in names if not self._may_show.get(name, not looks_secret(name))]
        dialog = ReportDialog(names, withheld, self._parent)
        accepted, allowed = dialog.exec(), dialog.allowed
        dialog.deleteLater()
        if not accepted:
            return
        self._may_show |= {name: name in allowed for name in names}
        spec, note = session.spec, self._subset_note
        is_same = not (note or session.is_resumed or session.forced_sample is not None)
        caveat = "" if is_same else _WHOLE_TABLE if note else _OTHER_MAP

        def write(path: str, progress: Progress) -> list[str]:
            from fastmapdb.export.report.contents import report_on  # They are slow to import.
            from fastmapdb.export.report.page import save_report
            from fastmapdb.export.report.recipe import recipe_for

            report = report_on(result, allowed, progress)
            recipe = recipe_for(spec, _detected(spec, description, dataset), report.withholding)
            recipe = dataclasses.replace(recipe, remark=f"{recipe.remark} {caveat}".strip())
            return save_report(report, recipe, path, progress, note)

        self._write("Export a report", WEB, write, name="report")

    def export_table(self) -> None:
        title = "Export the rows with their coordinates"
        self._write(title, TABLE, partial(_write_result, self._to_filter()), self._sample_part)

    def export_every_row(self) -> None:
        """Stream the relation through the model of the picture, which shows a sample of it."""
        result = self._to_filter()
        check = self.checker(TABLE)
        if (path := self.ask_where("Export every row with its coordinates", TABLE, "map")) is None:
            return

        def work(relation: Relation, progress: Progress) -> tuple[str, list[str]]:
            check(path)
            done = export_relation(relation, result.model, result.spec, path, None, progress)
            return path, list(done.warnings)

        self._session.ask(self.streaming, object(), work)

    def export_errors(self) -> None:
        title = "Export the rows with their coordinates and errors"
        write = partial(_write_result, self._to_filter(), errors=True)
        self._write(title, TABLE, write, self._sample_part)

    def export_outliers(self, outliers: OutlierRanking, places: Indices) -> None:
        """Write the rows at `places` with their scores and reasons, under the spec's cut-off."""
        scored, result = as_chosen(outliers.result, self._session.spec, {}), self._result()

        def write(path: str, progress: Progress) -> list[str]:
            ranked = tuple(outliers_at(scored, places, progress))
            shown = dataclasses.replace(outliers, result=result, ranked=ranked)
            progress("Writing", 0, None)
            save_table(outlier_table(shown), path)
            return []

        self._write("Export the outliers with their reasons", TABLE, write, name="outliers")

    def export_rows(self, places: Indices) -> None:
        """Write only the rows at `places`, in that order."""
        result = self._result()

        def write(path: str, progress: Progress) -> list[str]:
            return _write_result(as_placed(result, places), path, progress)

        self._write(f"Export {counted(len(places), 'selected row')}", TABLE, write, "-selected")

    def copy_command(self) -> None:
        session = self._session
        description, dataset = session.description.value, session.dataset.value
        assert description is not None and dataset is not None
        spec, forced = session.spec, session.forced_sample is not None
        read = source_spec(spec)
        caveat = _RESUMED if session.is_resumed else ""
        command = partial(_command, spec, session.path, description, dataset, self._output)

        def work(relation: Relation, progress: Progress) -> tuple[str | None, str]:
            streams = forced or (spec.sample is None and is_large(relation, read, progress))
            return command(progress), _command_caveat(spec, dataset, forced) if streams else caveat

        session.ask(self.composing, object(), work)

    @property
    def _output(self) -> str:
        return f"{self.name_for('map')}.csv"

    @property
    def _sample_part(self) -> str:
        return "-sample" * self._result().is_sample

    @property
    def _subset_note(self) -> str:
        rows = len(self._session.subset.only)
        return f"It shows a subset of {counted(rows, 'row')}, projected alone." if rows else ""

    @property
    def _lacking(self) -> list[str]:
        """A warning of the added columns that failed or were cancelled, if there are any."""
        added = self._session.added.names
        lacking = [name for name in added if name not in self._result().model.added_names]
        return [f"It lacks {listed(lacking)}, which could not be computed."] if lacking else []

    def _result(self) -> Projection:
        """The session's result, with its added columns and the current class and view."""
        result = self._session.result.value
        assert result is not None
        return self._session.added.onto(result)

    def _to_filter(self) -> Projection:
        """The same, under the filters on added columns, which writing applies."""
        result = self._session.result.value
        assert result is not None
        return self._session.added.to_filter(result)

    def _write(
        self,
        title: str,
        forms: Mapping[str, str],
        write: Callable[[str, Progress], list[str]],
        part: str = "",
        name: str = "map",
    ) -> None:
        notes = [self._subset_note] if self._subset_note else []
        name += "-subset" * len(notes) + part
        self.save(title, forms, name, write, [*notes, *self._lacking])

    def _composed(self) -> None:
        if not self.composing.ready or self.composing.value is None:
            return
        command, difference = self.composing.value
        self.copy(command, "project", "map", self._output, difference)


def _command_caveat(spec: Spec, dataset: Dataset, forced: bool) -> str:
    """How the command for a large relation differs from the picture."""
    total = dataset.total - dataset.dropped
    sampled = spec.sample is not None and spec.sample < total
    rows = f"a sample of {spec.sample:,} rows" if sampled else f"all {total:,} rows"
    return (
        f"It places {rows}{', not only those shown,' * forced} and fits a model of its own, so "
        "its coordinates will differ from these. Export keeps them."
    )


def _write_result(
    result: Projection, path: str, progress: Progress, errors: bool = False, note: str = ""
) -> list[str]:
    caption = f"{note} {credit_of(result.spec)}".strip()
    return export(filtered(result, progress), path, None, caption, progress, errors=errors)


def _write_image(image: QImage, path: str, progress: Progress) -> list[str]:
    progress("Writing", 0, None)
    encoded = QBuffer()
    image.save(encoded, "PNG")  # type: ignore[call-overload]  # The stubs wrongly ask for bytes.
    with atomic_write(path) as stream:
        stream.write(encoded.data().data())
    return []


def _command(
    spec: Spec,
    saved: Path | None,
    description: Description,
    dataset: Dataset,
    output: str,
    progress: Progress,
) -> str | None:
    """The command by flags, or by the file `saved` if that holds `spec`; else None."""
    detected = _detected(spec, description, dataset)
    if (command := command_with_flags(spec, detected, output)) or saved is None:
        return command
    with suppress(SpecError):
        if choices_in(Spec.load(saved)).to_toml() == spec.to_toml():
            return command_with_file(saved, output)
    return None


def _detected(spec: Spec, description: Description, dataset: Dataset) -> dict[str, Attribute]:
    """The settings that the command would give each attribute if left to itself."""
    frame = dataset.fitting
    # The command tells a kind from the rows that pass the filters, and the app from all of them.
    return {
        name: completed(Attribute(), frame.column(name), frame.evidence(name))
        for name in spec.attributes or ()
        if name in description.by_name
    }
