"""Each column's distribution, missing share and skew, measured on a sample."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fastmapdb.attributes.fitted import is_skewed
from fastmapdb.attributes.kinds import kinds_for
from fastmapdb.attributes.statistics import NumberStatistics
from fastmapdb.base.progress import Progress
from fastmapdb.projection.frame import Frame
from fastmapdb.spec import Attribute
from viewer.widgets.sparkline import Sparkline, histogram, tally

_NAMED_LEVELS = 6


@dataclass(frozen=True)
class ColumnSummary:
    """`commonest` is empty for numbers. `unreadable` means the values do not suit the kind."""

    sparkline: Sparkline
    commonest: tuple[str, ...]
    missing: float
    skewed: bool
    unreadable: bool


def summarise_columns(
    frame: Frame, settings: Mapping[str, Attribute], progress: Progress
) -> dict[str, ColumnSummary]:
    """A summary of each column of `settings` whose values can be compared."""
    summaries = {}
    for done, (name, attribute) in enumerate(settings.items()):
        progress("Drawing the distributions", done, len(settings))
        if name in frame.columns and frame.column(name).type != "other":
            summaries[name] = _summarise(frame, name, attribute)
    return summaries


def _summarise(frame: Frame, name: str, settings: Attribute) -> ColumnSummary:
    kind = settings.kind
    unreadable = kind not in kinds_for(frame.column(name).type)
    if unreadable or kind is None:
        kind, settings = "categorical", Attribute()
    coding = frame.coding(name, kind, settings)
    statistics = frame.statistics(coding)
    commonest: tuple[str, ...] = ()
    if isinstance(statistics, NumberStatistics):
        sparkline = histogram(statistics.column)
    else:
        sparkline = tally(statistics.counts)
        first = np.argsort(-statistics.counts, kind="stable")[:_NAMED_LEVELS]
        commonest = tuple(statistics.column.labels.take(first).to_pylist())
    missing = 1 - statistics.count / len(frame)
    return ColumnSummary(sparkline, commonest, missing, is_skewed(coding, statistics), unreadable)
