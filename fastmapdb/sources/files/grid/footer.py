"""Finds the rows of totals and notes at the foot of a table."""

import re
from collections.abc import Sequence

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import counted
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.files.grid.table_layout import (
    TYPED_ROWS,
    Row,
    TableLayout,
    excerpt,
    filled_places,
    first_values,
    is_value,
    to_width,
)
from fastmapdb.sources.files.grid.totals import TOTAL_WORDS, Amounts
from fastmapdb.sources.notations import text_rules as rules
from fastmapdb.spec import SourceSpec

FOOTER_ROWS = 60
_TOTAL = re.compile(
    rf"\W*((grand|overall|sub)[ -]?)?({TOTAL_WORDS})"
    r"( (général|general|geral|\(.*\)))?\W*",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d[-/]\d\d?[-/]\d|\d\.\d\d\.\d\d")
_NOTE = re.compile(
    r"[#*©]|```|\(?\d+ (rows?|records?)\b|((foot)?notes?|sources?|quelle|total|generated"
    r"|exported|printed|end of)\b",
    re.IGNORECASE,
)
_FOOTNOTE_MARK = re.compile(r"[(\[]?(\d{1,2}|[a-z]|[*†‡§¹²³⁴⁵]+)[)\]./]?")


def footer_of(
    tail: Sequence[Row],
    lines: Sequence[int],
    layout: TableLayout,
    options: SourceSpec,
    name: str,
    unit: str = "line",
) -> tuple[int, list[str]]:
    """The number of footer rows, not counting blank ones, and warnings.

    `tail` is the last rows below the header, trimmed, blank ones included, at these `lines`.
    """
    places = [place for place, row in enumerate(tail) if any(row)]
    if options.footer is not None:
        if options.footer > len(places):
            cause = f"{name} has fewer than the {options.footer:,} rows of "
            raise SourceError(Message(cause, Option("footer"), "."))
        return options.footer, []
    count, body = 0, layout.body
    if not body:  # There are no rows to tell notes from.
        return 0, []
    for place in reversed(places[1:]):
        above = body[: max(len(body) - count - 1, 1)]
        recent = tail[max(place - 5, 0) : place]
        after_blank = not all(map(any, recent)) and sum(not any(row) for row in tail[:place]) <= 3
        row, gaps = tail[place], [at for at in range(place) if not any(tail[at])]
        is_apart = 0 < len(gaps) <= 3 and not any(
            _has_values(other, layout.typed) for other in tail[gaps[-1] : place]
        )
        is_heading = count > 0 and not any(tail[place - 1]) and len(filled_places(row)) == 1
        if not (
            (options.totals != "keep" and _is_total(row, above))
            or _is_note(row, above, after_blank or is_apart)
            or _is_footnote(row, layout, is_apart)
            or (is_heading and is_apart and len(row) > 1 and not is_value(row[0]))
        ):
            break
        count += 1
    if count:
        guess = (
            f"{name}: left out {counted(count, 'row')} of totals or notes at the foot, from "
            f"{unit} {lines[places[-count]]:,}, starting {excerpt(tail[places[-count]])}. "
            "To keep every row, "
        )
        return count, [Message(guess, Remedy("pass", Option("footer", 0)), ".")]
    if len(places) > 2 and _may_be_total(tail[places[-1]], body[:-1]):
        doubt = f"{name}: the last row, {excerpt(tail[places[-1]])}, may be totals. "
        return 0, [Message(doubt, "To leave it out, ", Remedy("pass", Option("footer", 1)), ".")]
    return 0, []


def _text_places(body: Sequence[Row]) -> list[int]:
    """The columns of words that nearly every row fills."""
    first = body[:TYPED_ROWS]
    columns = [[row[place] for row in first] for place in range(len(first[0]))]
    return [
        place
        for place, cells in enumerate(columns)
        if sum(map(bool, cells)) >= 0.9 * len(cells)
        and rules.present(cells)
        and not first_values(cells)
    ]


def _is_total(row: Row, body: Sequence[Row]) -> bool:
    row = to_width(row, len(body[0]))
    words = [p for p, cell in enumerate(row) if rules.present([cell]) and not is_value(cell)]
    if len(words) != 1 or not _TOTAL.fullmatch(row[words[0]]) or not any(map(is_value, row)):
        return False
    if any(other[words[0]] == row[words[0]] for other in body):
        return False
    # A row like the others, of a firm that is called Total, is one of them unless it adds up.
    amounts, first = Amounts(body), body[:TYPED_ROWS]
    has_gap = any(not cell and all(r[p] for r in first) for p, cell in enumerate(row))
    if has_gap or not amounts.places or first_values([other[words[0]] for other in first]):
        return True
    figures, parts = abs(amounts.of([row])[0]), amounts.of(body)
    return bool(((figures >= 0.8 * abs(parts.sum(0))) & (figures > abs(parts).max(0))).any())


def _has_values(row: Row, typed: Sequence[int]) -> bool:
    """Whether a row has numbers or dates where the table has, other than a footnote's mark."""
    places = [p for p in typed if p < len(row) and (p or not _FOOTNOTE_MARK.fullmatch(row[0]))]
    return any(is_value(row[place]) for place in places)


def _is_footnote(row: Row, layout: TableLayout, is_apart: bool) -> bool:
    """Whether a row is prose where the table has none. `is_apart` is for rows below a gap."""
    if not layout.typed or _has_values(row, layout.typed):
        return False
    cells, first = [*filter(None, row)], layout.body[: max(len(layout.body) // 2, 1)][:TYPED_ROWS]
    words = sum(cell.count(" ") + 1 for cell in cells)
    is_marked = len(cells) > 1 and bool(_FOOTNOTE_MARK.fullmatch(cells[0]))
    if is_marked and 1 in layout.typed and len(cells) == 2:
        return words > 3 or (is_apart and 0 not in layout.typed)
    usual = max(sum(cell.count(" ") + 1 for cell in other if not is_value(cell)) for other in first)
    is_named = bool(_NOTE.match(cells[0])) and ":" in cells[0]
    return is_named or (is_apart and words > usual + 2)


def _may_be_total(row: Row, body: Sequence[Row]) -> bool:
    if len(body) < 2:
        return False
    row, texts = to_width(row, len(body[0])), _text_places(body)
    labelled = [p for p, cell in enumerate(row) if _TOTAL.fullmatch(cell.partition(" ")[0])]
    if any(all(other[p][:5] != row[p][:5] for other in body) for p in labelled):
        return any(map(is_value, row))
    if any(map(_DATE.search, row)):  # Nobody adds up dates.
        return False
    return bool(texts) and not any(row[place] for place in texts) and any(map(is_value, row))


def _is_note(row: Row, body: Sequence[Row], after_blank: bool) -> bool:
    """Whether a row is a remark. `after_blank` says that a blank row is shortly above it."""
    filled, width, first = filled_places(row), len(body[0]), body[:TYPED_ROWS]
    place, usual = filled[0], sorted(len(filled_places(other)) for other in first)[len(first) // 2]
    text = row[place]
    if text == "```":
        return True
    if place >= width or is_value(text) or not rules.present([text]) or usual <= len(filled):
        return False
    cells = [other[place] for other in first]
    if text in cells or any(any(other[:place]) for other in first):
        return False
    marked = bool(_NOTE.match(text)) and not any(_NOTE.match(cell) for cell in cells[:3])
    if len(filled) > 1:
        return len(filled) == 2 and (marked or (after_blank and text.endswith(":")))
    sentence = text.count(" ") > 2 + max(cell.count(" ") for cell in cells[:-1] or cells)
    return marked or sentence or (not text.isalnum() and (after_blank or bool(first_values(cells))))
