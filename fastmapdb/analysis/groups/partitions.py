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
from fastmapdb.base.lazy import lazy

Singles: TypeAlias = NDArray[np.float32]

NEIGHBOURS = 12
_SCALING_AXES = 40
_SPARE_AXES = 8  # Subspace iteration converges sooner with more vectors than it keeps.
_CUT_POWER = 8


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
        cutting one cloud into many pieces.
        """
        return (
            max(self.silhouette, 1e-3) * max(self.modularity, 1e-3) * (1 - self.cut) ** _CUT_POWER
        )


@dataclass(frozen=True, eq=False)
class Geometry:
    """The square table of `distances` within a sample, with a spectrum for `most` groups."""

    distances: Singles
    most: int
    seed: int

    def partition(self, count: int, restarts: int = 3) -> Partition:
        """The better of the two candidates with this count."""
        random = np.random.default_rng([self.seed, count])
        spaces = [self.scaling]
        if count <= self.most:
            vectors = self.spectrum[:, :count]
            spaces.append(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12))

        def preference(option: Partition) -> tuple[int, float]:
            # Groups that no link joins are right whatever their shape.
            return option.count, option.merit * (3 if option.cut == 0 else 1)

        runs = (k_means(points, count, random, restarts) for points in spaces)
        return max((self.judged(labels[self.first_equals]) for labels in runs), key=preference)

    def labels_for(self, count: int) -> Indices:
        """The labels of exactly `count` groups, which must not exceed `distinct_count`."""
        if count in (1, self.distinct_count):
            return np.unique(self.first_equals * (count > 1), return_inverse=True)[1]
        labels = self.partition(count, restarts=8 if count <= self.most else 1).labels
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
        members = np.eye(labels.max() + 1, dtype=np.float32)[labels]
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


def _leading(basis: NDArray[Any], matrix: Any, count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The largest eigenvalues of a symmetric matrix within a basis, and their vectors."""
    values, vectors = np.linalg.eigh(basis.T @ (matrix @ basis))
    return values[::-1][:count], basis @ vectors[:, ::-1][:, :count]
