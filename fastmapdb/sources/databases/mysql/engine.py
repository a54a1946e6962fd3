"""The catalogue, the columns and the rows of a MySQL or MariaDB server."""

import re
from collections.abc import Generator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial

import pyarrow as pa
from sqlglot import exp

from fastmapdb.base.errors import SourceError
from fastmapdb.sources.databases.mysql.batches import batch_of_cells, batch_of_lines
from fastmapdb.sources.databases.mysql.columns import DeclaredColumn, stored_column
from fastmapdb.sources.databases.mysql.server import MySQLServer
from fastmapdb.sources.databases.mysql.session import MySQLSession
from fastmapdb.sources.databases.mysql.sql import (
    MARIADB,
    MYSQL,
    MariaDBDialect,
    MySQLStatement,
    as_csv_lines,
    literal,
    with_limit_zero,
)
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import CatalogueEntry, Engine, KeyColumn, StoredColumn
from fastmapdb.sources.sql.statement import Origin, Statement, quoted, select

_LISTED = """(table_schema = DATABASE() OR DATABASE() IS NULL
    AND table_schema NOT IN ('information_schema', 'mysql', 'performance_schema', 'sys'))"""
_CATALOGUE = f"""
    SELECT table_schema, table_name, table_type, CAST(table_schema AS BINARY) <=> DATABASE()
    FROM information_schema.tables WHERE {_LISTED} AND table_type <> 'SEQUENCE'"""
_GRANTED_COLUMNS = """
    SELECT table_schema, table_name, column_name FROM information_schema.column_privileges
    WHERE privilege_type = 'SELECT' AND REPLACE(grantee, '''', '') = CURRENT_USER()"""
# Not enforced, since foreign_key_checks is often off while rows are loaded.
_FOREIGN_KEYS = f"""
    SELECT constraint_name, table_schema, table_name, column_name,
           referenced_table_schema, referenced_table_name, referenced_column_name
    FROM information_schema.key_column_usage WHERE {_LISTED} AND referenced_table_name IS NOT NULL
    ORDER BY table_schema, table_name, constraint_name, ordinal_position"""
_COLUMNS = f"""
    SELECT table_schema, table_name, column_name FROM information_schema.columns
    WHERE {_LISTED} AND extra NOT LIKE '%INVISIBLE%' ORDER BY ordinal_position"""
_OF_TABLE = "table_schema = %s AND table_name = %s"
_KEYS = f"""
    SELECT column_name FROM information_schema.key_column_usage
    WHERE {_OF_TABLE} AND (constraint_name = 'PRIMARY' OR referenced_table_name IS NOT NULL)"""
# MariaDB's JSON is text with a check.
_CHECKS = """
    SELECT check_clause FROM information_schema.check_constraints
    WHERE constraint_schema = %s AND table_name = %s"""


class MySQLEngine(Engine):
    """Every statement runs in a read-only transaction."""

    dialect: MariaDBDialect

    def __init__(self, server: MySQLServer) -> None:
        self._session = MySQLSession(server)
        self.dialect = MARIADB if self._session.is_mariadb else MYSQL

    def catalogue(self) -> list[CatalogueEntry]:
        granted: dict[tuple[str, str], set[str]] = {}
        for schema, table, column in self._session.fetch(_GRANTED_COLUMNS):
            granted.setdefault((schema, table), set()).add(column)
        entries = []
        for schema, name, kind, local in self._session.fetch(_CATALOGUE):
            entry = CatalogueEntry(
                schema, name, "view" if "VIEW" in kind else "table", local == "1"
            )
            columns = granted.get((schema, name))
            entries.append(self._restricted(entry, columns) if columns else entry)
        return entries

    def _restricted(self, entry: CatalogueEntry, granted: set[str]) -> CatalogueEntry:
        """The entry of a relation with grants on single columns, and perhaps no others."""
        try:
            self._session.fetch(with_limit_zero(self.select_all(entry)))
        except SourceError:
            columns = tuple(name for name in self._declared_types(entry) if name in granted)
            warning = f'Columns of "{entry.name}" are left out, for want of the SELECT privilege.'
            return replace(entry, columns=columns, warnings=(warning,))
        return entry

    def foreign_keys(self) -> list[KeyColumn]:
        return [KeyColumn._make([*row, False]) for row in self._session.fetch(_FOREIGN_KEYS)]

    def column_names(self) -> list[tuple[str | None, str, str]]:
        return [(schema, table, name) for schema, table, name in self._session.fetch(_COLUMNS)]

    def select_all(self, entry: CatalogueEntry) -> str:
        # An index would give the rows in its own order, for some columns and filters only.
        in_order = self.dialect.fence if entry.kind == "view" else "USE INDEX ()"
        columns = ", ".join(quoted("mysql", name) for name in entry.columns) or "*"
        return f"SELECT {columns} FROM {quoted('mysql', entry.schema, entry.name)} {in_order}"

    def describe(self, select: str, entry: CatalogueEntry | None) -> list[StoredColumn]:
        with self._session.cursor() as cursor:
            cursor.execute(with_limit_zero(select))
            names, types = [column[0] for column in cursor.description], cursor.types()
        keys = set()
        if entry:
            types = list(map(self._declared_types(entry).get, names, types))
            keys = {name for (name,) in self._session.fetch(_KEYS, entry.schema, entry.name)}
        columns = [
            DeclaredColumn(name, declared, place, name in keys)
            for place, (name, declared) in enumerate(zip(names, types, strict=True))
        ]
        exceptional = self._with_exceptions(Origin(select, len(columns)), columns)
        return [stored_column(self.dialect, column, column in exceptional) for column in columns]

    def _declared_types(self, entry: CatalogueEntry) -> dict[str, str]:
        rows = self._session.fetch(f"SHOW COLUMNS FROM {quoted('mysql', entry.schema, entry.name)}")
        types = {name: _text(declared) for name, declared, *_ in rows}
        if self._session.is_mariadb and "longtext" in types.values():
            for (check,) in self._session.fetch(_CHECKS, entry.schema, entry.name):
                if json := re.fullmatch(r'json_valid\([`"](.*)[`"]\)', check):
                    types[json[1]] = "json"
        return types

    def _with_exceptions(
        self, origin: Origin, columns: Sequence[DeclaredColumn]
    ) -> set[DeclaredColumn]:
        """The columns with a cell that passes their `exception`, from one scan."""
        tests = {column: test for column in columns if (test := column.exception()) is not None}
        if not tests:
            return set()
        query = select([exp.Max(this=test) for test in tests.values()])
        (passed,) = self._session.fetch(self.dialect.statement(query, origin).text(literal))
        return {column for column, answer in zip(tests, passed, strict=True) if answer == "1"}

    def stream(
        self, statement: Statement, forms: Sequence[Form], bulk: bool
    ) -> Generator[pa.RecordBatch]:
        # The driver's time goes by the cell, so the server makes one cell of each row.
        if (
            bulk
            and isinstance(statement, MySQLStatement)
            and (lines := as_csv_lines(self.dialect, statement.query, forms))
        ):
            text = self.dialect.statement(lines, statement.origin).text(literal)
            return self._session.stream(text, lambda rows, _: batch_of_lines(forms, rows))
        return self._session.stream(statement.text(literal), partial(batch_of_cells, forms))

    def snapshot(self) -> AbstractContextManager[None]:
        return self._session.snapshots.hold()

    def interrupt(self) -> None:
        self._session.interrupt()

    def close(self) -> None:
        self._session.close()


def _text(cell: str | bytes) -> str:
    return cell.decode() if isinstance(cell, bytes) else cell
