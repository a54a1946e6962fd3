"""Neighbours, the parts of a distance and searching, against plain calculations."""

import datetime
import math

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from distances import reference
from fastmapdb.analysis.search import split_query
from fastmapdb.api.result import projection_of
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.projection.distance_parts import parts_between


def tied(p):
    """Few distinct values, on scales that floats hold exactly."""
    random = np.random.default_rng(0)
    table = {
        "size": random.integers(0, 4, 150),
        "tier": random.choice(["a", "b", None], 150),
        "name": random.choice(["ann", "anna", "bo"], 150),
    }
    attributes = {
        "size": {"scale": 1, "weight": 4},
        "tier": {"scale": 1},
        "name": {"kind": "string", "scale": 2},
    }
    return fastmapdb.project(pa.table(table), spec={"p": p, "attributes": attributes})


@pytest.mark.parametrize("p", [1, 2, math.inf])
def test_neighbours_equal_brute_force_with_ties_in_row_order(p):
    result = tied(p)
    rows = projection_of(result).encoded
    for row, true in enumerate(
        reference.distance_matrix(projection_of(result).metric, rows, rows[:40])
    ):
        order = sorted((other for other in range(150) if other != row), key=true.__getitem__)
        for count in (1, 12, 500):
            nearest = result.neighbours(row, count)
            assert nearest.rows.tolist() == order[:count]
        assert nearest.distances == pytest.approx([true[other] for other in order])


@pytest.mark.parametrize("p", [1, 2, 3.5, math.inf])
def test_parts_follow_the_weighted_terms(p):
    result = tied(p)
    metric, rows = projection_of(result).metric, projection_of(result).encoded
    parts = parts_between(metric, rows[:-1], rows[1:])
    for row, shares in enumerate(parts.T):
        one, other = (reference.row_of(metric, rows, place) for place in (row, row + 1))
        terms = np.array([*map(reference.term_between, metric.terms, one, other)])
        powers = [4, 1, 1] * terms ** (1 if math.isinf(p) else p)
        if math.isinf(p):
            powers *= powers == powers.max()
        assert shares == pytest.approx(powers / (powers.sum() or 1))
        pair = result.parts(row, row + 1)
        assert pair.distance == pytest.approx(reference.distance(metric, one, other))
        assert pair.parts[0].share == pytest.approx(shares.max())


def test_the_nearest_row_is_the_misspelt_twin(data):
    names = ["given_name", "surname", "street_number", "address_1", "address_2", "suburb"]
    attributes = {name: {"kind": "string"} for name in (*names, "postcode")}
    spec = {"attributes": attributes | {"state": {"kind": "categorical"}}}
    result = fastmapdb.project(data / "febrl-dataset1.csv", spec=spec)
    people = [record.split("-")[1] for record in result.rows.table["rec_id"].to_pylist()]
    twins = [
        people[result.neighbours(row, 1).rows[0]] == person for row, person in enumerate(people)
    ]
    assert np.mean(twins) >= 0.95


def test_a_lone_row_has_no_neighbours():
    assert len(fastmapdb.project(pa.table({"x": [1.0]})).neighbours(0).rows) == 0


@pytest.mark.parametrize(("row", "count"), [(150, 1), (-1, 1), (0.5, 1), (0, 0), (0, 1.5)])
def test_a_wrong_row_or_count_is_refused(row, count):
    with pytest.raises(SpecError):
        tied(2).neighbours(row, count)


@pytest.fixture(scope="module")
def people():
    table = {
        "name": ["Émile (Jr.)", "male", "female", None],
        "key": [2**60, 2**60 + 1, 2**60 + 2, 2**60 + 3],
        "paid": pa.array([0.1, 1200, None, 7], "float32"),
        "day": [
            datetime.date(2020, month, day) for month, day in ((1, 31), (2, 1), (2, 9), (3, 1))
        ],
    }
    return fastmapdb.project(pa.table(table))


@pytest.mark.parametrize(
    ("value", "rows"),
    [
        ("MALE", [1]),
        ("mal", [1, 2]),
        ("émile (", [0]),
        (".*", []),
        (2**60 + 1, [1]),
        ("0.1", [0]),
        ("1,200", [1]),
        (datetime.date(2020, 2, 1), [1]),
        ("2020-02", [1, 2]),
        ("2020", [0, 1, 2, 3]),
        ("2020-13", []),
    ],
)
def test_a_search_finds_equal_cells_or_else_text_that_contains_it(people, value, rows):
    assert people.search(value).tolist() == rows


def test_a_search_can_keep_to_one_column(people):
    names = people.rows.table.column_names
    assert people.search(*split_query("Paid: 7", names)).tolist() == [3]
    assert people.search(*split_query("name = 7", names)).tolist() == []
    assert split_query("12:30", names) == ("12:30", None)
    with pytest.raises(DataError, match='Did you mean "paid"'):
        people.search(7, "payd")
