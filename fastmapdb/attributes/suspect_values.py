"""Warnings about values that parse and may still mislead: infinities, -999, and stray spellings.

A description finds them by queries, here. A fit finds them in its columns, in `suspect_encodings`.
"""

import shlex
from collections.abc import Iterator, Mapping, Sequence

import pyarrow.compute as pc

from fastmapdb.attributes.values import label_of
from fastmapdb.base.formatting import counted, cut_short
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.progress import Progress
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Profile
from fastmapdb.sources.spellings import usual_spellings
from fastmapdb.spec import Filter

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)
_GAP_MARKERS = (*(-nines for nines in _NINES), -999.25, -32768, *_NINES)
MOST_CHECKED_LEVELS = 2_000
_FETCHED_CELLS = 500_000  # Fewer are fetched sooner than each column's query is planned.
_STAGE = "Describing"


def doubts_in_relation(
    relation: Relation,
    profiles: Mapping[str, Profile],
    kinds: Mapping[str, str | None],
    filters: Sequence[Filter],
    progress: Progress,
) -> list[str]:
    """The warnings for the columns of `kinds`, over the rows that pass the filters."""
    doubts: list[str | None] = []
    categories = []
    for column in (column for column in relation.columns if column.name in kinds):
        name, profile = column.name, profiles[column.name]
        doubts.append(infinite_warning(name, profile.infinite))
        if column.type == "text" and kinds[name] == "categorical":
            categories += [name] if 1 < profile.distinct <= MOST_CHECKED_LEVELS else []
        elif kinds[name] in ("numeric", "currency") and profile.distinct > 2:
            for end in filter(is_gap_marker, (profile.min, profile.max)):
                others = [*filters, Filter(name, "!=", end)]
                rest = relation.profile([name], others, progress)[name]
                count = profile.rows - profile.missing - rest.rows
                ends = (float(str(value)) for value in (end, rest.min, rest.max))
                doubts.append(marker_warning(name, count > 1, *ends) if rest.rows else None)
    rows = max((profile.rows for profile in profiles.values()), default=0)
    for name, counts in _level_counts(relation, categories, rows, filters, progress):
        doubts.append(spelling_warning(name, counts))
    return [doubt for doubt in doubts if doubt]


def _level_counts(
    relation: Relation, names: list[str], rows: int, filters: Sequence[Filter], progress: Progress
) -> Iterator[tuple[str, dict[str, int]]]:
    if not names:
        return
    if rows * len(names) <= _FETCHED_CELLS and relation.typed(()).runner.engine.in_process:
        table = relation.read(names, filters, progress=progress).table
        for name in names:
            counts = pc.value_counts(table[name].drop_null()).to_pylist()
            yield name, {entry["values"]: entry["counts"] for entry in counts}
        return
    for name in names:
        typed = relation.typed([name], filters)
        yield name, typed.level_counts(name, MOST_CHECKED_LEVELS, progress, _STAGE)


def infinite_warning(name: str, count: int) -> str | None:
    """For a column with so many infinite cells, if it has any."""
    if not count:
        return None
    verb = "It counts" if count == 1 else "They count"
    return f'Column "{name}" has {counted(count, "infinite cell")}. {verb} as missing.'


def is_gap_marker(value: object) -> bool:
    """Whether `value` is a number that people write for a missing one, such as -999."""
    return isinstance(value, int | float) and round(value, 2) in _GAP_MARKERS


def marker_warning(name: str, repeats: bool, end: float, low: float, high: float) -> str | None:
    """For an `end` such as -999 that lies far from the other values, which span `low` to `high`."""
    gap = max(low - end, end - high)
    is_lone_negative = end < 0 <= low and (repeats or gap > (high - low) / 2)
    is_far = gap > 2 * (high - low) and (repeats or end < 0)
    if low == high or not (is_lone_negative or is_far):
        return None
    marker = label_of(round(end, 2))
    return Message(
        f'Column "{name}" holds {marker}, apart from its other values, so that may mark a gap. '
        "It is read as a number; to count it as missing, ",
        Remedy("pass", Option("missing", shlex.quote(f"{name}={marker}"))),
        ".",
    )


def spelling_warning(name: str, counts: Mapping[str, int]) -> str | None:
    """For levels, given with their counts, that differ only in case, spaces or a final dot."""
    usual = usual_spellings(counts)
    strays = [text for text in usual if label_of(text) != label_of(usual[text])]
    if not strays:
        return None
    cells = sum(counts[text] for text in strays)
    stray, common = (cut_short(text, 40) for text in (strays[0], usual[strays[0]]))
    return Message(
        f'Column "{name}" has {counted(cells, "cell")} that {"differs" if cells == 1 else "differ"}'
        f' from others only in case, spaces or a final dot, such as "{stray}" beside "{common}". '
        "They are kept apart; to merge them, ",
        Remedy("pass", Option("merge_levels", shlex.quote(name))),
        ".",
    )
