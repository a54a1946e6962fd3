"""The relation that gives new rows the columns that a model was fitted to."""

from collections.abc import Mapping

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import listed
from fastmapdb.base.progress import Progress
from fastmapdb.sources.interface import Relation, Source
from fastmapdb.sources.related.deriving import relation_among
from fastmapdb.sources.related.tables import SourceTables
from fastmapdb.spec import Kind, Related, Spec, replace
from fastmapdb.spec.column_settings import PER_KEYS


def relation_like(
    fitted: Spec, source: Source, spec: Spec, kinds: Mapping[str, Kind], progress: Progress
) -> Relation:
    """The relation that `spec` names, with the links, keys, summaries and levels of `fitted`.

    Rows that already hold the attributes, such as an exported result's, are taken as they are.
    """
    tables, names, grouping = SourceTables(source, progress), spec.source, fitted.source
    if names.table is None and names.query is None and grouping.table in tables.entries:
        names = replace(names, table=grouping.table)
    if not (spec.related or names.per):
        table = tables.open_chosen(names, {})
        needed = {*(fitted.attributes or ()), *(["count"] if grouping.per else [])}
        if needed <= {column.name for column in table.columns}:
            return tables.open_chosen(names, kinds)
    if grouping.per:
        if names.per not in ((), grouping.per):
            raise SpecError(
                f"The model has one row per {listed(grouping.per)}, not per {listed(names.per)}. "
                "Leave per out, or fit a new model."
            )
        names = replace(names, **{key: getattr(grouping, key) for key in PER_KEYS})
    links = {link.prefix: link for link in fitted.related}
    for link in spec.related:
        prefix = link.name or link.table.rpartition("/")[2]
        known = next((name for name in links if name.casefold() == prefix.casefold()), None)
        links[known or link.prefix] = link if known is None else _with_overrides(links[known], link)
    return relation_among(tables, replace(spec, source=names, related=tuple(links.values())), kinds)


def _with_overrides(fitted: Related, given: Related) -> Related:
    """The model's link, with any filters or table that the spec gives, such as next year's."""
    link = replace(fitted, filters=given.filters or fitted.filters)
    return replace(link, table=given.table, via=given.via, on=given.on) if given.on else link
