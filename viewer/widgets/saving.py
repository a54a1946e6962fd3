"""Saving an export: asks for a path, refuses the source's files, and reports the outcome."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFileDialog, QWidget

from fastmapdb.base.errors import FastMapDBError, SpecError
from fastmapdb.base.progress import Progress
from fastmapdb.export.command import command_with_file
from fastmapdb.export.targets import check_targets, protect
from viewer.state.pipeline import Pool
from viewer.state.remedies import in_app_words
from viewer.state.session import Session
from viewer.state.tasks import Task

Writer: TypeAlias = Task[tuple[str, list[str]]]
"""A task that gives the path it wrote, and its warnings."""

PAGE = {"png": "PNG picture", "svg": "SVG drawing", "pdf": "PDF document"}
_SPEC = {"toml": "FastMapDB spec"}


class Saving(QObject):
    """`formats` map file endings to names. `message_sent` emits each outcome and its role."""

    message_sent = Signal(str, object)

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session, self._parent = session, parent
        self._folder = Path()
        self.writers: list[Writer] = []
        self.writing = self.new_writer("side")

    def new_writer(self, pool: Pool) -> Writer:
        self.writers.append(task := self._session.new_task(pool))
        task.changed.connect(partial(self._written, task))
        return task

    def name_for(self, suffix: str) -> str:
        """A name for a file, which is not the source's."""
        table = re.sub(r"\W+", "-", self._session.spec.source.table or "query").strip("-")[:60]
        return f"{table}-{suffix}".lstrip("-")

    def save(
        self,
        title: str,
        formats: Mapping[str, str],
        suffix: str,
        write: Callable[[str, Progress], list[str]],
        notes: Sequence[str] = (),
    ) -> None:
        """Ask for a path, and `write` it off the GUI thread. `notes` join its warnings."""
        check = self.checker(formats)
        if (path := self.ask_where(title, formats, suffix)) is None:
            return

        def work(progress: Progress) -> tuple[str, list[str]]:
            check(path)
            return path, [*notes, *write(path, progress)]

        self.writing.request(object(), work)

    def checker(self, formats: Mapping[str, str]) -> Callable[[str], None]:
        """A function that refuses a path with a wrong ending, or one of the source's own."""
        connection = self._session.connection.value
        return partial(_check, connection.source.files if connection else (), formats)

    def ask_where(self, title: str, formats: Mapping[str, str], suffix: str) -> str | None:
        self.message_sent.emit("", None)
        endings = {f"{words} (*.{ending})": ending for ending, words in formats.items()}
        first = next(iter(formats))
        dialog = QFileDialog(self._parent, title, str(self._folder), defaultSuffix=first)
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilters(list(endings))
        dialog.selectFile(f"{self.name_for(suffix)}.{first}")
        dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(endings[chosen]))
        path = dialog.selectedFiles()[0] if dialog.exec() else None
        dialog.deleteLater()
        if path is not None:
            self._folder = Path(path).parent
        return path

    def copy(
        self, command: str | None, verb: str, suffix: str, output: str, caveat: str = ""
    ) -> None:
        """Copy a command. Without one, ask where to save the spec, and copy one that reads it."""
        try:
            if command is None:
                path = self.ask_where("These choices need a spec file", _SPEC, suffix)
                if path is None:
                    return
                self._session.save(path)
                command = command_with_file(path, output, verb=verb)
        except FastMapDBError as error:
            self.message_sent.emit(str(error), "error")
            return
        QGuiApplication.clipboard().setText(command)
        remote = "://" in (self._session.spec.source.url or "")
        words = "Copied the command." + " It holds no password." * remote
        self.message_sent.emit(f"{words} {caveat}".strip(), "warning" if caveat else None)

    def _written(self, task: Writer) -> None:
        if task.busy:
            for other in self.writers:
                if other.cancelled:
                    other.clear()
        elif task.error:
            self.message_sent.emit(task.error, "error")
            task.clear()  # Trying the same name again would not help.
        elif task.ready and task.value is not None:
            path, warnings = task.value
            sentences = [f'Wrote "{path}".', *map(in_app_words, warnings)]
            self.message_sent.emit(" ".join(sentences), "warning" if warnings else None)


def _check(sources: Sequence[Path], formats: Mapping[str, str], path: str) -> None:
    protect(sources, "the source", [path])
    if Path(path).suffix[1:].lower() not in formats:
        endings = " or ".join(f".{ending}" for ending in formats)
        raise SpecError(f'Cannot write "{path}". End its name in {endings}.')
    check_targets([path])
