"""Procrustes alignment."""

import numpy as np
import pytest
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist

from fastmapdb.projection.alignment import align

POINTS = np.random.default_rng(0).normal(size=(50, 3))
MIRRORED = POINTS[:, [1, 0, 2]] + 7


@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
def test_a_mirrored_and_moved_picture_comes_back(size):
    alignment = align(MIRRORED * size, POINTS * size)
    assert alignment.apply(MIRRORED * size) / size == pytest.approx(POINTS, abs=1e-8)
    assert alignment.residual == pytest.approx(0, abs=1e-8)


def test_distances_are_kept_unless_scaling_is_asked_for():
    larger = 3 * MIRRORED
    assert pdist(align(larger, POINTS).apply(larger)) == pytest.approx(pdist(larger))
    assert align(larger, POINTS, scaling=True).apply(larger) == pytest.approx(POINTS, abs=1e-8)


def test_the_residual_agrees_with_scipy():
    noisy = MIRRORED + np.random.default_rng(1).normal(size=POINTS.shape)
    assert align(noisy, POINTS, True).residual ** 2 == pytest.approx(procrustes(POINTS, noisy)[2])


def test_rows_without_a_place_have_no_say():
    gappy = MIRRORED.copy()
    gappy[3] = np.nan
    assert align(gappy, POINTS).apply(MIRRORED) == pytest.approx(POINTS, abs=1e-8)


@pytest.mark.parametrize("reference", [POINTS[:0], np.ones((50, 3)), POINTS * [1, 0, 0]])
def test_a_turn_that_is_left_open_is_not_made(reference):
    assert align(reference, reference).turn == pytest.approx(np.eye(3), abs=1e-6)


def test_pictures_of_different_rows_are_refused():
    with pytest.raises(ValueError, match="shape"):
        align(POINTS[1:], POINTS)
