"""What `project` writes: checking the places first, and filling them afterwards."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress
from fastmapdb.base.strict_json import json_bytes
from fastmapdb.cli.progress_bar import progress_bar
from fastmapdb.cli.streams import is_terminal, print_json, standard_output
from fastmapdb.export.formats import PICTURE_FORMATS, TABLE_FORMATS, WEB_FORMAT, format_of

if TYPE_CHECKING:
    from fastmapdb.execution.outcome import Outcome
    from fastmapdb.execution.streaming.writing import Target

STANDARD_OUTPUT = "-"
STANDARD_OUTPUT_PATH = "/dev/stdout"  # Where the system has it, it reveals `>> source.csv`.


def check_files(paths: list[str], prints: bool) -> None:
    """Raise unless each path is a file of its own that can be written."""
    from fastmapdb.export import targets

    targets.check_files(paths)
    if prints:
        targets.protect(paths, "another output", [STANDARD_OUTPUT_PATH])


def _is_table(path: str) -> bool:
    return path == STANDARD_OUTPUT or format_of(path) in TABLE_FORMATS


def _is_parquet(path: str) -> bool:
    return path.lower().endswith(".parquet")


@dataclass(frozen=True)
class Outputs:
    """The paths of `-o`, `--report`, `--save-*` and `--shepard`, and the columns to write."""

    exports: tuple[str, ...] = ()
    report: str | None = None
    spec: str | None = None
    model: str | None = None
    keep: tuple[str, ...] | None = None
    errors: bool = False
    shepard: str | None = None
    by_executors: bool = False  # Whether Spark writes each .parquet, as a folder.

    @property
    def files(self) -> list[str]:
        paths = (*self.exports, self.report, self.spec, self.model, self.shepard)
        return [path for path in paths if path is not None and path != STANDARD_OUTPUT]

    @property
    def tables(self) -> list["Target"]:
        """Where the rows and their coordinates go."""
        from fastmapdb.execution.streaming.writing import Target

        printed = Target("to standard output", "csv", standard_output, optional=True)
        return [
            printed if path == STANDARD_OUTPUT else Target.file(path)
            for path in self.exports
            if _is_table(path)
        ]

    @property
    def pictures(self) -> list[str]:
        """The paths of the pictures and pages."""
        return [path for path in self.exports if not _is_table(path)]

    @property
    def has_table(self) -> bool:
        return any(map(_is_table, self.exports))

    @property
    def has_picture(self) -> bool:
        return bool(self.pictures)

    @property
    def has_page(self) -> bool:
        return any(format_of(path) == WEB_FORMAT for path in self.pictures)

    @property
    def allow_bar(self) -> bool:
        """Whether a progress bar is safe. It would draw over rows that reach the terminal."""
        if STANDARD_OUTPUT not in self.exports:
            return True
        return not is_terminal(sys.stdout) and sys.stdout is not None and sys.stdout.seekable()

    def check(self, spec_path: str | None, model_path: str | None) -> None:
        """Raise if an output cannot be written, or would replace the spec or the model read."""
        from fastmapdb.export.targets import protect

        if STANDARD_OUTPUT in (self.spec, self.model):
            raise SpecError('A spec or a model needs a file\'s name, not "-".')
        if (*self.exports, self.report).count(STANDARD_OUTPUT) > 1:
            raise SpecError("Two outputs would go to standard output. Send the rows to -o FILE.")
        folders = [path for path in self.exports if self.by_executors and _is_parquet(path)]
        check_files([path for path in self.files if path not in folders], self._prints)
        for path in folders:
            from fastmapdb.execution.spark.folders import check_folder

            check_folder(path, self.files)
        for path in self.exports:
            if path != STANDARD_OUTPUT:
                format_of(path)
        if self.shepard is not None:
            format_of(self.shepard, PICTURE_FORMATS)
        if self.errors and not self.has_table:
            raise SpecError(
                "--errors adds a column to a table, and none is written. Add -o FILE.csv."
            )
        if spec_path is not None:
            others = [path for path in self._written if path != self.spec]
            protect([spec_path], "the spec being read", others)
        if model_path is not None:
            protect([model_path], "the model being read", self._written)

    def protect_source(self, files: Iterable[str | os.PathLike[str]]) -> None:
        from fastmapdb.export.targets import protect

        protect(files, "the source", self._written)

    def write(self, outcome: "Outcome", caption: str, progress: Progress) -> "Outcome":
        """Write every file that streaming has not, and return `outcome` with all the warnings."""
        from fastmapdb.base.atomic import atomic_write
        from fastmapdb.export.files import export, export_shepard, table_warnings
        from fastmapdb.projection.model_file import save_model

        result, warnings = outcome.projection, []
        for path in self.exports:
            if outcome.streamed and _is_table(path):
                continue
            if path == STANDARD_OUTPUT:
                added = result.model.added_names
                warnings += table_warnings(result.rows, "csv", self.keep, self.errors, added)
            else:
                warnings += export(outcome.drawn, path, self.keep, caption, progress, self.errors)
        if self.shepard is not None:
            warnings += export_shepard(result, self.shepard, progress)
        outcome = outcome.with_warnings(*warnings)
        if self.spec is not None:
            result.spec.save(self.spec)
        if self.model is not None:
            save_model(result.model, self.model)
        if self.report is not None and self.report != STANDARD_OUTPUT:
            with atomic_write(self.report) as stream:
                stream.write(json_bytes(outcome.report()))
        return outcome

    def print(self, outcome: "Outcome") -> None:
        """Write what goes to standard output. It comes last, as its reader may leave early."""
        from fastmapdb.export.files import export_table

        if self.report == STANDARD_OUTPUT:
            print_json(outcome.report())
        if STANDARD_OUTPUT in self.exports and not outcome.streamed:
            with standard_output() as stream, progress_bar(self.allow_bar) as progress:
                export_table(outcome.projection, stream, "csv", self.keep, progress, self.errors)

    @property
    def _prints(self) -> bool:
        return STANDARD_OUTPUT in (*self.exports, self.report)

    @property
    def _written(self) -> list[str]:
        return [*self.files, STANDARD_OUTPUT_PATH] if self._prints else self.files
