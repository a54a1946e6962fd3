"""The rows at the end of a path, each with the key of the chosen table's row that leads to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from sqlglot import exp

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import counted, listed
from fastmapdb.base.progress import Progress
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.names import pick_columns
from fastmapdb.sources.related.composing import (
    Composer,
    Key,
    aliased,
    column_of,
    keys_match,
)
from fastmapdb.sources.related.summaries import KeyedRows
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.statement import (
    Sql,
    any_of,
    case,
    count_rows,
    has_value,
    is_null,
    output,
    select,
)
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Filter


@dataclass(frozen=True)
class Hop:
    """A table on a path: the keys that it is reached by and left by, and its rows' filters."""

    relation: Relation
    inward: Sequence[Key]
    onward: Sequence[Key] = ()
    filters: Sequence[Filter] = ()


def matching_keys(
    left: Relation, ours: Sequence[str], right: Relation, theirs: Sequence[str]
) -> tuple[list[Key], list[Key]]:
    """The keys of both sides of a link, in types that can be compared."""
    sides: tuple[list[Key], list[Key]] = [], []
    stored = {column.stored_name: column for column in left.columns if column.stored_name}
    for our_name, their_name in zip(ours, theirs, strict=True):
        (one,) = pick_columns(stored | {c.name: c for c in left.columns}, [our_name], left.name)
        (other,) = pick_columns({c.name: c for c in right.columns}, [their_name], right.name)
        types = {one.type, other.type}
        if "other" in types or (len(types) > 1 and types & {"date", "boolean"}):
            raise SpecError(
                f'"{our_name}" of "{left.name}" ({one.type}) cannot be matched with '
                f'"{their_name}" of "{right.name}" ({other.type}). Link columns of one type.'
            )
        value = partial(_key_value, "text" in types, types == {"integer"})
        sides[0].append(Key(one.name, value))
        sides[1].append(Key(their_name, value))
    return sides


def _key_value(as_text: bool, as_integer: bool, dialect: Dialect, field: Field) -> Sql:
    # SQLite indexes a join only if both sides are cast alike.
    if as_text:
        whole = dialect.cast(field.value, "integer") if field.form == "number" else field.value
        return dialect.by_code_point(dialect.cast(whole, "text"))
    if field.form in ("integer", "number"):
        return dialect.cast(field.value, "integer" if as_integer else "number")
    return field.comparable(dialect)


def joined_rows(composer: Composer, hops: Sequence[Hop], columns: Sequence[str]) -> KeyedRows:
    """The last table's `columns`, joined along the hops and keyed by the first hop's inward key."""
    *before, last = hops
    rows = composer.rows(last.relation, last.inward, columns, last.filters)
    # From the far end, so that each join adds a table to rows that already hold the columns.
    for hop in reversed(before):
        near = composer.rows(hop.relation, [*hop.inward, *hop.onward], (), hop.filters)
        count, width = len(hop.inward), len(rows.select.expressions)
        values = [column_of("a", output(place)) for place in range(count)]
        values += [column_of("b", output(place)) for place in range(rows.keys, width)]
        far = composer.dialect.fenced(rows.select).subquery("b")
        query = aliased(values).from_(near.select.subquery("a"))
        query = query.join(far, on=keys_match("a", "b", rows.keys, count))
        rows = rows.rekeyed(query, count)
    return rows


def is_unique(hop: Hop, progress: Progress) -> bool:
    """Whether no two of a table's rows are reached by one key."""
    composer = Composer(hop.relation)
    groups = _key_counts(composer, hop)
    keys = len(hop.inward)
    repeated = exp.and_(output(keys) > 1, *(has_value(output(place)) for place in range(keys)))
    query = select([count_rows()], groups).where(repeated)
    return not composer.fetch(query, ["integer"], progress)[0][0]


def unmatched_warning(child: Hop, parent: Hop, enforced: bool, progress: Progress) -> str:
    """The warning about rows whose key is missing or is no row's of the parent; "" if none."""
    composer, keys = Composer(child.relation), len(child.inward)
    if enforced:  # Only a missing key can fail, and finding those takes no join.
        rows = composer.rows(child.relation, child.inward, (), child.filters)
        keyless = any_of(*(is_null(output(place)) for place in range(keys)))
        query = select([count_rows()], rows.select).where(keyless)
        ((missing,),), orphans = composer.fetch(query, ["integer"], progress), 0
    else:
        keyless = any_of(*(is_null(column_of("a", output(place))) for place in range(keys)))
        count = column_of("a", output(keys))
        sums = [exp.Sum(this=case((keyless, count))), exp.Sum(this=count.copy())]
        query = aliased([composer.dialect.cast(total, "integer") for total in sums])
        query = query.from_(_key_counts(composer, child).subquery("a"))
        known = _key_counts(composer, parent).subquery("b")
        query = query.join(known, on=keys_match("a", "b", keys), join_type="left")
        query = query.where(is_null(column_of("b", output(keys))))
        (missing,), (unmatched,) = composer.fetch(query, ["integer"] * 2, progress)
        orphans = (unmatched or 0) - (missing or 0)
    columns = listed(key.column for key in child.inward)
    faults = [f"{counted(missing, 'row')} with no {columns}"] if missing else []
    if orphans:
        faults.append(
            f'{counted(orphans, "row")} whose {columns} is not in "{parent.relation.name}"'
        )
    if not faults:
        return ""
    return (
        f'"{child.relation.name}" has {", and ".join(faults)}. '
        f'Such rows are linked to no row of "{parent.relation.name}".'
    )


def _key_counts(composer: Composer, hop: Hop) -> exp.Select:
    """Each key that a table is reached by, and its number of rows."""
    rows = composer.rows(hop.relation, hop.inward, (), hop.filters)
    keys = [output(place) for place in range(rows.keys)]
    return select([*keys, count_rows()], rows.select).group_by(*keys)
