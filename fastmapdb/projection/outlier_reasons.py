"""Why a row is far from its nearest rows: the attributes responsible, with their usual values."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from distances.columns import MISSING, Coded, Column, Floats, Indices, present
from distances.metric import Term
from distances.threads import Tick
from fastmapdb.base.cell_text import as_text, is_number
from fastmapdb.base.formatting import counted, cut_short, format_value
from fastmapdb.projection.distance_parts import shares_of, terms_between
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.rows import Rows

_MOST_REASONS, _LEAST_SHARE, _UNUSUAL = 3, 0.1, 1.6
_LONGEST = 60


@dataclass(frozen=True)
class Reason:
    """An attribute's `share` of the distance to the nearest rows, and values as people read them.

    `nearby` is the median or the commonest value of the nearest rows, and None where no value is
    common. A number has the table's median in `overall`, and a label has in `count` the rows that
    hold it.
    """

    attribute: str
    share: float
    value: str
    nearby: str | None
    overall: str | None = None
    count: int | None = None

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
        return f"{self.attribute}: {self.value}{',' * (self.count is not None)} {self.contrast}"

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "text": self.text}


def reasons_for(
    result: Projection,
    places: Indices,
    nearest: Indices,
    squares: Floats,
    usual: Floats,
    tick: Tick,
) -> list[tuple[Reason, ...]]:
    """The reasons of each of `places`, given tables of its `nearest` rows and of their d².

    `usual` is each attribute's mean term between any row and its nearest. One in which all rows
    differ about as much, such as a name, is given as a reason only if there is no other.
    """
    metric, rows, k = result.metric, result.encoded, nearest.shape[1]
    terms = terms_between(metric, rows[places.repeat(k)], rows[nearest.ravel()], tick)
    shape = (len(metric.terms), len(places), k)
    shares, terms = shares_of(terms, metric.p).reshape(shape), terms.reshape(shape)
    attributes = [
        _Attribute(result.rows, term, column)
        for term, column in zip(metric.terms, rows.columns, strict=True)
    ]
    reasons = []
    for rank, place in enumerate(places.tolist()):
        tick(rank, len(places))
        # Near-duplicates of an outlier are outliers too, so they do not show what is usual.
        far = squares[rank] >= squares[rank].max() / 4
        mean_shares = shares[:, rank, far].mean(axis=1)
        stands_out = (mean_shares >= _LEAST_SHARE) & (
            terms[:, rank, far].mean(axis=1) > _UNUSUAL * usual
        )
        order = np.argsort(-mean_shares, kind="stable")
        named = order[stands_out[order]][:_MOST_REASONS] if stands_out.any() else order[:1]
        reasons.append(
            tuple(
                attributes[i].reason(
                    float(mean_shares[i]), place, nearest[rank, far], terms[i, rank, far]
                )
                for i in named
            )
        )
    return reasons


@dataclass(frozen=True, eq=False)
class _Attribute:
    rows: Rows
    term: Term
    column: Column

    def reason(self, share: float, place: int, near: Indices, terms: Floats) -> Reason:
        name, column, value = self.term.name, self.column, self._words(place)
        if terms.any():
            near, terms = near[terms > 0], terms[terms > 0]
        if isinstance(column, Coded):
            code, times = Counter(column.codes[near].tolist()).most_common(1)[0]
            usual = near[column.codes[near] == code][0]
            nearby = self._words(usual) if 2 * times >= len(near) else None
            return Reason(
                name, share, value, nearby, count=int(self._counts[column.codes[place] - MISSING])
            )
        if self.term.form == "circle":  # A circle has no median, but differences on it do.
            return Reason(name, share, value, self._words(near[terms.argsort()[len(near) // 2]]))
        return Reason(name, share, value, self._median(near), self._overall)

    @cached_property
    def _counts(self) -> Indices:
        assert isinstance(self.column, Coded)
        return np.bincount(self.column.codes - MISSING)

    @cached_property
    def _overall(self) -> str:
        return self._median(np.arange(len(self.column)))

    def _median(self, places: Indices) -> str:
        with_value = places[present(self.column[places])]
        if not len(with_value):
            return "missing"
        middle = (len(with_value) - 1) // 2
        return self._words(
            with_value[np.argpartition(np.asarray(self.column[with_value]), middle)[middle]]
        )

    def _words(self, place: int) -> str:
        name = self.term.name
        cell = self.rows.table[name].slice(place, 1).combine_chunks()
        if name in self.rows.unparsed and (text := self.rows.unparsed[name][place].as_py()):
            words = str(text)
        elif not present(self.column[place : place + 1])[0]:
            return "missing"
        elif not isinstance(self.column, Coded) and is_number(cell.type):
            number = cell[0].as_py()
            return format_value(number if isinstance(number, int) else float(number), 1000)
        else:
            words = as_text(cell)[0].as_py()
        words = " ".join(words.split()) or "blank"
        return cut_short(words, _LONGEST)
