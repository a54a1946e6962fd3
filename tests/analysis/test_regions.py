"""Points in rectangles and lassos."""

import numpy as np
import pytest
from matplotlib.path import Path

from fastmapdb.analysis.lasso import in_lasso, in_rectangle

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]


@pytest.mark.parametrize("seed", range(5))
def test_a_jagged_lasso_takes_what_matplotlib_takes(seed):
    random = np.random.default_rng(seed)
    angles = np.sort(random.uniform(0, 2 * np.pi, 60))[:: 1 if seed % 2 else -1]
    corners = np.c_[np.cos(angles), np.sin(angles)] * random.uniform(0.2, 2, (60, 1))
    points = random.normal(size=(5000, 2))
    inside = in_lasso(*points.T, corners)
    assert inside.any() and np.array_equal(inside, Path(corners).contains_points(points))


def test_what_is_circled_twice_or_by_a_figure_of_eight_is_inside():
    x, y = np.array([[1.0, 2], [3, 2], [2, 1], [5, 2]]).T
    assert in_lasso(x, y, SQUARE * 2).tolist() == [True, True, True, False]
    assert in_lasso(x, y, [(0, 0), (4, 4), (4, 0), (0, 4)]).tolist() == [True, True, False, False]


@pytest.mark.parametrize("corners", [[], [(1, 1)], [(0, 0), (2, 2)]])
def test_a_lasso_without_an_area_takes_nothing(corners):
    assert not in_lasso(np.array([1.0, 0.5]), np.array([1.0, 1.5]), corners).any()


@pytest.mark.parametrize("within", [in_lasso, in_rectangle])
def test_points_that_are_nowhere_are_left_out(within):
    x, y = np.array([[np.nan, 1], [1, np.inf], [1, 1]]).T
    assert within(x, y, SQUARE[::-1]).tolist() == [False, False, True]
