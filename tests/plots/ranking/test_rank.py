"""`fastmapdb.rank`."""

import datetime

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb import Cancelled, DataError, SpecError
from tests.plots.ranking.reference import vizrank_score

ROWS = 400
_random = np.random.default_rng(0)
_x, _y, _noise = _random.random((3, ROWS))
TABLE = pa.table(
    {
        "order_id": _random.permutation(ROWS) * 3,
        "noise": pa.array(_noise, mask=_noise < 0.1),
        "x": _x,
        "day": [datetime.date(2020, 1, 1) + datetime.timedelta(int(900 * share)) for share in _y],
        "size": _random.integers(5, size=ROWS),
        "flat": np.ones(ROWS),
        "name": [f"row {row}" for row in range(ROWS)],
        "side": pa.array(np.where((_x > 0.5) ^ (_y > 0.5), "in", "out"), mask=_noise > 0.95),
    }
)


def scores(ranking):
    return {view.columns: view.score for view in ranking.views}


def test_on_iris_the_petal_measures_lead_with_scikit_learns_scores(data):
    cells = np.array([line.split(",") for line in (data / "iris.data").read_text().split()])
    ranking = fastmapdb.rank(data / "iris.data", class_="column_5")
    assert ranking.views[0].columns == ("column_3", "column_4")
    assert ranking.views[-1].columns == ("column_1", "column_2")
    assert (len(ranking.views), ranking.rows, ranking.baseline) == (6, 150, pytest.approx(49 / 149))
    for view in ranking.views:
        x, y = (cells[:, int(name[-1]) - 1] for name in view.columns)
        assert view.score == pytest.approx(vizrank_score(x, y, cells[:, 4]), abs=1e-12)


def test_a_pair_that_tells_the_class_only_together_leads_and_identifiers_stay_out():
    ranking = fastmapdb.rank(TABLE, class_="side")
    assert (ranking.method, ranking.views[0].columns) == ("vizrank", ("x", "day"))
    assert ranking.views[0].score > 0.85 > 0.6 > ranking.views[1].score
    assert ranking.left_out == {"order_id": "an identifier", "flat": "constant"}
    assert ranking.rows == ROWS - TABLE["side"].null_count


@pytest.mark.on_spark
@pytest.mark.parametrize("engine", ["sqlite", "duckdb", "postgresql", "mysql", "oracle", "spark"])
def test_databases_agree_on_a_filtered_sample(stored, engine):
    source = stored(engine, TABLE)
    spec = {"class": "side", "filters": [{"column": "size", "op": ">", "value": 0}]}
    for options in ({"sample": 200, "seed": 3}, {"method": "pindex"}):
        ranking, wanted = (fastmapdb.rank(table, spec=spec, **options) for table in (source, TABLE))
        assert (ranking.rows, len(ranking.views)) == (options.get("sample"), 6)
        assert scores(ranking) == pytest.approx(scores(wanted), abs=1e-9)


def test_the_seed_picks_the_sample_and_a_specs_sample_does_not_apply():
    one, again, other = (
        fastmapdb.rank(TABLE, class_="side", sample=100, seed=seed) for seed in (1, 1, 2)
    )
    assert one.views == again.views != other.views
    assert fastmapdb.rank(TABLE, spec={"class": "side", "sample": 20}).rows > 300


def test_without_a_class_it_is_the_p_index_and_named_columns_are_taken():
    ranking = fastmapdb.rank(TABLE, columns=["order_id", "x", "name"])
    assert (ranking.method, list(scores(ranking))) == ("pindex", [("order_id", "x")])
    assert ranking.left_out == {"name": "not a number or a date"}


def test_a_class_of_many_numbers_is_cut_into_ranges():
    ranking = fastmapdb.rank(TABLE.append_column("twice", pa.array(2 * _x)), class_="twice")
    assert "x" in ranking.views[0].columns
    assert ranking.baseline == pytest.approx(0.25, abs=0.02)
    assert "4 equal ranges" in ranking.warnings[-1]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"method": "vizrank"}, SpecError, "needs a class"),
        ({"method": "vizrnak"}, SpecError, 'Did you mean "vizrank"'),
        ({"class_": "side", "sample": 0}, SpecError, "sample"),
        ({"class_": "side", "device": "tpu"}, SpecError, "device"),
        ({"columns": 3}, SpecError, "list of column names"),
        ({"class_": "sid"}, DataError, 'Did you mean "side"'),
        ({"columns": ["x", "nose"]}, DataError, 'Did you mean "noise"'),
        ({"class_": "flat"}, DataError, "the same value"),
        ({"class_": "name"}, DataError, "a different value"),
        ({"class_": "side", "sample": 3}, DataError, "at least 4 rows"),
        ({"columns": ["x", "flat"]}, DataError, 'only "x". Left out: "flat"'),
        ({"spec": {"filters": [{"column": "x", "op": ">", "value": 2}]}}, DataError, "No row"),
    ],
)
def test_a_mistake_is_named(options, error, words):
    with pytest.raises(error, match=words):
        fastmapdb.rank(TABLE, **options)


def test_scoring_can_be_cancelled():
    def cancel(stage, done, total):
        if stage == "Scoring":
            raise Cancelled

    with pytest.raises(Cancelled):
        fastmapdb.rank(TABLE, class_="side", progress=cancel)
