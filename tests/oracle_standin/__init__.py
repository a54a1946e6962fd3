"""A stand-in for an Oracle server, behind `oracledb.connect`, that runs its queries in DuckDB.

The driver's own types, errors and parser of connect strings stay in use.
"""

import datetime
import decimal
import json
import re
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import duckdb
import oracledb
import pyarrow as pa
import pytest

from tests.oracle_standin.translation import MACROS, OR_NULL, decoded, encoded, refuse, translated

HOST, USER, PASSWORD = "standin.invalid", "SCOTT", "tiger"

# An Oracle type's pattern, the driver's name for it, and the type that holds it in DuckDB.
_TYPES = (
    (r"NUMBER\((\d+)\)", "NUMBER", r"DECIMAL(\1, 0)"),
    (r"NUMBER\((\d+),(\d+)\)", "NUMBER", r"DECIMAL(\1, \2)"),
    ("NUMBER", "NUMBER", "DECIMAL(38, 10)"),
    ("BINARY_DOUBLE", "BINARY_DOUBLE", "DOUBLE"),
    ("BINARY_FLOAT", "BINARY_FLOAT", "FLOAT"),
    ("DATE", "DATE", "TIMESTAMP"),
    ("TIMESTAMP", "TIMESTAMP", "TIMESTAMP"),
    ("TIMESTAMP WITH TIME ZONE", "TIMESTAMP_TZ", "TIMESTAMPTZ"),
    ("INTERVAL DAY TO SECOND", "INTERVAL_DS", "INTERVAL"),
    (r"VARCHAR2\(.*", "VARCHAR", "VARCHAR"),
    (r"NVARCHAR2\(.*", "NVARCHAR", "VARCHAR"),
    (r"CHAR\(.*", "CHAR", "VARCHAR"),
    ("CLOB", "CLOB", "VARCHAR"),
    ("LONG", "LONG", "VARCHAR"),
    ("BLOB", "BLOB", "BLOB"),
    (r"RAW\(.*", "RAW", "BLOB"),
)
_CATALOGUE = {
    "all_objects": "owner, object_name, object_type, secondary, generated",
    "all_users": "username, oracle_maintained",
    "all_synonyms": "owner, synonym_name, table_owner, table_name",
    "all_constraints": "owner, constraint_name, constraint_type, table_name, r_owner, "
    "r_constraint_name, status, validated",
    "all_cons_columns": "owner, constraint_name, column_name, table_name, position",
    "all_tab_columns": "owner, table_name, column_name, column_id",
    "dual": "dummy",
}


@contextmanager
def serving():
    """A function that makes an empty `StandinServer`. Meanwhile, the driver reaches no real one."""
    servers = {}

    def new_server():
        service = f"db{len(servers)}"
        servers[service] = StandinServer(service)
        return servers[service]

    def connect(dsn, user=None, password=None, **settings):
        address = oracledb.ConnectParams(**settings)
        address.parse_connect_string(dsn)
        if address.host != HOST:
            raise oracledb.OperationalError(
                "DPY-6005: cannot connect to database (CONNECTION_ID=x).\ntimed out"
            )
        if address.service_name not in servers:
            raise oracledb.OperationalError(f'DPY-6001: Service "{address.service_name}" unknown')
        server = servers[address.service_name]
        if ((user or "").upper(), password) != (USER, server.password):
            refuse(1017, "invalid username/password; logon denied\nHelp: https://example.invalid/")
        server.connections.append(Connection(server))
        return server.connections[-1]

    depth = sys.getrecursionlimit()
    sys.setrecursionlimit(max(depth, 5000))  # sqlglot's parser takes many frames per nested call.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(oracledb, "connect", connect)
        yield new_server
    sys.setrecursionlimit(depth)
    for server in servers.values():
        server.database.close()


