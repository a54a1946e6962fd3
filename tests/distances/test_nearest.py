import numpy as np
import pytest
from hypothesis import given

from distances import nearest, reference
from distances.columns import Encoded, distinct_places
from distances.nearest import CellIndex, nearest_exactly
from distances.neighbours_kept import neighbours_kept
from distances.sweep import squares_between
from fastmapdb.attributes.values import coded_from
from tests.distances.strategies import metric_and_rows, plain


@given(metric_and_rows())
def test_the_exact_search_agrees_with_sorting_the_reference_distances(case):
    metric, rows = case
    for among, queries in ((rows, rows[::2]), (rows[::2], rows)):
        count = min(3, len(among))
        table = np.array(reference.distance_matrix(metric, among, queries))
        found = nearest_exactly(metric, among, queries, count)
        np.testing.assert_allclose(np.sqrt(found.squares), np.sort(table)[:, :count], rtol=1e-9)
        squares = squares_between(metric, among, queries)
        assert np.array_equal(found.places, squares.argsort(kind="stable")[:, :count])


@given(metric_and_rows())
def test_searching_every_cell_is_exact_even_where_queries_are_coded_apart(case):
    metric, rows = case
    part = rows[::-1][:5]
    columns = [
        coded_from(column.tolist()) if term.form in ("equality", "edit") else column
        for term, column in zip(metric.terms, part.columns, strict=True)
    ]
    queries = Encoded(len(part), tuple(columns))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nearest, "ONE_CELL_ROWS", 1)
        found = CellIndex.of(metric, rows).search(queries, 4, cells=99)
    expected = nearest_exactly(metric, rows, queries, 4)
    assert np.array_equal(found.places, expected.places)


def test_a_search_of_a_few_cells_finds_most_neighbours_and_always_the_row_itself():
    metric, rows = plain(np.random.default_rng(0).normal(size=(5000, 6)))
    found = CellIndex.of(metric, rows).search(rows, 10, cells=8)
    exact = nearest_exactly(metric, rows, rows[:300], 10)
    assert np.array_equal(found.places[:, 0], np.arange(5000))
    assert 0.9 < (found.squares[:300] <= exact.squares[:, -1:]).mean() < 1


def test_a_search_can_be_cancelled():
    metric, rows = plain(np.random.default_rng(0).normal(size=(4000, 2)))

    def cancel(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        CellIndex.of(metric, rows).search(rows, 5, 5, cancel)


def test_distinct_rows_treat_all_missing_numbers_as_one_value():
    numbers = np.array([1, np.nan, 1, np.inf, 1, 2])
    rows = Encoded(6, (numbers, coded_from(["a", "a", "a", "a", None, "a"])))
    assert distinct_places(rows).tolist() == [0, 1, 4, 5]


@pytest.mark.parametrize("levels", [3, 1000])
def test_neighbours_kept_follows_its_definition_with_and_without_ties(levels):
    random = np.random.default_rng(0)
    values = random.integers(0, levels, (200, 5)).astype(float)
    picture = values[:, :3] + random.normal(0, 0.01, (200, 3))
    shares = []
    for row in range(200):
        others = np.delete(np.arange(200), row)
        true = np.linalg.norm(values[others] - values[row], axis=1)
        shown = np.linalg.norm(picture[others] - picture[row], axis=1).argsort()[:10]
        shares.append(np.mean(true[shown] <= np.sort(true)[9]))
    assert neighbours_kept(*plain(values), picture, seed=0) == pytest.approx(np.mean(shares))
