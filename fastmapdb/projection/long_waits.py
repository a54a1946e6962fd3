"""Warning, before the work begins, that long strings will take a while to compare."""

import warnings
from collections.abc import Mapping

from distances.long_strings import MOST_REMEMBERED
from distances.threads import Tick, in_parallel, thread_count
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.statistics import LabelStatistics
from fastmapdb.base.formatting import counted, listed
from fastmapdb.base.progress import LongWait, Progress, silent
from fastmapdb.projection.frame import Frame
from fastmapdb.spec import Attribute, Spec

LONG_SECONDS = 10.0
_STEP_SECONDS = 0.7e-9  # For one character of a string against 64 of another, on one thread.
_FITTING_PAIRS = 35_000_000  # Of the scale, the pivots, the stress and the neighbours kept.
_PAIRS_PER_ROW = {"fastmap": 6, "refined": 400}
_PAIRS_PER_ROW_AMONG_NEIGHBOURS = 3000


def warn_of_long_strings(
    frame: Frame, attributes: Mapping[Coding, Attribute], spec: Spec, progress: Progress, tick: Tick
) -> None:
    """If comparing the strings will take long, say how long, and measure their scales meanwhile.

    A caller that follows no progress gets a `RuntimeWarning`.
    """
    codings = [coding for coding in attributes if coding.form == "edit"]
    in_parallel(frame.encoded, codings, tick)
    slow: dict[Coding, tuple[LabelStatistics, float]] = {}
    for coding in codings:
        statistics = frame.statistics(coding, spec.seed)
        assert isinstance(statistics, LabelStatistics)
        if seconds := _seconds_for(statistics, frame, spec.layout):
            slow[coding] = statistics, seconds
    total = sum(seconds for _, seconds in slow.values()) / thread_count()
    if total < LONG_SECONDS:
        return
    names = listed(coding.name for coding in slow)
    notice = LongWait(f"Comparing the long strings of {names} may take about {_rounded(total)}")
    if progress is silent:
        warnings.warn(notice.warning, RuntimeWarning, stacklevel=2)
    progress(notice, 0, None)
    for coding, (statistics, _) in slow.items():
        if attributes[coding].scale == "balanced" and statistics.varies:
            statistics.mean_square_edit(lambda done, total: progress(notice, done, total))


def _seconds_for(statistics: LabelStatistics, frame: Frame, layout: str) -> float:
    """About the processor time for a picture and its figures; 0 for strings that are short."""
    labels = statistics.column.labels
    if labels.nbytes <= 72 * len(labels) or not statistics.varies:
        return 0.0
    distinct, length = float(len(labels)), float(statistics.lengths.mean())
    if distinct > len(frame) / 2:  # The rest of a large table has strings of its own.
        distinct = max(distinct, frame.stands_for or 0)
    pairs = distinct**2 / 2
    if distinct > MOST_REMEMBERED:
        per_row = _PAIRS_PER_ROW.get(layout, _PAIRS_PER_ROW_AMONG_NEIGHBOURS)
        pairs = _FITTING_PAIRS + per_row * distinct
    return pairs * length * (length / 64 + 1) * _STEP_SECONDS


def _rounded(seconds: float) -> str:
    """A wait to one or two digits, since it is only an estimate."""
    if seconds < 90:
        return counted(int(round(seconds, -1)), "second")
    if seconds < 90 * 60:
        return counted(round(seconds / 60), "minute")
    return counted(round(seconds / 3600), "hour")
