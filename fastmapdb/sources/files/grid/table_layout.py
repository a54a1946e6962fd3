"""Finds where the table starts in a grid of text: its title rows and its header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.formatting import counted
from fastmapdb.base.limits import MOST_ROWS_PASSED_OVER
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.notations import text_rules as rules
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import SourceSpec

Row: TypeAlias = Sequence[str]

SAMPLE_ROWS = 1000
TYPED_ROWS = 50
_TITLE_ROWS = 200
_FIGURE = re.compile(r"[-+−(]?[$€£¥₹]? ?[-−(]?\d[\d.,:/'’ \xa0\u202f-]*[%)€]?|[$€£] ?-")
_YEAR = re.compile(r"(19|20)\d\d")
_CELL_ERROR = re.compile(r"#[A-Z/0_]+[!?]|#N/?[AV]\b|#+$")  # As a spreadsheet writes them.
_RULE = re.compile(r":?[-=–—]+:?")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[%‰$€£°].?|\w+/\w+|[kcmµnd]?[gmlsNWVAJ][²³23]?|k?(Wh|Hz|Pa)|USD|EUR|GBP|h|min"
    r"|years?|days?|pcs|units?|ppm|ft|in|lbs?|mph"
)


@dataclass(frozen=True)
class TableLayout:
    """Where the table starts. A blank name is for a column that the header does not name."""

    skip: int
    header_rows: int
    names: tuple[str, ...]
    body: Sequence[Row]  # The first rows of data.
    warnings: tuple[str, ...]

    @cached_property
    def typed(self) -> list[int]:
        return value_places(self.body)

    @cached_property
    def has_hash_labels(self) -> bool:
        """Whether the first cells of the rows often start with #, as colours and tags do."""
        return 2 * sum(row[0].startswith("#") for row in self.body) > len(self.body)

    def is_comment(self, cells: Row) -> bool:
        """Whether a row that starts with # cannot be a row of data."""
        first, width = cells[0].strip(), len(self.names)
        if (_CELL_ERROR.match(first) and first.strip("#")) or self.has_hash_labels:
            return False
        if not any(trimmed(cells[1:])) and (width > 1 or self.typed):
            return len(cells) == 1 or " " in first
        if 0 in self.typed:
            return bool(first.strip("#"))
        has_values = any(is_value(cells[p].strip()) for p in self.typed if p < len(cells))
        return first.startswith(("# ", "##")) and (
            len(cells) != width or (bool(self.typed) and not has_values)
        )

    def guesses(self, footer: int) -> list[Guess]:
        rows = [Guess("header_rows", self.header_rows)] if self.header_rows else []
        header = Guess("header", self.header_rows > 0)
        return [Guess("skip", self.skip), header, *rows, Guess("footer", footer)]

    def maybe_empty(self) -> list[int]:
        """The places of the columns to leave out if they prove to be empty throughout."""
        places = range(len(self.names))
        used = [p for p in places if self.names[p] or any(row[p] for row in self.body)]
        if not used:
            return []
        inner = range(0) if self.header_rows else range(used[0], used[-1])
        return sorted(set(places) - set(used) - set(inner))


def check_row_options(options: SourceSpec) -> None:
    """Refuse options that no file could meet."""
    for key in ("skip", "header_rows", "footer"):
        if (count := getattr(options, key)) is not None and count < 0:
            raise SpecError(Message(Option(key), f" must be 0 or more, not {count}."))
        if count is not None and count > MOST_ROWS_PASSED_OVER:
            raise SpecError(Message(Option(key), f" can be {MOST_ROWS_PASSED_OVER:,} at most."))
    rows = options.header_rows
    if options.header is not None and rows is not None and options.header != (rows > 0):
        raise SpecError(
            f"header = {str(options.header).lower()} contradicts header_rows = {rows}. "
            "Give only one."
        )


def trimmed(cells: Row) -> list[str]:
    return [cell.strip(rules.PADDING) for cell in cells]


