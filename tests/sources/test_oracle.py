"""What is particular to Oracle, against the stand-in."""

import re
import socket
import sys
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from types import SimpleNamespace

import oracledb
import pyarrow as pa
import pytest
from sqlglot import exp

from fastmapdb.base.errors import SourceError
from fastmapdb.sources import Sample, open_source
from fastmapdb.sources.databases.oracle.login import OracleLogin, login_of
from fastmapdb.sources.notations import text_rules
from fastmapdb.sources.sql.statement import call, constant
from fastmapdb.spec import Filter
from tests.oracle_standin.translation import translated

ESSAY = "é" * 3000 + "needle"
NOON = datetime(2020, 1, 1, 12)
# Each column's type, its cells, and what they are read as.
TYPES = {
    "ID": ("NUMBER", [2**53 + 1, -1], "integer", [2**53 + 1, -1]),
    "RATIO": ("NUMBER", [Decimal("0.1"), Decimal(2**60 + 1)], "number", [0.1, 2.0**60]),
    "WIDE": ("NUMBER(38)", [Decimal(10**30 + 1), Decimal(2)], "text", [str(10**30 + 1), "2"]),
    "PRICE": ("NUMBER(9,2)", [Decimal("1.10"), None], "number", [1.1, None]),
    "FLAG": ("NUMBER(1)", [1, 0], "boolean", [True, False]),
    "GRADE": ("NUMBER(1)", [1, 5], "integer", [1, 5]),
    "SINGLE": ("BINARY_FLOAT", [0.5, None], "number", [0.5, None]),
    "BORN": ("DATE", [date(1969, 7, 20), None], "date", [date(1969, 7, 20), None]),
    "SEEN": ("DATE", [datetime(2020, 1, 1), NOON], "date", [datetime(2020, 1, 1), NOON]),
    "ZONED": (
        "TIMESTAMP WITH TIME ZONE",
        [NOON.replace(tzinfo=timezone(timedelta(hours=2))), None],
        "date",
        [datetime(2020, 1, 1, 10, tzinfo=UTC), None],
    ),
    "TOOK": ("INTERVAL DAY TO SECOND", [timedelta(1, 61.5), None], "number", [86461.5, None]),
    "CODE": ("CHAR(5)", ["ab", " "], "text", ["ab", None]),
    "NAME": ("NVARCHAR2(9)", ["Łódź", ""], "text", ["Łódź", None]),
    "NOTE": ("CLOB", [ESSAY, "short"], "text", [ESSAY, "short"]),
    "PHOTO": ("BLOB", [b"ab", None], "other", [b"ab", None]),
    "GUID": ("RAW(16)", [b"\x01\xff", None], "other", ["01FF", None]),
    "OLD": ("LONG", ["x", "y"], "other", ["(LONG not read)"] * 2),
}


@pytest.fixture
def server(oracle_server):
    server = oracle_server()
    table = pa.table({"ID": range(3000), "NAME": [None, "a", "b"] * 1000})
    server.create("EMP", table, ["NUMBER(9)", "VARCHAR2(9)"])
    return server


@pytest.fixture
def source(server):
    with open_source(server.url) as source:
        yield source


@pytest.fixture
def typed(oracle_server):
    server = oracle_server()
    table = pa.table({name: case[1] for name, case in TYPES.items()})
    server.create("T", table, [case[0] for case in TYPES.values()])
    with open_source(server.url) as source:
        yield source.relation()


def test_every_type_gives_its_values(typed):
    assert [(c.declared, c.type) for c in typed.columns] == [
        (case[0] if case[0].startswith("NUMBER") else case[0].split("(")[0], case[2])
        for case in TYPES.values()
    ]
    for sample in (None, Sample(2)):
        assert typed.read(sample=sample).table.to_pydict() == {n: t[3] for n, t in TYPES.items()}
    profiles = typed.profile()
    assert (profiles["NOTE"].distinct, profiles["NOTE"].min, profiles["PHOTO"].missing) == (
        2,
        "short",
        1,
    )


def test_every_type_can_be_filtered(typed):
    for wanted in [
        Filter("NOTE", "contains", "needle"),
        Filter("NOTE", "!=", "short"),
        Filter("CODE", "=", "ab"),
        Filter("RATIO", "=", "0.1"),
        Filter("PRICE", "<", 1e300),
        Filter("SEEN", "<", "2020-01-01 00:00:00.5"),
        Filter("PHOTO", "not-null"),
    ]:
        assert typed.read(["NOTE"], [wanted]).table["NOTE"].to_pylist() == [ESSAY], wanted


def test_empty_and_many_filter_values_mean_what_they_do_elsewhere(source):
    relation, memory = source.relation("emp"), open_source(source.relation().read().table)
    for wanted in [
        *(Filter("NAME", op, "") for op in ("=", "!=", "<", "<=", ">", ">=", "contains")),
        *(Filter("NAME", op, values) for op in ("in", "not-in") for values in [("",), ("", "a")]),
        Filter("NAME", "between", ("", "a")),
        Filter("ID", "not-in", tuple(range(1100))),
    ]:
        assert relation.count([wanted]) == memory.relation().count([wanted]), wanted


