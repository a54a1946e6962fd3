"""The warnings of `suspect_values`, from the columns that a fit has encoded."""

import numpy as np

from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.statistics import LabelStatistics, NumberStatistics, Statistics
from fastmapdb.attributes.suspect_values import (
    MOST_CHECKED_LEVELS,
    infinite_warning,
    is_gap_marker,
    marker_warning,
    spelling_warning,
)


def doubts_in_attribute(coding: Coding, statistics: Statistics) -> list[str]:
    """The warnings for one attribute of a fit."""
    name = coding.name
    doubts: list[str | None] = []
    if isinstance(statistics, NumberStatistics):
        doubts.append(infinite_warning(name, statistics.infinite))
        is_plain = coding.form == "line" and coding.type != "date" and not coding.logged
        if is_plain and not coding.origin and statistics.varies:
            values, moments = statistics.column, statistics.moments
            for end in filter(is_gap_marker, (moments.low, moments.high)):
                rest = values[np.isfinite(values) & (values != end)]
                repeats = int(np.count_nonzero(values == end)) > 1
                doubts.append(marker_warning(name, repeats, end, rest.min(), rest.max()))
    elif coding.type == "text" and coding.kind == "categorical" and coding.levels is None:
        doubts.append(spelling_warning(name, _label_counts(statistics)))
    return [doubt for doubt in doubts if doubt]


def _label_counts(statistics: LabelStatistics) -> dict[str, int]:
    labels = statistics.column.labels
    if len(labels) > MOST_CHECKED_LEVELS:
        return {}
    counts = zip(labels.to_pylist(), statistics.counts.tolist(), strict=True)
    return {label: count for label, count in counts if count}
