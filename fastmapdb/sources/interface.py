"""What every source offers: its relations, and ways to count, profile and read their rows."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, Self

from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.column import Column
from fastmapdb.sources.rows import Guess, Profile, RawLine, Rows, Sample
from fastmapdb.spec import Filter, Kind, SourceSpec, replace
from fastmapdb.spec.column_settings import settings_under

if TYPE_CHECKING:  # sqlglot is slow to import, and rows in memory may never need it.
    from fastmapdb.sources.sql.typed import TypedRows


@dataclass(frozen=True)
class RelationName:
    """A relation as `tables` lists it. `kind` is "table", "view" and the like.

    `name` is what `Source.relation` takes: outside the default schema, it starts with the schema.
    """

    name: str
    kind: str
    schema: str | None = None


class Relation(Protocol):
    """A table, a view or a SELECT. Filters and samples run where the data is.

    `columns=None` means every column. An unknown name is a `DataError` that suggests a near one.
    """

    @property
    def name(self) -> str: ...

    @property
    def columns(self) -> tuple[Column, ...]: ...

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should know of how it was read, such as cells that did not parse."""

    @property
    def guesses(self) -> tuple[Guess, ...]:
        """The layout and notations that it is read with, whether guessed or given."""

    @property
    def on_spark(self) -> bool:
        """Whether Spark holds the rows, so that its executors can place them."""

    def snapshot(self) -> AbstractContextManager[None]:
        """The `Source.snapshot` of its source."""

    def typed(
        self, columns: Sequence[str] | None = None, filters: Sequence[Filter] = ()
    ) -> "TypedRows":
        """The typed, filtered rows, for aggregates to run over."""

    def count(self, filters: Sequence[Filter] = (), progress: Progress = silent) -> int: ...

    def profile(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        progress: Progress = silent,
    ) -> dict[str, Profile]:
        """Statistics from aggregates, without fetching the rows."""

    def head(self, rows: int, progress: Progress = silent) -> Rows:
        """The first rows, for a preview."""

    def batches(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        sample: Sample | None = None,
        progress: Progress = silent,
    ) -> Iterator[Rows]:
        """The rows in bounded batches of one schema; at least one batch, which may be empty."""

    def read(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        sample: Sample | None = None,
        progress: Progress = silent,
    ) -> Rows:
        """All of `batches` at once."""

    def numbered(self, rows: Rows, filters: Sequence[Filter], progress: Progress = silent) -> Rows:
        """`rows`, which were read with `filters`, with their `numbers` in an ordered source."""


class Source(ABC):
    """An open, read-only file, database or in-memory table. Any one thread at a time may use it."""

    url: str | None  # Its path or URL, without a password; None for data in memory.
    files: tuple[Path, ...]  # The files that it reads, which no output may overwrite.
    options: SourceSpec  # The reading options that the user gave.
    is_text: bool = False  # Whether it is a text file, and so has a layout to override.

    @property
    def on_spark(self) -> bool:
        return False

    @abstractmethod
    def relations(self, progress: Progress = silent) -> list[RelationName]: ...

    @abstractmethod
    def relation(
        self,
        table: str | None = None,
        query: str | None = None,
        kinds: Mapping[str, Kind] | None = None,
        progress: Progress = silent,
    ) -> Relation:
        """The named relation or the SELECT; with neither, the only or the default relation.

        `kinds` overrides how columns stored as text are typed: "string" and "categorical" keep
        the text, and the other kinds parse it. Names that are not columns are passed over.
        """

    def raw_lines(self, table: str | None = None, progress: Progress = silent) -> list[RawLine]:
        """For delimited text, a table's first lines and those around the lines left out of it."""
        return []

    def in_encoding(self, encoding: str, progress: Progress = silent) -> "Source":
        """A text file opened again, which closes with this source; any other source itself."""
        return self

    def with_notations(self, wanted: SourceSpec) -> Self:
        """A view that takes notations and column settings from `wanted` where it has none."""
        options = settings_under(self.options, wanted)
        for option in ("decimal", "date_order"):
            given, other = getattr(options, option) or {}, getattr(wanted, option)
            if other and isinstance(given, dict) and "*" not in given:
                combined = (other if isinstance(other, dict) else {"*": other}) | given
                options = replace(options, **{option: combined})
        return self.with_options(options)

    def with_options(self, options: SourceSpec) -> Self:
        """A view that reads values with the notations of `options`."""
        if options == self.options:
            return self
        view = copy.copy(self)
        vars(view)["options"] = options  # Some sources are frozen.
        return view

    def snapshot(self) -> AbstractContextManager[None]:
        """A block in which every read sees the same rows, where others can write meanwhile.

        It is taken at the block's first read. Blocks nest, and the outermost one counts.
        """
        return nullcontext()

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