def layout_of(rows: Sequence[Row], options: SourceSpec, name: str) -> TableLayout:
    """The layout of a table whose first rows, trimmed and blank ones included, are `rows`."""
    if not any(map(any, rows)):
        raise SourceError(f"{name} is empty.")
    if (skip := options.skip) is None:
        skip = _comments_on_top(rows, options)
        skip += _below_settings(rows[skip:], _title_rows(rows[skip:]))
    while skip < len(rows) and not any(rows[skip]):
        skip += 1
    if skip >= len(rows):
        cause = f"{name} has nothing below the {counted(skip, 'row')} of "
        raise SourceError(Message(cause, Option("skip"), "."))
    table = [rows[skip], *_without_comments(rows[skip + 1 :], options)]
    width = max(len(table[0]), _usual_width(table))
    if len(table) < 4 and max(map(used_width, table)) > len(table[0]) > 1:
        width = len(table[0]) if len(set(map(len, table[1:]))) > 1 else width
    grid = [to_width(row, width) for row in table]
    count, warnings = options.header_rows, []
    if count is None and options.header is False:
        count = 0
    elif count is None:
        has_second = len(grid) > 2 and table[1] is rows[skip + 1]
        has_two_rows = has_second and _are_two_headers(grid[0], grid[1], grid[2:])
        count = 2 if has_two_rows else int(options.header or has_header(grid[0], grid[1:]))
        if has_two_rows and _is_third_header(grid[2], grid[3:]) and table[2] is rows[skip + 2]:
            count = 3
            guess = f"{name}: rows {skip + 1} to {skip + 3} were read as the header. If not, "
            warnings.append(Message(guess, Remedy("pass", Option("header_rows")), "."))
        elif has_two_rows:
            guess = f"{name}: rows {skip + 1} and {skip + 2} were both read as the header. "
            remedy = Remedy("pass", Option("header_rows", 1))
            warnings.append(Message(guess, "If the second is data, ", remedy, "."))
        if count and names_the_index(rows[skip], rows[skip + count :]):
            count += 1
            guess = f"{name}: row {skip + count} was read as the names of the first columns. "
            remedy = Remedy("pass", Option("header_rows", count - 1))
            warnings.append(Message(guess, "If it is data, ", remedy, "."))
    if skip + count > len(rows):
        cause = f"{name} has fewer than the {count:,} rows of "
        raise SourceError(Message(cause, Option("header_rows"), "."))
    header = [to_width(row, width) for row in rows[skip : skip + count]]
    names = _names(header, width)
    body = [to_width(row, width) for row in _without_comments(rows[skip + count :], options)]
    if count == 1 and len(table[0]) < width and any(row[-1] for row in body):
        # As R writes a table: the header has no cell above the row labels.
        labels = len(table[0]) == width - 1 and len({row[0] for row in body}) == len(body)
        names = ["", *names[:-1]] if labels else names
        guess = (
            f"{name}: the header has {counted(len(table[0]), 'name')} for {width} columns, taken "
            f"to be the {'last' if labels else 'first'}. If that is wrong, "
        )
        warnings.append(Message(guess, Remedy("pass", Option("delimiter"), Option("skip")), "."))
    if options.skip is None and (titles := [row for row in rows[:skip] if any(row)]):
        guess = f"left out {counted(skip, 'row')} above the table, starting {excerpt(titles[0])}"
        remedy = Remedy("pass", Option("skip"))
        warnings.append(Message(f"{name}: {guess}. To start elsewhere, ", remedy, "."))
    return TableLayout(skip, count, tuple(names), body, tuple(warnings))


def names_the_index(top: Row, below: Sequence[Row]) -> bool:
    """Whether the first row `below` a header names the row labels, as pandas writes them.

    That row alone fills only the columns that the header's `top` row leaves blank.
    """
    labels = next(iter(filled_places(top)), 0)
    if not labels or len(below) < 3 or filled_places(below[0]) != list(range(labels)):
        return False
    return not any(map(is_value, below[0])) and all(
        any(row[labels:]) and row[0] != below[0][0] for row in below[1:] if any(row)
    )


def excerpt(row: Row) -> str:
    """The start of a row, for a message."""
    text = " ".join(", ".join(filter(None, row))[:200].split())
    return f'"{text[:50]}…"' if len(text) > 50 else f'"{text}"'


