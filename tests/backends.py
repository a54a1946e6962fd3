"""Storing one Arrow table in each kind of source, with its rows, order and exact values.

What a format cannot hold is lost: CSV does not tell "" from null, nor does Oracle, SQLite
stores NaN as null, and MySQL infinities too.
"""

import csv
import datetime
import decimal
import io
import math
import sqlite3
import time
from contextlib import closing, contextmanager

import pyarrow as pa

from tests import servers

BACKENDS = (
    "csv",
    "parquet",
    "sqlite",
    "duckdb",
    "postgresql",
    "mysql",
    "arrow",
    "pandas",
    "polars",
)
# One for each dialect of SQL, and for each way in. Parquet, pandas and Polars add only their types.
ENGINES = ("csv", "sqlite", "duckdb", "postgresql", "mysql", "oracle", "arrow")
ORACLES = ("oracle", "live_oracle")  # The stand-in, and the server at ORACLE_VARIABLE.
ORACLE_VARIABLE = "FASTMAPDB_TEST_ORACLE_URL"

# The test of an Arrow type, then the declared type in SQLite and in PostgreSQL.
_SQL_TYPES = (
    (pa.types.is_boolean, "BOOLEAN", "boolean"),
    (pa.types.is_uint64, "INTEGER", "numeric(20)"),
    (pa.types.is_integer, "INTEGER", "bigint"),
    (pa.types.is_floating, "REAL", "double precision"),
    (pa.types.is_decimal, "DECIMAL({0.precision},{0.scale})", "numeric({0.precision},{0.scale})"),
    (pa.types.is_date, "DATE", "date"),
    (lambda type_: pa.types.is_timestamp(type_) and type_.tz, "TIMESTAMP", "timestamptz"),
    (pa.types.is_timestamp, "TIMESTAMP", "timestamp"),
    (pa.types.is_time, "TIME", "time"),
    (pa.types.is_binary, "BLOB", "bytea"),
    (lambda type_: "string" in str(type_) and not pa.types.is_nested(type_), "TEXT", "text"),
    (pa.types.is_null, "TEXT", "text"),
)
_MYSQL_TYPES = (
    (pa.types.is_boolean, "BOOLEAN"),
    (pa.types.is_uint64, "BIGINT UNSIGNED"),
    (pa.types.is_integer, "BIGINT"),
    (pa.types.is_floating, "DOUBLE"),
    (pa.types.is_decimal, "DECIMAL({0.precision},{0.scale})"),
    (pa.types.is_date, "DATE"),
    (lambda type_: pa.types.is_timestamp(type_) and type_.tz, "TIMESTAMP(6) NULL"),
    (pa.types.is_timestamp, "DATETIME(6)"),
    (pa.types.is_time, "TIME(6)"),
    (pa.types.is_binary, "BLOB"),
)
_ORACLE_TYPES = (
    (pa.types.is_boolean, "NUMBER(1)"),
    (pa.types.is_integer, "NUMBER(20)"),
    (pa.types.is_floating, "BINARY_DOUBLE"),
    (pa.types.is_decimal, "NUMBER({0.precision},{0.scale})"),
    (pa.types.is_date, "DATE"),
    (lambda type_: pa.types.is_timestamp(type_) and type_.tz, "TIMESTAMP WITH TIME ZONE"),
    (pa.types.is_timestamp, "TIMESTAMP"),
    (pa.types.is_binary, "BLOB"),
)


def write_csv(table, path, name):
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow(table.column_names)
        writer.writerows([_text(value) for value in row] for row in _rows(table))


def write_parquet(table, path, name):
    import pyarrow.parquet

    pyarrow.parquet.write_table(table, path)


def write_sqlite(table, path, name):
    def cell(value):
        as_text = isinstance(value, datetime.date | datetime.time | decimal.Decimal)
        return _text(value) if as_text else value

    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(_create(table, name, "sqlite"))
        connection.executemany(
            f"INSERT INTO {_quoted(name)} VALUES ({', '.join('?' * table.num_columns)})",
            ([cell(value) for value in row] for row in _rows(table)),
        )


def write_duckdb(table, path, name):
    import duckdb

    # Columns are renamed in SQL, since the Arrow scan has rules of its own for names.
    numbered = table.rename_columns([f"c{i}" for i in range(table.num_columns)])
    columns = ", ".join(f"c{i} AS {_quoted(column)}" for i, column in enumerate(table.column_names))
    with duckdb.connect(str(path)) as connection:
        connection.register("incoming rows", numbered)
        connection.execute(f'CREATE TABLE {_quoted(name)} AS SELECT {columns} FROM "incoming rows"')


def write_postgresql(table, url, name):
    import psycopg2

    def cell(value):
        return "" if value is None else _quoted(_text(value))

    lines = "".join(",".join(map(cell, row)) + "\n" for row in _rows(table))
    with closing(psycopg2.connect(url, client_encoding="UTF8")) as connection, connection:
        cursor = connection.cursor()
        cursor.execute(_create(table, name, "postgresql"))
        cursor.copy_expert(f"COPY {_quoted(name)} FROM STDIN (FORMAT csv)", io.StringIO(lines))


