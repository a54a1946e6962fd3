"""How well the classes separate: how often a held-out row's nearest rows name its class."""

import math
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.columns import Encoded, Floats, Indices
from distances.metric import Metric, Term
from distances.sweep import squares_between
from distances.threads import ranges
from fastmapdb.analysis.annotating import with_added_columns
from fastmapdb.attributes.legend import is_quantity, plain_values
from fastmapdb.attributes.values import numbers_of
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import counted, suggestion
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import running_kernels
from fastmapdb.projection.projection import Projection

ROWS = 2000
_FOLDS = 10
_NEIGHBOURS = 5
_ASKED_AT_ONCE = 256
_FEWEST_ROWS = 6
_FEW_NUMBERS, _FEW_CODES = 10, 50  # Distinct numbers, and whole ones, that still name classes.
_PICTURE = Metric(2, tuple(Term(axis, "line", 1.0, 1.0, fill=0.0) for axis in "xyz"))


@dataclass(frozen=True)
class Separation:
    """Shares of `rows` held-out rows whose class was named rightly, from 0 to 1.

    `accuracy` asks the nearest rows by the true distance, and `picture` the nearest in 3D.
    `baseline` always names the commonest class.
    """

    class_: str
    accuracy: float
    picture: float
    baseline: float
    rows: int
    notes: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        fields = asdict(self)
        return {"class": fields.pop("class_"), **fields, "notes": list(self.notes)}


@dataclass(frozen=True, eq=False)
class ClassSample:
    """A sample in seeded random order: the row at `places[i]` is in class `codes[i]`."""

    class_: str
    places: Indices
    codes: Indices
    notes: tuple[str, ...]


def separation_of(
    result: Projection, class_: str | None = None, progress: Progress = silent
) -> Separation:
    """The scores for a column, by default the spec's class, on up to 2,000 seeded rows.

    A `DataError` says why a column cannot serve as a class.
    """
    sample = class_sample(result, class_, ROWS)
    codes, notes = sample.codes, sample.notes
    metric, rows = without_class(result, sample)
    if len(metric.terms) < len(result.metric.terms):
        notes += (
            f'"{sample.class_}" is also an attribute. The score of the distance leaves it out, '
            "but it flatters that of the picture.",
        )
    points = Encoded(len(codes), tuple(np.ascontiguousarray(result.coordinates[sample.places].T)))

    def score(metric: Metric, rows: Encoded) -> float:
        return float(held_out_hits(metric, rows, codes, np.arange(len(codes)), progress).mean())

    baseline = float(np.bincount(codes).max() / len(codes))
    scores = score(metric, rows), score(_PICTURE, points)
    return Separation(sample.class_, *scores, baseline, len(codes), notes)


def class_sample(result: Projection, class_: str | None, most: int) -> ClassSample:
    """Up to `most` of the rows that have a class. A quantity is cut at its quartiles."""
    name = class_ or result.spec.class_
    table = (with_added_columns(result) if name in result.model.added_names else result).rows.table
    if name is None:
        raise SpecError("Choose a class column: it is the classes that are told apart.")
    if name not in table.column_names:
        raise DataError(f'There is no column "{name}".{suggestion(name, table.column_names)}')
    column = table.column(name)
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_finite(column), column, None)
    known = np.flatnonzero(column.is_valid().to_numpy())
    if len(known) < _FEWEST_ROWS:
        raise DataError(
            f'"{name}" has a value in {counted(len(known), "row")}, and scoring its classes '
            f"takes at least {_FEWEST_ROWS}."
        )
    notes = []
    if result.top_up is not None and result.top_up.class_ == name:
        notes.append("Rare classes have more than their share here, which lowers the baseline.")
    if missing := len(column) - len(known):
        notes.append(f'Left out {counted(missing, "row")} without a value for "{name}".')
    places = np.random.default_rng(result.spec.seed).choice(known, min(most, len(known)), False)
    values = plain_values(column.take(places))
    codes = np.array(pc.index_in(values, pc.unique(values)).to_numpy(), np.int64)
    if is_quantity(values.type) and _is_continuous(numbers := numbers_of(values, in_seconds=True)):
        cuts = np.quantile(numbers, (0.25, 0.5, 0.75), method="lower")
        if cuts[0] == numbers.max():
            cuts = numbers[numbers < cuts[0]].max(keepdims=True)
        codes = np.unique(np.searchsorted(cuts, numbers), return_inverse=True)[1]
        notes.append(f'"{name}" is a quantity, so its quartiles bound the classes.')
    counts = np.bincount(codes)
    if len(counts) == 1:
        among = "" if len(places) == len(known) else f" in a sample of {len(places):,} rows"
        raise DataError(f'"{name}" has only one class{among}, so there is nothing to separate.')
    if 2 * (counts == 1).sum() > len(codes):
        raise DataError(
            f'Most rows have a value of "{name}" to themselves, so it names no classes. '
            "Choose a column whose values repeat."
        )
    if rare := int((counts < neighbours_for(len(codes))).sum()):
        verb = "class has" if rare == 1 else "classes have"
        notes.append(f"{rare:,} {verb} too few rows here to be recognised reliably.")
    return ClassSample(name, places, codes, tuple(notes))