def is_value(cell: str) -> bool:
    """Whether a cell looks like data rather than a name, in any country's notation."""
    if len(cell) > 300 or rules.is_word(cell):
        return False
    return bool(_FIGURE.fullmatch(cell)) or any(family.rule_for(cell) for family in rules.FAMILIES)


def is_figure(cell: str) -> bool:
    """A quick test for the numbers and dates that have no letters."""
    return bool(_FIGURE.fullmatch(cell))


def value_places(body: Sequence[Row]) -> list[int]:
    """The columns of numbers, dates or booleans. The last rows may be notes, and do not count."""
    top = body[: min(max(2 * len(body) // 3, 3), TYPED_ROWS)]
    return [place for place, cells in enumerate(zip(*top, strict=True)) if first_values(cells)]


def has_header(first: Row, body: Sequence[Row]) -> bool:
    """Whether `first` names the columns of `body`, whose rows are as long."""
    columns = [[row[place] for row in body] for place in range(len(first))]
    typed = []
    for top, cells in zip(first, columns, strict=True):
        if rules.present([top]) and (values := first_values(cells)):
            if not is_value(top):
                return True
            typed.append((top, values))
    if typed:
        return _are_numeric_names(typed, len(first))
    if not body:
        return not any(map(is_value, first))
    # All text: a name is not among its column's values, while a first row's categories are.
    votes = [
        top in counts or top == "?"
        for top, cells in zip(first, columns, strict=True)
        if len(counts := Counter(cells)) < len(cells) and top
    ]
    return 2 * sum(votes) <= len(votes)


def first_values(cells: Sequence[str]) -> list[str]:
    """A column's first cells if they are mostly numbers, dates or booleans, and else none."""
    values = rules.present(cells[:TYPED_ROWS])
    return values if sum(map(is_value, values)) >= 0.8 * len(values) else []


def _are_numeric_names(typed: Sequence[tuple[str, Sequence[str]]], width: int) -> bool:
    """Whether numbers above columns of numbers are names: years in a row, or 0, 1, 2..."""
    if len(typed) < 2:
        return False
    dated = re.compile(r"\d{4}-\d\d(-\d\d)?|\d\d?[./]\d\d?[./]\d{2,4}").fullmatch
    if all(dated(top) and not any(map(dated, values)) for top, values in typed):
        return True
    if not all(re.fullmatch("[0-9]{1,4}", top) for top, _ in typed):
        return False
    tops = [int(top) for top, _ in typed]
    if any(a >= b for a, b in pairwise(tops)):
        return False
    if tops[0] >= 1800 and tops[-1] <= 2200:
        return not any(
            all(re.fullmatch("(1[89]|2[01])[0-9]{2}", v) for v in values) for _, values in typed
        )
    fractions = all(any("." in value for value in values) for _, values in typed)
    return fractions and tops == list(range(width))


def to_width(row: Row, width: int) -> Row:
    return row if len(row) == width else [*row[:width], *[""] * (width - len(row))]


def filled_places(row: Row) -> list[int]:
    return [place for place, cell in enumerate(row) if cell]


def used_width(row: Row) -> int:
    return max(filled_places(row), default=-1) + 1


def _usual_width(rows: Sequence[Row]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


def _without_comments(rows: Sequence[Row], options: SourceSpec) -> list[Row]:
    """The rows that are neither blank nor likely to be comments."""
    filled, mark = [row for row in rows if any(row)], options.comment or "#"
    others = [row for row in filled if mark == "none" or not row[0].startswith(mark)]
    return others if options.comment or 2 * len(others) >= len(filled) else filled


def _comments_on_top(rows: Sequence[Row], options: SourceSpec) -> int:
    """How many of the first rows are comments, which may hold any number of delimiters."""
    if options.comment == "none":
        return 0
    marks = (options.comment,) if options.comment else ("# ", "##")
    others = (
        place
        for place, row in enumerate(rows)
        if any(row) and not row[0].startswith(marks) and [*filter(None, row)] != ["#"]
    )
    count = next(others, 0)
    if options.comment or not any(map(any, rows[:count])):
        return count * bool(options.comment)
    first, *body = [to_width(row, len(rows[count])) for row in rows[count:] if any(row)]
    is_named = bool(value_places(body)) and has_header(first, body)
    # Otherwise the last comment may be the header.
    return count if is_named else max(place for place in range(count) if any(rows[place]))


def _below_settings(rows: Sequence[Row], first: int) -> int:
    """The header's place below a list of settings that starts at `first`; otherwise `first`."""
    places = [place for place in range(first, len(rows)) if any(rows[place])]
    for count, (place, following) in enumerate(pairwise(places)):
        row = rows[place]
        if is_figure(row[0]) and is_figure(rows[following][0]):
            break
        if count < 3 or any(map(is_figure, row)) or not any(map(is_figure, rows[following])):
            continue
        above = [rows[p] for p in places[:count]]
        below = [to_width(rows[p], len(row)) for p in places[count + 1 :][:TYPED_ROWS]]
        sizes = sorted(len(filled_places(setting)) for setting in above)
        labels = [setting[0] for setting in above]
        if sizes[count // 2] > 3 or 2 * len(set(labels)) < count:
            break
        typed = value_places(below) if len(below) > 2 else []
        if not typed or len(rules.present(row[p] for p in typed)) < len(typed):
            continue
        recurs = any(row[p] in other[p : p + 1] for p in typed for other in (*above, *below))
        if recurs or any(map(is_value, row)):
            continue
        values = [setting[1] for setting in above if len(setting) > 1]
        are_words = 2 * sum(bool(re.search(r"\d", label)) for label in labels) < count
        are_mixed = len(set(values)) > 3 and 2 * sum(map(is_value, values)) < len(values)
        is_wider = len(filled_places(row)) > max(sizes[-1], len(filled_places(rows[first])))
        if is_wider or (are_words and 0 in typed) or (are_mixed and sizes[-1] == len(row) == 2):
            are_units = 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in row) >= len(row)
            is_named = len(filled_places(above[-1])) >= len(filled_places(row))
            return places[count - 1] if are_units and is_named else place
    return first


def _title_rows(rows: Sequence[Row]) -> int:
    """How many rows stand above the header, or above the data where there is none."""
    places = [place for place, row in enumerate(rows[: 2 * _TITLE_ROWS]) if any(row)]
    lower = [rows[place] for place in places[len(places) // 2 :]]
    counts = sorted(len(filled_places(row)) for row in lower)
    used, width = counts[len(counts) * 3 // 4], max(map(len, lower))

    def is_comment(row: Row) -> bool:
        return row[0].startswith(("#", "```")) and len(row) != _usual_width(lower)

    def is_header_row(place: int) -> bool:
        """Whether the row has names, rather than values, above the columns of values."""
        row = to_width(rows[place], width)
        below = [to_width(later, width) for later in rows[place + 1 :][:TYPED_ROWS] if any(later)]
        tops = [top for p, top in enumerate(row) if top and first_values([r[p] for r in below])]
        return bool(rules.present(tops)) and has_header(row, below)

    wide = (p for p in places if 2 * len(filled_places(rows[p])) > used and not is_comment(rows[p]))
    first = next(wide, places[0])
    # Details such as "Account, 123" fill a narrow table, but end at a blank or a wider row.
    for before, place in pairwise(p for p in places[:TYPED_ROWS] if p >= first):
        if len(filled_places(rows[before])) > 2:
            break
        previous, row = rows[before], rows[place]
        is_set_apart = place > before + 1 or used_width(previous) < used_width(row)
        full = len(filled_places(row)) >= used and not any(map(is_value, row))
        if is_set_apart and full and is_header_row(place) and not _are_groups(previous, row):
            first = place
            break
    above = [place for place in places if place < first and not is_comment(rows[place])]
    if not above:
        return first
    top, below = rows[above[-1]], [to_width(rows[p], width) for p in places if p > first]
    if has_header(to_width(rows[first], width), below):
        return above[-1] if above[-1] == first - 1 and _are_groups(top, rows[first]) else first
    # The first full row is data, so the rows of several cells above it are a header or more data.
    for place in above:
        is_title = place == above[0] and filled_places(rows[place]) == [0]
        if len(rows[place]) > 1 and (not is_title or all(map(any, rows[place:first]))):
            return place
    return first


def _are_groups(top: Row, names: Row) -> bool:
    """Whether a row with gaps names groups of the columns below, rather than being a title."""
    filled, named = filled_places(top), filled_places(names)
    if len(top) < len(names) - 1 or top[filled[0]].endswith(":"):
        return False
    if any(is_value(cell) and not re.fullmatch(r"\d{4}", cell) for cell in top if cell):
        return False
    repeats = len({names[place] for place in named}) < len(named)
    if len(filled) == 1:
        return filled[0] > named[0] and (repeats or len(top[filled[0]]) < 20)
    return repeats or filled[-1] - named[0] >= len(filled)


def _are_two_headers(top: Row, second: Row, body: Sequence[Row]) -> bool:
    """Whether the second row holds names below groups, or units below names."""
    if all(_RULE.fullmatch(cell) for cell in second if cell):
        # Dashes for "no unit", or a ruled line, unless the data has such rows too.
        return has_header(top, body) and not any(_RULE.fullmatch(c) for r in body for c in r)
    if _finishes_names(top, second, body):
        return True
    words = []
    for place, cell in enumerate(second):
        if rules.present([cell]):
            cells = [row[place] for row in body]
            if is_value(cell) or cell in cells:
                return False
            if first_values(cells):
                words.append(cell)
    named = [cell for cell in top if cell]
    gaps = len(set(named)) < len(set(filled_places(top)) | set(filled_places(second)))
    if any(is_value(cell) and not re.fullmatch(r"\d{4}", cell) for cell in named):
        return False
    if not words:
        return gaps and 2 * len(named) <= len(filled_places(second)) and _are_groups(top, second)
    if any(re.match(r"[<>~≈]? ?[-+]?\d", word) for word in words):
        return False
    return gaps or len(set(words)) > 1 or all(map(_UNIT.fullmatch, words))


def _finishes_names(top: Row, second: Row, body: Sequence[Row]) -> bool:
    """Whether the second row is a header although it has digits, as in "0-10 cm" or "2024"."""
    first = body[:TYPED_ROWS]
    figures = [p for p in value_places(body) if any(is_figure(row[p]) for row in first[:3])]
    words = rules.present(second[place] for place in figures)
    if not words or any(map(is_value, top)) or any(word[0] in "<>~≈" for word in words):
        return False
    if any(second[p] and second[p] == row[p] for p in range(len(top)) for row in first):
        return False
    lacks_key = not second[0] and all(row[0] for row in first)
    repeats = len({top[place] for place in figures} - {""}) < len(figures)
    if all(map(_YEAR.fullmatch, words)):
        are_years = any(all(_YEAR.fullmatch(row[p]) for row in first) for p in figures)
        return repeats and len(words) > 1 and not are_years and (lacks_key or not top[0])
    if any(map(is_figure, second)):
        return False
    plain = sum(not word[0].isdigit() for word in words)
    return len(set(words)) > 1 and (lacks_key or repeats or 2 * plain > len(words))


def _is_third_header(row: Row, body: Sequence[Row]) -> bool:
    typed = value_places(body)
    words = [w for w in rules.present(row[p] for p in typed) if w[0] not in "<>~≈"]
    recurs = any(cell and cell == other[p] for p, cell in enumerate(row) for other in body)
    return 2 * len(words) > max(len(typed), 2) and not recurs and not any(map(is_value, row))


def _names(header: Sequence[Row], width: int) -> list[str]:
    """One name for each column. A group's name applies up to the next group."""
    if len(header) == 2 and len(set(filter(None, header[0]))) >= used_width(header[0]):
        units = [cell for cell in rules.present(header[1]) if not _RULE.fullmatch(cell)]
        if used_width(header[0]) >= used_width(header[1]) and (
            2 * sum(bool(_UNIT.fullmatch(unit)) for unit in units) >= len(units)
        ):
            header = header[:1]
    parts: list[list[str]] = [[] for _ in range(width)]
    for level, row in enumerate(header):
        group = ""
        for place, cell in enumerate(row):
            spans = any(below[place] for below in header[level + 1 :])
            part, group = cell or (group if spans else ""), (cell or group) if spans else ""
            if part and part not in parts[place] and not (level and _RULE.fullmatch(part)):
                parts[place].append(part)
    return [re.sub(r"\s*[\r\n]\s*", " ", " ".join(words)) for words in parts]
