"""Why a row is far from its nearest rows: the attributes responsible, with their usual values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from distances.columns import Coded, Column, Encoded, Floats, Indices, present
from distances.metric import Metric, Term
from distances.nearest import Nearest, nearest_exactly
from distances.threads import Tick
from fastmapdb.attributes.wording import (
    MOSTLY,
    column_title,
    counted_rows,
    level_words,
    share_words,
    summary_of,
)
from fastmapdb.base.cell_text import column_text, is_number
from fastmapdb.base.formatting import counted, format_cell, format_value, one_line
from fastmapdb.projection.distance_parts import shares_of, terms_between
from fastmapdb.sources import column as source_columns
from fastmapdb.sources.rows import Rows

_MOST_REASONS, _LEAST_SHARE, _UNUSUAL = 3, 0.1, 1.6
_LONGEST = 60
_TYPICAL_ROWS = 200


@dataclass(frozen=True)
class Reason:
    """An attribute's `share` of the distance to the nearest rows, and values as people read them.

    `nearby` is the median or the commonest value of the nearest rows, and None where no value is
    common. A number has the table's median in `overall`, and a label has in `count` the rows that
    hold it. A summary of linked rows has its value in `words`, such as "12 invoices".
    """

    attribute: str
    share: float
    value: str
    nearby: str | None
    overall: str | None = None
    count: int | None = None
    words: str | None = None

    @property
    def headline(self) -> str:
        """The attribute and its value."""
        return self.words or f"{self.attribute}: {self.value}"

    def worded_for(self, column: source_columns.Column) -> "Reason":
        """The reason in words, if its attribute's `column` is a summary."""
        derived, summary = column.derived, summary_of(column)
        if derived is None or summary is None:
            return self
        if summary == "count":
            return replace(self, words=counted_rows(derived, self.value))
        if summary != "share" or self.value == "missing":
            reason, title = self, column_title(column)
        else:
            title = (
                f"{'mostly' if float(self.value) > MOSTLY else 'share of'} {level_words(derived)}"
            )
            reason = replace(self, value=share_words(self.value))
        if summary == "share":
            nearby, overall = (cell and share_words(cell) for cell in (self.nearby, self.overall))
            reason = replace(reason, nearby=nearby, overall=overall)
        return replace(reason, words=f"{title}: {reason.value}")

    @property
    def contrast(self) -> str:
        """What the value stands out from."""
        usual = [] if self.nearby is None else [f"{self.nearby} nearby"]
        if self.overall is not None:
            usual.append(f"{self.overall} overall")
        words = f"against {', '.join(usual)}" if usual else "unlike the rows nearby"
        return words if self.count is None else f"in {counted(self.count, 'row')}, {words}"

    @property
    def text(self) -> str:
        return f"{self.headline}{',' * (self.count is not None)} {self.contrast}"

    def to_json(self) -> dict[str, Any]:
        keys = "attribute", "share", "value", "nearby", "overall", "count", "text"
        return {key: getattr(self, key) for key in keys}


class UsualValues(msgspec.Struct, frozen=True, omit_defaults=True):
    """What reasons quote of one attribute.

    `words` are its values in the reference rows, and `median` is that of a number in the fitted
    table. `term` is its mean part in the distance between any row and the nearest ones.
    """

    words: list[str]
    median: str | None
    term: float
    currency: str = ""


def reasons_text(reasons: Sequence[Reason]) -> str:
    return "; ".join(reason.text for reason in reasons)


