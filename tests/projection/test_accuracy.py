"""Row errors, the Shepard pairs, and refining a finished picture."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.spatial.distance import cdist, pdist

import fastmapdb
from distances.stress import SHEPARD_PAIRS
from fastmapdb.projection.dataset import load
from fastmapdb.projection.pipeline import fit_and_place, laid_out
from fastmapdb.sources import open_source
from fastmapdb.spec import Spec, replace


def normal(rows):
    values = np.random.default_rng(0).normal(size=(rows, 6))
    return values, pa.table({f"x{k}": column for k, column in enumerate(values.T)})


def test_a_small_table_is_measured_on_all_its_pairs():
    values, table = normal(90)
    result = fastmapdb.project(table)
    values /= [attribute.scale for attribute in result.model.attributes]
    true, shown = cdist(values, values), cdist(result.coordinates, result.coordinates)
    expected = np.linalg.norm(true - shown, axis=1) / np.linalg.norm(true, axis=1)
    np.testing.assert_allclose(result.errors, expected)
    np.testing.assert_allclose(result.shepard(), [pdist(values), pdist(result.coordinates)])


def test_the_samples_of_a_large_table_agree_with_its_stress():
    result = fastmapdb.project(normal(5000)[1], refine=True)
    true, shown = result.shepard()
    assert len(true) == SHEPARD_PAIRS
    assert np.linalg.norm(true - shown) / np.linalg.norm(true) == pytest.approx(result.stress, 0.1)
    assert result.errors.mean() == pytest.approx(result.stress, 0.1)


def test_one_row_has_no_error_and_no_pairs():
    result = fastmapdb.project(normal(1)[1], refine=True)
    assert result.errors.tolist() == [0]
    assert [len(distances) for distances in result.shepard()] == [0, 0]


@pytest.mark.parametrize("sample", [None, 200])
def test_refining_afterwards_equals_refining_at_once(sample):
    spec = Spec(sample=sample, seed=3)
    with open_source(normal(900)[1], spec.source) as source:
        dataset = load(source.relation(None, None), spec)
    plain = fit_and_place(dataset, spec)
    before = plain.stress, plain.measure_errors().mean()
    later, at_once = (
        laid_out(plain, dataset, "refined"),
        fit_and_place(dataset, replace(spec, refine=True)),
    )
    np.testing.assert_array_equal(later.coordinates, at_once.coordinates)
    assert (later.spec, later.model.spec) == (at_once.spec, at_once.model.spec)
    assert later.stress == at_once.stress < before[0]
    assert later.measure_errors().mean() < before[1]


def test_a_refined_place_does_not_depend_on_the_other_rows():
    table = normal(900)[1]
    result = fastmapdb.project(table, refine=True)
    for rows in ([899], list(range(870, 3, -7))):
        placed = result.model.transform(table.take(rows))
        np.testing.assert_array_equal(placed, result.coordinates[rows])
