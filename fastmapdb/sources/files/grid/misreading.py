"""One last look at a table's first rows, for signs that the text was split wrongly."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from fastmapdb.base.messages import AttributeSetting, Message, Option, Remedy
from fastmapdb.sources.files.grid.left_out import at_lines
from fastmapdb.sources.files.grid.table_layout import (
    Row,
    excerpt,
    filled_places,
    is_figure,
    value_places,
)
from fastmapdb.sources.notations import text_rules as rules
from fastmapdb.spec import SourceSpec

_SEPARATORS = {
    "comma": r",(?! )",
    "semicolon": ";",
    "tab": "\t",
    "pipe": r"\|",
    "spaces": " {2,}",
    "space": r"(?<=\d) (?=-?\d+\.\d)",
    **{f"'{mark}'": re.escape(mark) for mark in "~^¦§:="},
}
_MOST_ODD_LINES = 10


def table_doubts(
    name: str, names: Row, rows: Mapping[int, Row], options: SourceSpec, unit: str = "line"
) -> list[str]:
    """Warnings about the whole table, whose first `rows` are given by their lines."""
    body, doubts = list(rows.values()), []
    is_guessed = unit == "line" and options.delimiter is None
    if is_guessed and len(names) <= 2 and (separator := _separator_within(names, body)):
        doubt = f"{name} may be misread: one column seems to hold several, as in "
        remedy = Remedy("pass", Option("delimiter", separator))
        doubts.append(Message(f"{doubt}{excerpt(body[0])}. To split it, ", remedy, "."))
    typed = value_places(body)
    if lines := [line for line, row in rows.items() if _is_like_header(row, typed)]:
        doubt = (
            f"{name} may be misread: what looks like a header is among the rows, at "
            f"{at_lines(lines, unit)}, starting {excerpt(rows[lines[0]])}. "
            "To move the table's ends, "
        )
        remedy = Remedy("pass", Option("skip"), Option("header_rows"), Option("footer"))
        doubts.append(Message(doubt, remedy, "."))
    if lines := _section_headings(rows):
        doubt = (
            f"{name}: what looks like a section's heading is kept as a row, at "
            f"{at_lines(lines, unit)}, starting {excerpt(rows[lines[0]])}. "
            "To leave such rows out, filter on another column with not-null."
        )
        doubts.append(Message(doubt))
    return [*doubts]


def column_doubt(name: str, cells: Mapping[int, str]) -> str:
    """The warning for a column of text that is numbers but for a few lines; otherwise empty."""
    odd = [line for line, cell in cells.items() if rules.present([cell]) and not is_figure(cell)]
    numbers = len(rules.present(cells.values())) - len(odd)
    if not 0 < len(odd) <= min(_MOST_ODD_LINES, numbers // 3):
        return ""
    if not rules.candidates(cell for cell in cells.values() if is_figure(cell)):
        return ""  # Codes, such as those with leading zeros.
    return Message(
        f'Column "{name}" is read as text, but holds numbers except at {at_lines(odd)}, starting '
        f"{excerpt([cells[odd[0]]])}. If those lines are not rows, ",
        Remedy("pass", Option("skip"), Option("footer")),
        "; to count their cells as missing, ",
        AttributeSetting("kind", "numeric", "set"),
        ".",
    )


def _section_headings(rows: Mapping[int, Row]) -> list[int]:
    """The lines that hold one label each, in the same column, above runs of fuller rows."""
    filled = {line: filled_places(row) for line, row in rows.items() if any(row)}
    lone = [line for line, places in filled.items() if len(places) == 1]
    if not lone or 5 * len(lone) > 2 * len(filled):
        return []
    first_column = min(places[0] for places in filled.values())
    fuller = {line for line, following in pairwise(filled) if len(filled[following]) > 1}
    headings = [
        line
        for line in lone
        if line in fuller and filled[line] == [first_column]
        if rules.present(rows[line]) and not is_figure(rows[line][first_column])
    ]
    # One gap in a table of two columns also leaves a label alone.
    is_wide = 2 * sum(len(places) > 2 for places in filled.values()) > len(filled)
    signs = is_wide + (len(headings) > 1) + (headings[:1] == [min(filled)])
    return headings if signs > 1 else []


def _is_like_header(row: Row, typed: Sequence[int]) -> bool:
    if len(typed) < 2 or any(is_figure(row[place]) for place in typed):
        return False
    words = rules.present(row[place] for place in typed)
    return len(set(words)) == len(typed) and not any(re.search(r"^\W*\d", w) for w in words)


def _separator_within(names: Row, body: Sequence[Row]) -> str | None:
    """A separator that the cells of one column, and any name of it, hold equally often."""
    for place, name in enumerate(names if len(body) > 2 else ()):
        cells = [row[place] for row in body[:100] if any(row)]
        if not cells or any(map(is_figure, cells)):
            continue
        for word, pattern in _SEPARATORS.items():
            counts = Counter(len(re.findall(pattern, cell)) for cell in cells)
            usual, rows = counts.most_common(1)[0]
            in_name = len(re.findall(pattern, name))
            is_even = rows >= 0.8 * len(cells) and (in_name == usual if name else usual > 2)
            if usual and (is_even or (len(names) == 1 and in_name > 1 and not counts[0])):
                return word
    return None
