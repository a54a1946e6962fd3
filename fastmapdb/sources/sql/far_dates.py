"""Dates outside the years 1 to 9999, which are read as missing, and counted for a warning."""

from collections.abc import Iterable, Sequence

import pyarrow as pa
from sqlglot import exp

from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress
from fastmapdb.sources.column import Column
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import Profile
from fastmapdb.sources.sql.engine import QueryRunner, StoredColumn
from fastmapdb.sources.sql.statement import Sql, count_rows, output, select
from fastmapdb.sources.sql.typed import Field

FIRST_ROWS = 10_000


class FarDates:
    """Counts far dates in the first rows, and in the rest whenever a later scan passes them.

    A scan does that by selecting `fields` too. They would slow the read of a whole table by a
    third, so such a read calls `count` afterwards instead, if it has met missing dates.
    """

    def __init__(
        self, runner: QueryRunner, columns: Sequence[StoredColumn], progress: Progress
    ) -> None:
        self._texts = {c.name: c.far for c in columns if c.far is not None}
        self._counts: dict[str, tuple[int, str]] = {}
        self._runner = runner
        self.count(list(self._texts), None, progress, FIRST_ROWS)

    def count(
        self, names: Sequence[str], where: Sql | None, progress: Progress, limit: int | None = None
    ) -> None:
        """Count the far dates of these columns, in a query of their own."""
        if not names:
            return
        texts = select([self._texts[name] for name in names]).where(where, copy=False)
        places = range(len(names))
        figures = [total(this=output(at)) for at in places for total in (exp.Count, exp.Min)]
        pair: list[Form] = ["integer", "text"]
        query = select([count_rows(), *figures], texts.limit(limit) if limit else texts)
        stage = "Opening" if limit else "Checking dates"
        forms: list[Form] = ["integer", *pair * len(names)]
        rows, *results = self._runner.first_row(query, forms, progress, stage)
        whole = where is None and (limit is None or rows < limit)
        for name, count, example in zip(names, results[::2], results[1::2], strict=True):
            self.note(name, count, example, whole)

    def fields(self, names: Iterable[str]) -> dict[str, Field]:
        """For each column that is not yet counted in full, the text of its far dates."""
        return {
            name: Field(Column(f"\0{name}", "text"), "text", self._texts[name])
            for name in names
            if name in self._texts
        }

    def note(self, name: str, count: int, example: object, whole: bool) -> None:
        """Record a scan's count. `whole` says that the scan saw every row."""
        if count > self._counts.get(name, (0, ""))[0]:
            self._counts[name] = count, str(example)
        if whole:
            self._texts.pop(name, None)

    def note_profile(self, name: str, profile: Profile, whole: bool) -> None:
        self.note(name, profile.rows - profile.missing, profile.min, whole)

    def note_batch(self, name: str, texts: pa.ChunkedArray, before: int) -> int:
        """Record a batch of a read that has met `before` far dates, and return the new total."""
        if count := len(texts) - texts.null_count:
            self.note(name, before + count, texts.drop_null()[0].as_py(), whole=False)
        return before + int(count)

    @property
    def warnings(self) -> list[str]:
        return [
            f'Column "{name}" has {"at least " * (name in self._texts)}{counted(count, "date")} '
            f'outside the years 1 to 9999, such as "{example}". Such dates count as missing.'
            for name, (count, example) in self._counts.items()
        ]