class StandinServer:
    """One database. Within it, a column's name has one type."""

    def __init__(self, service):
        self.url = f"oracle://{USER.lower()}:{PASSWORD}@{HOST}:1521/{service}"
        self.password, self.connections, self.statements = PASSWORD, [], []
        self.columns, self.lobs, self.json_places = {}, set(), set()
        self.database = duckdb.connect(config={"threads": 1})
        script = [f"CREATE SCHEMA {USER}", OR_NULL]
        script += [f"CREATE MACRO ora_{name}{body}" for name, body in MACROS.items()]
        for view, names in _CATALOGUE.items():
            columns = ", ".join(f'"{name.upper()}" VARCHAR' for name in names.split(", "))
            script.append(f"CREATE TABLE {view} ({columns})")
        self.database.execute(";".join(script))
        self.list("dual", "X")
        for user, maintained in ((USER, "N"), ("HR", "N"), ("SYS", "Y")):
            self.list("all_users", user, maintained)

    def list(self, view, *row):
        """Add a row to a view of the catalogue. Cells that are left off the end are null."""
        row += (None,) * (len(_CATALOGUE[view].split(", ")) - len(row))
        self.database.execute(f"INSERT INTO {view} VALUES ({', '.join('?' * len(row))})", row)

    def create(self, name, table, types, schema=USER, kind="TABLE"):
        """Store an Arrow table, with an Oracle type for each column. Names are as if quoted."""
        values = []
        for place, (column, declared) in enumerate(zip(table.column_names, types, strict=True)):
            match, driver_type, duckdb_type = next(
                (match, *rest) for form, *rest in _TYPES if (match := re.fullmatch(form, declared))
            )
            digits = [*map(int, match.groups()), 0][:2] if match.groups() else [0, -127]
            self.columns[column] = driver_type, *(digits if driver_type == "NUMBER" else (0, 0))
            value = f"CAST(c{place} AS {match.expand(duckdb_type)})"
            if duckdb_type == "VARCHAR":
                value = f"nullif({value}, '')"
            if driver_type == "CHAR":
                value = f"rpad({value}, {declared[5:-1]}, ' ')"
            if declared.endswith(" IS JSON"):
                self.json_places.add(place)
            if driver_type in ("CLOB", "BLOB"):
                self.lobs |= {column, f"#{place}"}
            self.list("all_tab_columns", schema, name, column, f"{place:04}")
            values.append(f"{value} AS {_quoted(column)}")
        self.database.register(
            "incoming", table.rename_columns([f"c{n}" for n in range(len(values))])
        )
        self.database.execute(
            f"CREATE SCHEMA IF NOT EXISTS {schema}; CREATE TABLE {schema}.{_quoted(name)} "
            f"AS SELECT {', '.join(values)} FROM incoming"
        )
        self.list("all_objects", schema, name, kind, "N", "N")


class Connection:
    def __init__(self, server):
        self.server, self.lost, self.read_only = server, False, False
        self.outputtypehandler, self.call_timeout, self.running = None, 0, None

    def check(self):
        if self.lost:
            raise oracledb.DatabaseError("DPY-4011: the database or network closed the connection")

    def cursor(self):
        self.check()
        return Cursor(self)

    def rollback(self):
        self.check()
        self.read_only = False

    def cancel(self):
        if running := self.running:
            running.interrupt()

    def close(self):
        self.lost = True


