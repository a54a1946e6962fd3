import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.api.plot import public_plot
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.plots.plotting import make_plot
from fastmapdb.sources import open_source
from fastmapdb.spec.plot_request import Request


def pearson(x, y):
    both = np.isfinite(x) & np.isfinite(y)
    x, y = (values[both] - values[both][:1] for values in (x, y))
    if not (x.any() and y.any()):
        return np.nan
    return np.corrcoef(x / abs(x).max(), y / abs(y).max())[0, 1]


def table_of(columns):
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})


def test_pairs_use_their_complete_rows_and_lose_no_digits(plotter, gaps):
    a, b, c = np.random.default_rng(0).normal(size=(3, 120))
    early = np.arange(120) < 50
    columns = {
        "offset": a + 1e13,
        "gaps": np.where(early, a + b, np.nan),
        "far": np.where(early, b + 1e12, c),  # Far from its mean on the rows of "gaps".
        "level": np.where(early, 0.1, c),  # Constant on them.
        "late": np.where(early, np.inf, c + a),
        "truth": a > b,
        "vast": a * 1e200,
        "tiny": b * 1e-200,
        "flat": np.full(120, 0.1),
    }
    plot = plotter(table_of({**columns, "words": ["w"] * 120}))
    made = plot("correlation")
    assert made.counts["columns"] == list(columns)
    values = np.array(list(columns.values()), float)
    expected = [[pearson(x, y) for x in values] for y in values]
    np.testing.assert_allclose(np.array(made.counts["matrix"], float), expected, atol=1e-11)
    assert made.counts["rows"][1][:5] == [50, 50, 50, 50, 0]
    assert made.counts["matrix"][1][3] is None and '"flat"' in made.warnings[-1]

    counts = plot("correlation", columns=("late", "offset")).counts
    assert (counts["used"], counts["missing"], counts["non_finite"]) == (70, *gaps(0, 50))
    with pytest.raises(DataError, match="Nothing to plot"):
        plot("correlation", columns=("gaps", "late"))
    with pytest.raises(SpecError, match="two different"):
        plot("correlation", columns=("gaps", "gaps"))


def test_more_sums_than_a_result_can_hold_are_fetched_in_parts(plotter, engine):
    # A pair with gaps takes six sums, and the widest result has 1,000 to 2,000 columns.
    shape = (27 if engine in ("sqlite", "postgresql") else 19, 40)
    random = np.random.default_rng(1)
    values = np.where(random.random(shape) < 0.1, np.nan, random.normal(size=shape))
    made = plotter(table_of({f"c{n}": column for n, column in enumerate(values)}))("correlation")
    expected = [[pearson(x, y) for x in values] for y in values]
    np.testing.assert_allclose(made.counts["matrix"], expected, atol=1e-12)


def test_birth_weights_have_their_known_correlations(data):
    with open_source(str(data / "baby.csv")) as source:
        made = public_plot(make_plot(source.relation(), Request("correlation")))
    columns, matrix = made.counts["columns"], made.counts["matrix"]
    weight = dict(zip(columns, matrix[columns.index("Birth Weight")], strict=True))
    assert weight["Gestational Days"] == pytest.approx(0.407543, abs=1e-6)
    assert weight["Maternal Smoker"] == pytest.approx(-0.246800, abs=1e-6)
    assert made.figure.axes[0].collections[0].get_array().count() == 15


def test_nan_that_parquet_statistics_omit_is_left_out(stored):
    table = pa.table({"x": [1, 2, 4, np.nan], "y": [2.0, 4, 8, 0]})
    with open_source(stored("parquet", table)) as source:
        counts = make_plot(source.relation(), Request("correlation")).counts
    assert (counts["matrix"][0][1], counts["non_finite"]) == (pytest.approx(1), 1)


def test_yes_and_no_count_as_1_and_0_and_identifiers_are_no_measures():
    yes = [1, 0, 1, 1, 0, None] * 3
    columns = {
        "order_id": [7, 3, 9, 4, 1, 8] * 3,
        "row": list(range(18)),
        "size": [5.5, 1, 4, 6, 2, 3] * 3,
        "cost": [2.5, 1, 7, 3, 2, 9] * 3,
        "paid": [{1: "Yes", 0: "No"}.get(flag) for flag in yes],
        "town": list("abcabc") * 3,
    }
    table = pa.table(columns)
    counts = fastmapdb.plot("correlation", table).counts
    assert (counts["columns"], counts["ones"]) == (["size", "cost", "paid"], {"paid": "Yes"})
    assert counts["matrix"][0][2] == pytest.approx(np.corrcoef(yes[:5], columns["size"][:5])[0, 1])
    assert fastmapdb.plot("parallel", table).warnings == (counts["warnings"][0],)
    assert "order_id" in counts["warnings"][0]
    with pytest.raises(fastmapdb.DataError, match='"town" holds text with 3 values'):
        fastmapdb.plot("correlation", table, columns=["size", "town"])
