"""A link between two tables, and the links that a database declares."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fastmapdb.sources.sql.engine import CatalogueEntry, KeyColumn


@dataclass(frozen=True)
class TableLink:
    """The `columns` of `table` hold the key, `to_columns`, of a row of `to_table`."""

    table: str
    columns: tuple[str, ...]
    to_table: str
    to_columns: tuple[str, ...]
    declared: bool = field(default=False, compare=False)
    enforced: bool = field(default=False, compare=False)  # Each value has exactly one row.

    def to_json(self) -> dict[str, Any]:
        return {
            "table": self.table,
            "columns": list(self.columns),
            "to_table": self.to_table,
            "to_columns": list(self.to_columns),
            "declared": self.declared,
        }


def declared_links(
    key_columns: Iterable[KeyColumn], entries: Mapping[str, CatalogueEntry]
) -> list[TableLink]:
    """The links of the foreign keys between tables that are listed in `entries`."""
    # SQLite and DuckDB keep a table's name as the key spelt it, in any letter case.
    names = {(entry.schema, entry.name.casefold()): name for name, entry in entries.items()}
    names |= {(entry.schema, entry.name): name for name, entry in entries.items()}

    def listed_name(schema: str | None, table: str) -> str | None:
        return names.get((schema, table)) or names.get((schema, table.casefold()))

    keys = defaultdict(list)
    for part in key_columns:
        keys[part.schema, part.table, part.key].append(part)
    links: dict[TableLink, TableLink] = {}
    for parts in keys.values():
        first = parts[0]
        table = listed_name(first.schema, first.table)
        to_table = listed_name(first.to_schema, first.to_table)
        if table and to_table and all(part.to_column for part in parts):
            columns = tuple(part.column for part in parts)
            to_columns = tuple(part.to_column for part in parts)
            link = TableLink(table, columns, to_table, to_columns, True, bool(first.enforced))
            if link.enforced or link not in links:
                links[link] = link
    return sorted(links.values(), key=lambda link: link.table)
