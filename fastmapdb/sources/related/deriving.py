"""Makes the relation that a spec's `per` and `[[related]]` tables ask for."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sqlglot import exp

from fastmapdb import spec as specs
from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.interface import Relation, Source
from fastmapdb.sources.related.composing import Composer, aliased, column_of
from fastmapdb.sources.related.conditions import SummaryColumn
from fastmapdb.sources.related.linked import LinkedTable, summarised_kinds
from fastmapdb.sources.related.paths import PathFinder
from fastmapdb.sources.related.per import grouped_relation
from fastmapdb.sources.related.relation import DerivedRelation, with_display_names
from fastmapdb.sources.related.summaries import as_read, summarised
from fastmapdb.sources.related.tables import SourceTables
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Sql, constant, named, output, select, stored
from fastmapdb.spec import Kind, SourceSpec, Spec
from fastmapdb.spec.column_settings import PER_KEYS, stored_name, without_renaming


def derived_relation(
    source: Source, spec: Spec, kinds: Mapping[str, Kind] | None = None, progress: Progress = silent
) -> Relation:
    """The relation that `spec` names, grouped by its `per` and with its related tables' columns.

    With either of those, it is a `DerivedRelation`. `kinds` is as for `Source.relation`.
    """
    return relation_among(SourceTables(source, progress), spec, kinds or {})


def relation_among(tables: SourceTables, spec: Spec, kinds: Mapping[str, Kind]) -> Relation:
    """`derived_relation`, from tables that may be open already."""
    if not spec.related:
        return base_relation(tables, spec, kinds)
    options = tables.source.options
    if not options.rename or spec.source.per:
        return _linked_relation(tables, spec, kinds)
    # Links go by the stored names, so the display names come last.
    tables = SourceTables(tables.source.with_options(without_renaming(options)), tables.progress)
    kinds = {stored_name(options, name): kind for name, kind in kinds.items()}
    relation = _linked_relation(tables, spec, kinds)
    relation.rename(options)
    return relation


def _linked_relation(
    tables: SourceTables, spec: Spec, kinds: Mapping[str, Kind]
) -> DerivedRelation:
    base = base_relation(tables, spec, kinds)
    finder = PathFinder(tables)
    links = [
        LinkedTable(tables, base, finder.path(base.name, related), related, kinds, _mentioned(spec))
        for related in spec.related
    ]
    for prefix, uses in Counter(link.prefix for link in links).items():
        if uses > 1:
            raise SpecError(f'"{prefix}" is related {uses} times. Give each a name of its own.')
    size = base.count(progress=tables.progress)
    return _with_links(base, links, size, tables.source.options, spec.source.query)


def base_relation(tables: SourceTables, spec: Spec, kinds: Mapping[str, Kind]) -> Relation:
    """The relation that `spec` names, grouped by its `per`, before any link."""
    wanted = spec.source
    starts = tuple(f"{link.prefix.rpartition('/')[2]}.".casefold() for link in spec.related)
    kinds = {name: kinds[name] for name in kinds if not name.casefold().startswith(starts)}
    kinds = summarised_kinds(kinds, "") if wanted.per else kinds
    if wanted.per and not spec.related:  # Every notation must then name one of its columns.
        table = tables.source.relation(wanted.table, wanted.query, kinds, tables.progress)
    else:
        table = tables.open_chosen(wanted, kinds)
    if not wanted.per:
        return table
    return grouped_relation(tables, table, wanted, spec.filters, _mentioned(spec))


def resolved_spec(spec: Spec, relation: Relation) -> Spec:
    """`spec` with the paths, summaries and levels of `relation`, so that they stay the same."""
    if not isinstance(relation, DerivedRelation):
        return spec
    grouping = relation.grouping
    keys = {key: getattr(grouping, key) for key in PER_KEYS}
    return specs.replace(spec, source=specs.replace(spec.source, **keys), related=relation.related)


def _mentioned(spec: Spec) -> list[str]:
    """The names of the columns that `spec` uses."""
    plot = spec.plot or {}
    names = [*(spec.attributes or ()), *(test.column for test in spec.filters), spec.class_]
    names += [spec.colour, *map(plot.get, ("x", "y", "by")), *plot.get("columns", ())]
    return [name for name in names if isinstance(name, str)]


def _with_links(
    base: Relation,
    links: Sequence[LinkedTable],
    size: int,
    options: SourceSpec,
    query_text: str | None,
) -> DerivedRelation:
    """`base`, in its order, joined to each link's summaries, which have one row for a key."""
    composer, names = Composer(base), [column.name for column in base.columns]
    dialect = composer.dialect
    typed = base.cells(names) if isinstance(base, SqlRelation) else base.typed(names)
    cells: list[Sql] = []
    fields = []
    for column in base.columns:
        field = typed.fields[column.name]
        unparsed = None if field.unparsed is None else stored(len(cells) + 1)
        fields.append(replace(field, column=column, value=stored(len(cells)), unparsed=unparsed))
        cells += [field.value] if field.unparsed is None else [field.value, field.unparsed]
    values = [column_of("t", output(place)) for place in range(len(cells))]
    joins = []
    table = base.table if isinstance(base, DerivedRelation) else base
    for number, link in enumerate(links, 1):
        rows = link.rows(composer, [s.column for s in link.summaries if s.column is not None])
        grouped, aggregates = summarised(dialect, rows, link.summaries, link.levels, link.resolved)
        alias, outputs = f"link{number}", []
        for place, aggregate in enumerate(grouped.expressions):
            aggregate.set("alias", named(f"s{place}").this)
            outputs.append(column_of(alias, named(f"s{place}")))
        tests = []
        for key, theirs in zip(link.keys, outputs, strict=False):
            tests.append(column_of("t", output(len(cells))).eq(theirs))
            cells.append(key.value(dialect, typed.fields[key.column]))
        joins.append((grouped.subquery(alias), exp.and_(*tests)))
        for field, cell in zip(aggregates, outputs[rows.keys :], strict=True):
            derived = field.column.derived
            assert derived is not None
            for_rules = SummaryColumn(table, query_text, link.keys, link.rows, derived, link.levels)
            column = replace(field.column, in_database=for_rules)
            fields.append(as_read(replace(field, column=column), stored(len(values))))
            zero = exp.Coalesce(this=cell, expressions=[constant(0)])
            values.append(zero if derived.is_total else exp.Paren(this=cell))
    origin = typed.runner.origin
    has_fixed_order = origin.is_sorted or origin.table is not None  # Unlike a view or a query.
    inner = dialect.serial(composer.adopted(typed.subquery, origin))
    query = aliased(values).from_(select([*cells, dialect.row_order()], inner).subquery("t"))
    for subquery, test in joins:
        query = query.join(subquery, on=test, join_type="left", copy=False)
    query = query.order_by(column_of("t", output(len(cells))), copy=False)
    checked: set[object] = set()
    grouped_base = base if isinstance(base, DerivedRelation) else None
    return DerivedRelation(
        table,
        composer.engine,
        replace(composer.origin(dialect.fenced(query)), is_sorted=has_fixed_order),
        with_display_names(fields, options),
        size,
        (*base.warnings, *(warning for link in links for warning in link.warnings(checked))),
        (*base.guesses, *(guess for link in links for guess in link.guesses)),
        grouped_base.grouping if grouped_base else SourceSpec(),
        grouped_base.applied if grouped_base else (),
        tuple(link.resolved for link in links),
    )
