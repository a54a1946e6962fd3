"""Dividing a sample of rows into groups, from the distances between them alone.

There are two candidates for each count: k-means on the axes of classical scaling, which finds
round groups, and k-means on the spectrum of the graph of neighbours, which follows any shape.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from distances.columns import Floats, Indices
from distances.kmeans import k_means
from distances.threads import in_parallel
from fastmapdb.analysis.groups.ellipsoids import ellipsoid_labels
from fastmapdb.base.lazy import lazy

Singles: TypeAlias = NDArray[np.float32]

NEIGHBOURS = 12
_SCALING_AXES = 40
_SPARE_AXES = 8  # Subspace iteration converges sooner with more vectors than it keeps.
_CUT_POWER, _COUNT_POWER = 8, 0.1
_SETTLING_ROUNDS = 5
_FEWEST_LINKS = 6  # Between two groups that touch.
_NO_VALLEY = 0.7  # The density between two groups, as a share of that within the sparser.
_MUCH_LESS_CUT, _HARDLY_ANY_CUT = 0.25, 0.005
_MOST_ELLIPSOID_AXES, _ELLIPSOID_CUT = 8, 1.7


@dataclass(frozen=True, eq=False)
class Partition:
    """Each row's group, numbered from 0 without gaps, and how well the groups stand apart.

    `cut` is the share of the links between neighbours that run from one group to another.
    """

    labels: Indices
    silhouette: float
    modularity: float
    cut: float

    @property
    def count(self) -> int:
        return int(self.labels.max()) + 1

    @property
    def merit(self) -> float:
        """High for groups that are compact, that are not mere splinters, and that few links join.

        The silhouette alone favours cutting off a few far rows, and modularity alone favours
        cutting one cloud into many pieces. Of two that are about as good, the smaller count wins.
        """
        apart = max(self.silhouette, 1e-3) * max(self.modularity, 1e-3)
        return float(apart * (1 - self.cut) ** _CUT_POWER / self.count**_COUNT_POWER)


@dataclass(frozen=True, eq=False)
class Geometry:
    """The square table of `distances` within a sample, with a spectrum for `most` groups."""

    distances: Singles
    most: int
    seed: int

    def candidates(self, count: int, restarts: int = 3) -> list[Indices]:
        """The labels of round groups, and then those of any shape, if the spectrum has enough."""
        random = np.random.default_rng([self.seed, count])
        spaces = [self.scaling]
        if count <= self.most:
            vectors = self.spectrum[:, :count]
            spaces.append(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12))
        return [k_means(points, count, random, restarts)[self.first_equals] for points in spaces]

    def partition(self, count: int, restarts: int = 3) -> Partition:
        """The better of the candidates with this count, with their borders settled."""
        options = [self.judged(self._settled(run)) for run in self.candidates(count, restarts)]
        best = max(options, key=lambda option: (option.count, option.merit))
        thinnest = min(options, key=lambda option: (-option.count, option.cut))
        # Rings and crescents are not compact, but round groups would cut right through them.
        if thinnest.cut < _MUCH_LESS_CUT * best.cut and self.merged(best).count < best.count:
            return thinnest
        return best

    def reshaped(self, partition: Partition) -> Partition:
        """The groups as ellipsoids, if the rows span few axes and few more links are cut."""
        if self.scaling.shape[1] > _MOST_ELLIPSOID_AXES or partition.count > self.most:
            return partition
        fitted = self.judged(ellipsoid_labels(self.scaling, partition.labels)[self.first_equals])
        is_sound = fitted.count == partition.count and fitted.cut < _ELLIPSOID_CUT * partition.cut
        return fitted if is_sound else partition

    def unsliced(self, partition: Partition) -> Partition | None:
        """The joined groups, if `partition` has only sliced long shapes that lie apart."""
        merged = self.merged(partition)
        is_sliced = 2 <= merged.count <= partition.count * 2 / 3 and merged.modularity > 0.25
        lie_apart = merged.cut < min(_MUCH_LESS_CUT * partition.cut, _HARDLY_ANY_CUT)
        return merged if is_sliced and lie_apart else None

    def merged(self, partition: Partition) -> Partition:
        """`partition` with groups as one where they touch, with no valley between them."""
        labels, unions = partition.labels, np.arange(partition.count)
        members = _members(labels)
        touching = np.triu(members.T @ (self.graph @ members), 1) >= _FEWEST_LINKS
        for first, second in zip(*np.nonzero(touching), strict=True):
            if not _has_valley(self.scaling[labels == first], self.scaling[labels == second]):
                unions[unions == unions[second]] = unions[first]
        return self.judged(unions[labels])

    def _settled(self, labels: Indices) -> Indices:
        """The labels after each row has followed most of its neighbours, while no group is lost."""
        labels = np.unique(labels, return_inverse=True)[1]
        for _ in range(_SETTLING_ROUNDS):
            members = _members(labels)
            followed = (self.graph @ members + members / 2).argmax(axis=1)[self.first_equals]
            # A group of a few rows is outvoted, however far it lies from the others.
            shrunk = np.bincount(followed, minlength=members.shape[1]) < members.sum(axis=0) / 2
            if shrunk.any() or np.array_equal(followed, labels):
                break
            labels = followed
        return labels

    def labels_for(self, count: int) -> Indices:
        """The labels of exactly `count` groups, which must not exceed `distinct_count`."""
        if count in (1, self.distinct_count):
            return np.unique(self.first_equals * (count > 1), return_inverse=True)[1]
        partition = self.partition(count, restarts=8 if count <= self.most else 1)
        labels = self.reshaped(partition).labels
        for label in range(labels.max() + 1, count):  # k-means can leave a cluster empty.
            firsts = np.unique(labels, return_index=True)[1][labels]
            gaps = self.distances[np.arange(len(labels)), firsts]
            farthest = np.where(self.first_equals == self.first_equals[firsts], -1, gaps).argmax()
            labels[self.first_equals == self.first_equals[farthest]] = label
        return labels

    def prepare(self) -> None:
        """Compute what all counts share, before several threads ask for it."""
        in_parallel(lambda name: getattr(self, name), ("scaling", "spectrum"))

    @lazy
    def first_equals(self) -> Indices:
        """For each row, the first row at no distance from it. The two always share a group."""
        firsts = (self.distances == 0).argmax(axis=1)
        while not np.array_equal(firsts[firsts], firsts):
            firsts = firsts[firsts]
        return np.asarray(firsts)

    @lazy
    def distinct_count(self) -> int:
        return len(np.unique(self.first_equals))

    def judged(self, labels: Indices) -> Partition:
        """The partition with these labels."""
        labels = np.unique(labels, return_inverse=True)[1]
        members = _members(labels)
        links = members.T @ (self.graph @ members) / self.graph.sum()
        inside = float(np.trace(links))
        modularity = inside - float(np.square(links.sum(axis=0)).sum())
        cut = float(links[~np.eye(len(links), dtype=bool)].sum())
        return Partition(labels, self._silhouette(labels, members), modularity, cut)

    @lazy
    def scaling(self) -> Floats:
        """The rows' coordinates on the leading axes of classical scaling."""
        inner = np.float32(-0.5) * np.square(self.distances)
        inner -= inner.mean(axis=0)
        inner -= inner.mean(axis=1, keepdims=True)
        basis = self._random_basis(_SCALING_AXES).astype(np.float32)
        for _ in range(3):
            basis = np.linalg.qr(inner @ basis)[0]
        values, vectors = _leading(basis, inner, _SCALING_AXES)
        values = np.maximum(values, 0)
        kept = values >= 1e-4 * values[0]
        return np.asarray(vectors[:, kept] * np.sqrt(values[kept]), np.float64)

    @lazy
    def graph(self) -> Any:
        """The symmetric sparse matrix that links each row to its nearest rows."""
        size = len(self.distances)
        count = min(NEIGHBOURS, max(2, size // 5), size - 1)
        # Ties are broken at random, or the first of many equal rows would be linked to them all.
        chance = np.random.default_rng(self.seed).random((size, size), np.float32)
        jittered = self.distances + (self.distances + 1e-6) * chance * 1e-5
        np.fill_diagonal(jittered, np.inf)
        ends = jittered.argpartition(count - 1, axis=1)[:, :count].ravel()
        starts = np.arange(size + 1) * count
        links = sparse.csr_array((np.ones(len(ends), np.float32), ends, starts), (size, size))
        return links + links.T

    @lazy
    def spectrum(self) -> Floats:
        """The leading eigenvectors of the normalised graph.

        They come from subspace iteration with a Chebyshev filter. Unlike Lanczos's method, that
        finds every copy of the eigenvalue 1, of which each separate piece of the graph has one.
        """
        inverse_roots = sparse.diags_array(self.graph.sum(axis=1) ** -0.5)
        normalised = inverse_roots @ self.graph @ inverse_roots
        # The filter damps the eigenvalues from -1 to 0.5, which this maps to -1 to 1.
        doubled = (8 * normalised + 2 * sparse.eye_array(normalised.shape[0])).tocsr() / 3
        basis = self._random_basis(self.most)
        for _ in range(6):
            before, filtered = basis, doubled @ basis / 2
            for _ in range(11):
                before, filtered = filtered, doubled @ filtered - before
            basis = np.linalg.qr(filtered)[0]
        return np.asarray(_leading(basis, normalised, self.most)[1], np.float64)

    def _random_basis(self, axes: int) -> Floats:
        size = len(self.distances)
        return np.random.default_rng(self.seed).normal(size=(size, min(size, axes + _SPARE_AXES)))

    def _silhouette(self, labels: Indices, members: Singles) -> float:
        sizes, at_home = members.sum(axis=0), (np.arange(len(labels)), labels)
        if len(sizes) == 1:
            return 0.0
        sums = self.distances @ members
        within = sums[at_home] / np.maximum(sizes[labels] - 1, 1)
        sums[at_home] = np.inf
        beside = (sums / sizes).min(axis=1)
        widths = (beside - within) / np.maximum(np.maximum(within, beside), 1e-30)
        return float((widths * (sizes[labels] > 1)).mean())


def _members(labels: Indices) -> Singles:
    """A column for each group, with 1 for its rows."""
    return np.eye(labels.max() + 1, dtype=np.float32)[labels]


def _has_valley(first: Floats, second: Floats) -> bool:
    """Whether points are clearly sparser halfway between two groups' centres than at either."""
    start = first.mean(axis=0)
    line = second.mean(axis=0) - start
    along = (np.r_[first, second] - start) @ line / max(line @ line, 1e-30)
    near = [int((abs(along - place) < 0.2).sum()) for place in (0, 0.4, 0.5, 0.6, 1)]
    return bool(np.mean(near[1:-1]) <= _NO_VALLEY * max(min(near[0], near[-1]), 1))


def _leading(basis: NDArray[Any], matrix: Any, count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The largest eigenvalues of a symmetric matrix within a basis, and their vectors."""
    values, vectors = np.linalg.eigh(basis.T @ (matrix @ basis))
    return values[::-1][:count], basis @ vectors[:, ::-1][:, :count]
