"""Gaussian mixtures fitted by EM to two- and three-way tables of bins, never to rows.

A table has the same number of places along every axis. Place i is the bin with its centre at i,
and the last place holds the rows that lack the value, which say nothing about that axis.
Components have diagonal covariances, so the E step over all cells is a few matrix products.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from operator import itemgetter
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Places: TypeAlias = NDArray[np.intp]
CancelCheck: TypeAlias = Callable[[], None]  # Called often, so that the work can be cancelled.

IN_BIN = 1 / 12  # The variance of rows spread evenly over one bin.
_LEAST_GAIN = 0.004  # In log-likelihood for each row and axis, for a component to be added.
_SETTLED = 1e-6  # A gain in log-likelihood for each row at which EM stops.
_TRIAL_STEPS, _PAIR_STEPS, _MOST_STEPS = 12, 40, 200
_TINY = 1e-60


@dataclass(frozen=True, eq=False)
class Mixture:
    """`weights[component]`, and `means` and `variances` as `[axis, component]`, in bins."""

    weights: Floats
    means: Floats
    variances: Floats


@dataclass(frozen=True, eq=False)
class Tables:
    """`counts[t]` is the table of the axes `axes[t]`."""

    axes: Places
    counts: Floats


def pairs_of(axes: int) -> Places:
    return np.array(list(combinations(range(axes), 2)), np.intp)


def windows_of(order: list[int]) -> Places:
    """Each three neighbours in `order`; of two axes, those two."""
    return np.lib.stride_tricks.sliding_window_view(np.array(order, np.intp), min(3, len(order)))


def pair_fits(pairs: Tables, check_cancelled: CancelCheck) -> Floats:
    """For each pair, how much better its own mixture fits than that mixture's two margins do.

    This is log-likelihood for each row with both values: near 0 for unrelated axes.
    """
    counts = pairs.counts.copy()
    counts[:, -1], counts[:, :, -1] = 0, 0
    rows, places = np.maximum(counts.sum((1, 2)), 1), np.arange(counts.shape[1])
    margins = np.stack([counts.sum(2), counts.sum(1)], 1)[:, :, None]
    centres, spreads = _moments(margins)
    away = places - centres
    slope = np.where(np.einsum("tab,ta,tb->t", counts, away[:, 0], away[:, 1]) < 0, -1, 1)
    along = np.array([-1.4, -0.6, 0, 0.6, 1.4])
    diagonal = np.stack([np.ones_like(slope), slope], 1)[:, :, None] * along
    corners = np.array([[-1, -1, 0, 1, 1], [-1, 1, 0, -1, 1]])
    best, fits = np.full(len(counts), -np.inf), np.zeros(len(counts))
    for start in (diagonal, corners):
        means, variances = centres + start * np.sqrt(spreads), spreads / 2 + IN_BIN
        weights = np.full((len(counts), len(along)), 1 / len(along))
        for _ in range(_PAIR_STEPS):
            check_cancelled()
            curves = _curves(means, variances, len(places))
            shares, likelihood = _expected(counts, weights, curves)
            apart = (margins * np.log(weights[:, None, None] @ curves)).sum((1, 2, 3))
            means, variances = _moments(shares)
            weights = _weights(shares[:, 0].sum(-1))
        fits = np.where(likelihood > best, (likelihood - apart) / rows, fits)
        best = np.maximum(best, likelihood)
    return fits


def fit_by_splitting(
    pairs: Tables, rows: int, most: int, exactly: bool, check_cancelled: CancelCheck
) -> Mixture:
    """One mixture for all the pairs' tables, made by splitting a component at a time.

    It ties each component together across distant axes, which no window could. After a split, one
    component is dropped again if that betters the smaller mixture, which undoes a poor early split.
    Unless `exactly`, a component must gain a little, and what the Bayesian criterion asks.
    """
    axes = int(pairs.axes.max()) + 1
    every = np.ones(pairs.axes.shape, bool)

    def best_of(starts: Iterable[Mixture]) -> tuple[Mixture, float]:
        trials = (_refined(start, pairs, every, _TRIAL_STEPS, check_cancelled) for start in starts)
        return _refined(
            max(trials, key=itemgetter(1))[0], pairs, every, _MOST_STEPS, check_cancelled
        )

    # A fit is that of a pair, and so of two axes.
    price = 2 * max(_LEAST_GAIN, (2 * axes + 1) * math.log(rows + 1) / (2 * rows * axes))
    by_size = [best_of([Mixture(np.ones(1), np.zeros((axes, 1)), np.ones((axes, 1)))])]

    def chosen() -> int:
        worth = [fit - price * place for place, (_, fit) in enumerate(by_size[:most])]
        return len(worth) - 1 if exactly else int(np.argmax(worth))

    while most > 1 and len(by_size) <= most and len(by_size) < chosen() + 3:
        larger = best_of(_splits(by_size[-1][0], pairs))
        smaller = best_of(_drops(larger[0])) if len(by_size) > 1 else by_size[-1]
        if smaller[1] > by_size[-1][1] + _LEAST_GAIN:
            by_size[-1] = smaller
        else:
            by_size.append(larger)
    return by_size[chosen()][0]


def refine_on_windows(start: Mixture, windows: Tables, check_cancelled: CancelCheck) -> Mixture:
    """EM in which an axis takes its responsibilities from the window that it is the middle of.

    The two end axes take theirs from the first and the last window. The weights are common to all.
    """
    owned = np.zeros(windows.axes.shape, bool)
    owned[:, 1] = owned[0, 0] = owned[-1, -1] = True
    return _refined(start, windows, owned, _MOST_STEPS, check_cancelled)[0]


def _refined(
    mixture: Mixture,
    tables: Tables,
    owned: NDArray[np.bool_],
    steps: int,
    check_cancelled: CancelCheck,
) -> tuple[Mixture, float]:
    """EM, where a table informs the axes that it has `owned`; and a row's mean log-likelihood."""
    places, rows, fit = tables.counts.shape[1], max(tables.counts.sum(), 1), -math.inf
    for _ in range(steps):
        check_cancelled()
        curves = _curves(mixture.means, mixture.variances, places)
        shares, likelihood = _expected(tables.counts, mixture.weights, curves[tables.axes])
        totals = np.zeros_like(curves)
        np.add.at(totals, tables.axes[owned], shares[owned])
        mixture = Mixture(_weights(totals.sum((0, 2))), *_moments(totals))
        before, fit = fit, float(likelihood.sum() / rows)
        if abs(fit - before) < _SETTLED:
            break
    return mixture, fit


