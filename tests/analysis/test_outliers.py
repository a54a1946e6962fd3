"""Planted outliers, and the pruned search against brute force."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import fastmapdb
from distances.isolation import most_isolated
from distances.sweep import distance_matrix
from fastmapdb.api.result import projection_of


def clusters(rows, seed=0):
    random = np.random.default_rng(seed)
    group = random.integers(0, 3, rows)
    columns = {name: 10.0 * group + random.normal(size=rows) for name in "abcd"}
    return columns | {"kind": np.array(["x", "y", "z"], object)[group]}


def test_planted_outliers_top_the_list_with_their_attributes():
    columns, planted = clusters(12_000), {17: "a", 6000: "c", 11_999: "d"}
    for place, name in planted.items():
        columns[name][place] = 70
    outliers = fastmapdb.project(pa.table(columns)).outliers(3)
    assert {outlier.place: outlier.reasons[0].attribute for outlier in outliers} == planted
    for outlier in outliers:
        assert outlier.row == outlier.place + 1
        assert outlier.score > 10 * outliers.typical
        assert outlier.reasons[0].value == "70"


def test_an_ordinary_value_in_the_wrong_company_is_set_against_its_neighbours():
    columns = clusters(3000)
    place = int(np.flatnonzero(columns["kind"] == "x")[0])
    columns["kind"][place] = "z"
    (outlier,) = fastmapdb.project(pa.table(columns)).outliers(1)
    count = (columns["kind"] == "z").sum()
    assert (outlier.place, outlier.text) == (place, f"kind: z, in {count:,} rows, against x nearby")


def test_identical_outliers_do_not_hide_each_other():
    columns = clusters(2000)
    for name, value in zip(columns, (0, 60, 0, 0, "x"), strict=True):
        columns[name][100:108] = value
    outliers = fastmapdb.project(pa.table(columns)).outliers(8)
    assert outliers.places == list(range(100, 108))
    assert all(float(outlier.reasons[0].nearby) < 30 for outlier in outliers)


def test_an_outlier_that_the_axes_hide_is_found():
    points = np.random.default_rng(1).uniform(-2, 2, (3000, 4)) * [10, 10, 10, 0.01]
    points[42] = 0, 0, 0, 12
    table = pa.table(dict(zip("abcd", points.T, strict=True)))
    spec = {"attributes": {name: {"scale": "none"} for name in "abcd"}}
    result = fastmapdb.project(table, spec=spec)
    shown = np.linalg.norm(result.coordinates - result.coordinates.mean(axis=0), axis=1)
    assert shown[42] < np.quantile(shown, 0.1)
    (outlier,) = result.outliers(1)
    assert (outlier.place, outlier.reasons[0].attribute) == (42, "d")


@pytest.mark.parametrize("p", [1, 2, float("inf")])
@pytest.mark.parametrize("tied", [False, True])
def test_the_pruned_search_equals_brute_force(p, tied):
    random = np.random.default_rng(2)
    values = random.geometric(0.5, (5, 2500)) if tied else random.random((5, 2500))
    result = fastmapdb.project(pa.table(dict(zip("abcde", values, strict=True))), spec={"p": p})
    metric, rows = projection_of(result).metric, projection_of(result).encoded
    reference = random.choice(2500, 900, replace=False)
    table = distance_matrix(metric, rows)
    np.fill_diagonal(table, np.inf)
    scores = np.sort(table[:, reference], axis=1)[:, 9]
    places, squares = most_isolated(metric, rows, reference, 10, 150)
    assert np.sqrt(squares) == pytest.approx(np.sort(scores)[::-1][:150])
    assert np.sqrt(squares) == pytest.approx(scores[places])
    assert len(set(places)) == 150


@pytest.mark.parametrize(
    ("values", "rows"), [([1.5], []), ([2.5] * 30, []), ([1.5, 2.5, 40.5], [3, 1, 2])]
)
def test_tiny_and_constant_tables(values, rows):
    outliers = fastmapdb.project(pa.table({"a": values})).outliers(5)
    assert [outlier.row for outlier in outliers] == rows
    assert outliers.table["fastmap_row"].to_pylist() == rows


def test_rows_keep_their_numbers_and_columns_after_drops(tmp_path):
    table = pa.table({"a": [None, *np.linspace(0, 1, 50), 9], "fastmap_score": range(52)})
    outliers = fastmapdb.project(table, spec={"attributes": {"a": {"missing": "drop"}}}).outliers(1)
    outliers.save(tmp_path / "odd.parquet")
    (row,) = pyarrow.parquet.read_table(tmp_path / "odd.parquet").to_pylist()
    assert (row["a"], row["fastmap_row"], row["source_fastmap_score"]) == (9, 52, 51)
    assert row["fastmap_reasons"] == "a: 9 against 0.897959 nearby, 0.510204 overall"


@pytest.mark.parametrize("top", [0, -1, 2.5, True])
def test_top_must_be_a_count(top):
    with pytest.raises(fastmapdb.SpecError, match="top must be"):
        fastmapdb.project(pa.table({"a": [1.5, 2.5]})).outliers(top)
