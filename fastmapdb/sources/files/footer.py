"""Finds the rows of totals and notes at the foot of a table."""

import re
from collections.abc import Sequence

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import counted
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.files.table_layout import (
    TYPED_ROWS,
    Row,
    TableLayout,
    excerpt,
    filled_places,
    first_values,
    is_value,
    to_width,
)
from fastmapdb.sources.notations import text_rules as rules
from fastmapdb.spec import SourceSpec

FOOTER_ROWS = 30
_TOTAL = re.compile(
    r"\W*((grand|overall|sub)[ -]?)?(totals?|totale|totaal|totalt|sum|summe|summa|suma|somme|gesamt"
    r"(summe|ergebnis)?|insgesamt|razem|celkem|toplam|итого|всего|合計|合计|总计|総計|합계)"
    r"( (général|general|geral|\(.*\)))?\W*",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d[-/]\d\d?[-/]\d|\d\.\d\d\.\d\d")
_NOTE = re.compile(
    r"[#*©]|```|\(?\d+ (rows?|records?)\b|(notes?|sources?|quelle|total|generated|exported|printed"
    r"|end of)\b",
    re.IGNORECASE,
)


def footer_of(
    tail: Sequence[Row], layout: TableLayout, options: SourceSpec, name: str
) -> tuple[int, list[str]]:
    """The number of footer rows, not counting blank ones, and warnings.

    `tail` is the last rows below the header, trimmed, blank ones included.
    """
    places = [place for place, row in enumerate(tail) if any(row)]
    if options.footer is not None:
        if options.footer > len(places):
            cause = f"{name} has fewer than the {options.footer:,} rows of "
            raise SourceError(Message(cause, Option("footer"), "."))
        return options.footer, []
    count, body = 0, layout.body
    for place in reversed(places[1:]):
        above = body[: max(len(body) - count - 1, 1)]
        recent = tail[max(place - 5, 0) : place]
        after_blank = not all(map(any, recent)) and sum(not any(row) for row in tail[:place]) <= 3
        if not (_is_total(tail[place], above) or _is_note(tail[place], above, after_blank)):
            break
        count += 1
    if count:
        guess = (
            f"{name}: left out {counted(count, 'row')} of totals or notes at the foot, starting "
            f"{excerpt(tail[places[-count]])}. To keep every row, "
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
    return all(other[words[0]] != row[words[0]] for other in body)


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
