from contextlib import ExitStack
from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import spearmanr

import fastmapdb
from fastmapdb.base.errors import Cancelled, DataError
from fastmapdb.plots.ranking.pindex import RADIUS, TRIMMED, pindex_views
from fastmapdb.plots.scope import Scope
from fastmapdb.sources import open_source
from fastmapdb.spec import Filter

ENGINES = ["sqlite", "duckdb", "postgresql", "mysql", "oracle", "spark"]


def exact(x, y):
    """The index from the distance between every two rows, with repeated values shaken apart."""
    random = np.random.default_rng(0)

    def unrounded(values):
        levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
        if len(levels) > counts.sum() / 2:
            return values
        gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
        step = np.median(np.repeat(np.minimum(gaps[:-1], gaps[1:]), counts))
        return values + step * (random.permutation(len(values)) / len(values) - 0.5)

    x, y = unrounded(x), unrounded(y)

    def deviation(values):
        values = np.sort(values[np.isfinite(values)])
        tail = max(1, int(len(values) * TRIMMED))
        return values[tail:-tail].std()

    points = np.column_stack([x / deviation(x), y / deviation(y)])
    squares = pdist(points[np.isfinite(points).all(axis=1)], "sqeuclidean")
    return 8 / RADIUS**2 * np.maximum(0, 1 - squares / RADIUS**2).mean()


def planted(rows=900):
    random = np.random.default_rng(3)
    noise, group = random.normal(size=(9, rows)), random.integers(0, 3, rows)
    turn = random.uniform(0, 2 * np.pi, rows)
    return {
        "cluster x": group * 9 + noise[0],
        "cluster y": (group == 1) * 9 + noise[1],
        "ring x": np.cos(turn) + noise[2] / 20,
        "ring y": np.sin(turn) + noise[3] / 20,
        "plain": noise[4],
        "far": np.r_[1e15, -1e9, noise[5, 2:]],
        "gappy": np.r_[np.inf, np.where(noise[6] > 0.5, np.nan, noise[4] + noise[7] / 2)[1:]],
        "skewed": np.exp(noise[8]),
    }


@pytest.fixture
def opened():
    with ExitStack() as sources:
        yield lambda source: sources.enter_context(open_source(source)).relation()


def scores(relation, names, filters=()):
    views = [view for batch in pindex_views(relation, list(names), filters) for view in batch]
    assert sorted(view.columns for view in views) == sorted(combinations(names, 2))
    return {view.columns: view.score for view in views}


def assert_like_exact(scored, columns):
    wanted = [exact(columns[x], columns[y]) for x, y in scored]
    assert spearmanr(list(scored.values()), wanted).statistic >= 0.9
    assert list(scored.values()) == pytest.approx(wanted, rel=0.12)


@pytest.mark.parametrize("engine", ENGINES)
def test_planted_pairs_rank_as_by_the_exact_index(engine, stored, opened):
    columns = planted()
    scored = scores(opened(stored(engine, pa.table(columns))), columns)
    assert_like_exact(scored, columns)
    assert max(scored, key=scored.get) == ("cluster x", "cluster y")
    assert scored["plain", "far"] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    "name", ["iris.data", "titanic.csv", "penguins-raw.csv", "financial-sample.xlsx"]
)
def test_real_pairs_rank_as_by_the_exact_index(name, data, opened):
    relation = opened(data / name)
    rows = relation.typed()
    names = [name for name, field in rows.fields.items() if field.form in ("integer", "number")]
    query = rows.select([rows.dialect.cast(rows.fields[name].value, "number") for name in names])
    values = np.array(rows.fetch(query, ["number"] * len(names)), float)
    assert_like_exact(scores(relation, names), dict(zip(names, values, strict=True)))


def test_columns_of_few_values_do_not_outrank_clusters(opened):
    random = np.random.default_rng(1)
    few = {
        "coin": random.integers(0, 2, 900),
        "rare": random.random(900) < 0.05,
        "stars": random.integers(1, 6, 900),
        "children": random.poisson(0.5, 900),
    }
    columns = few | {name: planted()[name] for name in ("cluster x", "cluster y")}
    scored = scores(opened(pa.table(columns)), columns)
    assert max(scored, key=scored.get) == ("cluster x", "cluster y")
    assert [scored[pair] for pair in combinations(few, 2)] == pytest.approx([1.1] * 6, abs=0.35)


def test_a_device_is_not_ignored_in_silence():
    table = pa.table(planted(50)).select([0, 1])
    assert fastmapdb.rank(table, method="pindex").warnings == ()
    [warning] = fastmapdb.rank(table, method="pindex", device="cuda").warnings
    assert 'device "cuda" does not apply' in warning


def test_units_do_not_matter(opened):
    columns = planted()
    units = zip(columns.items(), [1e-9, -3, 1e12, 7, 0.1, 2.54, 1e3, 1e-200], strict=True)
    changed = {name: (values + 1000) * unit for (name, values), unit in units}
    before, after = (scores(opened(pa.table(table)), table) for table in (columns, changed))
    assert after == pytest.approx(before, rel=1e-3)


@pytest.mark.parametrize("engine", ENGINES)
def test_pairs_with_nothing_to_show_score_zero(engine, stored, opened):
    rising = np.arange(40.0)
    columns = {
        "early": np.where(rising < 20, rising, np.nan),
        "late": np.where(rising >= 20, rising, np.nan),
        "constant": np.full(40, 1e18),
        "one apart": np.r_[5.0, np.zeros(39)],
        "empty": np.full(40, np.nan),
        "vast": np.r_[-1.7e308, 1.7e308, rising[2:]],
    }
    relation = opened(stored(engine, pa.table(columns)))
    scored = scores(relation, columns)
    assert {pair for pair in scored if scored[pair]} == {("early", "vast"), ("late", "vast")}
    assert not any(scores(relation, columns, [Filter("early", "<", 0)]).values())


@pytest.mark.parametrize("engine", ENGINES)
def test_a_wide_table_takes_few_scans(engine, stored, opened, monkeypatch):
    values = np.random.default_rng(0).normal(size=(20, 150))
    columns = {f"a{place}": column for place, column in enumerate(values)}
    relation, texts, fetch = opened(stored(engine, pa.table(columns))), [], Scope.fetch

    def recorded(scope, query, *others):
        texts.append(scope.rows.runner.statement(query).text())
        return fetch(scope, query, *others)

    monkeypatch.setattr(Scope, "fetch", recorded)
    scored = scores(relation, columns)
    assert len(scored) == 190
    assert [text.count("FROM fastmapdb_stored") for text in texts] == [1] * (
        2 + 3
    )  # Spreads, then pairs.
    for pair in (("a3", "a15"), ("a18", "a19")):
        assert scores(relation, pair) == {pair: scored[pair]}


def test_filters_choose_the_rows(opened):
    table = pa.table(planted())
    kept = table.filter(table["plain"].to_numpy() > 0)
    filtered = scores(opened(table), table.column_names[:3], [Filter("plain", ">", 0)])
    assert filtered == scores(opened(kept), table.column_names[:3])


def test_text_is_refused_and_progress_can_cancel(opened):
    def cancel(*_):
        raise Cancelled

    relation = opened(pa.table({"a": [1, 2], "b": [3, 4], "word": ["x", "y"]}))
    with pytest.raises(DataError, match='"word" holds text'):
        scores(relation, ["a", "word"])
    with pytest.raises(Cancelled):
        list(pindex_views(relation, ["a", "b"], progress=cancel))
