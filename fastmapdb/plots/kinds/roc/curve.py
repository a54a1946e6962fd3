"""A ROC curve and its exact area, from the counts of positives and negatives at each score."""

from dataclasses import dataclass

from sqlglot import exp

from fastmapdb.base.errors import DataError
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.statement import Sql, case, constant, count_rows, output, select

MOST_POINTS = 5_000
# The area is summed digit by digit in this base, so that no sum leaves 64 bits below 10¹⁴ rows.
_BASE, _DIGITS = 2**16, 3


@dataclass(frozen=True)
class Curve:
    """Point i + 1 calls the scores from `thresholds[i]` up positive. Point 0 is (0, 0)."""

    fpr: list[float]
    tpr: list[float]
    thresholds: list[float]
    auc: float
    thinned: bool


def curve_of(scope: Scope, tallies: exp.Select) -> Curve:
    """The curve of a SELECT of each distinct score, its positives and its negatives.

    Of more than `MOST_POINTS` scores, the last in each equal stretch of the curve is kept. The
    area is summed over them all in whole numbers, in which a tie counts half.
    """
    stretch, *columns = (output(place) for place in range(5 + _DIGITS))
    score, true, false, scores, *areas = columns
    least = scope.dialect.cast(exp.Min(this=score), "number")
    ends = [least, *(exp.Max(this=count) for count in (true, false, scores))]
    sums = [scope.dialect.cast(exp.Sum(this=area), "integer") for area in areas]
    query = select([*ends, *sums], _steps(scope, _running(scope, tallies)))
    query = query.group_by(stretch).order_by(constant(2), constant(3))  # By the point.
    whole: list[Form] = ["integer"]
    thresholds, tp, fp, distinct, *digits = scope.fetch(query, ["number", *whole * (3 + _DIGITS)])
    if not (tp and tp[-1] and fp[-1]):
        raise DataError("A ROC curve needs both positive and negative rows.")
    doubled = sum(sum(digit) * _BASE**place for place, digit in enumerate(digits))
    fpr, tpr = ([0.0, *(count / counts[-1] for count in counts)] for counts in (fp, tp))
    return Curve(fpr, tpr, thresholds, doubled / (2 * tp[-1] * fp[-1]), distinct[0] > len(tp))


def _running(scope: Scope, tallies: exp.Select) -> exp.Select:
    """The tallies; the positives, negatives and scores so far, from the top; and their totals."""
    score, positives, negatives = map(output, range(3))
    falling = exp.Order(expressions=[exp.Ordered(this=score, desc=True)])
    so_far = exp.WindowSpec(kind="ROWS", start="UNBOUNDED", start_side="PRECEDING")
    counts = [exp.Sum(this=positives), exp.Sum(this=negatives), count_rows()]
    windows = [exp.Window(this=count, order=falling, spec=so_far) for count in counts]
    windows += [exp.Window(this=count.copy()) for count in counts]
    whole = [scope.dialect.cast(window, "integer") for window in windows]
    return select([score, positives, negatives, *whole], tallies)


def _steps(scope: Scope, running: exp.Select) -> exp.Select:
    """For each score: its stretch, its point, the count of scores and the digits of its area."""
    score, positives, negatives, true, false, rank, all_true, all_false, scores = map(
        output, range(9)
    )
    dialect = scope.dialect

    def share(part: Sql, whole: Sql) -> Sql:
        divisor = exp.Nullif(this=whole, expression=constant(0))
        return exp.Div(this=dialect.cast(part, "number"), expression=divisor, typed=True)

    way = exp.Paren(this=share(true, all_true) + share(false, all_false))
    thinned = dialect.bucket(way, constant(0), constant(2), MOST_POINTS - 1)
    stretch = case((scores <= constant(MOST_POINTS), rank), otherwise=thinned)
    height = exp.Paren(this=true * constant(2) - positives)  # Twice the trapezoid's mean height.
    areas = []
    for place in range(_DIGITS):
        unit = _BASE**place
        part = exp.Paren(this=height % constant(unit * _BASE) - height % constant(unit))
        digit = dialect.cast(exp.Div(this=part, expression=constant(unit)), "integer")
        areas.append(negatives * digit)
    return select([stretch, score, true, false, scores, *areas], running)
