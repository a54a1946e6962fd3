"""Nothing matches rows by position where each statement may read them in another order."""

from collections import Counter

import duckdb
import pytest

import fastmapdb
from fastmapdb.execution import runners
from fastmapdb.execution.display_sample import load_sample
from fastmapdb.sources import open_source
from fastmapdb.spec import Filter, Spec
from tests.servers import execute

# Row 777 is odd. The rare class has 40 rows, and the scarce one 400.
ROWS = """
    select i id, case when i = 777 then 900 else i % 2 * 50 + i % 7 end x, i % 2 * 9 + i % 3 y,
    case when i % 100 = 0 then 'rare' when i % 10 = 1 then 'scarce' else 'usual' end kind
    from generate_series(1, 4000) s(i)"""


@pytest.fixture
def shuffled(postgres_url):
    """A view that, like a table of Greenplum's, gives its rows in another order each time."""
    execute(postgres_url, f"create view t as {ROWS} order by random()")
    return postgres_url


def test_rare_classes_are_topped_up_with_no_row_lost_or_twice(shuffled):
    with open_source(shuffled) as source:
        dataset = load_sample(source.relation(), Spec(class_="kind"), 1600)
    rows = dataset.shown.rows
    assert len(set(rows.table["id"].to_pylist())) == len(set(rows.index)) == len(rows)
    assert Counter(rows.table["kind"].to_pylist())["rare"] == 40
    assert len(rows) == 1600 + len(dataset.top_up.added)


def test_a_class_is_topped_up_only_to_its_due(shuffled):
    with open_source(shuffled) as source:
        dataset = load_sample(source.relation(query="select kind from t"), Spec(class_="kind"), 12)
        assert set(dataset.shown.rows.table["kind"].to_pylist()) == {"rare", "scarce", "usual"}
        query = "select id, case when id % 20 = 0 then 'rare' else 'usual' end kind from t"
        dataset = load_sample(source.relation(query=query), Spec(class_="kind"), 800)
    assert Counter(dataset.shown.rows.table["kind"].to_pylist())["rare"] == dataset.top_up.rows


def test_streamed_marks_groups_and_scores_stay_with_their_rows(shuffled, tmp_path, monkeypatch):
    monkeypatch.setattr(runners, "MOST_ROWS", 0)
    spec = {
        "attributes": {"x": {}, "y": {}},
        "groups": {"count": 2},
        "marks": [{"name": "mine", "key": "id", "rows": [5, 3000]}],
    }
    path = tmp_path / "map.parquet"
    assert fastmapdb.project_to(shuffled, path, spec=spec, scores=True).streamed

    def ask(columns, rest):
        return duckdb.execute(f"select {columns} from '{path}' {rest}").fetchall()

    assert ask("id", "where fastmap_mark = 'mine' order by id") == [(5,), (3000,)]
    assert ask("id", "order by fastmap_score desc limit 1") == [(777,)]
    assert len(ask("distinct id % 2, fastmap_group", "where id <> 777")) == 2


@pytest.mark.parametrize("chosen", [{"table": "v"}, {"query": "select * from v"}, {"table": "t"}])
def test_only_a_table_s_rows_are_numbered_by_a_second_statement(tmp_path, chosen):
    with duckdb.connect(path := tmp_path / "t.duckdb") as database:
        database.execute(f"create table t as {ROWS}; create view v as from t order by random()")
    filters = [Filter("kind", "=", "rare")]
    with open_source(path) as source:
        relation = source.relation(**chosen)
        rows = relation.numbered(relation.read(filters=filters), filters)
    in_source = chosen == {"table": "t"}
    assert rows.numbers.tolist() == [n * (100 if in_source else 1) for n in range(1, 41)]