def test_the_catalogue_lists_what_users_made(server, source):
    one = pa.table({"ID": [1]}), ["NUMBER(9)"]
    server.create("JOBS", *one, schema="HR", kind="VIEW")
    server.create("TOTALS", *one, kind="MATERIALIZED VIEW")
    server.list("all_objects", "SCOTT", "TOTALS", "TABLE", "N", "N")
    server.list("all_objects", "SCOTT", "BIN$x==$0", "TABLE", "N", "N")
    server.list("all_objects", "SYS", "AUDIT_ACTIONS", "TABLE", "N", "N")
    server.list("all_synonyms", "SCOTT", "WORK", "HR", "JOBS")
    server.list("all_constraints", "SCOTT", "PK", "P", "EMP")
    server.list("all_cons_columns", "SCOTT", "PK", "ID")
    assert [(listed.name, listed.kind) for listed in source.relations()] == [
        ("EMP", "table"),
        ("TOTALS", "materialised view"),
        ("WORK", "synonym"),
        ("HR.JOBS", "view"),
    ]
    assert source.relation("hr.jobs").count() == 1
    assert [column.key for column in source.relation("scott.emp").columns] == [True, False]


def test_a_query_may_use_with_sample_and_fetch_first(source):
    query = """WITH a (n) AS (SELECT id FROM emp), b AS (SELECT n FROM a)
        SELECT n FROM b ORDER BY n DESC FETCH FIRST 2 ROWS ONLY;"""
    assert source.relation(query=query).read().table.to_pydict() == {"N": [2999, 2998]}
    assert 100 < source.relation(query="SELECT id FROM emp SAMPLE (10) SEED (1)").count() < 600


def test_a_query_may_repeat_a_name(source):
    query = "SELECT a.id, b.id FROM emp a JOIN emp b ON b.id = a.id + 5 WHERE a.id = 1"
    assert source.relation(query=query).read().table.to_pylist() == [{"ID": 1, "ID_2": 6}]


def test_text_with_a_json_constraint_stays_text(oracle_server):
    server, cells = oracle_server(), ['{"a":  1}', "[1, 2]", None]
    server.create("T", pa.table({"DOC": cells}), ["VARCHAR2(99) IS JSON"])
    with open_source(server.url) as source:
        assert source.relation().read().table["DOC"].to_pylist() == cells


def test_aggregates_are_rewritten_for_oracle(typed):
    rows = typed.typed(["SEEN", "NOTE", "PRICE"])
    seen, note, price = (field.value for field in rows.fields.values())
    day = exp.TimestampTrunc(this=seen, unit=exp.var("DAY"))
    bucket = call("WIDTH_BUCKET", price, *map(constant, (0, 2, 4)))
    query = rows.select([day, note, bucket]).group_by("1", "2", "3").order_by("2")
    assert rows.fetch(query, ["date", "text", "integer"]) == [
        [date(2020, 1, 1)] * 2,
        ["short", ESSAY[:1000]],
        [None, 3],
    ]


SLOW = "SELECT SUM(MOD(a.id * b.id, c.id + 1)) n FROM emp a, emp b, emp c"


def test_a_running_query_can_be_stopped(server, source):
    def stop(stage, done, total):
        if server.connections[0].running and "MAX(" in server.statements[-1]:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        source.relation(query=SLOW, progress=stop)
    assert source.relation().count() == 3000


def test_a_snapshot_is_one_transaction(server, source):
    connection = source.engine._connection
    with source.snapshot():
        for _ in range(2):  # The stand-in refuses to begin a transaction within another.
            source.relations()
            assert connection.read_only
    assert not connection.read_only


def test_a_call_can_time_out(server):
    with (
        open_source(f"{server.url}?call_timeout=0.5") as source,
        pytest.raises(SourceError, match="Raise call_timeout"),
    ):
        source.relation(query=SLOW)


def test_a_lost_connection_is_told_and_made_again(server, source, monkeypatch):
    monkeypatch.setattr("fastmapdb.sources.databases.oracle._BATCH_CELLS", 1000)
    relation = source.relation()
    batches = relation.batches()
    assert len(next(batches)) == 500
    server.connections[0].lost = True
    with pytest.raises(SourceError, match="connection was lost"):
        next(batches)
    assert len(relation.read()) == 3000


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scott", "adams", "ORA-01017.*Check the user name and the password"),
        ("db0", "tiger", r'"\*\*\*" unknown. Check the service name'),
        ("standin", "elsewhere", "timed out. Check the host and the port"),
        ("1521", "15x", "no valid host and port"),
        ("/db0", "", "no service name"),
        ("db0", "db0?call_timeout=tiger", "number of seconds"),
        ("standin.invalid:1521/db0", "alias", "TNS_ADMIN"),
    ],
)
def test_a_failure_to_connect_is_explained_without_the_password(server, old, new, message):
    with pytest.raises(SourceError, match=message) as raised:
        open_source(server.url.replace(old, new))
    assert not re.search("(?<!/)tiger|Help:|CONNECTION_ID", str(raised.value))


