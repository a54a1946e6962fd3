"""A mistake in a user's SELECT is blamed on the query, and nothing else is."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastmapdb.base.errors import SourceError
from fastmapdb.sources import open_source
from tests.servers import execute

TABLE = pa.table({"a": [1, 2, 3], "b": ["x", "y", "z"]})
# Queries that fail only once they meet a row, and a part of what the database then says.
FAILING_LATE = {
    "postgresql": ("select 1 / (a - 2) from t", "division by zero"),
    "mysql": ("select (select u.a from t u where u.a >= t.a) n from t", "more than 1 row"),
    "sqlite": ("select json_extract(b, '$.a') from t", "malformed JSON"),
    "duckdb": ("select b::int from t", "Could not convert string"),
    "csv": ("select b::int from t", "Could not convert string"),
}


def mistake_in(source, query):
    with pytest.raises(SourceError, match=r"^The query has a mistake: [^\n]+[.?!]$") as caught:
        source.relation(query=query).read()
    return str(caught.value)


@pytest.mark.on_spark
def test_the_query_is_blamed_in_the_database_s_words(backend, stored):
    with open_source(stored(backend, TABLE)) as source:
        name = source.relations()[0].name
        assert "nope" in mistake_in(source, f"select nope from {name}").lower()
        mistake_in(source, "select a from absent")
        unfinished = mistake_in(source, f"select a from {name} where 1 >")
        if backend not in ("spark", "oracle"):
            assert '")"' not in unfinished  # That parenthesis would be ours.
        if backend in FAILING_LATE:
            query, words = FAILING_LATE[backend]
            assert words in mistake_in(source, query)
        assert source.relation(query=f"select * from {name}").count() == 3


def test_through_odbc_too(stored):
    path = stored("sqlite", TABLE)
    with open_source(f"odbc:///?connect=Driver=SQLite3;Database={path}") as source:
        assert "no such column: nope" in mistake_in(source, "select nope from t")


def test_a_mistake_is_told_in_mid_stream_but_a_view_s_is_no_query_s(postgres_url, driver):
    failing = "select 1 / (i - 30000) n from generate_series(1, 30000) i"
    execute(postgres_url, f"create view v as {failing}")
    with open_source(postgres_url) as source:
        assert "division by zero" in mistake_in(source, failing)
        with pytest.raises(SourceError, match=r"^Cannot read from .*division by zero"):
            source.relation("v").read()


def test_a_damaged_file_is_no_mistake_of_the_query(tmp_path):
    pq.write_table(TABLE.select(["a"]), path := tmp_path / "t.parquet")
    with open_source(path) as source:
        relation = source.relation(query="select a from t")
        path.write_bytes(b"damaged" * 20)
        with pytest.raises(SourceError, match="cannot be read"):
            relation.read()
