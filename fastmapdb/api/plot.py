"""The library's call: `plot`."""

from dataclasses import replace
from typing import Any

from fastmapdb import spec as specs
from fastmapdb.api.arguments import check_arguments
from fastmapdb.api.open_source import opened_for
from fastmapdb.attributes.description import relation_of
from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.export.credit import credit_of
from fastmapdb.plots.kinds import kind_named
from fastmapdb.plots.plotting import Plot, check, make_plot
from fastmapdb.spec.plot_request import Request, request_of, table_of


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
    """Count the rows for a plot, such as `plot("histogram", "demo", x="age", by="status")`.

    `source`, `table`, `query` and `spec` are as for `project`. The spec's filters apply, and its
    class is the default of `by`; `by=""` leaves it out. `options` are the flags of
    `fastmapdb plot`, with `_` for `-`; `lines` is a list of (axis, value, label).

    `plot(spec="work.toml")` repeats the spec's `[plot]`. Options change it, and another kind or
    other columns start afresh.
    """
    check_arguments(table=table, query=query, progress=progress)
    chosen = specs.as_spec(spec)
    request = request_under(chosen, kind, options)
    with opened_for(source, table, query, chosen, progress) as (opened, chosen):
        relation = relation_of(opened, chosen, progress)
        made = make_plot(relation, request, chosen.filters, progress, None, chosen.attributes)
        read = specs.SourceSpec(opened.url, query=chosen.source.query or relation.name)
        credit = credit_of(specs.Spec(source=read))
        return replace(made, _credit=credit, _files=tuple(opened.files))


def request_under(spec: specs.Spec, kind: str | None, options: dict[str, Any]) -> Request:
    """A checked request, with the spec's class where the kind can use one."""
    options = {name: own for name, own in options.items() if own is not None}
    saved = dict(spec.plot or {})
    if kind is None and not saved:
        raise SpecError("Give the kind of plot, such as histogram, or a spec with a [plot].")
    kind = saved["kind"] if kind is None else kind
    if kind == saved.get("kind") and options.keys().isdisjoint(("x", "y", "columns")):
        for name in ("bins", "edges") if options.keys() & {"bins", "edges"} else ():
            saved.pop(name, None)
        options = saved | options
    request = request_of(kind, options)
    own = kind_named(request.kind)
    if request.by == "":
        request = specs.replace(request, by=None)
    elif request.by is None and "by" in (*own.needs, *own.takes):
        has_class = request.kind in ("box", "violin") and request.x and request.y
        unused = spec.class_ and spec.class_ not in request.names and not has_class
        request = specs.replace(request, by=spec.class_ if unused else None)
    check(request)
    return request


def table_under(spec: specs.Spec, request: Request) -> dict[str, Any]:
    """The `[plot]` table for which `request_under` gives `request`."""
    own = kind_named(request.kind)
    classless = spec.class_ and request.by is None and "by" in own.takes
    return table_of(specs.replace(request, by="") if classless else request)
