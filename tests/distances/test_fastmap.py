import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from distances import reference
from distances.fastmap import Axes, place
from distances.pivots import best_pivots, farthest_pivots
from distances.stress import EXACT_ROWS, stress_of
from distances.sweep import squares_between
from tests.distances.strategies import metric_and_rows, plain

SEARCHES = st.sampled_from(["best", "farthest"])


def search(name, metric, rows):
    random = np.random.default_rng(0)
    if name == "farthest":
        return farthest_pivots(metric, rows, random)
    return best_pivots(squares_between(metric, rows, rows), np.ones(len(rows)), random)


@given(metric_and_rows(modifiers=("linear", "log")), SEARCHES)
def test_placement_agrees_with_the_reference(case, name):
    metric, rows = case
    pivots = search(name, metric, rows)
    distances = reference.distance_matrix(metric, rows, rows)
    expected = reference.fastmap(distances, pivots.reshape(-1, 2).tolist())
    coordinates = place(metric, Axes.through(metric, rows[pivots]), rows)
    np.testing.assert_allclose(coordinates, expected, atol=1e-7 * np.max(distances))


@given(st.integers(0, 10_000), st.integers(1, 3), st.integers(2, 80), SEARCHES)
def test_points_that_fit_in_3d_keep_their_distances(seed, rank, count, name):
    random = np.random.default_rng(seed)
    points = random.normal(size=(count, rank)) @ random.normal(size=(rank, 6))
    metric, rows = plain(points)
    coordinates = place(metric, Axes.through(metric, rows[search(name, metric, rows)]), rows)
    np.testing.assert_allclose(pdist(coordinates), pdist(points), atol=1e-7)
    assert not coordinates[:, min(rank, count - 1) :].any()


@pytest.mark.parametrize(("count", "within"), [(300, 1e-12), (EXACT_ROWS + 500, 0.02)])
def test_stress_follows_its_formula(count, within):
    points = np.random.default_rng(0).normal(size=(count, 5))
    wanted, shown = pdist(points), pdist(points[:, :3])
    expected = np.sqrt(np.sum((wanted - shown) ** 2) / np.sum(wanted**2))
    assert stress_of(*plain(points), points[:, :3], seed=0) == pytest.approx(expected, rel=within)
