import numpy as np
import pytest

from distances.forces import Graph, forces_on, tree_order


def plain_forces(points, weights, landmarks, true_distances):
    gaps = points[:, None].astype(float) - points
    similarity = 1 / (1 + np.square(gaps).sum(axis=2))
    np.fill_diagonal(similarity, 0)
    attraction = -np.einsum("ij,ijk->ik", weights * similarity, gaps)
    repulsion = np.einsum("ij,ijk->ik", similarity**2, gaps) * len(points) / similarity.sum()
    shown = np.maximum(np.linalg.norm(gaps[:, landmarks], axis=2), 1e-6)
    stress = np.einsum("ij,ijk->ik", true_distances / shown - 1, gaps[:, landmarks])
    return attraction, repulsion, stress / len(landmarks)


@pytest.mark.parametrize("count", [2, 32, 33, 700])
@pytest.mark.parametrize("stale_tree", [False, True])
def test_the_forces_agree_with_sums_over_all_pairs(count, stale_tree):
    random = np.random.default_rng(count)
    islands = random.normal(0, 15, (5, 3))[random.integers(0, 5, count)]
    points = (islands + random.normal(0, 2, (count, 3))).astype(np.float32)
    weights = random.random((count, count)) * (random.random((count, count)) < 10 / count)
    begins, ends = np.nonzero(weights)
    starts = np.searchsorted(begins, np.arange(count + 1))
    graph = Graph(starts, ends.astype(np.int32), weights[begins, ends].astype(np.float32))
    landmarks = np.arange(min(count, 20))
    true_distances = random.uniform(1, 30, (count, len(landmarks))).astype(np.float32)
    order = random.permutation(count) if stale_tree else tree_order(points)

    forces = forces_on(points, order, graph, landmarks, true_distances)
    attraction, repulsion, stress = plain_forces(points, weights, landmarks, true_distances)
    np.testing.assert_allclose(forces.attraction, attraction, atol=1e-4)
    np.testing.assert_allclose(forces.stress, stress, atol=1e-3)
    assert np.linalg.norm(forces.repulsion - repulsion) < 0.03 * np.linalg.norm(repulsion)


def test_the_tree_halves_the_points_along_their_widest_axis():
    points = (np.random.default_rng(0).random((128, 3)) * [1, 9, 1]).astype(np.float32)
    order = tree_order(points)
    assert sorted(order) == list(range(128))
    assert points[order[:64], 1].max() <= points[order[64:], 1].min()
