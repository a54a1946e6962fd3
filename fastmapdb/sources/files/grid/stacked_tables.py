"""Tells where a table ends and another begins below it, and which of them to read."""

import re
from collections.abc import Container, Iterable, Sequence
from itertools import islice

from fastmapdb.base.formatting import listed
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.files.grid.table_layout import (
    Row,
    filled_places,
    is_value,
    to_width,
    used_width,
    value_places,
)
from fastmapdb.spec import SourceSpec, replace

MOST_TABLES = 50  # The last one takes whatever is left.
_TITLE_ROWS = 4
_ROWS_SEEN = 12


def may_be_stacked(options: SourceSpec) -> bool:
    """Whether to look for further tables. A given footer counts from the end of the file."""
    return options.stacked == "split" or (options.stacked is None and options.footer is None)


def later_options(options: SourceSpec) -> SourceSpec:
    """The options for the tables below the first, whose tops are always guessed."""
    return replace(options, skip=None, header=None, header_rows=None)


def starts_table(
    following: Iterable[Row], names: Row, typed: Sequence[int], is_first_gap: bool
) -> bool:
    """Whether the rows after a blank one are another table, with a header of their own.

    The table above has these `names`, and numbers or dates at the places `typed`.
    """
    if (top := _top(following)) is None:
        return False
    titles, header, body = top
    if [*filter(None, header)] == [*filter(None, names)]:
        return bool(titles) and not any(re.search(r"(?i)\bpage\b", " ".join(t)) for t in titles)
    places = value_places(body)
    words = {header[place] for place in typed if place < len(header)} - {""}
    if not places:
        is_even = len(body) > 1 and all(used_width(row) == len(header) for row in body)
        return is_even and (bool(words) or len(header) > len(names))
    if len(body) == 1 and len(places) < 2:
        return False
    if places != list(typed) or len(header) != used_width(names) or len(words) > 1:
        return bool(words) or len(header) != used_width(names) or not typed
    # One word among numbers may be a slip in an ordinary row.
    return bool(words) and (is_first_gap or bool(titles) or not set(names).isdisjoint(header))


def first_table_rows(rows: Sequence[Row], skip: int = 0) -> int:
    """How many of a file's first `rows` lie above its second table; all, if none is in sight."""
    names: Row = ()
    typed: list[int] = []
    gaps = 0
    for place in range(skip, len(rows)):
        if not any(rows[place]) or (place > skip and any(rows[place - 1])):
            continue
        following = islice(rows, place, None)
        if names:
            if starts_table(following, names, typed, gaps == 0):
                return place
            gaps += 1
        elif (top := _top(following)) and len(top[2]) > 2 and (typed := value_places(top[2])):
            names = top[1]
    return len(rows)


def main_table(shapes: Sequence[tuple[int, int]], options: SourceSpec) -> int:
    """Which table to read, given their rows and columns: the first, unless it is a summary."""
    rows, width = shapes[0]
    largest = max(range(len(shapes)), key=lambda place: shapes[place][0])
    is_slight = width < shapes[largest][1] or width <= 2 or rows <= 5
    return largest if is_slight and 2 * rows <= shapes[largest][0] and options.skip is None else 0


def table_names(stem: str, count: int, main: int, taken: Container[str] = ()) -> list[str]:
    """`stem` for the main table, and such as `stem_2`, by their places, for the others."""
    names = [f"{stem}_{place + 1}" for place in range(count)]
    while any(name in taken for name in names):
        names = [f"{name}_" for name in names]
    return [*names[:main], stem, *names[main + 1 :]]


def stacked_warning(
    label: str, names: Sequence[str], starts: Sequence[int], main: int, unit: str
) -> str:
    """The warning for reading the `main` one of several tables, which start at these lines."""
    others = [name for place, name in enumerate(names) if place != main]
    return Message(
        f"{label} holds several tables. The one from {unit} {starts[main]:,} was read, and not "
        f"{listed(others, 3)}. To read another table, ",
        Remedy("pass", Option("table")),
        "; if they are one, ",
        Remedy("pass", Option("stacked", "join")),
        ".",
    )


def _top(rows: Iterable[Row]) -> tuple[list[Row], Row, list[Row]] | None:
    """The titles, the header and the first rows of what may be a table."""
    titles: list[Row] = []
    remaining = iter(rows)
    for row in islice(remaining, 2 * _TITLE_ROWS):
        if len(filled_places(row)) > 1:
            break
        titles += [row] * any(row)
    else:
        return None
    header, names = row[: used_width(row)], [*filter(None, row)]
    years = [name for name in names if re.fullmatch(r"(19|20)\d\d", name)]
    if any(is_value(name) for name in names if len(years) < 2 or name not in years):
        return None
    if len(set(names)) < len(names) or names[0].endswith(":") or names[0].startswith("# "):
        return None
    body: list[Row] = []
    for row in islice(remaining, _ROWS_SEEN):
        if any(row):
            body.append(to_width(row, len(header)))
        elif body:
            break
    if not body or (years and any(row[header.index(years[0])] in years for row in body)):
        return None
    return titles, header, body
