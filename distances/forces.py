"""The forces that gather like rows into islands: t-SNE's, and the pull of true distances.

With v = yᵢ - yⱼ and q = 1 / (1 + |v|²), point i feels

    attraction   -Σ wᵢⱼ·q·v                  over its edges in the graph of neighbours
    repulsion    (n / Z)·Σ q²·v              over all points, where Z = Σ q over all pairs
    stress       mean of (d / |v| - 1)·v     over the landmarks, at their true distances d

Repulsion comes from a k-d tree, in which a far node acts as one point (Barnes and Hut). The points
of a leaf share one list of what acts on them, so that the sums over it vectorise.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from distances.columns import Indices
from distances.jit import kernel
from distances.threads import in_parallel, ranges

Singles: TypeAlias = NDArray[np.float32]

_LEAF_POINTS = 32  # At most.
_LEAVES_PER_TASK = 64
_OPENING = 0.35  # A node acts as one point where its spread is below this share of its distance.


@dataclass(frozen=True, eq=False)
class Graph:
    """Point i has the edges `starts[i]` to `starts[i + 1]` of `ends` and `weights`."""

    starts: Indices
    ends: NDArray[np.int32]
    weights: Singles


@dataclass(frozen=True, eq=False)
class Forces:
    """The three forces of the module's description, each as an (n, 3) array."""

    attraction: Singles
    repulsion: Singles
    stress: Singles


def tree_order(points: Singles) -> Indices:
    """The order in which each node of a balanced k-d tree is one run of the points."""
    order = np.arange(len(points))
    _split_nodes(points, order, _leaf_count(len(points)))
    return order