def usual_values(
    metric: Metric,
    rows: Rows,
    encoded: Encoded,
    chosen: Indices,
    k: int,
    currencies: Mapping[str, str],
    tick: Tick,
) -> tuple[UsualValues, ...]:
    """For each attribute, what is usual among `rows`, of which the `chosen` are the reference."""
    reference, cells = encoded[chosen], rows.take(chosen)
    sample = reference[:: max(1, len(chosen) // _TYPICAL_ROWS)]
    around = _nearest_others(metric, reference, sample, k, tick).places
    terms = _terms_to(metric, sample, reference, around, tick).mean(axis=(1, 2))
    usual = []
    for term, column, mean_term in zip(metric.terms, encoded.columns, terms.tolist(), strict=True):
        median, currency = None, currencies.get(term.name, "")
        if not isinstance(column, Coded) and term.form != "circle":
            middle = _median_place(column)
            median = [*_words(rows.take(middle), term.name, column[middle], currency), "missing"][0]
        words = _words(cells, term.name, column[chosen], currency)
        usual.append(UsualValues(words, median, mean_term, currency))
    return tuple(usual)


def reasons_for(
    metric: Metric,
    reference: Encoded,
    usual: Sequence[UsualValues],
    k: int,
    rows: Rows,
    encoded: Encoded,
    tick: Tick,
) -> list[tuple[Reason, ...]]:
    """Why each of `rows` is far from its k nearest rows of `reference`.

    An attribute in which all rows differ about as much, such as a name, is given as a reason only
    if there is no other.
    """
    nearest = _nearest_others(metric, reference, encoded, k, tick)
    terms = _terms_to(metric, encoded, reference, nearest.places, tick)
    shares = shares_of(terms.reshape(len(terms), -1), metric.p).reshape(terms.shape)
    # Near-duplicates of an outlier are outliers too, so they do not show what is usual.
    far = nearest.squares >= nearest.squares[:, -1:] / 4
    mean_shares, mean_terms = shares.mean(axis=2, where=far).T, terms.mean(axis=2, where=far).T
    usual_terms = np.array([values.term for values in usual])
    stands_out = (mean_shares >= _LEAST_SHARE) & (mean_terms > _UNUSUAL * usual_terms)
    attributes = zip(metric.terms, encoded.columns, usual, strict=True)
    words = [
        _words(rows, term.name, column, values.currency) for term, column, values in attributes
    ]

    def reason(row: int, attribute: int) -> Reason:
        term, values = metric.terms[attribute], usual[attribute]
        near, gaps = nearest.places[row, far[row]], terms[attribute, row, far[row]]
        place = _typical_place(term, reference.columns[attribute], near, gaps)
        nearby = None if place is None else values.words[place]
        share = float(mean_shares[row, attribute])
        return Reason(term.name, share, words[attribute][row], nearby, values.median)

    reasons = []
    for row, order in enumerate(np.argsort(-mean_shares, axis=1, kind="stable")):
        tick(row, len(encoded))
        named = order[stands_out[row, order]][:_MOST_REASONS].tolist() or order[:1].tolist()
        reasons.append(tuple(reason(row, attribute) for attribute in named))
    return reasons


def _nearest_others(
    metric: Metric, reference: Encoded, rows: Encoded, k: int, tick: Tick
) -> Nearest:
    """Each row's k nearest of `reference`, without one that equals it."""
    nearest = nearest_exactly(metric, reference, rows, k + 1, tick)
    return nearest.without(np.where(nearest.squares[:, 0] == 0, nearest.places[:, 0], -1))


def _terms_to(
    metric: Metric, rows: Encoded, reference: Encoded, nearest: Indices, tick: Tick
) -> Floats:
    """The (attributes, rows, neighbours) table of c·t."""
    repeated = rows[np.arange(len(rows)).repeat(nearest.shape[1])]
    terms = terms_between(metric, repeated, reference[nearest.ravel()], tick)
    return terms.reshape(len(metric.terms), *nearest.shape)


def _typical_place(term: Term, column: Column, near: Indices, gaps: Floats) -> int | None:
    """Which of the `near` rows has their median or commonest value; None if none is common."""
    if gaps.any():
        near, gaps = near[gaps > 0], gaps[gaps > 0]
    if isinstance(column, Coded):
        codes = column.codes[near].tolist()
        code, times = Counter(codes).most_common(1)[0]
        return int(near[codes.index(code)]) if 2 * times >= len(near) else None
    if term.form == "circle":  # A circle has no median, but differences on it do.
        return int(near[gaps.argsort()[len(near) // 2]])
    middle = _median_place(column[near])
    return int(near[middle[0] if len(middle) else 0])


def _median_place(values: Floats) -> Indices:
    """The place of the median, or no place if all values are missing."""
    places = np.flatnonzero(present(values))
    middle = (len(places) - 1) // 2
    return places[np.argpartition(values[places], middle)[[middle]]] if len(places) else places


def _words(rows: Rows, name: str, column: Column, currency: str) -> list[str]:
    """An attribute's values as people read them. `column` is its encoding."""
    cells = rows.table[name]
    if not isinstance(column, Coded) and is_number(cells.type):
        numbers = cells if pa.types.is_integer(cells.type) else cells.cast(pa.float64(), safe=False)
        texts = [
            format_cell(number, True, currency) if currency else format_value(number, 1000)
            for number in numbers.fill_null(0).to_pylist()
        ]
    else:
        texts = column_text(cells).to_pylist()
    unparsed = rows.unparsed[name].to_pylist() if name in rows.unparsed else [None] * len(texts)
    shown = (
        raw or (text if has_value else "missing")
        for raw, text, has_value in zip(unparsed, texts, present(column).tolist(), strict=True)
    )
    return [one_line(text, _LONGEST) or "blank" for text in shown]
