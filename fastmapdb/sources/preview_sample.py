"""A few rows of a large relation, fetched without scanning it and held for quick aggregates."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace

import pyarrow as pa

from fastmapdb.base.errors import SourceError
from fastmapdb.base.progress import Progress
from fastmapdb.sources.sql.engine import QueryRunner
from fastmapdb.sources.sql.statement import Origin, stored
from fastmapdb.sources.sql.typed import TypedRows

_ROWS = 30_000
_WIDTH = 10  # With more columns than this, fewer rows are taken.
_BLOCKS = 100  # The rows of a block are often alike, so there must be many blocks.
_MOST_SHARE = 0.1


@dataclass(frozen=True)
class PreviewSample:
    """Rows from a random `share` of a table's blocks, or with no share a relation's first rows.

    They are fetched once, since few databases draw the same sample for a second statement.
    """

    source: TypedRows
    table: pa.Table
    share: float | None

    @contextmanager
    def typed(self) -> Iterator[TypedRows]:
        """The rows in DuckDB, with the fields that they had at their source."""
        from fastmapdb.sources.databases.duckdb import DuckDBEngine

        fields = self.source.fields.values()
        with closing(DuckDBEngine("The sample")) as engine:
            runner = QueryRunner(engine, Origin(engine.select_arrow(self.table), len(fields)))
            copies = [replace(field, value=stored(place)) for place, field in enumerate(fields)]
            yield TypedRows.of(runner, copies, None)


def fetch_preview(rows: TypedRows, total: int, filtered: bool, progress: Progress) -> PreviewSample:
    """Some of `rows`, whose relation has about `total` before it is filtered."""
    size = max(_ROWS, _BLOCKS * rows.dialect.block_rows) * _WIDTH // max(len(rows.fields), _WIDTH)
    if rows.runner.origin.table is not None:
        share, most = min(size / total, _MOST_SHARE), 4 * size
        with suppress(SourceError):  # Not every table, nor every version, can be sampled.
            table = _fetch(_block_sample(rows, share), most, progress)
            if filtered and len(table) < size // 10 and share < _MOST_SHARE:
                share = min(10 * share, _MOST_SHARE)
                table = _fetch(_block_sample(rows, share), most, progress)
            # A sample far from its expected size was not spread evenly.
            if len(table) < most and (filtered or len(table) > share * total / 10):
                return PreviewSample(rows, table, share)
    return PreviewSample(rows, _fetch(rows, size, progress), None)


def _block_sample(rows: TypedRows, share: float) -> TypedRows:
    origin = rows.runner.origin
    assert origin.table is not None
    sample = Origin(rows.dialect.block_sample(origin.table, share), origin.width)
    return replace(rows, runner=replace(rows.runner, origin=sample))


def _fetch(rows: TypedRows, most: int, progress: Progress) -> pa.Table:
    fields = rows.fields.values()
    query = rows.select([field.value for field in fields]).limit(most, copy=False)
    forms = [field.form for field in fields]
    return rows.runner.table(query, forms, progress, "Sampling")