def write_mysql(table, url, name):
    def cell(value):
        if isinstance(value, float) and not math.isfinite(value):
            return None
        zoned = isinstance(value, datetime.datetime) and value.tzinfo
        return value.astimezone(datetime.UTC) if zoned else value

    def quoted(name):
        return "`" + name.replace("`", "``") + "`"

    types = (
        next((name.format(type_) for fits, name in _MYSQL_TYPES if fits(type_)), "MEDIUMTEXT")
        for type_ in table.schema.types
    )
    types = [
        "DATETIME(6)"
        if declared.startswith("TIMESTAMP") and not _fits_timestamp(cells)
        else declared
        for declared, cells in zip(types, table.columns, strict=True)
    ]
    columns = ", ".join(map("{} {}".format, map(quoted, table.column_names), types))
    with servers.connect_mysql(url) as connection, connection.cursor() as cursor:
        cursor.execute("SET time_zone = '+00:00'")
        cursor.execute(f"CREATE TABLE {quoted(name)} ({columns})")
        if rows := [connection.escape(tuple(map(cell, row))) for row in _rows(table)]:
            for start in range(0, len(rows), 10_000):
                values = ", ".join(rows[start : start + 10_000])
                cursor.execute(f"INSERT INTO {quoted(name)} VALUES {values}")


def _fits_timestamp(cells):
    return all(1970 < moment.year < 2038 for moment in cells.drop_null().to_pylist())


def oracle_types(table):
    return [
        next((name.format(type_) for fits, name in _ORACLE_TYPES if fits(type_)), "VARCHAR2(4000)")
        for type_ in table.schema.types
    ]


def oracle_name(name):
    """A table's name as Oracle keeps it: a plain one is in upper case, and none holds a quote."""
    return name.upper() if name.isidentifier() else name.replace('"', "'")


@contextmanager
def live_oracle_table(table, url, name):
    """Keep the table on a real server for a while. One of that name already there is an error."""
    import oracledb

    from fastmapdb.sources.databases.oracle.login import login_of

    login, name, types = login_of(url), _quoted(oracle_name(name)), oracle_types(table)
    columns = ", ".join(map("{} {}".format, map(_quoted, table.column_names), types))
    binds = {"BINARY_DOUBLE": oracledb.DB_TYPE_BINARY_DOUBLE, "BLOB": oracledb.DB_TYPE_LONG_RAW}
    binds |= dict.fromkeys(("TIMESTAMP", "TIMESTAMP WITH TIME ZONE"), oracledb.DB_TYPE_TIMESTAMP)

    def cell(value):
        zoned = isinstance(value, datetime.datetime) and value.tzinfo
        value = value.astimezone(datetime.UTC) if zoned else value
        return int(value) if isinstance(value, bool) else value

    with oracledb.connect(user=login.user, password=login.password, dsn=login.dsn) as connection:
        cursor = connection.cursor()
        cursor.execute("ALTER SESSION SET TIME_ZONE = '+00:00'")
        cursor.execute(f"CREATE TABLE {name} ({columns})")
        try:
            marks = ", ".join(f":{place + 1}" for place in range(len(types)))
            if rows := [tuple(map(cell, row)) for row in _rows(table)]:
                cursor.setinputsizes(*map(binds.get, types))
                # A direct-path insert keeps the rows in order.
                cursor.executemany(
                    f"INSERT /*+ APPEND_VALUES */ INTO {name} VALUES ({marks})", rows
                )
            connection.commit()
            time.sleep(5)  # A read-only transaction refuses a table that is only just made.
            yield
        finally:
            connection.cursor().execute(f"DROP TABLE {name} PURGE")


def to_pandas(table):
    import pandas as pd

    frame = table.to_pandas()
    # pandas would turn integers with gaps into floats, and such booleans into objects.
    nullable = {pa.bool_(): pd.BooleanDtype(), pa.uint64(): pd.UInt64Dtype()}
    for place, column in enumerate(table.columns):
        if column.null_count and (pa.types.is_integer(column.type) or column.type in nullable):
            dtype = nullable.get(column.type, pd.Int64Dtype())
            frame.isetitem(place, pd.array(column.to_pylist(), dtype=dtype))
    return frame


def to_polars(table):
    import polars as pl

    return pl.from_arrow(table)


FILES = {"csv": write_csv, "parquet": write_parquet, "sqlite": write_sqlite, "duckdb": write_duckdb}
FRAMES = {"arrow": lambda table: table, "pandas": to_pandas, "polars": to_polars}


def _rows(table):
    return zip(*(column.to_pylist() for column in table.columns), strict=True)


def _text(value):
    """`value` as text that parses back to exactly it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, bytes):
        return "\\x" + value.hex()
    if isinstance(value, decimal.Decimal):
        return f"{value:f}"
    return "" if value is None else str(value)


def _quoted(name):
    return '"' + name.replace('"', '""') + '"'


def _create(table, name, dialect):
    columns = (f"{_quoted(field.name)} {_declared(field.type, dialect)}" for field in table.schema)
    return f"CREATE TABLE {_quoted(name)} ({', '.join(columns)})"


def _declared(type_, dialect):
    if pa.types.is_dictionary(type_):
        type_ = type_.value_type
    for fits, in_sqlite, in_postgresql in _SQL_TYPES:
        if fits(type_):
            return (in_sqlite if dialect == "sqlite" else in_postgresql).format(type_)
    raise TypeError(f"The tests have no {dialect} type for {type_}.")
