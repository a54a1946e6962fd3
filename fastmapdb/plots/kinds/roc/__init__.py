"""How well scores tell one label from the rest: ROC curves and the areas under them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sqlglot import exp

from fastmapdb.attributes.legend import COLOURS
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import format_share
from fastmapdb.base.messages import Message, Option
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.kinds.roc.curve import Curve, curve_of
from fastmapdb.plots.quantity import Quantity
from fastmapdb.plots.scope import Scope, nothing_to_plot
from fastmapdb.sources.sql.filters import condition
from fastmapdb.sources.sql.statement import (
    Sql,
    case,
    constant,
    count_where,
    is_null,
    output,
    select,
)
from fastmapdb.spec import Filter, Scalar
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from matplotlib.artist import Artist

    from fastmapdb.plots.drawing.sheet import Sheet

_MOST_LISTED = 6  # Labels in a message.


@dataclass(frozen=True, eq=False)
class Roc(Counts):
    """A curve for each score, all from the same rows."""

    label: str
    positive: str
    positives: int
    curves: dict[Quantity, Curve]

    def to_json(self) -> dict[str, Any]:
        curves = [
            {
                "score": score.name,
                "fpr": curve.fpr,
                "tpr": curve.tpr,
                "thresholds": [None, *map(score.plain, curve.thresholds)],
                "auc": curve.auc,
                "thinned": curve.thinned,
            }
            for score, curve in self.curves.items()
        ]
        sizes = {"positives": self.positives, "negatives": self.usage.used - self.positives}
        several = {"curves": curves} if len(curves) > 1 else {}
        return {"positive": self.positive, **sizes, **curves[0], **several}

    def to_columns(self) -> dict[str, list[Any]]:
        rows = [
            (score.name, *point)
            for score, curve in self.curves.items()
            for point in zip(
                [None, *map(score.plain, curve.thresholds)], curve.fpr, curve.tpr, strict=True
            )
        ]
        names = ("score", "threshold", "fpr", "tpr")
        return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))

    def draw(self, sheet: "Sheet") -> None:
        axes, (first, *others) = sheet.axes, self.curves
        entries: list[tuple[Artist, str]] = []
        for (score, curve), colour in zip(self.curves.items(), COLOURS, strict=False):
            [line] = axes.plot(curve.fpr, curve.tpr, color=colour, linewidth=1.8, zorder=3)
            entries.append((line, f"{curve.auc:.4f} {score.name}"))
            if not others:
                axes.fill_between(curve.fpr, curve.tpr, color=colour, alpha=0.1, linewidth=0)
                sheet.notes.append(f"AUC {curve.auc:.4f}")
        [chance] = axes.plot((0, 1), (0, 1), color=sheet.theme.muted, linewidth=0.9, dashes=(4, 4))
        if others:
            sheet.legend("AUC", [*entries, (chance, "0.5000 chance")])
        axes.set(xlim=(-0.01, 1.01), ylim=(-0.01, 1.01))
        sheet.measure("x", Quantity("False positive rate"))
        sheet.measure("y", Quantity("True positive rate"))
        scores = f"{len(self.curves)} scores" if others else first.name
        sheet.title = f"ROC of {scores} for {self.label} = {self.positive}"
        negatives = self.usage.used - self.positives
        sheet.notes.append(f"{self.positives:,} positive and {negatives:,} negative")
        sheet.tip_lines = self._tip

    def _tip(self, x: float, y: float) -> list[str]:
        """The nearest point of any curve, but for (0, 0), which has no threshold."""
        away = {
            s: np.hypot(np.array(c.fpr[1:]) - x, np.array(c.tpr[1:]) - y)
            for s, c in self.curves.items()
        }
        score = min(away, key=lambda score: away[score].min())
        curve, at = self.curves[score], int(away[score].argmin())
        return [
            f"{score.name} ≥ {score.words(curve.thresholds[at])}",
            f"True positive rate: {format_share(curve.tpr[at + 1], 1)}",
            f"False positive rate: {format_share(curve.fpr[at + 1], 1)}",
        ]


def _count(scope: Scope, request: Request) -> Roc:
    assert request.by is not None
    names = [name for name in dict.fromkeys((request.x, *request.columns)) if name is not None]
    if not names:
        raise SpecError(
            Message(
                "The roc plot needs a score as ",
                Option("x"),
                ", or several as ",
                Option("columns"),
                ".",
            )
        )
    if len(names) > len(COLOURS):
        raise SpecError(f"The roc plot compares at most {len(COLOURS)} scores, not {len(names)}.")
    label = scope.rows.fields[request.by]
    if label.form == "other":
        raise DataError(f'Column "{request.by}" cannot be a label: its values cannot be compared.')
    values = [*map(scope.number, names), label.comparable(scope.dialect)]
    usable = exp.Paren(this=exp.and_(*(exp.not_(is_null(value)) for value in values)))
    positive = request.positive
    if positive is None:
        positive = _greater_label(scope, request, usable)
    is_positive = condition(scope.dialect, label, Filter(request.by, "=", positive))
    usage, [positives] = scope.usage(request.names, usable, is_positive)
    if positives in (0, usage.used):
        raise DataError(
            f'A ROC curve needs two classes, but "{request.by}" is "{_shown(positive)}" in '
            f"{'all' if positives else 'none'} of the {usage.used:,} rows with a score."
            + ("" if positives else f" It holds {_listed(_labels(scope, request.by, usable))}.")
        )
    curves = {
        scope.quantity(name): curve_of(scope, _tallies(scope, name, usable, is_positive))
        for name in names
    }
    return Roc(usage, request.by, _shown(positive), positives, curves)


def _labels(scope: Scope, name: str, usable: Sql) -> list[Any]:
    """The first few labels, in order."""
    field = scope.rows.fields[name]
    rows = scope.rows.select([field.comparable(scope.dialect)]).where(usable)
    query = select([output(0)], rows).group_by(output(0)).order_by(output(0))
    is_truth = field.form == "boolean"
    [labels] = scope.fetch(query.limit(_MOST_LISTED + 1), ["integer" if is_truth else field.form])
    return sorted(map(bool, labels) if is_truth else labels)


def _greater_label(scope: Scope, request: Request, usable: Sql) -> Scalar:
    assert request.by is not None
    labels: list[Scalar] = _labels(scope, request.by, usable)
    if not labels:
        raise nothing_to_plot(request.names, scope.rows.count(scope.progress))
    if len(labels) > 2:
        raise DataError(
            Message(
                f'Column "{request.by}" has more than two labels: {_listed(labels)}. ',
                "Name the positive one with ",
                Option("positive"),
                ".",
            )
        )
    return labels[-1]


def _shown(label: Scalar) -> str:
    return str(label).lower() if isinstance(label, bool) else str(label)


def _listed(labels: Sequence[Scalar]) -> str:
    named = ", ".join(f'"{_shown(label)}"' for label in labels[:_MOST_LISTED])
    return f"{named} and more" if len(labels) > _MOST_LISTED else named


def _tallies(scope: Scope, name: str, usable: Sql, is_positive: Sql) -> exp.Select:
    # Integers stay whole, since doubles would tie the largest.
    field = scope.rows.fields[name]
    score = field.value if field.form == "integer" else scope.number(name)
    flag = case((is_positive, constant(1)), otherwise=constant(0))
    rows = scope.rows.select([score, flag]).where(usable)
    counts = [count_where(output(1).eq(constant(side))) for side in (1, 0)]
    return select([output(0), *counts], rows).group_by(output(0))


def _offer(candidates: Sequence[Candidate]) -> Offer | None:
    scores = [
        column.name for column in candidates if column.shape == "number" and column.distinct != 2
    ]
    labels = [column for column in candidates if column.name not in scores]
    if len(labels) != 1 or labels[0].distinct != 2 or not 0 < len(scores) <= len(COLOURS):
        return None
    if len(scores) == 1:
        return 0.55, Request("roc", x=scores[0], by=labels[0].name)
    return 0.5, Request("roc", columns=tuple(scores), by=labels[0].name)


KIND = PlotKind(
    summary="The ROC curve and AUC of scores against a label",
    needs=("by",),
    takes=("x", "columns", "positive"),
    count=_count,
    offer=_offer,
)
