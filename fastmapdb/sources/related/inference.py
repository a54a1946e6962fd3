"""Infers links that are not declared: names propose them, and samples of the values decide."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from fastmapdb.base.errors import DataError, SourceError
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.related.links import TableLink
from fastmapdb.sources.related.tables import SAMPLE_ROWS, SourceTables
from fastmapdb.sources.related.words import KEY_WORDS, is_key_name, stems_of, words_of
from fastmapdb.spec import Filter

_LEAST_CONTAINED = 0.75  # Of a column's sampled values, the share that the key must hold.
_LEAST_DISTINCT = 0.95  # Of a key's sampled values. A key with a few repeats is still one.
_LOOKED_UP = 200  # Values that are looked up in a table that is longer than its sample.
_FEW_TABLES = 12  # Up to here, text codes are also matched by their values alone.
_LEAST_CODES = 3
_SUPERIORS = ("parentid", "managerid", "supervisorid", "reportsto")

# How well the names speak for a link.
_NAMES_TABLE, _NAMES_KEY, _TEXT_NAME, _VALUES_ALONE = range(4)


def all_links(tables: SourceTables) -> list[TableLink]:
    """The declared links, and then those inferred for the tables that declare none."""
    return [*tables.declared, *inferred_links(tables)]


def inferred_links(tables: SourceTables) -> list[TableLink]:
    """For each column of a table without foreign keys, the likeliest key that holds its values."""
    if len(tables.entries) < 2 and tables.source.url is None:
        return []
    columns = _column_names(tables)
    declaring = {link.table for link in tables.declared}
    by_values = len(columns) <= _FEW_TABLES and not declaring
    proposals = defaultdict(list)
    for rank, link in _proposals(tables, columns, by_values):
        if link.table not in declaring:
            proposals[link.table, link.columns].append((rank, link))
    links: list[TableLink] = []
    for done, rivals in enumerate(proposals.values()):
        tables.progress("Finding links", done, len(proposals))
        for rank, link in sorted(rivals, key=lambda rival: rival[0]):
            if TableLink(link.to_table, link.to_columns, link.table, link.columns) in links:
                break
            with suppress(SourceError, DataError):  # A table may be barred, or be no table.
                if _values_confirm(tables, link, rank):
                    links.append(link)
                    break
    return links


def _column_names(tables: SourceTables) -> dict[str, Sequence[str]]:
    columns: dict[str, Sequence[str]] = dict(tables.listed_columns)
    for name in () if columns else tables.entries:
        with suppress(SourceError, DataError):
            columns[name] = [column.name for column in tables.open(name).columns]
    is_table = {name: "view" not in tables.entries[name].kind for name in columns}
    # Views repeat the columns of tables, and would give each link many times over.
    return {n: names for n, names in columns.items() if is_table[n] or not any(is_table.values())}


def _proposals(
    tables: SourceTables, columns: Mapping[str, Sequence[str]], by_values: bool
) -> Iterator[tuple[int, TableLink]]:
    """The links that the names allow, each with its rank."""
    keys: dict[str, list[tuple[int, str, str]]] = defaultdict(list)  # By a name that refers.
    row_keys = {}
    for table, names in columns.items():
        stems = stems_of(tables.entries[table].name)
        plain = {"".join(words_of(name)): name for name in reversed(names)}
        spellings = [s + word for word in KEY_WORDS for s in (*sorted(stems), "")]
        spellings += [f"id{stem}" for stem in sorted(stems)]
        if key := next((plain[spelt] for spelt in spellings if spelt in plain), None):
            row_keys[table] = key
        for stem in stems:
            for word in KEY_WORDS:
                target = plain.get(stem + word) or plain.get(word) or key or names[0]
                keys[stem + word].append((_NAMES_TABLE, table, target))
            keys[f"id{stem}"].append((_NAMES_TABLE, table, key or names[0]))
            keys[stem].append((_TEXT_NAME, table, key or names[0]))
        for spelt, name in plain.items():
            if spelt not in KEY_WORDS and (name == names[0] or (key is None and by_values)):
                keys[spelt].append((_NAMES_KEY if is_key_name(name) else _TEXT_NAME, table, name))
    for table, names in columns.items():
        for name in names:
            words = words_of(name)
            if name == row_keys.get(table):
                continue
            # A role may come first, as in billing_customer_id.
            for start in range(max(len(words) - 1, 1)):
                for rank, other, key in keys.get("".join(words[start:]), ()):
                    is_same = (other, key) == (table, name)
                    if not is_same and (rank == _NAMES_TABLE or other != table):
                        yield rank, TableLink(table, (name,), other, (key,))
            if "".join(words) in _SUPERIORS and table in row_keys:
                yield _NAMES_KEY, TableLink(table, (name,), table, (row_keys[table],))
            for other in columns if by_values else ():
                if other != table:
                    yield _VALUES_ALONE, TableLink(table, (name,), other, (columns[other][0],))


def _values_confirm(tables: SourceTables, link: TableLink, rank: int) -> bool:
    """Whether the key is about unique, and holds most of the column's sampled values."""
    child, parent = tables.open(link.table), tables.open(link.to_table)
    (column,), (key,) = link.columns, link.to_columns
    types = {c.type for c in child.columns if c.name == column}
    types |= {c.type for c in parent.columns if c.name == key}
    # Small numbers fall among any table's row numbers, so they need a key's name.
    if not types <= ({"text"} if rank >= _TEXT_NAME else {"text", "integer", "number"}):
        return False
    values, keys = _sampled(tables, child, column), _sampled(tables, parent, key)
    known = set(keys)
    if not values or len(keys) - len(known) > max((1 - _LEAST_DISTINCT) * len(keys), rank == 0):
        return False
    if rank == _VALUES_ALONE and len(known.intersection(values)) < _LEAST_CODES:
        return False
    if len(tables.sample(parent)) == SAMPLE_ROWS:
        values = values[:: -(-len(values) // _LOOKED_UP)]
        is_text = any(c.name == key and c.type == "text" for c in parent.columns)
        wanted = {v for v in set(values) - known if is_text or re.fullmatch(r"-?\d{1,18}", v)}
        if wanted:
            rows = parent.typed([key], [Filter(key, "in", tuple(sorted(wanted)))])
            field = rows.fields[key]
            query = rows.select([field.value]).limit(2 * _LOOKED_UP)
            (matches,) = rows.fetch(query, [field.form], tables.progress, "Finding links")
            if len(matches) * _LEAST_DISTINCT > len(set(matches)) + 1:
                return False
            known.update(map(_key_text, matches))
    return sum(value in known for value in values) >= _LEAST_CONTAINED * len(values)


def _sampled(tables: SourceTables, relation: Relation, column: str) -> list[str]:
    sample = tables.sample(relation)
    cells = sample[column].drop_null().to_pylist() if column in sample.column_names else []
    return [_key_text(cell) for cell in cells if cell == cell]


def _key_text(value: object) -> str:
    """A key as text, since one table may hold as numbers what another holds as text."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