@pytest.mark.parametrize(
    ("rest", "login"),
    [
        ("u:p@h/s", OracleLogin("u", "p", "h:1521/s")),
        ("c%23%23x:p%40@prod_tns", OracleLogin("c##x", "p@", "prod_tns")),
        ("u:a@b/c?d#:e@[::1]:1522/s.x", OracleLogin("u", "a@b/c?d#:e", "[::1]:1522/s.x")),
        ("h:1/s?user=u&password=a@b", OracleLogin("u", "a@b", "h:1/s")),
        (
            "u@h:2/s?protocol=tcps&sdu=9&thick=true",
            OracleLogin("u", "", "tcps://h:2/s?sdu=9", 0, True),
        ),
    ],
)
def test_a_url_gives_its_login(rest, login):
    assert login_of(f"oracle://{rest}") == login


def test_a_tns_alias_is_looked_up(server, tmp_path, monkeypatch):
    (tmp_path / "tnsnames.ora").write_text("PROD = standin.invalid:1521/db0\n")
    monkeypatch.setattr(oracledb.defaults, "config_dir", str(tmp_path))
    with open_source("oracle://scott:tiger@prod") as source:
        assert (source.url, source.relation().count()) == ("oracle://scott@prod", 3000)


def test_the_real_driver_takes_our_settings_and_its_errors_are_explained():
    with socket.socket() as deaf:  # Bound, but not listening.
        deaf.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{deaf.getsockname()[1]}/orcl"
        with pytest.raises(SourceError, match=r"DPY-6005.*Check the host and the port"):
            open_source(f"oracle://scott:tiger@{place}")
        with pytest.raises(SourceError, match=r"DPY-4001.*Check the user name and the password"):
            open_source(f"oracle://scott@{place}")


def test_cx_oracle_serves_where_it_is_the_one_installed(server, monkeypatch):
    def connect(user, password, dsn, encoding, threaded):
        assert (encoding, threaded) == ("UTF-8", True)
        return oracledb.connect(dsn, user, password)

    old = SimpleNamespace(__name__="cx_Oracle", connect=connect, Error=oracledb.Error)
    monkeypatch.setitem(sys.modules, "oracledb", None)
    monkeypatch.setitem(sys.modules, "cx_Oracle", old)
    with open_source(server.url) as source:
        assert source.relation().count() == 3000
    monkeypatch.setitem(sys.modules, "cx_Oracle", None)
    with pytest.raises(SourceError, match=r'^.*pip install "fastmapdb\[oracle]"$'):
        open_source(server.url)


def test_every_pattern_for_text_fits_oracles_512_bytes():
    for rule in (rule for family in text_rules.families(None, True) for rule in family.rules):
        for pattern in (rule.pattern, rule.unless, rule.notation_dependent, *dict(rule.edits)):
            assert len(f"^({pattern})$".encode()) <= 512, pattern


@pytest.mark.parametrize(
    ("sql", "code"),
    [
        ("SELECT a FROM (SELECT a FROM t) AS q", 933),
        ("SELECT a FROM t LIMIT 1", 933),
        ("SELECT * FROM (SELECT t.a, u.a FROM t, u) q", 918),
        ("SELECT TRUE FROM t", 933),
        ("SELECT a > 1 FROM t", 923),
        ("SELECT a FROM t WHERE a", 920),
        (f"SELECT a FROM t WHERE a IN (0{', 1' * 1000})", 1795),
        (f"SELECT a{', a' * 1000} FROM t", 1792),
        (f"SELECT a FROM t WHERE REGEXP_LIKE(a, '{'é' * 257}', 'c')", 12733),
        ("SELECT COUNT(*) FROM (SELECT note v FROM t) q GROUP BY v", 932),
        ("SELECT a FROM t WHERE note = 'x'", 932),
        ("SELECT a FROM t GROUP BY 1", 979),
        ("SELECT ROW_NUMBER() OVER () FROM t", 30485),
        ("SELECT 1e300 FROM t", 1426),
        ("SELECT STRPOS(a, 'x') FROM t", 904),
        ("SELECT CAST(a AS TEXT) FROM t", 902),
        ("WITH a AS (WITH b AS (SELECT 1 FROM t) SELECT * FROM b) SELECT * FROM a", 32034),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_stand_in_refuses_what_oracle_does(sql, code):
    with pytest.raises(oracledb.DatabaseError, match=f"ORA-{code:05}"):
        translated(sql, {"NOTE"})