def without_class(result: Projection, sample: ClassSample) -> tuple[Metric, Encoded]:
    """The result's metric and the sample's rows, less any term for the class itself."""
    metric, rows = result.metric, result.encoded[sample.places]
    kept = [index for index, term in enumerate(metric.terms) if term.name != sample.class_]
    terms, columns = (
        (metric.terms[index] for index in kept),
        (rows.columns[index] for index in kept),
    )
    return Metric(metric.p, tuple(terms)), Encoded(len(rows), tuple(columns))


def held_out_hits(
    metric: Metric, rows: Encoded, codes: Indices, asked: Indices, progress: Progress
) -> NDArray[np.bool_]:
    """Whether the class of each row `asked` is named by its nearest rows in the other folds."""
    squares, folds = np.empty((len(asked), len(rows))), stratified_folds(codes, _FOLDS)
    others = np.setdiff1d(np.arange(len(rows)), asked)
    for start, stop in ranges(len(asked), _ASKED_AT_ONCE):  # Each pair is measured once.
        block, unmet = asked[start:stop], np.r_[asked[start:], others]
        report = partial(_report_rows, progress, start, len(asked))
        part = squares_of(metric, rows[unmet], rows[block], report)
        squares[start:stop, unmet] = part
        squares[start:, block] = part[:, : len(asked) - start].T
    squares[folds[asked, None] == folds] = np.inf
    return hits(squares, codes, codes[asked])


def _report_rows(progress: Progress, done: int, total: int, stage: str, *_: int | None) -> None:
    progress(stage, done, total)


def squares_of(
    metric: Metric, known: Encoded, asked: Encoded, progress: Progress = silent
) -> Floats:
    """The (asked, known) table of squared distances."""
    if not metric.terms:
        return np.zeros((len(asked), len(known)))
    with running_kernels(progress, "Scoring the classes") as tick:
        return squares_between(metric, known, asked, tick)


def stratified_folds(codes: Indices, folds: int) -> Indices:
    """Each row's fold, such that every class is spread evenly over the folds."""
    return np.argsort(np.argsort(codes, kind="stable")) % folds


def neighbours_for(rows: int) -> int:
    """How many rows vote: 5, or 3 or 1 in a tiny table."""
    return min(_NEIGHBOURS, int(math.sqrt(rows) / 2) | 1)


def hits(squares: Floats, known: Indices, asked: Indices) -> NDArray[np.bool_]:
    """Whether each asked row's nearest known rows vote for its class.

    Rows that tie for the last place share the votes that are left, so their order does not
    matter. Nearer rows settle a tied vote.
    """
    count = neighbours_for(len(known))
    last = np.partition(squares, count - 1, axis=1)[:, count - 1]
    row, voter = np.nonzero(squares <= last[:, None] * (1 + 1e-9))
    apart, reach = squares[row, voter], last[row]
    tied = apart >= reach * (1 - 1e-9)
    left = (count - np.bincount(row, ~tied)) / np.bincount(row, tied)
    weights = np.where(tied, left[row], 1 + 1e-3 * (1 - apart / np.where(tied, 1, reach)))
    classes = int(known.max()) + 1
    votes = np.bincount(row * classes + known[voter], weights, len(asked) * classes)
    return np.asarray(votes.reshape(-1, classes).argmax(axis=1) == asked)


def _is_continuous(numbers: Floats) -> bool:
    distinct = len(np.unique(numbers))
    repeated = 2 * distinct <= len(numbers)
    coded = distinct <= _FEW_CODES and 5 * distinct <= len(numbers) and not (numbers % 1).any()
    return not (coded or (distinct <= _FEW_NUMBERS and repeated) or distinct == 1)