def _splits(mixture: Mixture, pairs: Tables) -> Iterator[Mixture]:
    """Each component in two: along its main direction, and along the axis that it fits worst."""
    places, (first, second) = pairs.counts.shape[1], pairs.axes.T
    curves = _curves(mixture.means, mixture.variances, places)
    deviations = np.sqrt(mixture.variances)
    scores = (np.arange(places) - mixture.means[..., None]) / deviations[..., None]
    scores[..., -1] = 0
    weighted = curves * mixture.weights[:, None]
    ratios = pairs.counts / (weighted[first].swapaxes(1, 2) @ curves[second])
    products = (((weighted * scores)[first] @ ratios) * (curves * scores)[second]).sum(-1)
    shares = _expected(pairs.counts, mixture.weights, curves[pairs.axes])[0]
    correlations = products / np.maximum(shares[:, 0].sum(-1), _TINY)
    totals = np.zeros_like(curves)
    np.add.at(totals, pairs.axes, shares)
    seen, fitted = (_weights(masses[..., :-1]) for masses in (totals, curves))
    misfits = np.abs(seen - fitted).sum(-1) * (mixture.variances > 1.01 * IN_BIN)
    for component in range(len(mixture.weights)):
        matrix = np.eye(len(curves))
        matrix[first, second] = matrix[second, first] = correlations[:, component]
        lengths, directions = np.linalg.eigh(matrix)
        main = directions[:, -1] * math.sqrt(lengths[-1])
        for direction in (main, np.eye(len(curves))[misfits[:, component].argmax()]):
            step = 0.85 * np.clip(direction, -1, 1) * deviations[:, component]
            kept = [*range(len(mixture.weights)), component]
            split = Mixture(
                mixture.weights[kept], mixture.means[:, kept], mixture.variances[:, kept]
            )
            split.weights[[component, -1]] /= 2
            split.means[:, [component, -1]] += np.outer(step, [-1, 1])
            split.variances[:, [component, -1]] -= step[:, None] ** 2
            yield split


def _drops(mixture: Mixture) -> Iterator[Mixture]:
    """The mixture without each component."""
    for kept in ~np.eye(len(mixture.weights), dtype=bool):
        weights = _weights(mixture.weights[kept])
        yield Mixture(weights, mixture.means[:, kept], mixture.variances[:, kept])


def _curves(means: Floats, variances: Floats, places: int) -> Floats:
    """Each Gaussian's density at each place, as a geometric mean over the bin; 1 if missing."""
    squares = (np.arange(places) - means[..., None]) ** 2 + IN_BIN
    twice = 2 * variances[..., None]
    curves: Floats = np.maximum(np.exp(-squares / twice) / np.sqrt(math.pi * twice), _TINY)
    curves[..., -1] = 1
    return curves


def _expected(counts: Floats, weights: Floats, curves: Floats) -> tuple[Floats, Floats]:
    """The E step: the rows that fall to each component, and each table's log-likelihood.

    The rows are shaped like the `curves`, `[table, axis of the table, component, place]`.
    """
    tables, width, components, places = curves.shape
    head, last = weights[..., None] * curves[:, 0], curves[:, -1]
    if width == 3:
        head = (head[..., None] * curves[:, 1, :, None]).reshape(tables, components, -1)
    counts = counts.reshape(tables, -1, places)
    densities = head.swapaxes(1, 2) @ last
    ratios = counts / densities
    joint = head * (last @ ratios.swapaxes(1, 2))
    square = joint.reshape(tables, components, places, -1)
    shares = [square.sum(3), square.sum(2)] if width == 3 else [joint]
    likelihood = np.einsum("tab,tab->t", counts, np.log(densities, out=densities))
    return np.stack([*shares, (head @ ratios) * last], 1), likelihood


def _moments(shares: Floats) -> tuple[Floats, Floats]:
    """The M step: the mean and the variance of the rows at the places along the last dimension."""
    shares = _weights(shares[..., :-1])
    places = np.arange(shares.shape[-1])
    means = shares @ places
    return means, (shares * (places - means[..., None]) ** 2).sum(-1) + IN_BIN


def _weights(rows: Floats) -> Floats:
    """Shares of the last dimension's sum, none of them quite 0."""
    rows = rows + _TINY
    shares: Floats = rows / rows.sum(-1, keepdims=True)
    return shares
