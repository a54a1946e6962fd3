import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.distance import cdist

from distances import reference, sweep
from distances.columns import Coded, Encoded
from distances.metric import Metric, Term, TermOverflow
from fastmapdb.attributes.values import coded_from
from tests.distances.strategies import metric_and_rows, plain


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, 10])
def test_the_reference_is_scipys_weighted_minkowski_distance(p):
    random = np.random.default_rng(0)
    points, weights = random.normal(size=(20, 5)), random.uniform(0.1, 3, 5)
    metric, rows = plain(points, p, weights)
    expected = cdist(points, points, "minkowski", p=p, w=weights)
    np.testing.assert_allclose(reference.distance_matrix(metric, rows, rows), expected, rtol=1e-12)


@settings(max_examples=300)
@given(metric_and_rows())
def test_the_kernel_agrees_with_the_reference(case):
    metric, rows = case
    expected = reference.distance_matrix(metric, rows, rows)
    np.testing.assert_allclose(sweep.distance_matrix(metric, rows), expected, rtol=1e-9)


@given(metric_and_rows())
def test_targets_may_have_labels_of_their_own(case):
    metric, rows = case

    def recoded(part):
        columns = [
            coded_from(column.tolist()) if term.form in ("equality", "edit") else column
            for term, column in zip(metric.terms, part.columns, strict=True)
        ]
        return Encoded(len(part), tuple(columns))

    targets, others = recoded(rows[::-2]), recoded(rows[: len(rows) // 2 + 1])
    measured = np.sqrt(sweep.squares_between(metric, others, targets))
    np.testing.assert_allclose(
        measured, reference.distance_matrix(metric, others, targets), rtol=1e-9
    )


@settings(max_examples=200)
@given(metric_and_rows(modifiers=("linear", "log")))
def test_distances_obey_the_metric_laws(case):
    metric, rows = case
    d = np.sqrt(sweep.squares_between(metric, rows, rows))
    assert (d >= 0).all()
    assert (np.diag(d) == 0).all()
    assert (d == d.T).all()
    assert (d[:, None, :] <= (d[:, :, None] + d[None, :, :]) * (1 + 1e-12)).all()


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
@pytest.mark.parametrize("columns", [1, 4, 5, 11])
def test_blocks_tiles_and_groups_join_up(p, columns):
    points = np.random.default_rng(1).normal(size=(7001, columns))
    metric, rows = plain(points, p)
    name = {"metric": "chebyshev"} if math.isinf(p) else {"metric": "minkowski", "p": p}
    measured = np.sqrt(sweep.squares_between(metric, rows, rows[:19]))
    np.testing.assert_allclose(measured, cdist(points[:19], points, **name), rtol=1e-12)


def test_a_large_p_neither_overflows_nor_underflows():
    metric, rows = plain(np.array([[0, 0], [1e3, 1e3], [1e-3, 0]]), p=500)
    measured = sweep.distance_matrix(metric, rows)[0]
    np.testing.assert_allclose(measured, [0, 1e3 * 2 ** (1 / 500), 1e-3])


def test_string_tables_are_built_in_parts_when_large(monkeypatch):
    column = coded_from([None if i % 7 == 0 else str(i * 7919 % 211) for i in range(500)])
    metric, rows = Metric(2, (Term("s", "edit", 2, 3),)), Encoded(500, (column,))
    monkeypatch.setattr(sweep, "TABLE_ENTRIES", 600)
    measured = np.sqrt(sweep.squares_between(metric, rows, rows[:9]))
    np.testing.assert_allclose(measured, reference.distance_matrix(metric, rows, rows[:9]))


def test_an_overflow_blames_its_term():
    terms = (Term("calm", "line", 1, 1, fill=0), Term("wild", "line", 1, 1e4, 1, "exp", 0))
    rows = Encoded(2, (np.array([0.0, 1]), np.array([0.0, 1e4])))
    with pytest.raises(TermOverflow) as caught:
        sweep.distance_matrix(Metric(2, terms), rows)
    assert caught.value.term.name == "wild"


def test_compacting_keeps_the_values():
    column = coded_from(["a", "b", None, "c"])[np.array([3, 2, 3])]
    assert isinstance(column, Coded)
    assert column.compact().labels.to_pylist() == ["c"]
    assert column.tolist() == ["c", None, "c"]
