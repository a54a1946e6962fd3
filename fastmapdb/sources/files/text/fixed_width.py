"""Finds the columns of text whose cells lie at fixed places in each line."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fastmapdb.sources.files.grid.table_layout import SAMPLE_ROWS, first_values, is_value

_WIDE_GAP = re.compile(r"\S {2,}\S")
_RULED = re.compile(r"[-=_+ ]*|#.*")


def column_starts(text: str) -> list[int]:
    """Where each column but the first starts; nothing if the lines are not aligned."""
    lines = [line.rstrip() for line in re.split(r"\r\n?|\n", text, maxsplit=SAMPLE_ROWS)[:-1]]
    lines = [line for line in lines if not _RULED.fullmatch(line)]
    padded = [place for place, line in enumerate(lines) if _WIDE_GAP.search(line)]
    if len(padded) < max(2, len(lines) // 2) or any("\t" in line for line in lines):
        return []
    # Titles and notes have no padding, and would close the gaps between the columns.
    top, bottom = padded[0], padded[-1] + 1
    pieces = _pieces(lines[top:bottom])
    while (
        top
        and len(_pieces(lines[top - 1 : bottom])) == len(pieces)
        and _fills(lines[top - 1], pieces)
    ):
        top -= 1
    header, *body = lines = lines[top:bottom]
    pieces = _pieces(lines)
    is_named = not any(map(is_value, header.split()))
    starts = []
    for (left, end), (start, stop) in pairwise(pieces):
        cells = [line[start:stop].strip() for line in body]
        if start - end > 1:
            is_column = True
        elif is_named:  # One space may as well part the words of a name, or of the cells.
            is_column = bool(header[start:stop].strip()) and any(cells)
        else:
            is_column = bool(first_values(cells) or first_values([s[left:end] for s in body]))
        if is_column:
            starts.append((end + start + 1) // 2)
    return starts


def cut_at(line: str, starts: Sequence[int]) -> list[str]:
    """The cells of a line. A word that crosses a start goes to the column with most of it."""
    cuts = [0]
    for start in starts:
        if start < len(line) and " " not in line[start - 1 : start + 1]:
            if not _WIDE_GAP.search(line) and not any(map(is_value, line.split()[1:-1])):
                return [line]  # A title or a note.
            left, right = line.rfind(" ", 0, start) + 1, f"{line} ".find(" ", start)
            start = left if start - left <= right - start else right
        cuts.append(max(start, cuts[-1]))
    return [line[start:end].strip() for start, end in pairwise([*cuts, len(line)])]


def _pieces(lines: Sequence[str]) -> list[tuple[int, int]]:
    """The spans of the places at which some line has a character."""
    used = 0
    for line in lines:
        used |= int(re.sub("[^ ]", "1", line).replace(" ", "0")[::-1], 2)
    return [match.span() for match in re.finditer("1+", f"{used:b}"[::-1])]


def _fills(line: str, pieces: Sequence[tuple[int, int]]) -> bool:
    return all(line[start:end].strip() for start, end in pieces)