class Cursor:
    def __init__(self, connection):
        self.connection, self.arraysize, self._doubles = connection, 100, {}

    def setinputsizes(self, **types):
        self._doubles = types

    def var(self, type_, size=0, *, arraysize):
        return type_

    def parse(self, sql):
        self.connection.check()
        self.connection.server.statements.append(sql)
        query, _ = translated(sql, self.connection.server.lobs)
        self.description = [self._described(field) for field in self._run(query, {}, 0).schema]

    def execute(self, sql, values=None):
        connection, server, values = self.connection, self.connection.server, values or {}
        connection.check()
        server.statements.append(sql)
        if sql.startswith("ALTER SESSION SET "):
            return
        if sql == "SET TRANSACTION READ ONLY":
            if connection.read_only:
                refuse(1453, "SET TRANSACTION must be first statement of transaction")
            connection.read_only = True
            return
        assert connection.read_only, "A query ran outside a read-only transaction."
        query, binds = translated(sql, server.lobs)
        if binds != set(values):
            refuse(1008, "not all variables bound")
        for name, value in values.items():
            if isinstance(value, float) and abs(value) >= 1e126 and name not in self._doubles:
                raise oracledb.DataError("DPY-4003: value cannot be represented as a NUMBER")
        result = self._run(query, {name: _bound(value) for name, value in values.items()})
        self.description = [self._described(field) for field in result.schema]
        self._rows, self._done = result, 0
        # The driver parses a column with an IS JSON constraint, unless the handler takes it.
        column = SimpleNamespace(type_code=oracledb.DB_TYPE_VARCHAR, is_json=True, internal_size=99)
        parses = server.json_places and not connection.outputtypehandler(self, column)
        bare = re.findall(r"\bc(\d+) AS v(\d+)", sql) if parses else ()
        self._parsed = {int(out) for place, out in bare if int(place) in server.json_places}

    def _run(self, query, values, most_rows=None):
        connection = self.connection
        with connection.server.database.cursor() as engine:
            timer = threading.Timer(connection.call_timeout / 1000, connection.cancel)
            try:
                engine.execute(f"SET search_path = '{USER},main'; SET TimeZone = 'UTC'")
                connection.running = engine
                if connection.call_timeout:
                    timer.start()
                rows = engine.sql(query, params=values or None)
                if most_rows is None:
                    return rows.to_arrow_table()
                return rows.limit(most_rows).to_arrow_table().rename_columns(rows.columns)
            except duckdb.InterruptException:
                if connection.call_timeout:
                    raise oracledb.DatabaseError("DPY-4024: call timeout exceeded") from None
                refuse(1013, "user requested cancel of current operation")
            except duckdb.Error as error:
                if "Table with name" in str(error):
                    refuse(942, "table or view does not exist")
                refuse(904, decoded(str(error)))
            finally:
                connection.running = None
                timer.cancel()

    def _described(self, field):
        name, type_ = decoded(field.name), field.type
        computed = "NUMBER"
        for fits, driver_type in (
            (pa.types.is_string, "VARCHAR"),
            (pa.types.is_floating, "BINARY_DOUBLE"),
            (pa.types.is_timestamp, "TIMESTAMP"),
            (pa.types.is_binary, "BLOB"),
        ):
            computed = driver_type if fits(type_) else computed
        kind, precision, scale = self.connection.server.columns.get(name, (computed, 0, 0))
        if re.fullmatch(r"V\d+", name):
            kind = computed
        type_code = getattr(oracledb, f"DB_TYPE_{kind}")
        if kind == "BLOB":
            inline = self.connection.outputtypehandler(self, SimpleNamespace(type_code=type_code))
            assert inline is oracledb.DB_TYPE_LONG_RAW, "The LOB would come as a locator."
        digits = (precision, scale) if precision or scale else (None, None)
        return name, type_code, None, None, *digits, True

    def fetchmany(self, size):
        self.connection.check()
        part = self._rows.slice(self._done, size)
        self._done += len(part)
        columns = [
            [cell and json.loads(cell) for cell in cells] if place in self._parsed else cells
            for place, cells in enumerate(map(_fetched, part.columns))
        ]
        return list(zip(*columns, strict=True))

    def fetchall(self):
        return self.fetchmany(len(self._rows))

    def close(self):
        self._rows = None


def _quoted(name):
    return '"' + encoded(name).replace('"', '""') + '"'


def _bound(value):
    if isinstance(value, datetime.datetime):  # Bound as a DATE.
        return value.replace(microsecond=0, tzinfo=None)
    return None if value == "" else value


def _fetched(column):
    if pa.types.is_timestamp(column.type) and column.type.tz:
        raise oracledb.NotSupportedError("DPY-3022: named time zones are not supported")
    if pa.types.is_decimal(column.type):
        return [_number(cell) for cell in column.to_pylist()]
    return column.to_pylist()


def _number(cell: decimal.Decimal | None):
    return None if cell is None else int(cell) if cell == int(cell) else float(cell)
