"""From a relation and a request to a plot."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fastmapdb.api.arguments import check_arguments
from fastmapdb.attributes.legend import order_of
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.base.strict_json import plain
from fastmapdb.plots.kind import Counts
from fastmapdb.plots.kinds import kind_named
from fastmapdb.plots.scope import Scope
from fastmapdb.plots.sql_script import script_of
from fastmapdb.sources import Relation
from fastmapdb.sources.sql.statement import Statement
from fastmapdb.sources.sql.typed import TypedRows
from fastmapdb.spec import Attribute, Filter
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    import pyarrow as pa
    from matplotlib.figure import Figure

_FOR_EVERY_KIND = ("kind", "title", "caption", "lines")


@dataclass(frozen=True, eq=False, repr=False)
class Plot:
    """A plot's counts, the SQL that gave them, and its figure."""

    request: Request
    name: str
    filters: tuple[Filter, ...]
    warnings: tuple[str, ...]
    rows_fetched: int
    _counts: Counts
    _statements: tuple[Statement, ...]
    _dialect: str
    _credit: str = ""
    _files: tuple[str | os.PathLike[str], ...] = ()  # The source's, which saving must spare.
    estimate: str = ""  # The rows that were counted, if they are only some.

    def __repr__(self) -> str:
        names = ", ".join(self.request.names) or self.name
        return f"<Plot: {self.request.kind} of {names}, {self._counts.usage}>"

    @cached_property
    def counts(self) -> dict[str, Any]:
        """The counts as plain values, as `--json` prints them."""
        own = {"kind": self.request.kind, **asdict(self._counts.usage), **self._counts.to_json()}
        own |= {"estimate": self.estimate} if self.estimate else {}
        return {**plain(own), "warnings": list(self.warnings)}

    @cached_property
    def table(self) -> "pa.Table":
        """The counts as an Arrow table, as a CSV file holds them."""
        from fastmapdb.export.plot_files import table_of

        return table_of(self)

    @cached_property
    def sql(self) -> str:
        """The statements that were run, with their values written in."""
        return script_of(self._statements, self._dialect)

    @cached_property
    def figure(self) -> "Figure":
        """A matplotlib figure, drawn when first asked for."""
        from fastmapdb.plots.drawing.sheet import figure_of

        return figure_of(self)

    @property
    def _facts(self) -> list[str]:
        """What the foot of the picture says of the rows."""
        where = [f"where {' and '.join(map(str, self.filters))}"] if self.filters else []
        usage = f"{'in the sample, ' if self.estimate else ''}{self._counts.usage}"
        return [self.name, usage, *where, *filter(None, [self._credit])]

    def save(self, path: str | os.PathLike[str]) -> list[str]:
        """Write a picture or the counts, as the ending of `path` asks; return any warnings."""
        from fastmapdb.export.plot_files import save

        check_arguments(path=path)
        return save(self, path)


def make_plot(
    relation: Relation,
    request: Request,
    filters: Sequence[Filter] = (),
    progress: Progress = silent,
    watch: Callable[[Plot], None] | None = None,
    attributes: Mapping[str, Attribute] | None = None,
) -> Plot:
    """Run the queries of `request` over the rows that pass `filters`.

    `watch` gets each interim plot of a kind that refines itself. `attributes` may order categories.
    """
    check(request)
    scope = Scope(rows_for(relation, request, filters, attributes), progress)

    def plot_of(counts: Counts) -> Plot:
        warnings = (*relation.warnings, *scope.warnings)
        run = tuple(scope.statements), scope.dialect.name
        return Plot(request, relation.name, tuple(filters), warnings, scope.fetched, counts, *run)

    if watch is not None:
        scope.watch = lambda counts: watch(plot_of(counts))
    try:
        counts = kind_named(request.kind).count(scope, request)
    except DataError:
        if filters and not relation.count(filters, progress):
            raise DataError(f"No row passes {' and '.join(map(str, filters))}.") from None
        raise
    return plot_of(counts)


def rows_for(
    relation: Relation,
    request: Request,
    filters: Sequence[Filter],
    attributes: Mapping[str, Attribute] | None,
) -> TypedRows:
    """The rows to count, with each category in the order that its attribute gives it."""
    rows = relation.typed(columns_read(request), filters)
    fields = {
        name: replace(own, column=replace(own.column, order=order_of(own.column, attributes)))
        for name, own in rows.fields.items()
    }
    return replace(rows, fields=fields)


def columns_read(request: Request) -> list[str] | None:
    """The columns that a kind may ask for, or None for all if it is left to pick its own."""
    return request.names if request.x or request.y or request.columns else None


def check(request: Request) -> None:
    """Refuse a request that lacks what its kind needs, or sets what it would ignore."""
    kind, bare = kind_named(request.kind), Request(request.kind)
    for name in request.__struct_fields__:
        is_set, flag = getattr(request, name) != getattr(bare, name), name.replace("_", "-")
        if name in kind.needs and not is_set:
            raise SpecError(f"The {request.kind} plot needs --{flag}.")
        if is_set and name not in (*_FOR_EVERY_KIND, *kind.needs, *kind.takes):
            raise SpecError(f"The {request.kind} plot does not take --{flag}.")
