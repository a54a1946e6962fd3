"""The library's `plot`, and the `Plot` that it returns."""

import io
import os
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from fastmapdb import spec as specs
from fastmapdb.api.arguments import check_arguments
from fastmapdb.api.open_source import open_named_source
from fastmapdb.api.queried_relation import queried_relation
from fastmapdb.attributes.description import relation_of
from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.export.credit import credit_of
from fastmapdb.export.plot_files import save_plot
from fastmapdb.plots.kinds import kind_named
from fastmapdb.plots.plotting import CountedPlot, check_request, make_plot
from fastmapdb.spec.plot_request import Request, request_of, table_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Plot:
    """What `plot` returns: the counts, the SQL that gave them, and the figure.

    Attributes
    ----------
    request : Request
        The kind, the columns and the options.
    name : str
        The name of the table.
    filters : tuple of Filter
        The conditions that the counted rows pass.
    warnings : tuple of str
        Anything that the user should know of the result.
    rows_fetched : int
        How many rows of counts left the database.
    estimate : str
        Which rows were counted, if they are only a sample.

    Examples
    --------
    >>> ages = fastmapdb.plot("histogram", "demo", x="age", bins=5)
    >>> len(ages.counts["counts"])
    5
    """

    request: Request
    name: str
    filters: tuple[specs.Filter, ...]
    warnings: tuple[str, ...]
    rows_fetched: int
    estimate: str
    _counted: CountedPlot

    def __repr__(self) -> str:
        names = ", ".join(self.request.names) or self.name
        return f"<Plot: {self.request.kind} of {names}, {self._counted.aggregates.usage}>"

    def _repr_png_(self) -> bytes:
        from fastmapdb.plots.drawing.style import write_figure

        write_figure(self.figure, stream := io.BytesIO(), "png")
        return stream.getvalue()

    @property
    def counts(self) -> dict[str, Any]:
        """The counts as plain values, as `--json` prints them."""
        return self._counted.counts

    @property
    def table(self) -> pa.Table:
        """The counts as an Arrow table, as a CSV file holds them."""
        return self._counted.table

    @property
    def sql(self) -> str:
        """The statements that were run, with their values written in."""
        return self._counted.sql

    @cached_property
    def figure(self) -> "Figure":
        """A matplotlib figure, drawn when first asked for. `save` keeps any changes to it."""
        from fastmapdb.plots.figure import figure_of

        return figure_of(self._counted)

    def save(self, path: str | os.PathLike[str]) -> list[str]:
        """Write the picture or the counts.

        Parameters
        ----------
        path : str or path
            A .png, .svg or .pdf file for the picture; .csv, .tsv or .json for the counts.

        Returns
        -------
        list of str
            Warnings, such as of characters that no installed font has.
        """
        check_arguments(path=path)
        return save_plot(self._counted, path, lambda: self.figure)


def public_plot(counted: CountedPlot) -> Plot:
    about = counted.request, counted.name, counted.filters, tuple(map(str, counted.warnings))
    return Plot(*about, counted.rows_fetched, counted.estimate, counted)


def plot(
    kind: str | None = None,
    source: Any = None,
    table: str | None = None,
    spec: specs.SpecLike = None,
    *,
    query: str | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Plot:
    """Make a classic plot, with its rows counted inside the database.

    Parameters
    ----------
    kind : str, optional
        Such as "histogram" or "scatter"; `fastmapdb plot --help` lists them. Without it, the
        spec's `[plot]` is repeated. Options change that plot; another kind or other columns start
        afresh.
    source, table, spec, query, progress
        As for `project`. The spec's filters apply, and its class is the default of `by`.
    **options
        The flags of `fastmapdb plot`, with `_` for `-`. `by=""` leaves the class out, and `lines`
        is a list of (axis, value, label).

    Returns
    -------
    Plot
        The counts, their SQL and the figure.

    Examples
    --------
    >>> fastmapdb.plot("histogram", "demo", x="age", by="status").counts["kind"]
    'histogram'
    """
    check_arguments(table=table, query=query, progress=progress)
    spec = specs.as_spec(spec)
    request = request_under(spec, kind, options)
    return public_plot(count_plot(request, source, spec, progress, table, query))


def count_plot(
    request: Request,
    source: Any,
    spec: specs.Spec,
    progress: Progress,
    table: str | None = None,
    query: str | None = None,
) -> CountedPlot:
    """Open the source, and run the request's queries on it."""
    with open_named_source(source, table, query, spec, progress) as (opened, spec):
        plotted = specs.replace(spec, plot={"columns": request.names})  # They may be summaries.
        relation = relation_of(opened, plotted, progress)
        is_open = not (request.x or request.columns)  # The plot then chooses among all columns.
        queried = queried_relation(opened, relation, spec, request.names, is_open, progress)
        with queried as (rows, warnings):
            colours = None
            if rows is not relation:
                from fastmapdb.projection.annotators.requests import (
                    marks_colours,  # It loads Numba.
                )

                colours = marks_colours(spec)
            counted = make_plot(
                rows,
                request,
                spec.filters,
                progress,
                None,
                spec.attributes,
                colours,
                relation.columns,
            )
        if rows is not relation:
            warnings = tuple(dict.fromkeys((*warnings, *counted.warnings)))
            counted = replace(counted, name=relation.name, warnings=warnings)
        read = specs.SourceSpec(opened.url, query=spec.source.query or relation.name)
        credit = credit_of(specs.Spec(source=read))
        return replace(counted, credit=credit, source_files=tuple(opened.files))


def request_under(spec: specs.Spec, kind: str | None, options: dict[str, Any]) -> Request:
    """A checked request, with the spec's class where the kind can use one."""
    options = {name: value for name, value in options.items() if value is not None}
    saved = dict(spec.plot or {})
    if kind is None and not saved:
        raise SpecError("Give the kind of plot, such as histogram, or a spec with a [plot].")
    kind = saved["kind"] if kind is None else kind
    if kind == saved.get("kind") and options.keys().isdisjoint(("x", "y", "columns")):
        for name in ("bins", "edges") if options.keys() & {"bins", "edges"} else ():
            saved.pop(name, None)
        options = saved | options
    request = request_of(kind, options)
    plot_kind = kind_named(request.kind)
    if request.by == "":
        request = specs.replace(request, by=None)
    elif request.by is None and "by" in (*plot_kind.needs, *plot_kind.takes):
        has_class = request.kind in ("box", "violin") and request.x and request.y
        unused = spec.class_ and spec.class_ not in request.names and not has_class
        request = specs.replace(request, by=spec.class_ if unused else None)
    check_request(request)
    return request


def table_under(spec: specs.Spec, request: Request) -> dict[str, Any]:
    """The `[plot]` table for which `request_under` gives `request`."""
    plot_kind = kind_named(request.kind)
    classless = spec.class_ and request.by is None and "by" in plot_kind.takes
    return table_of(specs.replace(request, by="") if classless else request)
