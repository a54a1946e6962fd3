"""What a sample shows of each column: its distribution, and what to beware of."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fastmapdb.attributes.fitted import is_skewed
from fastmapdb.attributes.kinds import kinds_for
from fastmapdb.attributes.statistics import NumberStatistics
from fastmapdb.base.progress import Progress
from fastmapdb.projection.frame import Frame
from fastmapdb.spec import Attribute
from viewer.widgets.sparkline import Spark, histogram, tally

_NAMED_LEVELS = 6


@dataclass(frozen=True)
class Glance:
    """`commonest` is empty for numbers. `unread` says that the values do not suit the kind."""

    spark: Spark
    commonest: tuple[str, ...]
    missing: float
    skewed: bool
    unread: bool


def glances(
    frame: Frame, settings: Mapping[str, Attribute], progress: Progress
) -> dict[str, Glance]:
    """A glance at each column of `settings` that has a difference."""
    summaries = {}
    for done, (name, attribute) in enumerate(settings.items()):
        progress("Drawing the distributions", done, len(settings))
        if name in frame.columns and frame.column(name).type != "other":
            summaries[name] = _glance(frame, name, attribute)
    return summaries


def _glance(frame: Frame, name: str, settings: Attribute) -> Glance:
    kind = settings.kind
    unread = kind not in kinds_for(frame.column(name).type)
    if unread or kind is None:
        kind, settings = "categorical", Attribute()
    coding = frame.coding(name, kind, settings)
    statistics = frame.statistics(coding)
    commonest: tuple[str, ...] = ()
    if isinstance(statistics, NumberStatistics):
        spark = histogram(statistics.column)
    else:
        spark = tally(statistics.counts)
        first = np.argsort(-statistics.counts, kind="stable")[:_NAMED_LEVELS]
        commonest = tuple(statistics.column.labels.take(first).to_pylist())
    missing = 1 - statistics.count / len(frame)
    return Glance(spark, commonest, missing, is_skewed(coding, statistics), unread)
