"""From a relation and a request to a plot."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import pyarrow as pa

from fastmapdb.attributes.legend import order_of
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.messages import Message, Option
from fastmapdb.base.progress import Progress, silent
from fastmapdb.base.strict_json import plain
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kinds import kind_named
from fastmapdb.plots.scope import LevelColours, Scope
from fastmapdb.plots.sql_script import script_of
from fastmapdb.sources import Relation
from fastmapdb.sources.column import Column
from fastmapdb.sources.sql.statement import Statement
from fastmapdb.sources.sql.typed import TypedRows
from fastmapdb.spec import Attribute, Filter
from fastmapdb.spec.plot_request import Request

_FOR_EVERY_KIND = ("kind", "title", "caption", "lines")


@dataclass(frozen=True, eq=False)
class CountedPlot:
    """A plot's counts and the SQL that gave them. `plots.figure` draws it."""

    request: Request
    name: str
    filters: tuple[Filter, ...]
    warnings: tuple[str, ...]
    rows_fetched: int
    aggregates: Counts
    statements: tuple[Statement, ...]
    dialect: str
    credit: str = ""
    source_files: tuple[str | os.PathLike[str], ...] = ()  # The source's, which saving must spare.
    estimate: str = ""  # The rows that were counted, if they are only some.

    @cached_property
    def counts(self) -> dict[str, Any]:
        """The counts as plain values, as `--json` prints them."""
        figures = {
            "kind": self.request.kind,
            **asdict(self.aggregates.usage),
            **self.aggregates.to_json(),
        }
        figures |= {"estimate": self.estimate} if self.estimate else {}
        return {**plain(figures), "warnings": list(map(str, self.warnings))}

    @cached_property
    def table(self) -> pa.Table:
        """The counts as an Arrow table, as a CSV file holds them."""
        columns = plain(self.aggregates.to_columns())
        return pa.table({name: _array(values) for name, values in columns.items()})

    @cached_property
    def sql(self) -> str:
        """The statements that were run, with their values written in."""
        return script_of(self.statements, self.dialect)

    @property
    def facts(self) -> list[str]:
        """What the foot of the picture says of the rows."""
        where = [f"where {' and '.join(map(str, self.filters))}"] if self.filters else []
        request = self.request
        # Rows without a class are drawn, except where the class is what is predicted.
        needed = [name for name in request.names if name != request.by or request.kind == "roc"]
        usage = "in the sample, " * bool(self.estimate) + self.aggregates.usage.in_words(needed)
        return [self.name, usage, *where, *filter(None, [self.credit])]


def _array(values: list[Any]) -> pa.Array:
    try:
        array = pa.array(values)
    except (pa.ArrowException, OverflowError):  # Such as numbers beside the label "other".
        return pa.array([None if value is None else str(value) for value in values])
    return array.cast(pa.string()) if pa.types.is_null(array.type) else array


def make_plot(
    relation: Relation,
    request: Request,
    filters: Sequence[Filter] = (),
    progress: Progress = silent,
    watch: Callable[[CountedPlot], None] | None = None,
    attributes: Mapping[str, Attribute] | None = None,
    colours: LevelColours | None = None,
    originals: Iterable[Column] = (),
) -> CountedPlot:
    """Run the queries of `request` over the rows that pass `filters`.

    `watch` gets each interim plot of a kind that refines itself. `attributes` may order categories.
    Where `relation` is a copy, the `originals` of its columns tell which hold amounts, and of what.
    """
    check_request(request)
    rows = rows_to_count(relation, request, filters, attributes)
    amounts = {
        c.name: replace(field, column=replace(field.column, type="money", currency=c.currency))
        for c in originals
        if c.type == "money" and (field := rows.fields.get(c.name))
    }
    scope = Scope(replace(rows, fields={**rows.fields, **amounts}), progress, colours=colours or {})

    def plot_of(counts: Counts) -> CountedPlot:
        warnings = (*relation.warnings, *scope.warnings)
        run = tuple(scope.statements), scope.dialect.name
        return CountedPlot(
            request, relation.name, tuple(filters), warnings, scope.fetched, counts, *run
        )

    if watch is not None:
        scope.watch = lambda counts: watch(plot_of(counts))
    try:
        counts = kind_named(request.kind).count(scope, request)
    except DataError:
        if filters and not relation.count(filters, progress):
            raise DataError(f"No row passes {' and '.join(map(str, filters))}.") from None
        raise
    return plot_of(counts)


def rows_to_count(
    relation: Relation,
    request: Request,
    filters: Sequence[Filter],
    attributes: Mapping[str, Attribute] | None,
) -> TypedRows:
    """The rows to count, with each category in the order that its attribute gives it."""
    rows = relation.typed(columns_read(request), filters)
    fields = {
        name: replace(field, column=replace(field.column, order=order_of(field.column, attributes)))
        for name, field in rows.fields.items()
    }
    return replace(rows, fields=fields)


def columns_read(request: Request) -> list[str] | None:
    """The columns that a kind may ask for, or None for all if it is left to pick its own."""
    return request.names if request.x or request.y or request.columns else None


def check_request(request: Request) -> None:
    """Refuse a request that lacks what its kind needs, or sets what it would ignore."""
    kind, bare = kind_named(request.kind), Request(request.kind)
    for name in request.__struct_fields__:
        is_set = getattr(request, name) != getattr(bare, name)
        if name in kind.needs and not is_set:
            raise SpecError(Message(f"The {request.kind} plot needs ", Option(name), "."))
        if is_set and name not in (*_FOR_EVERY_KIND, *kind.needs, *kind.takes):
            raise SpecError(Message(f"The {request.kind} plot does not take ", Option(name), "."))