def forces_on(
    points: Singles, order: Indices, graph: Graph, landmarks: Indices, true_distances: Singles
) -> Forces:
    """The forces on (n, 3) points. `true_distances` is (n, landmarks).

    `order` is `tree_order` of these points or of earlier ones: a stale tree is only slower.
    """
    count, leaves = len(points), _leaf_count(len(points))
    in_order = np.empty((3, count), np.float32)
    nodes = _measure_nodes(points, order, leaves, in_order)
    landmark_points = np.ascontiguousarray(points[landmarks].T)
    attraction, repulsion, stress = np.empty((3, count, 3), np.float32)

    def run(span: tuple[int, int]) -> float:
        first, last = (leaf * count // leaves for leaf in span)
        _attract(points, graph.starts, graph.ends, graph.weights, first, last, attraction)
        _pull_to_distances(points, landmark_points, true_distances, first, last, stress)
        return _repel(in_order, order, nodes, *span, repulsion)

    similarity = sum(in_parallel(run, ranges(leaves, _LEAVES_PER_TASK)))
    repulsion *= np.float32(count / max(similarity, 1e-6 * count))
    return Forces(attraction, repulsion, stress)


def _leaf_count(points: int) -> int:
    """A power of two. Node 1 is the root, and node k has the children 2k and 2k + 1."""
    return 1 << ((points - 1) // _LEAF_POINTS).bit_length()


@kernel()
def _split_nodes(points: Singles, order: Indices, leaves: int) -> None:
    """Split each node at the median of its widest axis, level by level."""
    count, width = len(order), 1
    while width < leaves:
        for node in range(width):
            first, last = node * count // width, (node + 1) * count // width
            widest, greatest = 0, -1.0
            for axis in range(3):
                low = high = points[order[first], axis]
                for i in range(first, last):
                    low, high = min(low, points[order[i], axis]), max(high, points[order[i], axis])
                if high - low > greatest:
                    widest, greatest = axis, high - low
            _select(points, widest, order, first, last - 1, (2 * node + 1) * count // (2 * width))
        width *= 2


@kernel()
def _select(points: Singles, axis: int, order: Indices, low: int, high: int, middle: int) -> None:
    """Hoare's selection: no point before `middle` is greater on `axis` than one after it."""
    while low < high:
        pivot, i, j = points[order[middle], axis], low, high
        while i <= j:
            while points[order[i], axis] < pivot:
                i += 1
            while points[order[j], axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j


@kernel()
def _measure_nodes(points: Singles, order: Indices, leaves: int, in_order: Singles) -> Singles:
    """For each node: its centre, its count, and its points' mean squared distance from it."""
    nodes = np.zeros((2 * leaves, 5), np.float32)
    for leaf in range(leaves):
        first, last = leaf * len(order) // leaves, (leaf + 1) * len(order) // leaves
        nodes[leaves + leaf, 3] = last - first
        for axis in range(3):
            total = spread = 0.0
            for i in range(first, last):
                in_order[axis, i] = points[order[i], axis]
                total += in_order[axis, i]
            centre = total / (last - first)
            for i in range(first, last):
                spread += (in_order[axis, i] - centre) ** 2
            nodes[leaves + leaf, axis] = centre
            nodes[leaves + leaf, 4] += spread / (last - first)
    for node in range(leaves - 1, 0, -1):
        left, right = 2 * node, 2 * node + 1
        nodes[node, 3] = nodes[left, 3] + nodes[right, 3]
        share = nodes[right, 3] / nodes[node, 3]
        nodes[node, 4] = (1 - share) * nodes[left, 4] + share * nodes[right, 4]
        for axis in range(3):
            gap = nodes[right, axis] - nodes[left, axis]
            nodes[node, axis] = nodes[left, axis] + share * gap
            nodes[node, 4] += share * (1 - share) * gap * gap
    return nodes


@kernel()
def _list_sources(in_order: Singles, nodes: Singles, leaf: int, sources: Singles) -> int:
    """List what acts on a leaf's points, as x, y, z, count and softening; give the length."""
    count, leaves = in_order.shape[1], len(nodes) // 2
    home = leaves + leaf
    x, y, z = nodes[home, 0], nodes[home, 1], nodes[home, 2]
    reach = np.float32(1.5) * np.sqrt(nodes[home, 4])
    length, node = 0, 1
    while True:
        dx, dy, dz = nodes[node, 0] - x, nodes[node, 1] - y, nodes[node, 2] - z
        gap = max(np.sqrt(dx * dx + dy * dy + dz * dz) - reach, np.float32(0))
        if nodes[node, 4] < np.float32(_OPENING**2) * (gap * gap + np.float32(0.25)):
            for field in range(4):
                sources[field, length] = nodes[node, field]
            length += 1
        elif node < leaves:
            node *= 2
            continue
        else:
            for i in range(
                (node - leaves) * count // leaves, (node - leaves + 1) * count // leaves
            ):
                for axis in range(3):
                    sources[axis, length] = in_order[axis, i]
                sources[3, length] = 1
                length += 1
        while node & 1:
            node >>= 1
        if node == 0:
            return length
        node += 1


@kernel("reassoc", "contract")
def _repel(
    in_order: Singles, order: Indices, nodes: Singles, first: int, last: int, out: Singles
) -> float:
    """Σ q²·v for the points of some leaves. Gives their part of Z."""
    count, leaves = len(order), len(nodes) // 2
    sources = np.empty((4, count + 64), np.float32)
    similarity = 0.0
    for leaf in range(first, last):
        length = _list_sources(in_order, nodes, leaf, sources)
        while length % 64:  # Whole vectors are quicker than a remainder.
            for field in range(4):
                sources[field, length] = 0
            length += 1
        for i in range(leaf * count // leaves, (leaf + 1) * count // leaves):
            x, y, z = in_order[0, i], in_order[1, i], in_order[2, i]
            push_x = push_y = push_z = total = np.float32(0)
            for j in range(length):
                dx, dy, dz = x - sources[0, j], y - sources[1, j], z - sources[2, j]
                q = np.float32(1) / (np.float32(1) + dx * dx + dy * dy + dz * dz)
                weighted = sources[3, j] * q
                total += weighted
                push = weighted * q
                push_x, push_y, push_z = push_x + push * dx, push_y + push * dy, push_z + push * dz
            out[order[i], 0], out[order[i], 1], out[order[i], 2] = push_x, push_y, push_z
            similarity += float(total) - 1  # Less the point's q with itself.
    return similarity


@kernel("contract")
def _attract(
    points: Singles,
    starts: Indices,
    ends: NDArray[np.int32],
    weights: Singles,
    first: int,
    last: int,
    out: Singles,
) -> None:
    for i in range(first, last):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        pull_x = pull_y = pull_z = np.float32(0)
        for edge in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j = np.uint32(ends[edge])
            dx, dy, dz = points[j, 0] - x, points[j, 1] - y, points[j, 2] - z
            pull = weights[edge] / (np.float32(1) + dx * dx + dy * dy + dz * dz)
            pull_x, pull_y, pull_z = pull_x + pull * dx, pull_y + pull * dy, pull_z + pull * dz
        out[i, 0], out[i, 1], out[i, 2] = pull_x, pull_y, pull_z


@kernel("reassoc", "contract")
def _pull_to_distances(
    points: Singles, landmarks: Singles, distances: Singles, first: int, last: int, out: Singles
) -> None:
    count = landmarks.shape[1]
    for i in range(first, last):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        pull_x = pull_y = pull_z = np.float32(0)
        for j in range(count):
            dx, dy, dz = x - landmarks[0, j], y - landmarks[1, j], z - landmarks[2, j]
            shown = np.sqrt(np.float32(1e-12) + dx * dx + dy * dy + dz * dz)
            pull = distances[i, j] / shown - np.float32(1)
            pull_x, pull_y, pull_z = pull_x + pull * dx, pull_y + pull * dy, pull_z + pull * dz
        out[i, 0], out[i, 1], out[i, 2] = pull_x / count, pull_y / count, pull_z / count
